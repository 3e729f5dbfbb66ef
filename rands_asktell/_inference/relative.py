"""A limit, or its tolerance, that is a Percent of the baseline's mean.

Each edge of the tolerance is a multiple of the baseline's mean plus a constant. So it is the mean of a made-up system,
whose outputs are that multiple of the baseline's plus that constant, and the limit is a comparison with it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from .._basics.amounts import Percent
from .._basics.types import Floats, Ints
from .bets import UNSEEN
from .evidence import Comparison, Evidence, Price, shortfalls
from .limits import Limit

_TINY = 1e-300  # a tolerance, while the baseline's mean is 0


class Relative(Evidence):
    """`inner` has two more systems: the limit, and the limit less its tolerance. The baseline itself is exempt."""

    def __init__(self, inner: Evidence, limit: Limit, base: int) -> None:
        self._k = len(inner.counts) - 2
        super().__init__(self._k, limit.statistic, limit.sign, False)
        self.inner, self._limit, self._base = inner, limit, base

    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        limit, base = self._limit, outputs([self._base])
        level = _of(limit.limit, base)
        edges = [level, level - limit.sign * _of(limit.tolerance, base * np.sign(base.mean()))]

        def with_edges(systems: list[int]) -> Floats:
            return np.concatenate([edges[i - self._k] if i >= self._k else outputs([i]) for i in systems])

        self.inner.update(np.append(counts, [len(base)] * 2), with_edges, rng)
        self.estimates, self.counts = self.inner.estimates[: self._k], self.inner.counts[: self._k]

    def as_estimated(self) -> Limit:
        level, edge = np.nan_to_num(self.inner.estimates[self._k :]).tolist()
        return replace(self._limit, limit=self.sign * level, tolerance=max(level - edge, _TINY))

    def against(self, level: float, tolerance: float, meeting: Price, failing: Price) -> tuple[Floats, Floats]:
        inner, everyone = self.inner, np.arange(self._k)
        inner.scale, inner.unseen = (tolerance / 2, UNSEEN * tolerance) if tolerance > _TINY else (0.0, 0.0)
        self.unseen = inner.unseen
        above, below = inner.compare(everyone, self._k, 1, meeting), inner.compare(everyone, self._k + 1, -1, failing)
        inside, outside = (shortfalls(side.widths, -side.estimates) for side in (above, below))
        inside[above.bounds <= 0] = inside[self._base] = 0
        outside[self._base] = math.inf
        return inside, outside

    def take_as_final(self) -> None:
        self.inner.take_as_final()

    def spreads(self) -> Floats:
        return self.inner.spreads()[: self._k]

    def errors(self) -> Floats:
        return self.inner.errors()[: self._k]

    def widths(self, systems: Ints, side: int, price: Price, level: float) -> Floats:
        return self.inner.widths(systems, side, price, level)

    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison:
        return self.inner.compare(systems, other, side, price)

    def is_flat(self) -> bool:
        return self.inner.is_flat()


def _of(amount: float | Percent, outputs: Floats) -> Floats:
    return outputs * (amount.value / 100) if isinstance(amount, Percent) else np.full(len(outputs), amount)
