"""Floors under the engine's bounds, for statistics whose influence values are only a first approximation.

That approximation fails in two places. Pairing can cancel the influence values and leave only their error, so the
bootstrap sets a floor on a pair's variance. And a quantile near a step is off by the whole step or not at all, so
order statistics set one there. Both are at the z score whose Chernoff bound is the bet's goal.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from .._basics.types import Floats, Ints
from .bets import Bets
from .evidence import Comparison, Price
from .influence import RESAMPLES, gaps_around
from .statistics import Quantile, Statistic

_TILTS = np.linspace(-4, 4, 33)  # standard errors
_FEWEST_DF = 20  # On so few outputs that there are fewer, the cap on the stakes already widens the bound.
_TELLING, _CHECKED = 100, 25  # outputs on which a smooth statistic's moves look smooth; systems to look at


class Resampled(Bets):
    """For a `Custom` statistic or a quantile."""

    def __init__(self, k: int, statistic: Statistic, sign: float, crn: bool, alpha: float) -> None:
        super().__init__(k, statistic, sign, crn, alpha)
        self._outputs = [np.empty(0)] * k
        self._resampled: list[dict[int, Floats]] = [{} for _ in range(k)]

    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        self._rng = rng
        for i in np.flatnonzero(counts != self.counts).tolist():
            self._take(i, outputs([i]))
        super().update(counts, outputs, rng)

    def _take(self, i: int, outputs: Floats) -> None:
        self._outputs[i], self._resampled[i] = outputs, {}

    def irregular(self) -> list[int]:
        enough = min(_TELLING, self.counts.max())
        most = np.argsort(-self.counts, kind="stable")[:_CHECKED].tolist()
        return [i for i in most if self.counts[i] >= enough and self._jumps(i)]

    def _jumps(self, i: int) -> bool:
        """Tilt the sample by a few standard errors each way. A regular statistic then moves smoothly."""
        outputs, n = self._outputs[i], int(self.counts[i])
        influence = self._up[self._starts[i] :][:n]
        if not (n and np.ptp(outputs) and np.isfinite(influence).all()):
            return False
        if not influence.any():
            return True
        order, places = np.argsort(outputs), (np.arange(n) + 0.5) / n
        weights = np.maximum(0, 1 + np.outer(_TILTS, influence[order] / np.linalg.norm(influence))).cumsum(axis=1)
        values = [self.statistic._estimate(outputs[order[np.searchsorted(row, places * row[-1])]]) for row in weights]
        moves = np.abs(np.diff(values))
        # Two moves in a row, since a function may take the middle of a gap on its way across.
        return bool((moves[1:] + moves[:-1]).max() >= moves.sum() / 2)

    def _errors_at(self, i: int, n: int) -> Floats:
        """Bootstrap errors of the first n outputs. At one n, all systems have the same resamples."""
        if n not in self._resampled[i]:
            first = self._outputs[i][None, :n]
            self._resampled[i][n] = self.statistic._errors(first, RESAMPLES, True, self._rng(f"pairs/{n}"))[0]
        return self._resampled[i][n]

    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison:
        found = super().compare(systems, other, side, price)
        for row in np.flatnonzero((found.slopes > 0) & (systems != other)).tolist():
            i, slope = int(systems[row]), found.slopes[row]
            n = int(min(self.counts[i], self.counts[other]))
            own, theirs = self._errors_at(i, n), self._errors_at(other, n)
            share = n / self.counts[other]  # Its further outputs give away the rest of its error on the first n.
            variance = share * np.var(own - theirs) + (1 - share) * np.var(own - slope * theirs)
            found.widths[row] = max(found.widths[row], math.sqrt(variance * self._squared_score(own, n, price.goal)))
        return found

    def _squared_score(self, errors: Floats, n: int, goal: float) -> float:
        """Errors that repeat are those of order statistics, whose bootstrap variance rests on a few spacings.

        It then has about sqrt(pi n q (1 - q)) degrees of freedom, and the score is Student's.
        """
        if len(np.unique(errors)) == len(errors):
            return 2 * goal
        q = getattr(self.statistic, "q", 0.5)
        df = max(_FEWEST_DF, math.sqrt(math.pi * n * q * (1 - q)))
        return df * math.expm1(2 * goal / df)


class Ranked(Resampled):
    """For a quantile."""

    statistic: Quantile

    def __init__(self, k: int, statistic: Statistic, sign: float, crn: bool, alpha: float) -> None:
        super().__init__(k, statistic, sign, crn, alpha)
        self._ordered, self._on_a_step = [np.empty(0)] * k, np.zeros(k, bool)

    def _take(self, i: int, outputs: Floats) -> None:
        super()._take(i, outputs)
        self._ordered[i] = np.sort(outputs)
        gaps = gaps_around(self.statistic, self._ordered[i], self._window)
        self._on_a_step[i] = gaps.max(initial=0) >= gaps.sum() / 2  # They are all alike, or one gap outweighs the rest.

    def irregular(self) -> list[int]:
        return []  # Its steps are allowed for.

    def _reach(self, i: int, side: int, goal: float) -> float:
        """How far to this side of its estimate a quantile can be, by how many outputs would lie past it."""
        ordered, q = self._ordered[i], self.statistic.q
        is_up = side * self.sign > 0
        past = fewest_past(len(ordered), 1 - q if is_up else q, goal)
        return abs(ordered[-past if is_up else past - 1] - self.sign * self.estimates[i]) if past else math.inf

    def widths(self, systems: Ints, side: int, price: Price, level: float) -> Floats:
        found = super().widths(systems, side, price, level)
        for row in np.flatnonzero(self._on_a_step[systems]).tolist():
            found[row] = max(found[row], self._reach(systems[row], side, price.goal))
        return found

    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison:
        found, theirs = super().compare(systems, other, side, price), self._reach(other, -side, price.goal)
        is_stepped = (self._on_a_step[systems] | self._on_a_step[other]) & (systems != other)
        for row in np.flatnonzero(is_stepped & np.isfinite(found.widths)).tolist():
            own = self._reach(systems[row], side, price.goal)
            plain = side * (self.estimates[systems[row]] - self.estimates[other])
            if plain + own + theirs > found.estimates[row] + found.widths[row]:
                found.estimates[row], found.widths[row], found.slopes[row] = plain, own + theirs, 0
                found.odds[row] = 1 if bool(own) == bool(theirs) else 1e-4 if own else 1e4
        return found


@lru_cache(maxsize=4096)
def fewest_past(n: int, chance: float, goal: float) -> int:
    """The fewest of n outputs that can lie past a quantile, where each does with that chance, by Chernoff's bound."""
    from scipy.special import rel_entr

    def is_plausible(count: int) -> bool:
        return bool(rel_entr(count, n * chance) + rel_entr(n - count, n * (1 - chance)) < goal)

    return bisect_left(range(math.floor(n * chance)), True, key=is_plausible)
