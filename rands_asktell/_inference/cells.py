"""One column of a table of estimates: a metric's interval for each system, by the method that suits it."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from .._basics.ratio import Ratio, linearised
from .._basics.types import Floats
from . import intervals
from .intervals import Interval
from .statistics import Mean, Probability, Quantile, Statistic, Variance

_SHARE = "exact binomial intervals for probabilities and yes/no outputs"
_STUDENT = "Student t intervals for means, exact for normal outputs"
_FIELLER = "Fieller intervals for ratios, exact for jointly normal outputs"
_METHODS = {
    Mean: _STUDENT,
    Probability: _SHARE,
    Quantile: "exact intervals between order statistics for quantiles",
    Variance: "large-sample intervals for variances",
}


class Cells:
    """`tables` has each system's outputs by name, with NaN where one is missing.

    Attributes:
        totals, sizes: By system, its replications, and those that have a value.
    """

    def __init__(
        self,
        name: str,
        tables: Sequence[Mapping[str, Floats]],
        statistic: Statistic,
        alpha: float,
        is_stopped: bool,
        rng: Callable[[str], Generator],
    ) -> None:
        """`is_stopped` says that the counts depend on the widths."""
        self._statistic, self._alpha, self._is_stopped, self._rng = statistic, alpha, is_stopped, rng
        self.totals = np.array([max(map(len, table.values()), default=0) for table in tables])
        parts = [name.numerator, name.denominator] if isinstance(name, Ratio) else [name]
        # By system: a row for each part, and a column for each replication.
        self._data = [
            np.array([table.get(part, np.full(n, np.nan)) for part in parts])
            for table, n in zip(tables, self.totals, strict=True)
        ]
        self._known = [data[:, ~np.isnan(data).any(axis=0)] for data in self._data]
        self.sizes = np.array([data.shape[1] for data in self._known])
        self.method = _FIELLER if len(parts) > 1 else _METHODS.get(type(statistic), "bootstrap t intervals")
        if self.method == _STUDENT and all(np.isin(data, (0, 1)).all() for data in self._known):
            self.method = _SHARE
        self.intervals = list(map(self._interval, self._known))

    def _values(self, data: Floats) -> Floats:
        return linearised(*data) if len(data) > 1 else self._statistic._compared(data[0])

    def _guarded(self, interval: Interval, *samples: Floats) -> Interval:
        return intervals.widened(interval, max(map(intervals.caution, samples))) if self._is_stopped else interval

    def _interval(self, data: Floats) -> Interval:
        statistic, alpha, values = self._statistic, self._alpha, self._values(data)
        if len(values) < 2 or np.isnan(values[0]):
            return Interval(float(values[0]) if len(values) and isinstance(statistic, Mean | Probability) else math.nan)
        if self.method == _SHARE:
            return intervals.of_share(values, alpha)
        if self.method == _STUDENT:
            return self._guarded(intervals.of_mean(values, alpha), values)
        if isinstance(statistic, Quantile):
            found = intervals.of_quantile(statistic, values, alpha)
        elif self.method == _FIELLER:
            found = self._guarded(intervals.of_ratio(data[0], data[1], alpha), values)
        elif isinstance(statistic, Variance):
            return intervals.of_variance(values, alpha)
        else:
            return self._guarded(intervals.by_bootstrap(statistic, values, alpha, self._rng("estimate")), values)
        # Outputs that have never been negative are taken to be of a kind that cannot be.
        return found._replace(low=max(found.low, 0.0)) if data.min() >= 0 and found.high < math.inf else found

    def difference(self, i: int, base: int, paired: bool) -> Interval:
        one, other = self._known[i], self._known[base]
        if paired and self.method in (_STUDENT, _FIELLER, _SHARE):
            n = min(self.totals[i], self.totals[base])
            both = np.stack([self._data[i][:, :n], self._data[base][:, :n]])
            one, other = both[:, :, ~np.isnan(both).any(axis=(0, 1))]
        if min(one.shape[1], other.shape[1]) < 2:
            return Interval(math.nan)
        x, y = self._values(one), self._values(other)
        if self.method not in (_STUDENT, _FIELLER):
            correlation = intervals.phi(x, y) if paired and self.method == _SHARE else 0.0
            return intervals.combined(self._interval(one), self._interval(other), correlation)
        if self.method == _FIELLER and math.inf in (self._interval(one).reach, self._interval(other).reach):
            return Interval(float(x.mean() - y.mean()))
        if paired:
            return self._guarded(intervals.of_mean(x - y, self._alpha), x - y)
        return self._guarded(intervals.welch(x, y, self._alpha), x, y)
