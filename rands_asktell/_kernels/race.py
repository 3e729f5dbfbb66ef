"""The evidence against each system in a Race. docs/race.md gives the argument.

Rows are ranked, best first, and larger scores are better. ``own[i]`` holds the influence values to
use when system i may be underestimated, and ``rival[j]`` those for when j may be overestimated.
Each kernel returns progress by system, where 1 or more means that it can be dropped.
"""

import math

import numpy as np

from .._basics.types import Floats
from .jit import kernel, summing_kernel

# Each stake is the best one for a certain margin, in units of delta: 1 is a tie, and 2 is the least
# favourable configuration. The shares sum to 1.
MARGINS = np.array([1.0, 1.8, 4.0, 12.0])
SHARES = np.array([0.2, 0.6, 0.15, 0.05])
# A bet must survive a multiple of the worst loss that the pair has shown. The multiple grows with that
# loss's share of the variance, because a heavy tail is likely to hold much worse.
CAUTION, TAIL_CAUTION = 1.5, 50.0


@summing_kernel
def _pair_moments(own: Floats, rival: Floats) -> tuple[float, float, float]:
    """The mean square, mean fourth power and least value of ``rival - own``."""
    square = fourth = least = 0.0
    for r in range(len(own)):
        d = rival[r] - own[r]
        square += d * d
        fourth += d * d * d * d
        least = d if d < least else least
    return square / len(own), fourth / len(own), least


@kernel
def _shortfall(errors: Floats, i: int, j: int, variance: float) -> float:
    """By how much a bootstrap's variance for the pair, if there is one, exceeds `variance`."""
    return max(0.0, float(np.var(errors[j] - errors[i])) - variance) if errors.shape[1] else 0.0


@summing_kernel
def log_wealth(own: Floats, rival: Floats, margin: float, stake: float) -> float:
    """The sum of log(1 + stake (margin + rival - own)), with one logarithm for every 16 factors."""
    total, base, whole = 0.0, 1 + stake * margin, len(own) - len(own) % 16
    rate = stake / base
    for start in range(0, whole, 16):
        product = 1.0
        for r in range(start, start + 16):
            product *= 1 + rate * (rival[r] - own[r])
        total += math.log(product)
    for r in range(whole, len(own)):
        total += math.log1p(rate * (rival[r] - own[r]))
    return total + len(own) * math.log(base)


@kernel
def betting_progress(
    scores: Floats, own: Floats, rival: Floats, reach: Floats, errors: Floats, trust: bool, delta: float, goal: float
) -> Floats:
    """Bet that each system does not lead those ahead of it by delta. `goal` is the wealth that settles it.

    `reach` is each system's largest plausible jump, and `trust` says whether no variation means none.
    """
    progress, n = np.zeros(len(scores)), own.shape[1]
    for i in range(1, len(scores)):
        wealth = 0.0
        for j in range(i):
            if math.isnan(own[i, 0] + rival[j, 0]):
                continue
            variance, _, least = _pair_moments(own[i], rival[j])
            missed = _shortfall(errors, i, j, variance)
            share = least**2 / (n * variance) if variance else 0.0
            loss = max(-(CAUTION + TAIL_CAUTION * share) * least, reach[i], reach[j], math.sqrt(missed))
            if loss == 0:
                wealth += goal if trust else 0.0
            else:
                margin, stake, gain = scores[j] - scores[i] + delta, 0.0, 0.0
                for m in range(len(MARGINS)):
                    if stake < 1 / loss:  # Larger margins would stake the same.
                        stake = min(MARGINS[m] * delta / (variance + missed), 1 / loss)
                        logarithm = log_wealth(own[i], rival[j], margin, stake) - n * stake**2 * missed / 2
                        gain = math.exp(min(logarithm, 700.0))
                    wealth += SHARES[m] * gain
            if wealth >= goal:
                break
        progress[i] = 1.0 if wealth >= goal else math.log(max(wealth / i, 1.0)) / math.log(goal / i)
    return progress


@kernel
def guarded_variance(own: Floats, rival: Floats, reach: Floats, errors: Floats, i: int, j: int) -> float:
    """The pair's variance, raised by two of its standard errors and by three unseen jumps."""
    n = own.shape[1]
    if math.isnan(own[i, 0] + rival[j, 0]):
        return math.inf
    variance, fourth, least = _pair_moments(own[i], rival[j])
    error = math.sqrt(max(0.0, fourth - variance**2) / n)
    jump = max(-least, reach[i], reach[j])
    return float(variance + _shortfall(errors, i, j, variance) + 2 * error + 3 * jump**2 / n)


@kernel
def boundary_progress(
    scores: Floats, own: Floats, rival: Floats, reach: Floats, errors: Floats, trust: bool, distance: float
) -> Floats:
    """The squared gap to a system ahead, over the squared boundary: `distance` standard deviations."""
    progress = np.zeros(len(scores))
    for i in range(1, len(scores)):
        for j in range(i):
            variance, gap = guarded_variance(own, rival, reach, errors, i, j), scores[j] - scores[i]
            if gap > 0 and (variance > 0 or trust):
                progress[i] = max(progress[i], gap**2 / (variance * distance**2))
            if progress[i] >= 1:
                break
    return progress
