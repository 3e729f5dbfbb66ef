"""Multinomial resampling that never stores the resamples.

``draws[b, block]`` is how many of resample b's draws fall in a block of BLOCK consecutive outputs.
Random bits come from SplitMix64 (Steele, Lea and Flood, 2014), whose whole state is one integer.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .jit import kernel, summing_kernel

BLOCK = 4096
_BITS, _MASK = np.uint64(12), np.uint64(BLOCK - 1)
_PER_WORD = 5  # indices of 12 bits in 64
_HALF, _LOW = np.uint64(32), np.uint64(2**32 - 1)
_STEP = np.uint64(0x9E3779B97F4A7C15)
Seeds = NDArray[np.uint64]


@kernel
def _mix(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _fill_indices(seed: Any, size: int, out: NDArray[np.uint32]) -> None:
    """Exactly uniform indices below `size`, two from each word, by Lemire's multiply and reject."""
    bound = np.uint64(size)
    reject = (np.uint64(2**32) - bound) % bound
    half = len(out) // 2
    first, second = out[:half], out[half:]
    # Rejections are rare, so this loop only marks them. With no branch in it, it is vectorised.
    marked = len(out) % 2 == 1
    if marked:
        out[-1] = size
    for j in range(half):
        word = _mix(seed + np.uint64(j) * _STEP)
        a, b = (word >> _HALF) * bound, (word & _LOW) * bound
        bad_a, bad_b = (a & _LOW) < reject, (b & _LOW) < reject
        first[j] = bound if bad_a else a >> _HALF
        second[j] = bound if bad_b else b >> _HALF
        marked |= bad_a | bad_b
    if marked:
        state = seed
        for j in range(len(out) - 1, -1, -1):
            while out[j] == size:
                state -= _STEP
                a = (_mix(state) >> _HALF) * bound
                if (a & _LOW) >= reject:
                    out[j] = a >> _HALF


@kernel
def _block_seed(seed: Any, block: int) -> Any:
    return _mix(seed ^ _mix(np.uint64(block)))


@kernel
def _fill_counts(seed: Any, draws: int, scratch: NDArray[np.uint32], counts: Any) -> None:
    """How often each output of a block comes up in `draws` draws."""
    counts[:] = 0
    indices = scratch[:draws]
    _fill_indices(seed, len(counts), indices)
    for j in range(draws):
        counts[indices[j]] += 1


@summing_kernel
def single_sums(values: Floats, draws: Ints, seeds: Seeds, out: Floats) -> None:
    """Add to ``out[b]`` the sum of resample b of `values`."""
    scratch = np.empty(draws.max(), np.uint32)
    for block in range(draws.shape[1]):
        part = values[block * BLOCK : (block + 1) * BLOCK]
        for b in range(len(seeds)):
            state, left, total = _block_seed(seeds[b], block), draws[b, block], 0.0
            while len(part) == BLOCK and left >= _PER_WORD:
                state += _STEP
                word, group = _mix(state), 0.0
                for _ in range(_PER_WORD):
                    group += part[word & _MASK]
                    word >>= _BITS
                total += group
                left -= _PER_WORD
            indices = scratch[:left]
            _fill_indices(_mix(~state), len(part), indices)
            for j in range(left):
                total += part[indices[j]]
            out[b] += total


@summing_kernel
def shared_sums(rows: Floats, draws: Ints, seeds: Seeds, first: int, last: int, out: Floats) -> None:
    """Add to ``out[i, b]`` the sum of resample b of row i, for b in first..last. Rows share their counts."""
    scratch, room = np.empty(draws.max(), np.uint32), np.empty(BLOCK, np.int32)
    for block in range(draws.shape[1]):
        start = block * BLOCK
        counts = room[: rows.shape[1] - start]
        for b in range(first, last):
            _fill_counts(_block_seed(seeds[b], block), draws[b, block], scratch, counts)
            for i in range(len(rows)):
                part, total = rows[i, start : start + len(counts)], 0.0
                for j in range(len(counts)):
                    total += counts[j] * part[j]
                out[i, b] += total


@kernel
def shared_quantiles(
    data: Floats,
    order: Ints,
    below: NDArray[np.uint8],
    rank: int,
    draws: Ints,
    seeds: Seeds,
    first: int,
    last: int,
    out: Floats,
) -> None:
    """Set ``out[i, b]`` to the order statistic of `rank` in resample b of row i, less the row's own.

    `order` sorts each row, and `below` marks its `rank` smallest. One dot product counts the draws
    among those, and the resample's order statistic is then about sqrt(n) steps away.
    """
    k, n = data.shape
    # One output is drawn 256 times with probability under 1/256!, so a byte holds a count.
    scratch, counts = np.empty(draws.max(), np.uint32), np.empty(n, np.uint8)
    for b in range(first, last):
        for block in range(draws.shape[1]):
            part = counts[block * BLOCK : (block + 1) * BLOCK]
            _fill_counts(_block_seed(seeds[b], block), draws[b, block], scratch, part)
        for i in range(k):
            marks, narrow = below[i], np.int32(0)
            for j in range(n):
                narrow = np.int32(narrow + np.int32(counts[j]) * np.int32(marks[j]))
            at, reached = rank - 1, int(narrow)
            while reached < rank:
                at += 1
                reached += counts[order[i, at]]
            while reached - counts[order[i, at]] >= rank:
                reached -= counts[order[i, at]]
                at -= 1
            out[i, b] = data[i, order[i, at]] - data[i, order[i, rank - 1]]


@kernel
def fill_resample(values: Floats, seed: Any, out: Floats) -> None:
    """Fill `out` with independent draws from `values`."""
    scratch = np.empty(BLOCK, np.uint32)
    for start in range(0, len(out), BLOCK):
        part = out[start : start + BLOCK]
        _fill_indices(_block_seed(seed, start), len(values), scratch[: len(part)])
        for j in range(len(part)):
            part[j] = values[scratch[j]]
