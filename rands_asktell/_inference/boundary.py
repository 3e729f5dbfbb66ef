"""The boundaries of the elimination engine.

After n replications, a system is dropped if its sum trails a rival's by more than the boundary.
S^2 is the variance of the pair's difference.
"""

import math
from typing import NamedTuple

from .._kernels.codes import FIRST_STAGE

PATIENCE = 1000  # Systems that show no difference in this many replications are taken to tie.


class Boundary(NamedTuple):
    rule: int
    constant: float
    slope: float = 0.0


def kim_nelson_h_squared(beta: float, n0: int) -> float:
    """h^2 = 2 eta (n0 - 1), for an error rate of `beta` in one pair."""
    return (n0 - 1) * math.expm1(-2 * math.log(2 * beta) / (n0 - 1))


def kim_nelson(alpha: float, k: int, n0: int, delta: float) -> Boundary:
    return Boundary(FIRST_STAGE, kim_nelson_h_squared(alpha / (k - 1), n0) / (2 * delta), delta / 2)


def fan_hong_a(alpha: float, k: int) -> float:
    return -2 * math.log(2 * alpha / (k - 1))


def fan_hong_distance(a: float, n: float) -> float:
    """The widening boundary on a difference of means, for a unit variance."""
    return math.sqrt((a + math.log(n + 1)) * (n + 1)) / n
