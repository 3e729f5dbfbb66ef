"""Designs to consider: all of a small space, some at random, or some near good ones. Each is a row of codes."""

import math
from collections.abc import Iterable
from itertools import islice, product

import numpy as np
from numpy.random import Generator

from .._basics.space import Space
from .._basics.types import Floats, Ints

Codes = tuple[int, ...]
_TRIES = 300_000  # designs to put to a space's rule, before making do with those that it has allowed
_LAST_TRIES = 1_500_000  # and before giving up, if it has allowed none
_ALONG = 10  # points on a line
_BLOCK, _WIDEST = 2000, 0.4  # designs drawn at a time; the longest step, as a share of a range


def valid(space: Space, rows: Iterable[Iterable[int]]) -> Iterable[Codes]:
    return filter(space._holds, map(tuple, rows))


def listed(space: Space, most: int) -> list[Codes] | None:
    """Every valid design, if it is known that there are at most so many."""
    sizes = space._sizes()
    if math.prod(sizes) > (most if space.where is None else max(most, _TRIES)):
        return None
    found = list(islice(valid(space, product(*map(range, sizes))), most + 1))
    return found if len(found) <= most else None


def scattered(space: Space, count: int, rng: Generator) -> list[Codes]:
    """The middle of the space, and valid designs from Latin hypercubes."""
    sizes, found, tried = np.array(space._sizes()), dict[Codes, None](), 0
    found |= dict.fromkeys(valid(space, [(sizes // 2).tolist()]))
    while len(found) < count and tried < (_TRIES if found else _LAST_TRIES):
        n = _BLOCK if tried else count
        shares = (rng.permuted(np.tile(np.arange(n), (len(sizes), 1)), axis=1).T + rng.random((n, len(sizes)))) / n
        rows = np.minimum(shares * sizes, sizes - 1).astype(np.int64).tolist()
        found |= dict.fromkeys(islice(valid(space, rows), count - len(found)))
        tried += n
    return list(found)


def children(space: Space, parents: Ints, others: Ints, count: int, rng: Generator) -> Ints:
    """Steps of all lengths from the `parents`. They may be invalid, and may repeat.

    Two of the four kinds keep a sum of factors as it is, which a rule or a limit often calls for.
    """
    sizes, ordered = np.array(space._sizes()), np.array(space._are_ordered())
    shape, rows = (count, len(sizes)), np.arange(count)
    base = parents[(len(parents) * rng.random(count) ** 2).astype(np.int64)]
    one, other = (
        np.where(rng.random((count, 1)) < 0.5, *(x[rng.integers(len(x), size=count)] for x in (parents, others)))
        for _ in range(2)
    )
    scales = _WIDEST * 0.01 ** rng.random((count, 1))
    lengths = rng.standard_normal(shape) * np.maximum(scales * sizes, 0.6)
    first, second = rng.choice(np.flatnonzero(sizes > 1), (2, count))
    chosen = rng.random(shape) < rng.random((count, 1)) ** 2
    chosen[rows, first] = True
    lengths[rows, first] += np.sign(lengths[rows, first]) / 2

    nudged = base + chosen * np.rint(lengths)
    shifted = base + np.rint((one - other) * np.minimum(1, 1.5 * rng.random((count, 1))))
    mixed = np.where(chosen, one, base)
    mixed[rows, first] = np.where(rng.random(count) < 0.5, rng.integers(sizes[first]), mixed[rows, first])
    traded = base.astype(np.float64)
    traded[rows, first] += np.rint(lengths[rows, first])
    traded[rows, second] -= np.rint(lengths[rows, first] * np.where(rng.random(count) < 0.7, 1, rng.random(count) * 2))

    moved = np.choose(rng.choice(4, (count, 1), p=[0.4, 0.2, 0.2, 0.2]), [nudged, shifted, mixed, traded])
    picks = np.where(
        (moved != base) & (moved != mixed) & (rng.random(shape) < 0.5), rng.integers(sizes, size=shape), base
    )
    found: Ints = np.where(ordered | (moved == mixed), np.clip(moved, 0, sizes - 1), picks).astype(np.int64)
    return found


def along(space: Space, start: Ints, ways: Floats, rng: Generator) -> Ints:
    """Points on lines from `start`, in each of the `ways`. They follow a valley that no one factor does."""
    steps = np.rint(
        np.repeat(ways, _ALONG, axis=0) * rng.uniform(0.3, 3, (_ALONG * len(ways), 1))
        + rng.uniform(-0.5, 0.5, (_ALONG * len(ways), len(start)))
    )
    found: Ints = np.clip(start + steps * space._are_ordered(), 0, np.array(space._sizes()) - 1).astype(np.int64)
    return found
