"""Bounds from bets. docs/evidence.md gives the argument.

A *part* sums up the centred values behind one estimate, turned so that the positive side is the one on which the
truth could lie beyond the bound. A bet against "the truth is w above the estimate" has a log wealth of
stake * w - cost(stake), and the bound is the w at which the wealth reaches its goal.
"""

import math

import numpy as np

from .._basics.types import Floats, Ints
from .codes import BULK, COUNT, EXTREME, FOURTH, JUMP, LOSS, THIRD, VARIANCE
from .jit import kernel, summing_kernel

# A bet must survive a multiple of the worst value seen. The multiple grows as that value's share of the variance
# passes what normal outputs would give, because a heavy tail is likely to hold much worse.
CAUTION, TAIL_CAUTION = 2.0, 50.0
_NORMAL_SHARE = 1.4  # The largest of n normal outputs has about this times log(n) / n of their sum of squares.
_RARE_SHARE, _RARE_SIZE = 0.25, 6.0  # A jump is this rare, and this many standard deviations from the other values.
_ENDLESS = 1e100  # the count of a part that is not there
# Wealth that is looked at only after each tenth of growth overshoots its goal, so it may stop that much short of it
# (Siegmund, 1985): 0.583 standard deviations of one step, which is this many standard errors.
_OVERSHOOT = 0.583 * math.sqrt(1 - 1 / 1.1)
_NUDGE = 1.25  # the growth by which to judge whose replications would help more


@summing_kernel
def _summarise(first: Floats, second: Floats, slope: float, sign: float, part: Floats) -> float:
    """Fill `part` for sign * (first - slope * second), and return their mean."""
    n = len(first)
    total = square = third = fourth = extreme = 0.0
    for r in range(n):
        total += first[r] - slope * second[r]
    mean = total / n
    for r in range(n):
        d = sign * (first[r] - slope * second[r] - mean)
        above = d if d > 0 else 0.0
        square += d * d
        third += d * d * d
        fourth += above * above * above * above
        extreme = above if above > extreme else extreme
    excess = max(0.0, extreme**2 / square - _NORMAL_SHARE * math.log(n) / n) if square > 0 else 0.0
    part[COUNT], part[VARIANCE] = n, square / max(1, n - 1)
    part[THIRD], part[FOURTH] = max(0.0, third / n), fourth / n
    part[EXTREME], part[LOSS] = extreme, (CAUTION + TAIL_CAUTION * excess) * extreme
    if n < 2 or math.isnan(mean):
        part[VARIANCE] = math.inf
    return float(sign * mean)


@summing_kernel
def _covariance(first: Floats, second: Floats) -> float:
    a = b = product = 0.0
    for r in range(len(first)):
        a, b, product = a + first[r], b + second[r], product + first[r] * second[r]
    return (product - a * b / len(first)) / len(first)


@kernel
def describe(values: Floats, starts: Ints, counts: Ints, systems: Ints, sign: float, parts: Floats) -> None:
    """Fill each system's part, with the size of any rare jump, and the least that its mean may be without that."""
    for i in systems:
        own, part = values[starts[i] : starts[i] + counts[i]], parts[i]
        _summarise(own, own, 0.0, sign, part)
        n = total = square = 0.0
        for value in own:
            if sign * value < part[EXTREME] / 2:
                n, total, square = n + 1, total + sign * value, square + value * value
        part[JUMP] = part[BULK] = 0.0
        if n > 1 and 0 < len(own) - n <= max(1.0, _RARE_SHARE * len(own)):
            mean, spread = total / n, math.sqrt(max(0.0, square - total * total / n) / (n - 1))
            if part[EXTREME] - mean > _RARE_SIZE * spread:
                part[JUMP], part[BULK] = part[EXTREME] - mean, mean - 2 * spread / math.sqrt(n)


@kernel
def centre(outputs: Floats, counts: Ints, means: Floats) -> None:
    """Take from each run of `counts` outputs its mean, in place. A constant run becomes exactly zero."""
    at = 0
    for i in range(len(counts)):
        own = outputs[at : at + counts[i]]
        at, origin = at + counts[i], own[0]
        own -= origin
        shift = own.mean()
        own -= shift
        means[i] = origin + shift


@kernel
def cost(part: Floats, n: float, stake: float) -> float:
    """Minus the sum of log(1 - s d) over n such values d, at s = stake / n, by its series. It needs s d <= 1/2."""
    s = stake / n
    return float(n * s * s * (part[VARIANCE] / 2 + s * (part[THIRD] / 3 + s * part[FOURTH] / 2)))


@kernel
def width(
    own: Floats, n: float, loss: float, other: Floats, m: float, other_loss: float, drag: float, terms: Floats,
    goal: float, stakes: Floats, scratch: Floats,
) -> float:  # fmt: skip
    """How far above its estimate the sum of two independent parts can be, with n and m values.

    `drag` is any further variance, and `goal` the log wealth that settles it. `terms` holds the scale of the
    stakes, the size of a jump that may be unseen, the goal against that, and the least loss of flat outputs.
    """
    variance = own[VARIANCE] / n + other[VARIANCE] / m + drag
    if not variance < math.inf:
        return math.inf
    scale, unseen, unseen_goal = terms[0], terms[1], terms[2]
    bound = 0.0
    cap = min(n / loss, m / other_loss)
    if variance > 0 or cap < math.inf:
        scale = scale or math.sqrt(variance * min(n, m)) or 1.0
        bound = math.inf
        used, left = 0, 1.0
        for row in range(len(stakes)):
            stake, share = stakes[row, 0] * scale / variance, stakes[row, 1]
            if stake >= cap:  # All the larger stakes are the same bet.
                stake, share = cap, left
            left -= share
            spent = cost(own, n, stake) + cost(other, m, stake) + drag * stake * stake / 2 - math.log(share)
            scratch[used, 0], scratch[used, 1] = stake, spent
            bound = min(bound, (goal + spent) / stake)
            used += 1
            if stake >= cap:
                break
        for _ in range(2):  # Newton's steps on the log of the total wealth, which stay on the safe side.
            wealth = slope = 0.0
            for row in range(used):
                power = scratch[row, 0] * bound - scratch[row, 1] - goal
                if power > -8:
                    wealth += math.exp(power)
                    slope += scratch[row, 0] * math.exp(power)
            bound -= math.log(wealth) * wealth / slope if slope > 0 else 0.0
        bound -= _OVERSHOOT * math.sqrt(variance)
    safe = min(n, m) / unseen  # the largest stake that survives the unseen jump
    if unseen > 0 and safe**2 * variance < 2 * unseen_goal:
        bound = max(bound, unseen_goal / safe + safe * variance / 2)
    return bound


@kernel
def _loss(part: Floats, least: float, terms: Floats) -> float:
    """What a bet on one system must survive. Outputs that have never varied may be counts of a rare event."""
    return float(max(part[LOSS], least, terms[3] if part[VARIANCE] == 0 else 0.0))


@kernel
def own_widths(parts: Floats, least: float, systems: Ints, terms: Floats, goal: float, stakes: Floats) -> Floats:
    """How far above its estimate each system's own value can be. Every bet must survive a loss of `least`."""
    widths, nothing, scratch = np.empty(len(systems)), np.zeros(parts.shape[1]), np.empty_like(stakes)
    for row, i in enumerate(systems):
        part = parts[i]
        loss = _loss(part, least, terms)
        widths[row] = width(part, part[COUNT], loss, nothing, _ENDLESS, 0.0, 0.0, terms, goal, stakes, scratch)
    return widths


@kernel
def _uncertainty(variance: float, n: float, loss: float) -> float:
    """An estimate's variance, or the one that would give the same width where the loss is what limits the stake."""
    return max(variance / n, 2 * (loss / n) ** 2)


@kernel
def _goal(own: float, other: float, price: Floats) -> float:
    """The goal for the effective number of comparisons: only the other's luck is the largest of many."""
    whole, typical, alone, beyond = price[0], price[1], price[2], price[3]
    if not (typical > 0 and 0 < own + other < math.inf):
        return float(whole)
    share = other / (own + other)
    z = typical * math.sqrt(share) + math.sqrt((1 - share) * alone**2 + share * beyond**2)
    return float(min(whole, -math.log(math.erfc(z / math.sqrt(2)) / 2)))


@kernel
def _bound(
    own: Floats, loss: float, other: Floats, other_loss: float, drag: float, borrowed: float, terms: Floats,
    price: Floats, stakes: Floats, scratch: Floats,
) -> tuple[float, float]:  # fmt: skip
    """The width of two parts, and how many times more the other's growth would narrow it than the own one's.

    `borrowed` is the share of the own part's variance that may be the other's luck.
    """
    n, m = own[COUNT], other[COUNT]
    mine, theirs = _uncertainty(own[VARIANCE], n, loss), _uncertainty(other[VARIANCE], m, other_loss)
    goal = _goal(mine * (1 - borrowed), theirs + mine * borrowed, price)
    now = width(own, n, loss, other, m, other_loss, drag, terms, goal, stakes, scratch)
    if not 0 < now < math.inf:
        return now, 1.0
    by_own = now - width(own, n * _NUDGE, loss, other, m, other_loss, drag, terms, goal, stakes, scratch)
    by_other = now - width(own, n, loss, other, m * _NUDGE, other_loss, drag, terms, goal, stakes, scratch)
    return now, (max(0.0, by_other) + 1e-4 * now) / (max(0.0, by_own) + 1e-4 * now)


@kernel
def compare(
    values: Floats, other_values: Floats, starts: Ints, estimates: Floats, parts: Floats, other_parts: Floats,
    least: Floats, other: int, systems: Ints, sign: float, crn: bool, terms: Floats, price: Floats, stakes: Floats,
) -> Floats:  # fmt: skip
    """Bound sign * (system - other) from above, by pairs or apart, whichever is narrower.

    `least` has the loss that every bet must survive on each side. The rows returned are the estimate, the width,
    the standard error, the odds of `_bound`, and the slope where it is by pairs, or else 0.
    """
    found, scratch = np.zeros((5, len(systems))), np.empty_like(stakes)
    pair, rest, theirs = np.empty(parts.shape[1]), np.empty(parts.shape[1]), other_parts[other]
    their_loss = _loss(theirs, least[1], terms)
    for row, i in enumerate(systems):
        own, estimate, drag = parts[i], sign * (estimates[i] - estimates[other]), 0.0
        shared, by_pairs = int(min(own[COUNT], theirs[COUNT])), math.inf
        if crn and shared > 3 and own[VARIANCE] + theirs[VARIANCE] < math.inf:
            first, second = values[starts[i] :][:shared], other_values[starts[other] :][:shared]
            covariance, spread = _covariance(first, second), _covariance(second, second)
            # A negative correlation makes the two vary more than if they were independent.
            drag = max(0.0, -2 * covariance) / max(own[COUNT], theirs[COUNT])
            if covariance > 0 and spread > 0:
                # The other serves as a control variate on the shared replications, and all its own give the rest.
                slope = covariance / spread
                shift = _summarise(first, second, slope, sign, pair)
                pair[VARIANCE] *= (shared - 1) / (shared - 3)  # for the slope's own error
                weight, source = abs(1 - slope), theirs if slope < 1 else parts[other]
                for column in range(len(rest)):  # Assigning one array to another takes seconds to compile.
                    rest[column] = source[column]
                for power in range(2, 5):
                    rest[VARIANCE + power - 2] *= weight**power
                # Common random numbers may fall out of step, and then either system's own spread shows.
                loss = max(pair[LOSS], least[0], own[EXTREME], min(1.0, slope) * max(least[1], theirs[EXTREME]))
                rest_loss = weight * (their_loss if slope < 1 else max(source[LOSS], least[0]))
                borrowed = min(1.0, slope * covariance / pair[VARIANCE]) if pair[VARIANCE] > 0 else 1.0
                by_pairs, odds = _bound(pair, loss, rest, rest_loss, 0.0, borrowed, terms, price, stakes, scratch)
                error = math.sqrt(pair[VARIANCE] / shared + rest[VARIANCE] / rest[COUNT])
                found[0, row], found[1, row], found[2, row] = estimate + shift, by_pairs, error
                found[3, row], found[4, row] = odds, slope
        apart, odds = _bound(
            own, _loss(own, least[0], terms), theirs, their_loss, drag, 0.0, terms, price, stakes, scratch
        )
        if not by_pairs < apart:
            error = math.sqrt(own[VARIANCE] / own[COUNT] + theirs[VARIANCE] / theirs[COUNT])
            found[0, row], found[1, row], found[2, row], found[3, row], found[4, row] = (
                estimate,
                apart,
                error,
                odds,
                0.0,
            )
    return found
