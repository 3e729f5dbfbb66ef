"""Fully sequential elimination: add a replication, then drop whoever trails a rival by more than a boundary.

Arrays other than `block` are indexed by a system's position. Larger sums are better.
"""

import math

import numpy as np

from .._basics.types import Floats, Ints
from .codes import BEATEN, FINISHED, FIRST_STAGE, KNOWN, NARROWING, WIDENING
from .jit import kernel, summing_kernel


@summing_kernel
def _first_stage_variance(residuals: Floats, i: int, j: int) -> float:
    total = 0.0
    for r in range(residuals.shape[1]):
        total += (residuals[i, r] - residuals[j, r]) ** 2
    return float(total / (residuals.shape[1] - 1))


@kernel
def least_variances(residuals: Floats, members: Ints, group: Ints, out: Floats) -> None:
    """For each member, the smallest variance of its difference with another of its group."""
    out[:] = np.inf
    for a in range(len(members)):
        i = members[a]
        for b in range(a + 1, len(members)):
            j = members[b]
            if group[j] != group[i]:
                break
            variance = _first_stage_variance(residuals, i, j)
            out[i], out[j] = min(out[i], variance), min(out[j], variance)


@kernel
def _scale(rule: int, constant: float, slope: float, n: int) -> float:
    """What the boundary multiplies a pair's variance by."""
    if rule == FIRST_STAGE:
        return constant
    if rule == NARROWING:  # h^2(n) / (2 delta)
        return (n - 1) * math.expm1(-2 * math.log(2 * constant) / (n - 1)) / (4 * slope)
    return (constant + math.log(n + 1)) * (n + 1)


@kernel
def _variance(rule: int, spread: Floats, i: int, j: int, n: int) -> float:
    if rule == FIRST_STAGE:
        return _first_stage_variance(spread, i, j)
    return float(spread[i, 0] + spread[j, 0] if rule == KNOWN else spread[min(i, j), max(i, j)] / (n - 1))


@kernel
def _boundary(rule: int, scale: float, drop: float, variance: float) -> float:
    return math.sqrt(scale * variance) if rule in (WIDENING, KNOWN) else max(0.0, scale * variance - drop)


@kernel
def eliminate(
    block: Floats,
    members: Ints,
    seen: int,
    n0: int,
    sign: float,
    rule: int,
    slope: float,
    constants: Floats,
    group: Ints,
    spread: Floats,
    least: Floats,
    sums: Floats,
    counts: Ints,
    status: Ints,
) -> int:
    """Take the replications in `block`, a row for each member, one at a time. Return how many members left.

    Members of a group are adjacent, and groups do not meet. `seen` replications came before. `spread`
    holds the rule's data on variances, and `least` a lower bound on each system's variances of
    differences, which spares most pairs a look. `counts` gets the replications that each member used.
    """
    rows, keys = np.arange(len(members)), np.empty(len(members))
    first = left = 0
    while first < len(members):
        last = first + 1
        while last < len(members) and group[members[last]] == group[members[first]]:
            last += 1
        end, constant = last, constants[group[members[first]]]  # rows[first:end] are still in.
        for t in range(block.shape[1]):
            n = seen + t + 1
            if rule in (NARROWING, WIDENING) and n > 1:  # Welford's update, for each pair's differences.
                for a in range(first, end):
                    for b in range(first, a):
                        i, j = members[rows[a]], members[rows[b]]
                        step = sign * (block[rows[a], t] - block[rows[b], t]) - (sums[i] - sums[j]) / (n - 1)
                        spread[min(i, j), max(i, j)] += step * step * (n - 1) / n
            # Only differences matter, so a common base is taken off, and large outputs lose no precision.
            base = -np.inf
            for a in range(first, end):
                base = max(base, sign * block[rows[a], t])
            for a in range(first, end):
                i = members[rows[a]]
                sums[i] += sign * block[rows[a], t] - base
                keys[a], counts[i] = -sums[i], n
            if n < n0:
                continue

            if end - first > 200:
                order = first + np.argsort(keys[first:end])
                rows[first:end], keys[first:end] = rows[order], keys[order]
            for a in range(first + 1, end):  # One replication leaves the order nearly as it was.
                b = a
                while b > first and keys[b] < keys[b - 1]:
                    rows[b], rows[b - 1], keys[b], keys[b - 1] = rows[b - 1], rows[b], keys[b - 1], keys[b]
                    b -= 1

            scale, drop = _scale(rule, constant, slope, n), slope * n
            for a in range(first + 1, end):
                i = members[rows[a]]
                nearest = _boundary(rule, scale, drop, least[i])
                for b in range(first, a):
                    gap, j = keys[a] - keys[b], members[rows[b]]
                    if gap <= nearest:
                        break
                    if gap > _boundary(rule, scale, drop, _variance(rule, spread, i, j, n)):
                        status[i] = BEATEN
                        break
            kept = first
            for a in range(first, end):
                if status[members[rows[a]]] != BEATEN:
                    rows[kept], keys[kept] = rows[a], keys[a]
                    kept += 1
            left, end = left + end - kept, kept

            # A group ends with one survivor, or with tied ones whose boundaries have all closed.
            over = end - first == 1 or (slope > 0 and keys[first] == keys[end - 1])
            for a in range(first + 1, end):
                for b in range(first, a if over else first):
                    over = over and scale * _variance(rule, spread, members[rows[a]], members[rows[b]], n) <= drop
            if over:
                for a in range(first, end):
                    status[members[rows[a]]] = FINISHED
                left += end - first
                break
        first = last
    return left
