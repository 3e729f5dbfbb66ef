"""Sample means and variances that keep up with a ledger."""

from array import array
from itertools import compress
from operator import ne

import numpy as np

from .._basics.types import Floats, Ints
from .._kernels.allocation import absorb, apportion
from .._protocol.ledger import Ledger


class Moments:
    """`scores` are the means with larger being better, less a common constant."""

    def __init__(self, ledger: Ledger, sign: float) -> None:
        k = len(ledger.rows)
        self._rows, self._sign = ledger.rows, sign
        self._scores, self._variances = np.zeros(k), np.zeros(k)
        self._counts, self._seen = np.zeros(k, np.int64), [0] * k

    def update(self, totals: list[int]) -> tuple[Floats, Floats]:
        """The scores and variances of each system's first `totals` outputs."""
        rows, seen = self._rows, self._seen
        grown = list(compress(range(len(rows)), map(ne, seen, totals)))
        fresh = np.frombuffer(bytearray().join([rows[i][seen[i] : totals[i]] for i in grown]))
        growth = np.frombuffer(array("q", [number for i in grown for number in (i, totals[i])]), np.int64)
        self._seen = totals.copy()
        absorb(fresh, growth, rows[0][0], self._sign, self._counts, self._scores, self._variances)
        return self._scores, self._variances

    def share_out(self, weights: Floats, size: int, lots: Ints) -> list[int]:
        shares: list[int] = apportion(weights, self._counts, size, lots).tolist()
        return shares
