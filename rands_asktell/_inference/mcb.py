"""Multiple comparisons with the best (Hsu, 1996). Here larger is always better."""

from collections.abc import Callable, Iterable

import numpy as np

from .._basics.types import Floats


def best_of_others(scores: Floats) -> Floats:
    second, first = np.partition(scores, -2)[-2:]
    others: Floats = np.where(scores == first, second, first)
    return others


def leads(scores: Floats) -> Floats:
    """Each score minus the best of the others."""
    return scores - best_of_others(scores)


def common_width_bounds(scores: Floats, width: float) -> tuple[Floats, Floats]:
    """Bounds on each mean minus the best of the others, when one whisker serves every pair."""
    lead = leads(scores)
    return np.minimum(0, lead - width), np.maximum(0, lead + width)


def pairwise_bounds(scores: Floats, widths: Callable[[int], Floats]) -> tuple[Floats, Floats]:
    """As `common_width_bounds`, where ``widths(j)`` gives the whisker between j and each system."""
    high, low = np.full(len(scores), np.inf), np.zeros(len(scores))
    for j, score in enumerate(scores):
        bound = scores - score + widths(j)
        bound[j] = np.inf
        np.minimum(high, bound, out=high)
    # Only a system that may be the best can hold another's lower bound down.
    for j in np.flatnonzero(high >= 0).tolist():
        bound = scores - scores[j] - widths(j)
        bound[j] = 0
        np.minimum(low, bound, out=low)
    return low, np.maximum(0, high)


def signed(systems: Iterable[int], bounds: tuple[Floats, Floats], sign: float) -> dict[int, tuple[float, float]]:
    """Intervals by system, in the user's sign."""
    low, high = bounds if sign > 0 else (0.0 - bounds[1], 0.0 - bounds[0])
    return dict(zip(systems, zip(low.tolist(), high.tolist(), strict=True), strict=True))
