"""What a search learns from a batch: a column for its metric and for each limit, in all of which more is better."""

from collections.abc import Callable, Sequence

import numpy as np

from .._basics.ratio import Ratio
from .._basics.types import Floats
from .._inference.bets import UNSEEN
from .._inference.limits import Limit
from .._inference.statistics import Probability, Quantile, Variance
from .._protocol.view import View
from .thrifty import margin_to_show

_SPREAD = 2.0  # a standard deviation, in median deviations, for outputs that may be skewed


def fewest_replications(metrics: Sequence[str | None], limits: Sequence[Limit]) -> int:
    """That give a value of each column."""
    is_ratio = any(isinstance(name, Ratio) for name in metrics)
    return 3 if is_ratio or any(isinstance(limit.statistic, Variance) for limit in limits) else 1


def levels(limits: Sequence[Limit]) -> Floats:
    """A limit on a quantile is one on the share of outputs above it."""
    return np.array([-x.sign * (1 - x.statistic.q if isinstance(x.statistic, Quantile) else x.limit) for x in limits])


def values(
    view: View, systems: Sequence[int], starts: Sequence[int], n: int, sign: float | None, limits: Sequence[Limit]
) -> Floats:
    """A row for each system. With no `sign`, there is no metric to raise."""

    def means(metric: str | None, change: Callable[[Floats], Floats] | None = None) -> Floats:
        if isinstance(metric := metric or view.metric, Ratio):
            with np.errstate(divide="ignore", invalid="ignore"):
                return means(metric.numerator) / means(metric.denominator)
        block = np.vstack([view.block([i], at, at + n, metric) for i, at in zip(systems, starts, strict=True)])
        found: Floats = (block if change is None else change(block)).mean(axis=1)
        return found

    columns = [] if sign is None else [sign * means(None)]
    return np.transpose([*columns, *(-limit.sign * means(limit.metric, _as_a_mean(limit)) for limit in limits)])


def _as_a_mean(limit: Limit) -> Callable[[Floats], Floats] | None:
    if isinstance(limit.statistic, Quantile):
        return lambda block: (block > limit.limit) * 1.0
    if isinstance(limit.statistic, Variance):
        return lambda block: block.var(axis=1, ddof=1, keepdims=True)
    return limit.statistic._compared if isinstance(limit.statistic, Probability) else None


def margins(limits: Sequence[Limit], lately: Sequence[tuple[Floats, int]], n: float, is_normal: bool) -> Floats:
    """How far inside each limit a design must be for n replications to show it.

    `lately` has the limits' values at some leading designs, and the replications of each.
    """
    means = np.nan_to_num(np.vstack([own for own, _ in lately]), posinf=0, neginf=0)
    counts = np.concatenate([[count] * len(own) for own, count in lately])
    spreads = _SPREAD * np.median(np.abs(means - np.median(means, axis=0)) * counts[:, None] ** 0.5, axis=0)
    found = []
    for limit, spread, share in zip(limits, spreads, np.abs(levels(limits)), strict=True):
        if isinstance(limit.statistic, Probability | Quantile):
            found.append(margin_to_show(abs(share * (1 - share)) ** 0.5, 0, n))
        else:
            found.append(margin_to_show(spread, 0 if is_normal else UNSEEN * limit.tolerance, n))
    return np.array(found)
