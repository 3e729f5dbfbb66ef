"""Influence values: each replication's part in an estimate's error.

To first order, an estimate's error is the mean of its influence values. That lets `Race` and the
evidence engine treat every statistic as they treat a mean.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._basics.types import Floats
from .statistics import Custom, Probability, Quantile, Statistic, Variance, centred

WINDOW = 3  # standard errors of a quantile's rank, over which its density is estimated
_JUMP = 20  # A jump is this many times the size of three quarters of the values.
_RARE = 0.25  # the share of the values that is left
_GROUPS = 200  # of replications, which the jackknife leaves out in turn
RESAMPLES = 100  # enough for a standard error to within 7%
_KNOTS = 64  # order statistics at which the jackknife is taken
_MOST_OVER = 1.25  # the most by which the jackknife's spread may pass the bootstrap's
_SPACING_ERROR = 2.5  # over the spacings counted, the share to add for their own error, as a t quantile does
_STEP_PARTS = 8  # A step matters if it is wider than delta over this.
FEWEST_NONLINEAR = 30  # outputs below which the first order says too little about a variance or a Custom function


class Influence(NamedTuple):
    """Rows are systems. A row of NaN means that nothing can be said yet.

    Attributes:
        up, down: The values to use when the truth may be above, or below, the estimate.
        reach: The largest jump that one value could plausibly make.
        errors: Bootstrap errors on the same scale, if the values may understate the variance.
    """

    up: Floats
    down: Floats
    reach: Floats
    errors: Floats


def influence(statistic: Statistic, data: Floats, crn: bool, rng: Generator) -> Influence:
    errors = np.empty((len(data), 0))
    if isinstance(statistic, Quantile):
        up, down = np.empty((2, *data.shape))
        for i, row in enumerate(data):
            up[i], down[i] = _quantile(statistic, row)
        reach = np.nan_to_num(np.fmax(np.abs(up).max(axis=1), np.abs(down).max(axis=1)))
        return Influence(up, down, reach, errors)
    if isinstance(statistic, Custom):
        values = np.array([_jackknife(statistic, row) for row in data])
        # The jackknife shows skew and rare events, but misjudges the variance of a median-like function.
        errors = statistic._errors(data, RESAMPLES, crn, rng) * math.sqrt(values.shape[1])
        errors[np.ptp(data, axis=1) == 0] = 0  # not the function's rounding
    elif isinstance(statistic, Variance):
        values = centred(centred(data) ** 2) * (data.shape[1] / (data.shape[1] - 1))
    else:
        values = centred(statistic._compared(data))
    reach = np.ones(len(data)) if isinstance(statistic, Probability) else _reach(np.abs(values))
    return Influence(values, values, reach, errors)


def single_influence(
    statistic: Statistic, outputs: Floats, rng: Generator, window: float = WINDOW
) -> tuple[Floats, Floats]:
    """`Influence.up` and `down` for one system, with a centred value for every replication."""
    if isinstance(statistic, Quantile):
        up, down = _quantile(statistic, outputs, window)
        return up - up.mean(), down - down.mean()
    if len(outputs) < FEWEST_NONLINEAR:
        values = np.full(len(outputs), np.nan)
    elif isinstance(statistic, Custom):
        values = _by_value(statistic, outputs, rng)
    else:
        values = centred(centred(outputs) ** 2) * (len(outputs) / (len(outputs) - 1))
    return values, values


def _by_value(statistic: Custom, outputs: Floats, rng: Generator) -> Floats:
    """The jackknife at some order statistics, closest together in the tails, and interpolated between them.

    A function of unordered outputs gives equal outputs equal influence. The bootstrap corrects the scale, which
    the jackknife misjudges for a median-like function.
    """
    n, ordered = len(outputs), np.sort(outputs)
    if ordered[0] == ordered[-1]:
        return np.zeros(n)
    depths = np.concatenate([np.geomspace(1, n / 2, _KNOTS // 4), np.linspace(1, n / 2, _KNOTS // 4)]).astype(int) - 1
    knots, ranks = np.unique(ordered[np.concatenate([depths, n - 1 - depths])], return_index=True)
    ranks = np.concatenate([depths, n - 1 - depths])[ranks]
    without = np.array([statistic._apply(np.delete(ordered, rank)) for rank in ranks.tolist()])
    values = centred(np.interp(outputs, knots, (1 - n) * (without - without[0])))
    spread = float(statistic._errors(outputs[None], RESAMPLES, False, rng).std()) * math.sqrt(n)
    if not values.any():
        values = centred(np.searchsorted(ordered, outputs).astype(np.float64))
        return values * (spread / float(values.std()))
    return values * min(max(1.0, spread / float(values.std())), _MOST_OVER * spread / float(values.std()))


def _reach(sizes: Floats) -> Floats:
    """Each system's largest value, or else a rare jump in any system, which the others may yet show."""
    largest = sizes.max(axis=1)
    rare = (sizes > largest[:, None] / _JUMP).mean(axis=1) < _RARE
    reach: Floats = np.maximum(largest, largest[rare].max(initial=0))
    return reach


def _steps(statistic: Quantile, n: int, window: float = WINDOW) -> int:
    return math.ceil(window * math.sqrt(n * statistic.q * (1 - statistic.q)))


def gaps_around(statistic: Quantile, ordered: Floats, window: float = WINDOW) -> Floats:
    """The spacings of sorted outputs, within `window` standard errors of the quantile's rank."""
    at, steps = statistic._rank(len(ordered)) - 1, _steps(statistic, len(ordered), window)
    return np.diff(ordered[max(0, at - steps) : at + steps + 1])


def on_a_step(statistic: Statistic, data: Floats, delta: float) -> bool:
    """Whether a quantile of some system is still undecided between the sides of one gap, wide enough to matter."""
    if not isinstance(statistic, Quantile):
        return False
    windows = (gaps_around(statistic, np.sort(row)) for row in data)
    return any(gaps.max() > max(delta / _STEP_PARTS, gaps.sum() / 2) for gaps in windows)


def _quantile(statistic: Quantile, outputs: Floats, window: float = WINDOW) -> tuple[Floats, Floats]:
    """(q - 1{x <= estimate}) / density, with the density taken from the spacing on one side."""
    n, ordered = len(outputs), np.sort(outputs)
    at = statistic._rank(n) - 1
    steps = _steps(statistic, n, window)
    below, equal = outputs < ordered[at], outputs == ordered[at]
    # Equal outputs are ranked by replication, and the estimate itself counts as half below.
    indicator = below + equal * np.clip(at + 1.5 - below.sum() - np.cumsum(equal), 0, 1)
    gaps = gaps_around(statistic, ordered, window)
    # On a lattice, an estimate that is one step off is off by the whole step.
    lattice = gaps[gaps > 0].min() if gaps.any() and not gaps.all() else 0.0

    def side(end: int) -> Floats:
        spacing = abs(ordered[end] - ordered[at]) if 0 <= end < n else math.nan
        sparsity = (spacing and spacing + 2 * lattice) * n / steps * (1 + _SPACING_ERROR / steps)
        values: Floats = sparsity * ((at + 0.5) / n - indicator)
        return values

    return side(at + steps), side(at - steps)


def _jackknife(statistic: Custom, outputs: Floats) -> Floats:
    """Influence values of groups of replications, from leaving each group out in turn."""
    groups = min(len(outputs), _GROUPS)
    if not np.ptp(outputs):
        return np.zeros(groups)
    edges = (np.arange(groups + 1) * len(outputs) // groups).tolist()
    without = [statistic._apply(np.concatenate([outputs[:a], outputs[b:]])) for a, b in pairwise(edges)]
    return (1 - groups) * centred(np.array(without))
