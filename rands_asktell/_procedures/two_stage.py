"""Two-stage procedures with MCB intervals (Goldsman, Kim and Nelson, Section 5)."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .._basics.types import Floats, Label
from .._inference.mcb import common_width_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import centred
from .._protocol.rule import Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import larger_variances
from .bases import IndifferenceZone, PairedIndifferenceZone, ZoneRule, up_to


class TwoStage(ZoneRule):
    """A first stage fixes the size of the second, and then comes the selection."""

    def decide(self, view: View) -> Sample | Verdict:
        if view.stage > 1:
            self.log(view)
            return self.conclude(view, view.contenders)
        systems, extra = self.second_stage(view, view.block(view.everyone, 0, self.n0))
        self.log(view, contenders=len(systems))
        return Sample(systems, extra, ahead=False) if any(extra) else self.conclude(view, systems)

    @abstractmethod
    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        """Who goes on, and how many more replications each gets."""

    def conclude(self, view: View, systems: Sequence[int]) -> Verdict:
        """Select the best overall mean, with MCB intervals whose whisker is delta."""
        if len(systems) == 1:
            return Verdict(systems, self.guarantee(systems))
        means = view.estimates(systems)
        bounds = common_width_bounds(self.sign * means[list(systems)], self.delta)
        return Verdict(view.ranked(systems, means)[:1], self.guarantee(systems), signed(systems, bounds, self.sign))

    def guarantee(self, systems: Sequence[int]) -> str:
        return f"{claims.good_selection(self.alpha, self.delta)}, and all the intervals hold ({self.validity()})."

    def validity(self) -> str:
        return f"exact for {claims.normal(self.crn)}"


def deviations(first: Floats) -> Floats:
    """Each row's sample standard deviation."""
    spread: Floats = centred(first).std(axis=1, ddof=1)
    return spread


class _Rinott(TwoStage):
    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        from .._inference.constants import rinott

        h = self.details["h"] = rinott(view.k, self.n0, 1 - self.alpha)
        return view.everyone, up_to(view, view.everyone, h * deviations(first) / self.delta, self.n0)


class Rinott(IndifferenceZone):
    """Rinott's (1978) procedure for normal means with unknown, unequal variances, with MCB intervals.

    System i gets max(n0, ceil((h S_i / delta)^2)) replications in all.
    """

    rule = _Rinott


class _NSGS(TwoStage):
    most_systems = (MOST_SYSTEMS, "Knockout or Rinott")

    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        from .._inference.constants import rinott

        subset = screened(self.sign * view.estimates(), whiskers(list(first), self.alpha / 2, False), self.delta)
        self.details["survivors"] = [view.labels[i] for i in subset]
        if len(subset) == 1:
            return subset, [0]
        h = self.details["h"] = rinott(view.k, self.n0, 1 - self.alpha / 2)  # with the original k
        return subset, up_to(view, subset, h * deviations(first[subset]) / self.delta, self.n0)

    def guarantee(self, systems: Sequence[int]) -> str:
        intervals = ", and the intervals among those that passed screening hold" * (len(systems) > 1)
        return f"{claims.correct_selection(self.alpha, self.delta)}{intervals} ({self.validity()})."


class NSGS(IndifferenceZone):
    """Subset + Rinott + MCB (Nelson, Swann, Goldsman and Song, 2001): screen, then run Rinott on who is left.

    Each part gets alpha / 2. Only the survivors have intervals, each against the best other survivor.
    """

    rule = _NSGS


def _pooled_variance(rows: Floats) -> float:
    """Of a difference between two rows, if every pair's is the same."""
    k, n = rows.shape
    return float(2 * np.square(centred(centred(rows).T)).sum() / ((k - 1) * (n - 1)))


class _NelsonMatejcik(TwoStage):
    allows_crn = True

    def second_stage(self, view: View, first: Floats) -> tuple[Sequence[int], list[int]]:
        from .._inference.constants import dunnett

        g, variance = dunnett(view.k, (view.k - 1) * (self.n0 - 1), 1 - self.alpha), _pooled_variance(first)
        self.details.update(g=g, variance=variance)
        root = np.full(view.k, g * math.sqrt(variance) / self.delta)
        return view.everyone, up_to(view, view.everyone, root, self.n0)

    def validity(self) -> str:
        return f"exact for {claims.normal(self.crn)}, if every pairwise difference has the same variance"

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        # Differences are compared only with each other, since the first stage's estimate has an error of its own.
        n = min(map(len, leading.values()))
        rows = np.array([row[:n] for row in leading.values()])
        differences = dict(zip(list(leading)[1:], rows[1:] - rows[0], strict=True))
        source = "the standard deviation of the difference between the leader and {}"
        assumed = dict.fromkeys(differences, _pooled_variance(rows) if n > 1 else math.inf)
        return larger_variances(differences, assumed, source, "Use KN.", apart=False)


class NelsonMatejcik(PairedIndifferenceZone):
    """Nelson and Matejcik's (1995) procedure for common random numbers, with MCB intervals.

    It pools one variance for all pairwise differences. If some pairs differ far more than others, use `KN`.
    """

    rule = _NelsonMatejcik
