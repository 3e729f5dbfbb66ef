"""Sample means and variances that keep up as outputs come."""

from array import array
from collections.abc import Callable, Sequence
from itertools import compress
from operator import ne

import numpy as np

from .._basics.types import Floats, Ints
from .._kernels.allocation import absorb, apportion


def doubted(variances: Floats, counts: Ints) -> Floats:
    """Sample variances, with a stand-in for each 0: such a system may only not have shown its first event yet.

    It is the median of the others, and shrinks as the count grows, as the chance of an event that is never seen does.
    """
    if variances.all() or not variances.any():
        return variances
    return np.where(variances > 0, variances, np.median(variances[variances > 0]) * counts.min() / counts)


class Moments:
    """`scores` are the means with larger being better, less `origin`, which keeps their precision."""

    def __init__(self, k: int, sign: float, origin: float) -> None:
        self._sign, self._origin = sign, origin
        self.scores, self.variances = np.zeros(k), np.zeros(k)
        self.counts, self._seen = np.zeros(k, np.int64), [0] * k

    def update(self, totals: list[int], since: Callable[[Sequence[int], list[int]], Floats]) -> tuple[Floats, Floats]:
        """The scores and variances at these counts. `since` is `View.since`."""
        grown = list(compress(range(len(totals)), map(ne, self._seen, totals)))
        growth = np.frombuffer(array("q", [number for i in grown for number in (i, totals[i])]), np.int64)
        absorb(since(self._seen, grown), growth, self._origin, self._sign, self.counts, self.scores, self.variances)
        self._seen = totals
        return self.scores, self.variances

    def beliefs(self, totals: list[int], since: Callable[[Sequence[int], list[int]], Floats]) -> tuple[Floats, Floats]:
        """As `update`, for a rule that would never again sample a system with a variance of 0."""
        scores, variances = self.update(totals, since)
        return scores, doubted(variances, self.counts)

    def share_out(self, weights: Floats, size: int, lots: Ints) -> list[int]:
        shares: list[int] = apportion(weights, self.counts, size, lots).tolist()
        return shares
