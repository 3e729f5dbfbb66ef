"""A confidence sequence for a normal mean with unknown variance. docs/evidence.md has the proof.

The likelihood ratio of the t statistics, for an effect of theta standard deviations against none, is a martingale
whatever the variance. So is any mixture over theta. Ours is one-sided, and is a sum of Lai's flat one (1976) and the
normal ones of Wang and Ramdas (2023).
"""

import math
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from .._basics.types import Floats

# The mixing density is the sum of height * exp(-(c theta)^2 / 2), for theta > 0. It sets the cost, and never the error.
_C = np.array([0.0, 0.5, 2, 8, 32])
_HEIGHTS = np.array([1.0, 4, 12, 20, 16])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)
_REACH = 300.0  # of asinh(t), within which t squared is finite


def log_martingale(t: Floats, n: int) -> Floats:
    """At each of these t statistics of n outputs. It rises with t."""
    t, total = t[:, None], n + _C**2
    rest = (n - 1 + t * t * (_C**2 / total)) / (n - 1 + t * t)  # 1 - R, where R = n t^2 / ((n + c^2) (n - 1 + t^2))
    share = special.stdtr(n, t * n / np.sqrt(total * (n - 1 + t * t) * rest))
    with np.errstate(divide="ignore"):
        logs = np.log(_HEIGHTS * share / np.sqrt(total)) - n / 2 * np.log(rest)
    found: Floats = np.logaddexp.reduce(logs, axis=1)
    return found


def _at(u: float, n: int) -> float:
    return float(log_martingale(np.array([math.sinh(u)]), n)[0])


@lru_cache(maxsize=1024)
def _threshold(start: int, goal: float) -> float:
    """The log of the b at which E[min(M / b, 1)] is exp(-goal), where M is the martingale at the first count."""
    df = start - 1
    constant = -special.betaln(df / 2, 0.5) - math.log(df) / 2

    def log_chance(end: float) -> float:
        u = (end + 8) / 2 * _NODES + (end - 8) / 2  # t = sinh(u), and below u = -8 lies next to nothing.
        t = np.sinh(u)
        logs = log_martingale(t, start) - _at(end, start) + constant - start / 2 * np.log1p(t * t / df)
        below = (end + 8) / 2 * float(_WEIGHTS @ (np.exp(logs) * np.cosh(u)))
        left = special.stdtr(df, -math.sinh(8)) * math.exp(_at(-8, start) - _at(end, start))
        return math.log(left + below + special.stdtr(df, -math.sinh(end)) + 1e-320)

    least = max(-7, math.asinh(special.stdtrit(df, -math.expm1(-goal) / 2)))  # t alone passes this too often.
    return _at(optimize.brentq(lambda end: log_chance(end) + goal, least, min(_REACH, 5 + goal), xtol=1e-10), start)


@lru_cache(maxsize=1 << 16)
def critical(n: int, start: int, goal: float) -> float:
    """The t statistic ever passes these values, at any n from `start` on, with probability at most exp(-goal)."""
    if n < start:
        return math.inf
    threshold = _threshold(start, goal)
    return math.sinh(optimize.brentq(lambda u: _at(u, n) - threshold, 0, _REACH)) if _at(0, n) < threshold else 0.0


def fixed_critical(n: int, goal: float) -> float:
    """The same for one count that was fixed in advance."""
    return max(0.0, -float(special.stdtrit(n - 1, math.exp(-goal)))) if n > 1 else math.inf
