"""Bootstrap resampling: sets up the kernels and shares their work among threads.

Every resample has its own seed, so the results do not depend on the number of threads.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .._kernels import resample as kernels
from .._kernels.jit import in_parts


def _seeds(rng: Generator, *shape: int) -> NDArray[np.uint64]:
    return rng.integers(0, 2**64, shape, np.uint64)


def _block_draws(n: int, resamples: int, rng: Generator) -> Ints:
    """How many of each resample's n draws fall in each block of the outputs.

    Drawing these first, and then uniformly within a block, is still an exact multinomial resample.
    It keeps the random reads in the processor's fastest cache.
    """
    sizes = np.diff([*range(0, n, kernels.BLOCK), n])
    return rng.multinomial(n, sizes / n, size=resamples)


def resampled_means(data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
    """Means by (system, series, resample) of `data`, which is by (system, series, replication).

    A system's series are resampled together, and under `crn` so are the systems.
    """
    k, series, n = map(int, data.shape)
    sums: Floats = np.zeros((k, series, resamples))
    work = data.size * resamples
    if crn:
        rows, out = data.reshape(-1, n), sums.reshape(-1, resamples)
        draws, seeds = _block_draws(n, resamples, rng), _seeds(rng, resamples)
        in_parts(lambda a, b: kernels.shared_sums(rows, draws, seeds, a, b, out), resamples, work)
        return sums / n
    generators = rng.spawn(k) if n > kernels.BLOCK else [rng] * k
    all_seeds = _seeds(rng, k, resamples)
    whole = np.full((resamples, 1), n)

    def resample_systems(first: int, last: int) -> None:
        for i in range(first, last):
            draws = _block_draws(n, resamples, generators[i]) if n > kernels.BLOCK else whole
            if series == 1:
                kernels.single_sums(data[i, 0], draws, all_seeds[i], sums[i, 0])
            else:
                kernels.shared_sums(data[i], draws, all_seeds[i], 0, resamples, sums[i])

    in_parts(resample_systems, k, work)
    return sums / n


def quantile_errors(data: Floats, rank: int, resamples: int, crn: bool, rng: Generator) -> Floats:
    """The order statistic of `rank` in each resample, minus the sample's own."""
    k, n = data.shape
    if not crn:
        # A resample is n uniforms put through the empirical quantile function, which is monotone,
        # and the uniform of that rank is Beta(rank, n - rank + 1).
        picks = np.minimum((n * rng.beta(rank, n - rank + 1, (k, resamples))).astype(np.int64), n - 1)
        # Only about sqrt(n) ranks are ever picked, so only those are sorted.
        low, high = min(rank - 1, picks.min()), max(rank - 1, picks.max())
        errors = np.empty((k, resamples))
        for row, picked, out in zip(data, picks - low, errors, strict=True):
            window = np.sort(np.partition(np.partition(row, low)[low:], high - low)[: high - low + 1])
            out[:] = window[picked] - window[rank - 1 - low]
        return errors
    order, below = np.empty((k, n), np.int64), np.zeros((k, n), np.uint8)

    def sort_systems(first: int, last: int) -> None:
        for i in range(first, last):
            order[i] = np.argsort(data[i])
            below[i, order[i, :rank]] = 1

    in_parts(sort_systems, k, 50 * data.size)
    errors = np.empty((k, resamples))
    draws, seeds = _block_draws(n, resamples, rng), _seeds(rng, resamples)
    in_parts(
        lambda a, b: kernels.shared_quantiles(data, order, below, rank, draws, seeds, a, b, errors),
        resamples,
        data.size * resamples,
    )
    return errors


def resampled_values(
    data: Floats, function: Callable[[Floats], float], resamples: int, crn: bool, rng: Generator
) -> Floats:
    """`function` of each resample, by system and resample. User code is kept on the calling thread."""
    k, n = data.shape
    seeds = np.broadcast_to(_seeds(rng, 1 if crn else k, resamples), (k, resamples))
    values, scratch = np.empty((k, resamples)), np.empty(n)
    for i, row in enumerate(data):
        for b, seed in enumerate(seeds[i]):
            kernels.fill_resample(row, seed, scratch)
            values[i, b] = function(scratch)
    return values
