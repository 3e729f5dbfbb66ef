"""Two-stage procedures on weighted means (Chen, Sections 2.2 and 3.1)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.statistics import MEAN, Variance
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .bases import IndifferenceZone, SubsetRule, SubsetSizes, up_to
from .two_stage import TwoStage, deviations

# The weights grow without bound as h falls to 0, which it does when a random subset would do.
# Any larger h is valid too.
_LEAST_H = 0.1


@dataclass(kw_only=True)
class _Weighted(TwoStage, SubsetRule):
    weighted: bool = True

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.weighted = check.flag("weighted", self.weighted)

    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        h = self.details["h"] = max(_LEAST_H, self.koenig_law(view.k))
        return view.everyone, up_to(view, view.everyone, h * deviations(first) / self.delta, self.n0 + 1)

    def conclude(self, view: View, systems: Sequence[int]) -> Verdict:
        if not self.weighted:
            return Verdict(self.leaders(view))
        means, plain = np.array([self.weighted_mean(view.outputs(i)) for i in systems]), view.estimates()
        self.details["means"] = plain.tolist()
        selected, warnings = self.leaders(view, means), []
        disputed = set(selected).symmetric_difference(self.leaders(view, plain))
        if any(view.count(i) == self.n0 + 1 for i in disputed):
            warnings.append(
                "The plain means would select otherwise: for outputs that vary little beside delta, the weights add "
                "noise on purpose. The guarantee holds, but Rinott or a smaller delta would do better."
            )
        return Verdict(selected, self.guarantee(systems), warnings=warnings, estimates=means, statistic="weighted mean")

    def weighted_mean(self, outputs: Floats) -> float:
        """The mix of the two stages' means whose error is delta / h times a t variate."""
        n0, n = self.n0, len(outputs)
        first, second = MEAN(outputs[:n0]), MEAN(outputs[n0:])
        required = Variance()(outputs[:n0]) * (self.details["h"] / self.delta) ** 2
        if required < 1e-12:  # A first stage with no variation leaves the weights undefined.
            return MEAN(outputs)
        weight = n0 / n * (1 + math.sqrt(max(0, 1 - n / n0 * (1 - (n - n0) / required))))
        return second + weight * (first - second)

    def guarantee(self, systems: Sequence[int]) -> str:
        if (self.m, self.v) == (1, 1):
            return f"{claims.good_selection(self.alpha, self.delta)} ({self.validity()})."
        return (
            f"{claims.with_probability(self.alpha)}, the selection holds at least {self.c} of the {self.v} best "
            f"systems if those lead the rest by {self.delta:g} or more ({self.validity()})."
        )


class DudewiczDalal(IndifferenceZone):
    """Dudewicz and Dalal's (1975) procedure for normal means with unknown, unequal variances.

    It needs a little less than `Rinott`, because it selects on weighted means of the two stages.
    Those are the result's estimates.
    """

    rule = _Weighted


class KoenigLaw(SubsetSizes):
    """Select m systems that hold at least c of the v best (Koenig and Law, 1985, as generalised by Chen).

    Args:
        weighted: Select on weighted means of the two stages. Plain means, as in Chen's experiments,
            carry no guarantee.
    """

    rule = _Weighted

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
            weighted=weighted,
            alpha=alpha,
            n0=n0,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
