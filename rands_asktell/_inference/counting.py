"""Limits on a probability or a quantile, decided by counting outputs. That is exact for any distribution.

The q quantile is at most L just when outputs above L have a chance of at most 1 - q. So either kind of limit says that
"misses" have at most a certain rate. Against "the rate is r or more", the likelihood ratio of any lower rate is a
nonnegative supermartingale, and so is an average of several: an e-value that may be read at any time.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .._basics.types import Floats, Ints
from .bets import Bets
from .evidence import Price
from .limits import Limit
from .statistics import Probability, Quantile

# The lower rates, and their shares of the wealth. These set only the cost, and never the chance of an error.
# With a margin they are multiples of it, and the last stands for a rate of 0. Without, they are in standard deviations.
_BY_MARGIN = np.array([[1, 1.8, 4, 10, 30, 1e6], [0.12, 0.46, 0.08, 0.04, 0.03, 0.27]])
_BY_SPREAD = np.array([2.5 ** np.arange(-6.0, 2), [0.02, 0.04, 0.12, 0.25, 0.27, 0.18, 0.07, 0.05]])


def log_e_values(misses: Ints, counts: Ints, rate: float, margin: float | None) -> Floats:
    """Against a rate of misses of `rate` or more. The lower rates are chosen to show one that is `margin` below it."""
    from scipy.special import logsumexp, xlog1py

    multiples, shares = _BY_SPREAD if margin is None else _BY_MARGIN
    falls = multiples * (margin or math.sqrt(rate * (1 - rate))) / rate  # A lower rate is rate * exp(-fall).
    others = (counts - misses)[:, None]
    ratios = xlog1py(others, -rate * np.exp(-falls)) - xlog1py(others, -rate) - misses[:, None] * falls
    found: Floats = logsumexp(ratios, axis=1, b=shares)
    return found


def rate_shortfalls(
    misses: Ints, counts: Ints, rate: float, margin: float | None, goal: float, is_fixed: bool
) -> Floats:
    """About how many times too wide the bound is to show a rate below `rate`. It is 1 or less once that is shown.

    Where the counts were fixed in advance, the binomial tail takes the place of the e-value.
    """
    from scipy.special import bdtr, rel_entr

    if not 0 < rate <= 1:
        return np.where((rate > 1) & (counts > 0), 0.0, np.inf)
    found, below = np.full(len(counts), np.inf), np.flatnonzero(misses < rate * counts)
    misses, counts = misses[below], counts[below]
    if is_fixed:
        lack = goal + np.log(bdtr(misses, counts, rate) + 1e-300)
    else:
        lack = goal - log_e_values(misses, counts, rate, margin)
    # The best lower rate, in hindsight, gives half the square of a z score.
    best = rel_entr(misses, rate * counts) + rel_entr(counts - misses, (1 - rate) * counts)
    found[below] = np.sqrt(1 + np.maximum(lack, 0) / np.maximum(best, 1e-12)) * (lack > 0)
    return found


class Counts(Bets):
    """Evidence on one limit. The engine still gives the estimates, and their errors.

    Every verdict rests on the count. A run on a quantile is `paced`: it waits for the engine's own bound to agree
    too, so that a seed keeps its released decisions wherever the count bears them out.
    """

    def __init__(self, k: int, limit: Limit, crn: bool, alpha: float, assumes_normal: bool) -> None:
        super().__init__(k, limit.statistic, limit.sign, crn, alpha)
        self.limit, self._may_be_fixed, self._is_fixed = limit, assumes_normal, False
        self.paced = isinstance(limit.statistic, Quantile) and not assumes_normal
        self._misses = np.zeros((2, k), np.int64)  # of the limit, and of the limit less its tolerance

    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        limit, grown = self.limit, np.flatnonzero(counts != self.counts)
        if len(grown):
            values, starts = outputs(grown.tolist()), np.cumsum(counts[grown]) - counts[grown]
            if isinstance(limit.statistic, Probability):
                misses = [limit.statistic._compared(values) == (limit.sign > 0)] * 2
            else:
                misses = [limit.sign * values > limit.sign * limit.limit - spare for spare in (0, limit.tolerance)]
            self._misses[:, grown] = np.add.reduceat(misses, starts, axis=1, dtype=np.int64)
        super().update(counts, outputs, rng)

    def take_as_final(self) -> None:
        self.paced, self._is_fixed = False, self._may_be_fixed

    def against(self, level: float, tolerance: float, meeting: Price, failing: Price) -> tuple[Floats, Floats]:
        limit, counts, margin = self.limit, self.counts, None
        if isinstance(limit.statistic, Quantile):
            rate = safe_rate = 1 - limit.statistic.q if limit.sign > 0 else limit.statistic.q
        else:
            rate, margin = limit.limit if limit.sign > 0 else 1 - limit.limit, tolerance / 2
            # No rate is under a tolerance that passes 0. A system fails then only once it has had a miss.
            safe_rate = rate - tolerance if rate <= 0 else max(0.0, rate - tolerance)
        inside = rate_shortfalls(self._misses[0], counts, rate, margin, meeting.goal, self._is_fixed)
        outside = rate_shortfalls(counts - self._misses[1], counts, 1 - safe_rate, margin, failing.goal, self._is_fixed)
        if not self.paced:
            return inside, outside
        early, late = super().against(level, tolerance, meeting, failing)
        return np.where(early <= 1, inside, early), np.where(late < 1, outside, late)
