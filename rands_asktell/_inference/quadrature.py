"""Numerical integration behind the critical constants."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.optimize import brentq

from .._basics.types import Floats

# The trapezoid rule converges geometrically on smooth integrands that vanish at both ends.
NORMAL_NODES = np.arange(-9, 9.01, 0.1)
NORMAL_WEIGHTS = np.exp(-(NORMAL_NODES**2) / 2) * 0.1 / math.sqrt(2 * math.pi)


def solve(probability: Callable[[float], float], target: float) -> float:
    """The h >= 0 at which an increasing `probability` reaches `target`."""
    if probability(0.0) >= target:
        return 0.0
    low, high = 0.0, 4.0
    while probability(high) < target:
        low, high = high, 4 * high
        if high > 1e18:
            raise ValueError(f"a probability of {target!r} is too close to 1 to compute a constant for")
    return float(brentq(lambda h: probability(h) - target, low, high, xtol=1e-9, rtol=1e-10))


def chi_square_rule(df: float, step: float, tail: float) -> tuple[Floats, Floats]:
    """Nodes and weights for an expectation over chi-square / df, leaving out `tail` at each end.

    The nodes are evenly spaced in the logarithm, which follows the density for any df.
    """
    low, high = special.gammaincinv(df / 2, tail), special.gammainccinv(df / 2, tail)
    logs = np.arange(math.log(2 * low / df), math.log(2 * high / df), min(step, 0.4 / math.sqrt(df)))
    weights = np.exp(df / 2 * (logs - np.expm1(logs)))
    return np.exp(logs), weights / weights.sum()


@lru_cache(maxsize=4096)
def normal_range(k: int, probability: float) -> float:
    """The quantile of the range of k standard normals."""

    def within(h: float) -> float:
        inside = special.ndtr(NORMAL_NODES + h) - special.ndtr(NORMAL_NODES)
        return float(k * NORMAL_WEIGHTS @ inside ** (k - 1))

    return solve(within, probability)
