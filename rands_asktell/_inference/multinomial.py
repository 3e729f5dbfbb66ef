"""Sample sizes for multinomial selection.

All is at the least favourable configuration: the best system wins with probability
theta / (theta + k - 1), and each rival with 1 / (theta + k - 1).
"""

import math
from bisect import bisect_left
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import fft, special

from .._basics.types import Floats, Ints

_SHORTFALL = 1e-9  # allowed where the target is reached only in the limit
_LARGEST_BEM = 200_000  # Past this the exact sum takes minutes.
_EXACT_WORK = 40_000_000  # cells of states to enumerate
_SIMULATED_STEPS = 100_000_000
_STANDARD_ERRORS = 4


def _poisson(counts: Ints, mean: float) -> Floats:
    pmf: Floats = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return pmf


def bem_probability(k: int, theta: float, n: int) -> float:
    """BEM's probability of correct selection, with ties settled by lot.

    Multinomial counts are independent Poisson counts given that they sum to n. If the best has w
    wins, let B be a rival's generating function below w, and A its term at w. Sharing ties, the
    rivals together have ((B + A)^k - B^k) / (k A), and an FFT picks out its coefficient at n - w.
    """
    rate = n / (theta + k - 1)
    size = fft.next_fast_len(int(16 * math.sqrt(n)) + 32)  # What wraps round is a far Poisson tail.
    turns = np.arange(size)
    roots = np.exp(2j * np.pi * turns / size)
    reach = 8 * math.sqrt(theta * rate) + 12
    wins = np.arange(max(1, int(theta * rate - reach)), min(n, int(theta * rate + reach)) + 1)
    fewer = np.arange(wins[0])
    below = size * fft.ifft(np.bincount(fewer % size, _poisson(fewer, rate), size))
    total = 0.0
    for w, best, rival in zip(wins.tolist(), _poisson(wins, theta * rate), _poisson(wins, rate), strict=True):
        term = rival * roots[turns * w % size]
        # When a tie is very unlikely the quotient cancels, and the midpoint rule is exact to rounding.
        rivals = (below + term / 2) ** (k - 1) if k * rival < 1e-5 else ((below + term) ** k - below**k) / (k * term)
        total += best * (rivals * roots[turns * (w - n) % size]).real.mean()
        below += term
    return float(total / _poisson(np.array([n]), n)[0])


@lru_cache(maxsize=1024)
def bem_size(k: int, theta: float, pcs: float, h: float) -> int:
    """`h` is the normal constant for the same k and pcs."""

    @cache
    def enough(n: int) -> bool:
        return bem_probability(k, theta, n) >= pcs - 1e-10

    # Square roots of counts are nearly normal with variance 1/4, which gives a close first guess.
    guess = math.ceil(h**2 * (theta + k - 1) / (2 * (math.sqrt(theta) - 1) ** 2))
    if guess > _LARGEST_BEM * k:
        raise ValueError(f"theta = {theta} needs about {guess:,} replications of each system; raise theta, or use BG")
    low, high, step = guess, guess, max(1, guess // 50)
    while low > 0 and enough(low):
        low, high, step = max(0, low - step), low, 2 * step
    while not enough(high):
        low, high, step = high, high + step, 2 * step
    return bisect_left(range(high), True, low + 1, key=enough)


def bg_threshold(pcs: float) -> float:
    """BG stops when Z is at most this. The margin keeps rounding from deciding an exact equality."""
    return (1 - pcs) / pcs * (1 + 1e-12)


@lru_cache(maxsize=1024)
def bg_truncation(k: int, theta: float, pcs: float) -> tuple[int, bool]:
    """The truncation number, and whether it is exact.

    With the best system put at random, 1 / (1 + Z) is the chance that the leader is the best. So the
    probability of correct selection is its mean at the stop, which curtailment does not change.
    """
    exact = _enumerate(k, theta, pcs)
    if exact is not None:
        return exact, True
    # Untruncated, the rule reaches pcs. To run past n, the best must lead some rival by less than
    # `lead`, and Chernoff's bound makes that negligible at `safe`.
    lead = math.log((k - 1) / bg_threshold(pcs))
    decay = -math.log1p(-((math.sqrt(theta) - 1) ** 2) / (theta + k - 1))
    safe = math.ceil((math.log((k - 1) / _SHORTFALL) + lead / 2) / decay)
    paths = min(200_000, 20 * _SIMULATED_STEPS // safe)  # A path runs for about a twentieth of that.
    if paths < 2000:
        return safe, False
    from .._kernels.multinomial import bg_moments

    mean, square = bg_moments(k, theta, bg_threshold(pcs), safe, paths, np.random.default_rng(0))
    reached = mean - _STANDARD_ERRORS * np.sqrt(np.maximum(0, square - mean**2) / paths) >= pcs
    return (int(reached.argmax()) + 1 if reached.any() else safe), False


def _enumerate(k: int, theta: float, pcs: float) -> int | None:
    """Follow the distribution of the sorted deficits behind the leader, or give up when it grows too large."""
    deficits: Ints = np.zeros((1, k), np.int64)
    chance: Any = np.ones(1)
    keys = np.random.default_rng(0).integers(2**63, size=k)  # To merge equal rows by a 64-bit hash.
    stopped, work, n = 0.0, 0, 0
    while work < _EXACT_WORK:
        n += 1
        odds = theta ** -deficits.astype(np.float64)
        winning = (1 + (theta - 1) * odds / odds.sum(axis=1, keepdims=True)) / (theta + k - 1)
        # Equal deficits lead to the same state. Crediting the first of them keeps the row sorted.
        state, system = np.nonzero(np.diff(deficits, axis=1, prepend=-1))
        children = deficits[state]
        equal = (children == deficits[state, system][:, None]).sum(axis=1)
        children[np.arange(len(state)), system] -= 1
        children -= children[:, :1].copy()
        work += children.size + 2000  # NumPy's fixed cost for a stage, in cells
        _, first, merged = np.unique(children @ keys, return_index=True, return_inverse=True)
        deficits, chance = children[first], np.bincount(merged, chance[state] * winning[state, system] * equal)
        z = (theta ** -deficits[:, 1:].astype(np.float64)).sum(axis=1)
        right, going = chance / (1 + z), z > bg_threshold(pcs)
        if stopped + right.sum() >= pcs - _SHORTFALL:
            return n
        stopped += right[~going].sum()
        deficits, chance = deficits[going], chance[going]
    return None
