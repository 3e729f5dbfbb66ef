"""Two-stage procedures with MCB intervals (Goldsman, Kim and Nelson, Section 5)."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from .._basics.types import Floats, Label
from .._inference.mcb import common_width_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import centred
from .._protocol.procedure import Verdict
from .._results import claims
from .._results.assumptions import larger_variances
from .bases import IndifferenceZone, PairedIndifferenceZone


class TwoStage(IndifferenceZone):
    """A first stage fixes the size of the second, and then comes the selection."""

    def _decide(self) -> None:
        if self._stages == 1:
            systems, extra = self._second_stage(self._ledger.block(self._everyone, 0, self._n0))
            self._log(contenders=len(systems))
            self._sample(systems, extra, look_ahead=False)
            if any(extra):
                return
        else:
            self._log()
        self._finish(self._conclude())

    @abstractmethod
    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        """Who goes on, and how many more replications each gets."""

    def _conclude(self) -> Verdict:
        """Select the best overall mean, with MCB intervals whose whisker is delta."""
        means, systems = self._estimates(), self._asked
        if len(systems) == 1:
            return Verdict(systems, self._guarantee())
        bounds = common_width_bounds(self._sign * means[systems], self._delta)
        return Verdict(self._leaders(means), self._guarantee(), signed(systems, bounds, self._sign))

    def _guarantee(self) -> str:
        return f"{claims.good_selection(self._alpha, self._delta)}, and all the intervals hold ({self._validity()})."

    def _validity(self) -> str:
        return f"exact for {claims.normal(self._crn)}"


def deviations(first: Floats) -> Floats:
    """Each row's sample standard deviation."""
    spread: Floats = centred(first).std(axis=1, ddof=1)
    return spread


class Rinott(TwoStage):
    """Rinott's (1978) procedure for normal means with unknown, unequal variances, with MCB intervals.

    System i gets max(n0, ceil((h S_i / delta)^2)) replications in all.
    """

    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        from .._inference.constants import rinott

        h = self._details["h"] = rinott(self._k, self._n0, 1 - self._alpha)
        return self._everyone, self._up_to(self._everyone, h * deviations(first) / self._delta, self._n0)


class NSGS(TwoStage):
    """Subset + Rinott + MCB (Nelson, Swann, Goldsman and Song, 2001): screen, then run Rinott on who is left.

    Each part gets alpha / 2. Only the survivors have intervals, each against the best other survivor.
    """

    _most_systems = (MOST_SYSTEMS, "Knockout or Rinott")

    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        from .._inference.constants import rinott

        subset = screened(self._sign * self._estimates(), whiskers(list(first), self._alpha / 2, False), self._delta)
        self._details["survivors"] = [self._labels[i] for i in subset]
        if len(subset) == 1:
            return subset, [0]
        h = self._details["h"] = rinott(self._k, self._n0, 1 - self._alpha / 2)  # with the original k
        return subset, self._up_to(subset, h * deviations(first[subset]) / self._delta, self._n0)

    def _guarantee(self) -> str:
        intervals = ", and the intervals among those that passed screening hold" * (len(self._asked) > 1)
        return f"{claims.correct_selection(self._alpha, self._delta)}{intervals} ({self._validity()})."


class NelsonMatejcik(TwoStage, PairedIndifferenceZone):
    """Nelson and Matejcik's (1995) procedure for common random numbers, with MCB intervals.

    It pools one variance for all pairwise differences. If some pairs differ far more than others, use `KN`.
    """

    def _second_stage(self, first: Floats) -> tuple[list[int], list[int]]:
        from .._inference.constants import dunnett

        df = (self._k - 1) * (self._n0 - 1)
        g = dunnett(self._k, df, 1 - self._alpha)
        variance = float(2 * np.square(centred(centred(first).T)).sum() / df)
        self._details.update(g=g, variance=variance)
        root = np.full(self._k, g * math.sqrt(variance) / self._delta)
        return self._everyone, self._up_to(self._everyone, root, self._n0)

    def _validity(self) -> str:
        return f"exact for {claims.normal(self._crn)}, if every pairwise difference has the same variance"

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        (_, best), *rivals = leading.items()
        differences = {label: row - best for label, row in rivals if len(row) == len(best)}
        # Only differences are compared with each other: the first stage's estimate has an error of its own.
        rows = np.array([row for row in leading.values() if len(row) == len(best)])
        if len(rows) < 3:
            return ()
        pooled = 2 * np.square(centred(centred(rows).T)).sum() / ((len(rows) - 1) * (len(best) - 1))
        source = "the standard deviation of the difference between the leader and {}"
        return larger_variances(differences, dict.fromkeys(differences, pooled), source, "Use KN.", apart=False)
