"""Critical constants. `pcs` is the probability of correct selection, 1 - alpha."""

import math
import warnings
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from .._basics import checks as check
from .._basics.types import Floats
from . import multinomial as _multinomial
from .boundary import fan_hong_a, fan_hong_distance
from .quadrature import NORMAL_NODES, NORMAL_WEIGHTS, chi_square_rule, solve


def _checked(k: int, pcs: float) -> tuple[int, float]:
    k = check.whole("k", k, 2)
    return k, check.between("pcs", pcs, 1 / k, 1)


@lru_cache(maxsize=1024)
def rinott(k: int, n0: int, pcs: float) -> float:
    """Rinott's h, for k systems and first stages of n0.

    It solves E[ E[Phi(h / sqrt(1/X + 1/Y)) | Y]^(k-1) ] = pcs, where X and Y are chi-square / (n0 - 1).

    >>> round(rinott(10, 20, 0.95), 3)
    3.875
    """
    k, pcs = _checked(k, pcs)
    nodes, weights = chi_square_rule(check.whole("n0", n0, 2) - 1, 0.25, 1e-8 * (1 - pcs) / k)
    scale = -1 / np.sqrt(1 / nodes + 1 / nodes[:, None])
    # Working with each rival's small chance of winning keeps the precision that the power k - 1 needs.
    return solve(lambda h: float(weights @ np.exp((k - 1) * np.log1p(-special.ndtr(h * scale) @ weights))), pcs)


@lru_cache(maxsize=1024)
def gsp_eta(k: int, n0: int, alpha: float) -> float:
    """It solves E[2 Phi(-eta sqrt(W))] = 1 - (1 - alpha)^(1 / (k - 1)), where W is the smaller of two chi-squares."""
    df, each = n0 - 1, -math.expm1(math.log1p(-alpha) / (k - 1))
    nodes, weights = chi_square_rule(df, 0.1, 1e-8 * each)
    weights = 2 * weights * special.chdtrc(df, df * nodes)  # The smaller has this much of one's density.
    return float(
        solve(lambda h: -math.log(weights @ (2 * special.ndtr(-h * np.sqrt(nodes))) + 1e-300), -math.log(each))
        / df**0.5
    )


@lru_cache(maxsize=1024)
def dunnett(k: int, df: float, pcs: float) -> float:
    """The `pcs` quantile of the largest of k - 1 Student t variates with correlation 1/2.

    With ``df=math.inf`` they are normal, which gives the h of Gupta and Bechhofer. Textbook tables of
    "Bechhofer's h" are larger by sqrt(2).

    >>> round(dunnett(4, math.inf, 0.95), 3)
    2.062
    """
    k, pcs = _checked(k, pcs)
    if df != math.inf and check.between("df", df, 0) < 1:
        raise ValueError(f"df must be at least 1, not {df!r}")
    nodes, weights = (np.ones(1), np.ones(1)) if df > 1e9 else chi_square_rule(df, 0.15, 1e-8 * (1 - pcs))
    scale = np.sqrt(2 * nodes)[:, None]

    def probability(h: float) -> float:
        return float(weights @ np.exp((k - 1) * special.log_ndtr(NORMAL_NODES + h * scale)) @ NORMAL_WEIGHTS)

    return solve(probability, pcs)


@lru_cache(maxsize=1024)
def koenig_law(k: int, n0: int, pcs: float, m: int = 1, v: int = 1, c: int = 1) -> float:
    """The h for selecting m of k systems that hold at least c of the v best (Chen, Section 3.1).

    With m = v = c = 1 it is Dudewicz and Dalal's h1. It is 0 when a random subset would do.

    >>> round(koenig_law(10, 20, 0.9, m=3, v=3, c=3), 3)
    3.709
    """
    k, df = check.whole("k", k, 2), check.whole("n0", n0, 2) - 1
    pcs = check.between("pcs", pcs, 0, 1)
    m, v, c = check.subset_sizes(k, m, v, c)
    # The selection is right if the c-th best of the v comes before the (m - c + 1)-th of the others.
    # Each is an order statistic of t variates, and these are its beta parameters.
    good, rival = (c, v - c + 1), (m - c + 1, k - v - m + c)
    good_grid, rival_grid = _order_statistic_grid(df, *good), _order_statistic_grid(df, *rival)
    nodes, weights = np.polynomial.legendre.leggauss(6)

    def probability(h: float) -> float:
        # With n0 = 2 the two scales can differ a millionfold, so the panels follow both.
        edges = np.unique(np.concatenate([rival_grid, (good_grid - h).clip(rival_grid[0], rival_grid[-1])]))
        half = np.diff(edges)[:, None] / 2
        x = edges[:-1, None] + half * (1 + nodes)
        log_density = special.xlogy(rival[0] - 1, special.stdtr(df, x)) - (df + 1) / 2 * np.log1p(x * x / df)
        log_density += special.xlogy(rival[1] - 1, special.stdtr(df, -x))
        mass = np.exp(log_density - log_density.max()) * half * weights
        return float((mass * special.betainc(*good, special.stdtr(df, x + h))).sum() / mass.sum())

    return solve(probability, pcs)


def _order_statistic_grid(df: int, a: int, b: int) -> Floats:
    """Quantiles, dense in both tails, of the a-th smallest of a + b - 1 t variates."""
    tails = special.expit(np.arange(-26, 0, 0.5))
    lower = special.stdtrit(df, special.betaincinv(a, b, tails))
    upper = -special.stdtrit(df, special.betaincinv(b, a, tails))
    grid: Floats = np.sort(np.concatenate([lower, upper]))
    return grid


def bem(k: int, theta: float, pcs: float) -> int:
    """The least n at which the BEM procedure reaches `pcs`. It is exact, so it can be 1 below a printed table.

    >>> bem(3, 2.0, 0.95)
    42
    """
    k, pcs = _checked(k, pcs)
    return _multinomial.bem_size(k, check.between("theta", theta, 1), pcs, dunnett(k, math.inf, pcs))


def bg(k: int, theta: float, pcs: float) -> int:
    """The least truncation number at which the BG procedure reaches `pcs`.

    Where there are too many states to enumerate, it returns a larger, safe number and says so with a
    UserWarning. Where `pcs` is reached only in the limit, it returns the n that falls short by under 1e-9.

    >>> bg(3, 2.0, 0.95)
    52
    """
    k, pcs = _checked(k, pcs)
    n, exact = _multinomial.bg_truncation(k, check.between("theta", theta, 1), pcs)
    if not exact:
        message = f"bg({k}, {theta}, {pcs}) has too many states to be exact; {n} is on the safe side"
        warnings.warn(message, stacklevel=2)
    return n


def fan_hong_size(k: int, gap: float, variance: float, pcs: float) -> float:
    """About how many replications `IZFree` takes to drop a system that is `gap` behind (Fan and Hong's Theorem 5).

    `variance` is that of the difference. The size n solves sqrt(variance (a + log(n + 1)) (n + 1)) = gap n. It is the
    limit as `pcs` nears 1.

    >>> round(fan_hong_size(2, 0.1, 1, 0.95))
    1168
    """
    k, pcs = _checked(k, pcs)
    target = check.between("gap", gap, 0) / math.sqrt(check.between("variance", variance, 0))
    a = fan_hong_a(1 - pcs, k)
    target = check.between("gap over the standard deviation", target, 1e-100, 1e100)
    return math.exp(optimize.brentq(lambda x: math.log(fan_hong_distance(a, math.exp(x)) / target), -300, 600))
