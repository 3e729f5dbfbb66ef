"""Chen's heuristics, which use the sample means to spend less on clear cases. They guarantee nothing."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Ints, Systems
from .._protocol.procedure import Verdict
from .bases import SubsetSizes
from .two_stage import TwoStage, deviations

if TYPE_CHECKING:
    from .._inference.moments import Moments


def distances(scores: Floats, order: Ints, m: int, v: int, margins: tuple[float, float] = (0, 0)) -> Floats:
    """Chen's d: how far each of the v best leads place m + 1, and how far each other trails place v.

    `margins` move places m + 1 and v towards the systems that are measured against them.
    """
    gaps: Floats = scores[order[v - 1]] - margins[1] - scores
    gaps[order[:v]] = scores[order[:v]] - scores[order[m]] - margins[0]
    return gaps


class _Chen(SubsetSizes):
    def _distances(self, scores: Floats, spread: Floats, adjusted: bool) -> Floats:
        """Equation (6), or equation (7) with its one-sided confidence limits."""
        from scipy.special import stdtrit

        order = self._ranked(self._sign * scores)

        def margin(i: int) -> float:
            n = self._needed[i]
            return float(stdtrit(n - 1, 1 - self._alpha) * spread[i] / math.sqrt(n)) if adjusted else 0.0

        margins = margin(order[self._m]), margin(order[self._v - 1])
        return np.maximum(self._delta, distances(scores, order, self._m, self._v, margins))


class ETSS(TwoStage, _Chen):
    """Enhanced two-stage selection: a second stage that is smaller for systems far from the cut.

    It is a heuristic. Where the systems are close, it falls well short of 1 - alpha.

    Args:
        adjusted: Use Chen's conservative adjustment, the procedure AT.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        m: int = 1,
        v: int | None = None,
        c: int | None = None,
        adjusted: bool = False,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._sizes, self._adjusted = (m, v, c), check.flag("adjusted", adjusted)
        super().__init__(systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, seed=seed, budget=budget)

    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        from .._inference.constants import rinott

        means, spread = self._estimates(), deviations(first)
        gaps = self._distances(self._sign * means, spread, self._adjusted)
        if (self._m, self._v) == (1, 1):  # Section 2.3, where the leader's own distance is delta.
            h, least = rinott(self._k, self._n0, 1 - self._alpha), self._n0
            gaps[self._ranked(means)[0]] = self._delta
        else:
            h, least = self._koenig_law(), self._n0 + 1
        self._details["h"] = h
        return self._everyone, self._up_to(self._everyone, h * spread / gaps, least)

    def _conclude(self) -> Verdict:
        return Verdict(self._leaders(self._estimates()))


class SRS(_Chen):
    """Chen's sequential form of the adjusted `ETSS`: go half-way to the estimated sizes, and estimate again.

    It is a heuristic, though it met its nominal probability in all of Chen's experiments.
    """

    _moments: "Moments"

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        m: int = 1,
        v: int | None = None,
        c: int | None = None,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._sizes = (m, v, c)
        super().__init__(systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, seed=seed, budget=budget)

    def _decide(self) -> None:
        if self._stages == 1:
            from .._inference.moments import Moments

            self._moments = Moments(self._ledger, self._sign)
            self._details["h"] = self._koenig_law()  # The first h serves throughout.
        scores, variances = self._moments.update(self._needed)
        spread = np.sqrt(variances)
        roots = self._details["h"] * spread / self._distances(scores, spread, adjusted=True)
        short = self._up_to(self._everyone, roots, self._n0 + 1)
        self._log_sparsely()
        if any(short):
            self._sample(self._everyone, [(count + 1) // 2 for count in short])  # equation (9)
        else:
            self._finish(Verdict(self._leaders(self._estimates())))
