"""The knowledge gradient, with independent normal beliefs (Frazier, Powell and Dayanik). It guarantees nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.mcb import leads
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .sample_means import running_moments


def log_gradients(gaps: Floats, steps: Floats) -> Floats:
    """The log of s f(-gap / s), where f(z) = z Phi(z) + phi(z), and s is how far one output moves a belief."""
    from scipy.special import erfcx

    found, varies = np.full(len(gaps), -np.inf), steps > 0
    z = np.minimum(gaps[varies] / steps[varies], 1e100)
    # f(-z) / phi(z) is 1 less z times Mills's ratio, which cancels to 1 / z^2.
    ratio = np.where(z < 1e4, 1 - z * math.sqrt(math.pi / 2) * erfcx(z / math.sqrt(2)), 1 / (z * z + 3))
    found[varies] = np.log(steps[varies] * ratio) - (z * z + math.log(2 * math.pi)) / 2
    return found


@dataclass(kw_only=True)
class _KnowledgeGradient(Rule):
    budget: int
    n0: int

    def check(self, labels: Sequence[Label]) -> None:
        self.n0 = check.whole("n0", self.n0, 2)

    def start(self, view: View) -> Sample:
        return Sample(view.everyone, self.n0, ahead=False)  # Any surplus would be spent beyond the budget.

    def decide(self, view: View) -> Sample | Verdict:
        self.log_sparsely(view)
        if view.total == self.budget:
            return Verdict(self.leaders(view))
        if view.stage == 1:
            self.moments = running_moments(view, self.sign)
        (scores, noise), n = self.moments.beliefs(view.counts(), view.since), self.moments.counts
        # A belief's variance is v = noise / n, so s = v / sqrt(v + noise) is this.
        values = log_gradients(np.abs(leads(scores)), np.sqrt(noise / (n * (n + 1))))
        tied = np.flatnonzero(values == values.max())
        more = [0] * view.k
        more[tied[(n[tied] * view.k + view.lots[tied]).argmin()]] = 1
        return Sample(view.everyone, more, ahead=False)


class KnowledgeGradient(Procedure):
    """Spend a fixed budget one replication at a time, each where it is expected to raise the best mean most.

    Beliefs are independent and normal, from the sample means and variances (Frazier, Powell and Dayanik). The
    next replication goes to the largest s f(-gap / s), where s^2 = S^2 / (n (n + 1)), f(z) = z Phi(z) + phi(z), and
    the gap is to the best of the others.
    """

    rule = _KnowledgeGradient

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        n0: int = 20,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, budget=budget, n0=n0, crn=crn, metric=metric, seed=seed)
