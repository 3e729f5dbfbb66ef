"""Two-stage procedures on weighted means (Chen, Sections 2.2 and 3.1)."""

import math

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Systems
from .._inference.statistics import MEAN, Variance
from .._protocol.procedure import Verdict
from .._results import claims
from .bases import SubsetSizes
from .two_stage import TwoStage, deviations

# The weights grow without bound as h falls to 0, which it does when a random subset would do.
# Any larger h is valid too.
_LEAST_H = 0.1


class _Weighted(TwoStage, SubsetSizes):
    _weighted = True

    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        h = self._details["h"] = max(_LEAST_H, self._koenig_law())
        return self._everyone, self._up_to(self._everyone, h * deviations(first) / self._delta, self._n0 + 1)

    def _conclude(self) -> Verdict:
        if not self._weighted:
            return Verdict(self._leaders(self._estimates()))
        means = np.array([self._weighted_mean(self._ledger.used(i, n)) for i, n in enumerate(self._needed)])
        plain = self._estimates()
        self._details["means"] = plain.tolist()
        selected, warnings = self._leaders(means), []
        disputed = set(selected).symmetric_difference(self._leaders(plain))
        if any(self._needed[i] == self._n0 + 1 for i in disputed):
            warnings.append(
                "The plain means would select otherwise: for outputs that vary little beside delta, the weights add "
                "noise on purpose. The guarantee holds, but Rinott or a smaller delta would do better."
            )
        return Verdict(selected, self._guarantee(), warnings=warnings, estimates=means)

    def _measure(self) -> str:
        return "mean" if self._verdict is None or self._verdict.estimates is None else "weighted mean"

    def _weighted_mean(self, outputs: Floats) -> float:
        """The mix of the two stages' means whose error is delta / h times a t variate."""
        n0, n = self._n0, len(outputs)
        first, second = MEAN(outputs[:n0]), MEAN(outputs[n0:])
        required = Variance()(outputs[:n0]) * (self._details["h"] / self._delta) ** 2
        if required < 1e-12:  # A first stage with no variation leaves the weights undefined.
            return MEAN(outputs)
        weight = n0 / n * (1 + math.sqrt(max(0, 1 - n / n0 * (1 - (n - n0) / required))))
        return second + weight * (first - second)

    def _guarantee(self) -> str:
        if (self._m, self._v) == (1, 1):
            return f"{claims.good_selection(self._alpha, self._delta)} ({self._validity()})."
        return (
            f"{claims.with_probability(self._alpha)}, the selection holds at least {self._c} of the {self._v} best "
            f"systems if those lead the rest by {self._delta:g} or more ({self._validity()})."
        )


class DudewiczDalal(_Weighted):
    """Dudewicz and Dalal's (1975) procedure for normal means with unknown, unequal variances.

    It needs a little less than `Rinott`, because it selects on weighted means of the two stages.
    Those are the result's estimates.
    """


class KoenigLaw(_Weighted):
    """Select m systems that hold at least c of the v best (Koenig and Law, 1985, as generalised by Chen).

    Args:
        weighted: Select on weighted means of the two stages. Plain means, as in Chen's experiments,
            carry no guarantee.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        m: int,
        v: int | None = None,
        c: int | None = None,
        weighted: bool = True,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._sizes, self._weighted = (m, v, c), check.flag("weighted", weighted)
        super().__init__(systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, seed=seed, budget=budget)
