"""Screening with unequal variances (Nelson, Swann, Goldsman and Song, 2001)."""

from collections.abc import Callable, Sequence

import numpy as np

from .._basics.types import Floats
from .statistics import Variance, centred

MOST_SYSTEMS = 20_000


def whiskers(samples: Sequence[Floats], alpha: float, paired: bool) -> Callable[[int], Floats]:
    """A function from system j to W_ij for every i, so that no k x k matrix is needed.

    Independent samples may differ in length (Boesel, Nelson and Kim, 2003). Paired samples split
    alpha by Bonferroni's inequality, since their comparisons are not independent.
    """
    from scipy.special import stdtrit

    rivals, counts = len(samples) - 1, np.array([len(sample) for sample in samples])
    if paired:
        n, residuals = counts[0], centred(np.array(samples))
        scale = stdtrit(n - 1, alpha / rivals) ** 2 / (n * (n - 1))

        def paired_width(j: int) -> Floats:
            differences = residuals - residuals[j]
            widths: Floats = np.sqrt(scale * np.einsum("ir,ir->i", differences, differences))
            return widths

        return paired_width
    t = stdtrit(counts - 1, -np.expm1(np.log1p(-alpha) / rivals))
    parts = t**2 * np.array([Variance()(sample) for sample in samples]) / counts
    return lambda j: np.sqrt(parts + parts[j])


def screened(scores: Floats, widths: Callable[[int], Floats], delta: float) -> list[int]:
    """The systems that trail no other by more than max(0, W_ij - delta)."""
    kept = np.ones(len(scores), bool)
    for j in np.argsort(-scores).tolist():
        if scores[j] <= scores[kept].min():
            break
        kept &= scores >= scores[j] - np.maximum(0, widths(j) - delta)
    subset: list[int] = np.flatnonzero(kept).tolist()
    return subset
