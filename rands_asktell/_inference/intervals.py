"""The textbook's intervals, each for one quantity on its own. docs/estimates.md names them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._basics.types import Floats
from .statistics import MEAN, Quantile, Statistic, Variance, centred

_RESAMPLES = 200  # for the standard error of a Custom statistic
_CAUTION = 0.85  # standard errors of the sample variance that are added to it, where the count depends on it
_UNSEEN = 10  # variances, for a large output that a short sample has not yet shown
_NORMAL_KURTOSIS = 3


class Interval(NamedTuple):
    """A side that the outputs cannot bound is infinite."""

    estimate: float
    low: float = -math.inf
    high: float = math.inf

    @property
    def reach(self) -> float:
        """Its half-width, on the longer side."""
        return max(self.estimate - self.low, self.high - self.estimate) if self.estimate == self.estimate else math.inf


def _t(df: float, alpha: float) -> float:
    from scipy import special

    return -float(special.stdtrit(df, alpha / 2))


def caution(values: Floats) -> float:
    """A factor for a half-width at which a run may stop, since it stops soonest when the spread is underestimated."""
    squares = centred(values) ** 2
    kurtosis = float((squares / squares.mean()).var()) + 1 if squares.any() else 0
    return math.sqrt(
        1 + _CAUTION * math.sqrt((max(kurtosis, _NORMAL_KURTOSIS) - 1) / len(values)) + _UNSEEN / len(values)
    )


def widened(interval: Interval, factor: float) -> Interval:
    estimate, low, high = interval
    return Interval(estimate, estimate - factor * (estimate - low), estimate + factor * (high - estimate))


def of_mean(values: Floats, alpha: float) -> Interval:
    """Student's."""
    n, mean = len(values), MEAN._estimate(values)
    width = _t(n - 1, alpha) * float(centred(values).std(ddof=1)) / math.sqrt(n)
    return Interval(mean, mean - width, mean + width)


def of_share(hits: Floats, alpha: float) -> Interval:
    """Clopper and Pearson's, which is exact."""
    from scipy import special

    n, count = len(hits), int(hits.sum())
    low = float(special.betaincinv(count, n - count + 1, alpha / 2)) if count else 0.0
    high = 1 - float(special.betaincinv(n - count, count + 1, alpha / 2)) if count < n else 1.0
    return Interval(count / n, low, high)


def of_ratio(top: Floats, bottom: Floats, alpha: float) -> Interval:
    """Fieller's: every r for which top - r * bottom may have a mean of 0. It is exact for jointly normal outputs."""
    if not (size := float(bottom.mean())):
        return Interval(math.nan)
    n, ratio = len(top), float(top.mean()) / size
    # In terms of r less the estimate, so that no digits are lost.
    spread = np.cov((top - ratio * bottom) / size, bottom / size) * _t(n - 1, alpha) ** 2 / n
    if (room := 1 - spread[1, 1]) <= 0:
        return Interval(ratio)
    centre, width = ratio - spread[0, 1] / room, math.sqrt(spread[0, 1] ** 2 + room * spread[0, 0]) / room
    return Interval(ratio, float(centre - width), float(centre + width))


def of_quantile(statistic: Quantile, values: Floats, alpha: float) -> Interval:
    """Two order statistics, which is exact for any distribution."""
    from scipy import special

    n, ordered = len(values), np.concatenate([[-np.inf], np.sort(values), [np.inf]])
    below, above = (int((special.bdtr(np.arange(n), n, q) <= alpha / 2).sum()) for q in (statistic.q, 1 - statistic.q))
    return Interval(statistic._estimate(values), float(ordered[below]), float(ordered[n + 1 - above]))


def of_variance(values: Floats, alpha: float) -> Interval:
    """On the log scale, with the kurtosis taken about the median and never below a normal's."""
    n, variance = len(values), Variance()._estimate(values)
    if not variance:
        return Interval(0.0, 0.0, 0.0)
    kurtosis = float((((values - np.median(values)) ** 2 / variance) ** 2).mean()) * (n / (n - 1)) ** 2
    width = _t(n - 1, alpha) * math.sqrt((max(kurtosis, _NORMAL_KURTOSIS) - (n - 3) / (n - 1)) / (n - 1))
    return Interval(variance, variance * math.exp(-width), variance * math.exp(min(width, 700)))


def by_bootstrap(statistic: Statistic, values: Floats, alpha: float, rng: Generator) -> Interval:
    estimate, error = statistic._estimate(values), float(statistic._errors(values[None], _RESAMPLES, False, rng).std())
    width = _t(len(values) - 1, alpha) * error * math.sqrt(len(values) / (len(values) - 1))
    return Interval(estimate, estimate - width, estimate + width)


def welch(one: Floats, other: Floats, alpha: float) -> Interval:
    sizes = np.array([len(one), len(other)])
    parts = np.array([centred(own).var(ddof=1) for own in (one, other)]) / sizes
    difference, total = MEAN._estimate(one) - MEAN._estimate(other), float(parts.sum())
    width = total and _t(1 / float(((parts / total) ** 2 / (sizes - 1)).sum()), alpha) * math.sqrt(total)
    return Interval(difference, difference - width, difference + width)


def combined(one: Interval, other: Interval, correlation: float = 0.0) -> Interval:
    """For one less the other, from their own intervals, as Newcombe does for two shares."""

    def reach(a: float, b: float) -> float:
        return math.sqrt(max(0.0, a * a + b * b - 2 * correlation * a * b)) if a + b < math.inf else math.inf

    difference = one.estimate - other.estimate
    down = reach(one.estimate - one.low, other.high - other.estimate)
    return Interval(
        difference, difference - down, difference + reach(one.high - one.estimate, other.estimate - other.low)
    )


def phi(one: Floats, other: Floats) -> float:
    """The correlation of paired yes/no outputs, less half a count, so that a few that agree are not taken as proof."""
    spread, n = float(one.std() * other.std()), len(one)
    covariance = float((one * other).mean() - one.mean() * other.mean())
    return spread and (covariance if covariance < 0 else max(0.0, covariance - 0.5 / n)) / spread
