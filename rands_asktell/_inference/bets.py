"""Evidence that assumes no family of distributions: bounds from bets. docs/evidence.md gives the method."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np
from numpy.random import Generator

from .._basics.types import Floats, Ints
from .._kernels.codes import BULK, COUNT, EXTREME, JUMP, LOSS, VARIANCE
from .evidence import Comparison, Evidence, Price
from .influence import WINDOW, single_influence
from .statistics import Mean, Probability, Quantile, Statistic

PROBE = 50  # replications that show an event that comes once in 15. Flat outputs say nothing on fewer.
UNSEEN = 30  # A system may hide a jump of this many times the difference that matters.
RARE_SHARE = 0.7  # of alpha, for missing a rare event. The rest is for the noise that comes with it.


def _stakes(margins: Sequence[float] | Floats, shares: Sequence[float] | Floats) -> Floats:
    return np.column_stack([margins, np.divide(shares, sum(shares))])


# Each stake is the best one for a certain margin, and has a share of the wealth. Given a difference that matters,
# margins are multiples of it: 1 settles a tie, and the large ones settle clear cases and give early bounds.
# Without one they are fractions of the standard deviation.
_SCALED = _stakes(
    [0.4, 1, 1.7, 3.7, 9, 20, *(50 * 3.0**power for power in range(8))],
    [0.01, 0.2, 0.57, 0.13, 0.04, 0.02, *(0.03 / (power + 1) / (power + 2) for power in range(8))],
)
_FREE = _stakes(2.5 ** np.arange(-11.0, 1), 1 / np.arange(13.0, 1, -1))


class Bets(Evidence):
    """Influence values make the statistic a mean, and a bound is where a bet against it has won."""

    def __init__(self, k: int, statistic: Statistic, sign: float, crn: bool, alpha: float) -> None:
        super().__init__(k, statistic, sign, crn)
        self._alpha = alpha
        self._window = max(WINDOW, -NormalDist().inv_cdf(alpha / k))
        # Each system's influence values are one run of `_up`, and of `_down`. Old runs are cleared now and then.
        self._starts, self._used = np.zeros(k, np.int64), 0
        self._up = self._down = np.empty(0)
        self._parts = {side: np.zeros((k, 8)) for side in (1, -1)}
        for parts in self._parts.values():
            parts[:, COUNT], parts[:, VARIANCE] = 1, math.inf

    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        from .._kernels import evidence as kernels

        grown = np.flatnonzero(counts != self.counts)
        if not len(grown):
            return
        sizes, values = counts[grown], self.statistic._compared(outputs(grown.tolist()))
        estimates, starts = np.empty(len(grown)), np.cumsum(sizes) - sizes
        if isinstance(self.statistic, Mean | Probability):
            kernels.centre(values, sizes, estimates)
            up = down = values
        else:
            up, down = np.empty((2, len(values)))
            for row, (start, n) in enumerate(zip(starts.tolist(), sizes.tolist(), strict=True)):
                own = values[start : start + n]
                estimates[row] = self.statistic._estimate(own)
                up[start : start + n], down[start : start + n] = single_influence(
                    self.statistic, own, rng(f"n/{n}"), self._window
                )
        self.counts[grown] = 0
        self._starts[grown] = starts + self._store(*((up, down) if self.sign > 0 else (-down, -up)))
        self.counts[grown], self.estimates[grown] = sizes, self.sign * estimates
        for side, parts in self._parts.items():
            kernels.describe(self._values(side), self._starts, self.counts, grown, float(side), parts)
            if not self.is_bounded:
                parts[grown[(parts[grown, VARIANCE] == 0) & (sizes < PROBE)], VARIANCE] = math.inf

    def take_as_final(self) -> None:
        """The outputs are a table's. A few events among many look like a heavy tail, which a probability lacks."""
        from .._kernels.evidence import CAUTION

        for parts in self._parts.values() if isinstance(self.statistic, Probability) else ():
            parts[:, LOSS] = np.minimum(parts[:, LOSS], CAUTION)

    def _store(self, up: Floats, down: Floats) -> int:
        """Add runs of values, and return where they start."""
        is_even = not isinstance(self.statistic, Quantile)
        if self._used + len(up) > len(self._up):
            starts = np.cumsum(self.counts) - self.counts
            self._used = int(self.counts.sum())
            live = np.repeat(self._starts - starts, self.counts) + np.arange(self._used)
            room = np.empty(len(up) + (self._used + len(up)) // 2)
            self._starts, self._up = starts, np.concatenate([self._up[live], room])
            self._down = self._up if is_even else np.concatenate([self._down[live], room])
        start, self._used = self._used, self._used + len(up)
        self._up[start : self._used] = up
        if not is_even:
            self._down[start : self._used] = down
        return start

    def _values(self, side: int) -> Floats:
        return self._up if side > 0 else self._down

    def spreads(self) -> Floats:
        """The standard deviation of each system's influence values; infinite where nothing can be said yet."""
        spreads: Floats = np.sqrt(np.maximum(self._parts[1][:, VARIANCE], self._parts[-1][:, VARIANCE]))
        return spreads

    def errors(self) -> Floats:
        variances = np.stack([parts[:, VARIANCE] for parts in self._parts.values()])
        errors: Floats = np.sqrt(
            np.fmax(*np.where(np.isfinite(variances), variances, np.nan)) / self._parts[1][:, COUNT]
        )
        return errors

    def probed(self) -> Ints:
        """The systems that can say nothing only because they are flat, and have fewer than PROBE outputs."""
        is_still = (self._parts[1][:, EXTREME] == 0) & (self._parts[1][:, VARIANCE] == math.inf)
        return np.flatnonzero(is_still & (self.counts < PROBE) & (not self.is_bounded))

    def is_flat(self) -> bool:
        """Whether no system's outputs have ever varied."""
        return not self._parts[1][self.counts > 1, EXTREME].any()

    def jump(self, side: int, level: float, fewest: int = 0) -> float:
        """The largest jump to this side that any system may have in store, since one that is like it has shown it.

        A jump counts if it is rare, and if it takes a system from short of `level`, or near it, to beyond it.
        Only systems with at least `fewest` outputs are looked at.
        """
        if isinstance(self.statistic, Probability):
            return 1.0
        if self.is_bounded:
            return 0.0
        parts = self._parts[side]
        rare = np.flatnonzero((parts[:, JUMP] != 0) & (self.counts >= fewest))
        offsets = side * (self.estimates[rare] - level)
        crosses = (offsets + parts[rare, BULK] <= self.unseen / UNSEEN) & (offsets + parts[rare, EXTREME] > 0)
        return float(parts[rare[crosses], JUMP].max(initial=0))

    def widths(self, systems: Ints, side: int, price: Price, level: float) -> Floats:
        from .._kernels.evidence import own_widths

        least = self.jump(side, level)
        goal = self._after([side], level, price).goal
        return own_widths(self._parts[side], least, systems, self._terms(), goal, self._stakes())

    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison:
        from .._kernels.evidence import compare

        level = float(self.estimates[other])
        least = np.array([self.jump(side, level), self.jump(-side, level)])
        data = self._values(side), self._values(-side), self._starts, self.estimates, self._parts[side]
        rest = float(side), self._crn, self._terms(), np.array(self._after([1, -1], level, price)), self._stakes()
        return Comparison(systems, other, *compare(*data, self._parts[-side], least, other, systems, *rest))

    def _after(self, sides: Sequence[int], level: float, price: Price) -> Price:
        """A jump too large for the bets to allow for unseen might have been missed, which spent its share of alpha."""
        # Among many small samples, some outlier always looks like a rare jump.
        if self.is_bounded or max(self.jump(side, level, PROBE) for side in sides) <= self.unseen:
            return price
        left = (1 - RARE_SHARE) * self._alpha
        return price._replace(
            goal=max(price.goal, -math.log(left)), alone=max(price.alone, -NormalDist().inv_cdf(left))
        )

    def _terms(self) -> Floats:
        unseen = 0.0 if self.is_bounded else self.unseen
        return np.array([self.scale, unseen, -math.log(RARE_SHARE * self._alpha), min(1.0, UNSEEN * unseen)])

    def _stakes(self) -> Floats:
        return _SCALED if self.scale else _FREE
