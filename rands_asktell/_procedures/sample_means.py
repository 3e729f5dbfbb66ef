"""Chen's heuristics, which use the sample means to spend less on clear cases. They guarantee nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._protocol.rule import Sample, Verdict
from .._protocol.view import View
from .bases import SubsetRule, SubsetSizes, up_to
from .two_stage import TwoStage, deviations

if TYPE_CHECKING:
    from .._inference.moments import Moments


def distances(scores: Floats, order: list[int], m: int, v: int, margins: tuple[float, float] = (0, 0)) -> Floats:
    """Chen's d: how far each of the v best leads place m + 1, and how far each other trails place v.

    `margins` move places m + 1 and v towards the systems that are measured against them.
    """
    gaps: Floats = scores[order[v - 1]] - margins[1] - scores
    gaps[order[:v]] = scores[order[:v]] - scores[order[m]] - margins[0]
    return gaps


def running_moments(view: View, sign: float) -> "Moments":
    """They are centred on the first output, unless that is a penalty so large as to round the others away."""
    from .._inference.moments import Moments

    first = view.block(view.everyone, 0, view.count(0))
    origin, smallest = first[0, 0], first[np.abs(first[:, 0]).argmin(), 0]
    gaps = np.abs(first - smallest)
    is_remote = gaps[0, 0] > 1e9 * gaps.min(where=gaps > 0, initial=1e75)
    return Moments(view.k, sign, float(smallest if is_remote else origin))


class _Chen(SubsetRule):
    def distances(self, view: View, scores: Floats, spread: Floats, adjusted: bool) -> Floats:
        """Equation (6), or equation (7) with its one-sided confidence limits."""
        from scipy.special import stdtrit

        order = view.ranked(by=self.sign * scores)

        def margin(i: int) -> float:
            n = view.count(i)
            return float(stdtrit(n - 1, 1 - self.alpha) * spread[i] / math.sqrt(n)) if adjusted else 0.0

        margins = margin(order[self.m]), margin(order[self.v - 1])
        return np.maximum(self.delta, distances(scores, order, self.m, self.v, margins))


@dataclass(kw_only=True)
class _ETSS(TwoStage, _Chen):
    adjusted: bool

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.adjusted = check.flag("adjusted", self.adjusted)

    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        from .._inference.constants import rinott
        from .._inference.moments import doubted

        means, spread = view.estimates(), deviations(first)
        spread = spread if spread.all() else np.sqrt(doubted(spread**2, np.array(view.counts())))
        gaps = self.distances(view, self.sign * means, spread, self.adjusted)
        if (self.m, self.v) == (1, 1):  # Section 2.3, where the leader's own distance is delta.
            h, least = rinott(view.k, self.n0, 1 - self.alpha), self.n0
            gaps[view.ranked(by=means)[0]] = self.delta
        else:
            h, least = self.koenig_law(view.k), self.n0 + 1
        self.details["h"] = h
        return view.everyone, up_to(view, view.everyone, h * spread / gaps, least)

    def conclude(self, view: View, systems: Sequence[int]) -> Verdict:
        return Verdict(self.leaders(view))


class _SRS(_Chen):
    def decide(self, view: View) -> Sample | Verdict:
        if view.stage == 1:
            self.moments = running_moments(view, self.sign)
            self.details["h"] = self.koenig_law(view.k)  # The first h serves throughout.
        scores, variances = self.moments.beliefs(view.counts(), view.since)
        spread = np.sqrt(variances)
        roots = self.details["h"] * spread / self.distances(view, scores, spread, adjusted=True)
        short = up_to(view, view.everyone, roots, self.n0 + 1)
        self.log_sparsely(view)
        if any(short):
            return Sample(view.everyone, [(count + 1) // 2 for count in short])  # equation (9)
        return Verdict(self.leaders(view))


class ETSS(SubsetSizes):
    """Enhanced two-stage selection: a second stage that is smaller for systems far from the cut.

    It is a heuristic. Where the systems are close, it falls well short of 1 - alpha.

    Args:
        adjusted: Use Chen's conservative adjustment, the procedure AT.
    """

    rule = _ETSS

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            m=m,
            v=v,
            c=c,
            adjusted=adjusted,
            alpha=alpha,
            n0=n0,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )


class SRS(SubsetSizes):
    """Chen's sequential form of the adjusted `ETSS`: go half-way to the estimated sizes, and estimate again.

    It is a heuristic, though it met its nominal probability in all of Chen's experiments.
    """

    rule = _SRS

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            m=m,
            v=v,
            c=c,
            alpha=alpha,
            n0=n0,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
