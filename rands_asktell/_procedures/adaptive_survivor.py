"""Parallel adaptive survivor selection (Pei, Nelson and Hunter). It guarantees nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .sample_means import running_moments

_BLUNT = (
    "The boundary of PASS depends on the outputs' units, and at this scale it drops almost nobody. Divide the outputs "
    "by their usual standard deviation."
)


def _positive(first: Floats, running: Floats) -> Floats:
    """The first stage's variances, with a stand-in for each 0. A constant may yet have an event, as others have."""
    variances = np.where(first > 0, first, running)
    usual = np.median(variances[variances > 0]) if variances.any() else 0
    return np.maximum(np.where(variances > 0, variances, usual), 1e-200)


@dataclass(kw_only=True)
class _PASS(Rule):
    boundary: float
    n0: int
    batch: int
    truncate: int

    def check(self, labels: Sequence[Label]) -> None:
        self.boundary = check.between("boundary", self.boundary, 0)
        self.n0, self.batch = check.whole("n0", self.n0, 2), check.whole("batch", self.batch, 1)
        self.truncate = check.whole("truncate", self.truncate, self.n0)

    def decide(self, view: View) -> Sample | Verdict:
        if view.stage == 1:
            self.moments = running_moments(view, self.sign)
            self.variances = self.moments.update(view.counts(), view.since)[1].copy()  # These serve throughout.
        alive = np.array(view.contenders)
        means, running = (values[alive] for values in self.moments.update(view.counts(), view.since))
        standard, n = min(float(means.mean()), float(means.max())), view.count(alive[0])
        time = n / _positive(self.variances[alive], running)
        stays = time * (means - standard) > -np.sqrt((self.boundary + np.log1p(time)) * (time + 1))
        survivors: list[int] = alive[stays].tolist()
        self.log_sparsely(view)
        if len(survivors) == 1 or n == self.truncate:
            is_blunt = 2 * len(survivors) > view.k and np.median(time) < 1
            return Verdict(view.ranked(survivors), warnings=[_BLUNT] * bool(is_blunt))
        return Sample(survivors, min(self.batch, self.truncate - n))


class PASS(Procedure):
    """Thin a very large field to those that keep up with the survivors' average (Pei, Nelson and Hunter).

    With t = n / S^2, a system is dropped when t (mean - average) falls to -sqrt((c + log(t + 1)) (t + 1)). The aim
    is a small share of good systems dropped, and not a sure best. It suits standard deviations near 1.
    S^2 is from the first stage. Where that is 0, it is from all of the system's outputs, or else the survivors' median.

    Args:
        boundary: The constant c. A larger one drops fewer.
        batch: The replications that a system gets in a round.
        truncate: The most replications of one system.
    """

    rule = _PASS

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        boundary: float = 8.6,
        n0: int = 10,
        batch: int = 10,
        truncate: int = 1000,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            boundary=boundary,
            n0=n0,
            batch=batch,
            truncate=truncate,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
