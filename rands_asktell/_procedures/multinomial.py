"""Which system is most likely to give the best output? (Goldsman, Kim and Nelson, Section 6.)"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Ints, Label, Systems
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims


@dataclass(kw_only=True)
class _BEM(Rule):
    theta: float
    alpha: float

    assumes_normal = False
    expects_equal_estimates = True
    validity = "exact for independent replications, of any distribution"

    def check(self, labels: Sequence[Label]) -> None:
        self.theta = check.between("theta", self.theta, 1)
        self.alpha = check.error_rate(self.alpha, len(labels))

    @property
    def sign(self) -> float:
        """The goal says which output wins. The chance of winning is always the larger the better."""
        return 1.0

    def start(self, view: View) -> Sample:
        from .._inference.constants import bem

        n = self.details["n"] = bem(view.k, self.theta, 1 - self.alpha)
        return Sample(view.everyone, n, ahead=False)

    def decide(self, view: View) -> Sample | Verdict:
        self.log(view)
        return self.select(view)

    def select(self, view: View) -> Verdict:
        guarantee = (
            f"{claims.with_probability(self.alpha)}, the selected system is the most likely to give the best output "
            f"if its chance is at least {self.theta:g} times any other's ({self.validity})."
        )
        return self.standing(view, guarantee)

    def standing(self, view: View, guarantee: str | None = None) -> Verdict:
        n = min(view.counts())
        chances = self.chances(view, n) if n else np.full(view.k, np.nan)
        name = f"chance of the {'largest' if self.goal == 'max' else 'smallest'} output"
        return Verdict(self.leaders(view, chances), guarantee, estimates=chances, statistic=name)

    def scores(self, view: View, start: int, stop: int) -> Floats:
        return check.direction(self.goal) * view.block(view.everyone, start, stop)

    def wins(self, view: View, start: int, stop: int) -> Ints:
        """How many of these replications each system won. A tied one is settled by lot."""
        scores = self.scores(view, start, stop)
        top = scores == scores.max(axis=0)
        winners = top.argmax(axis=0)
        for r in np.flatnonzero(top.sum(axis=0) > 1).tolist():
            tied = np.flatnonzero(top[:, r])
            winners[r] = tied[int(view.rng(f"win/{start + r}").random() * len(tied))]
        return np.bincount(winners, minlength=view.k)

    def chances(self, view: View, n: int) -> Floats:
        return self.wins(view, 0, n) / n


class _BG(_BEM):
    def start(self, view: View) -> Sample:
        from .._inference.multinomial import bg_threshold, bg_truncation

        limit, exact = bg_truncation(view.k, self.theta, 1 - self.alpha)
        self.details.update(truncation=limit, truncation_is_exact=exact)
        if not exact:
            self.validity += "; the truncation number is not exact, but on the safe side"
        self.threshold = bg_threshold(1 - self.alpha)
        self.won = np.zeros(view.k, np.int64)
        return Sample(view.everyone, 1)

    def decide(self, view: View) -> Sample | Verdict:
        n = view.count(0)
        self.won += self.wins(view, n - 1, n)
        deficits = self.won.max() - np.sort(self.won)[:-1]
        z = (self.theta ** -deficits.astype(np.float64)).sum()
        self.log_sparsely(view)
        if z <= self.threshold or deficits[-1] >= self.details["truncation"] - n:
            return self.select(view)
        return Sample(view.everyone, 1)


class _AVC(_BEM):
    validity = "asymptotic: it uses BEM's exact n with less variable estimates; assumes independent replications"

    def chances(self, view: View, n: int) -> Floats:
        """An output wins the product of the other systems' shares below it. One sweep upwards finds them all."""
        k, scores = view.k, self.scores(view, 0, n).ravel()
        order = np.lexsort((view.rng("order").random(k * n), scores))  # Ties are ordered by lot.
        system = order // n
        rank = np.empty(k * n)  # among its own system's outputs, from 1
        rank[np.argsort(system, kind="stable")] = np.tile(np.arange(1, n + 1), k)
        # The log of the product of all k shares, with a share of zero counted apart.
        logs = np.cumsum(np.log(rank / np.where(rank == 1, n, rank - 1)))
        wins = np.exp(logs - np.log(rank / n)) * (np.cumsum(rank == 1) == k)
        chances: Floats = np.bincount(system, wins, k).astype(np.float64) / n
        return chances


class _Multinomial(Procedure):
    """The estimates are each system's chance of giving the best of k independent outputs.

    Args:
        theta: The smallest ratio that matters between the two highest chances.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        theta: float,
        alpha: float = 0.05,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, theta=theta, alpha=alpha, crn=crn, metric=metric, seed=seed, budget=budget)


class BEM(_Multinomial):
    """Bechhofer, Elmaghraby and Morse's (1959) single stage: select whoever wins the most replications."""

    rule = _BEM


class BG(_Multinomial):
    """Bechhofer and Goldsman's (1986) sequential procedure: stop when one system has won enough more often."""

    rule = _BG


class AVC(_Multinomial):
    """All vector comparisons (Miller, Nelson and Reilly, 1998): `BEM`'s outputs, compared in all n^k ways."""

    rule = _AVC
