"""Running moments, and sharing out replications."""

import numpy as np

from .._basics.types import Floats, Ints
from .jit import kernel


@kernel
def absorb(
    outputs: Floats, growth: Ints, origin: float, sign: float, counts: Ints, means: Floats, variances: Floats
) -> None:
    """Welford's update. `growth` has pairs of a system and its new count; `outputs` holds theirs in turn."""
    at = 0
    for pair in range(0, len(growth), 2):
        i = growth[pair]
        squares = variances[i] * (counts[i] - 1)
        while counts[i] < growth[pair + 1]:
            step = sign * (outputs[at] - origin) - means[i]
            at += 1
            counts[i] += 1
            means[i] += step / counts[i]
            squares += step * step * (counts[i] - 1) / counts[i]
        variances[i] = squares / (counts[i] - 1)


@kernel
def apportion(weights: Floats, counts: Ints, size: int, lots: Ints) -> Ints:
    """Share exactly `size` more replications so that `counts` move towards the proportions of `weights`.

    Systems that are above their share keep what they have, so the others' wants are scaled down to
    fit. The largest remainders round up, in the order of `lots` where they are equal.
    """
    if not weights.sum() > 0:
        weights = np.ones(len(weights))
    wants = np.maximum(0.0, weights * ((counts.sum() + size) / weights.sum()) - counts)
    wants *= size / wants.sum()
    shares: Ints = wants.astype(np.int64)
    wanting = lots[wants[lots] > 0]
    order = np.argsort((shares - wants)[wanting], kind="mergesort")
    for place in range(size - shares.sum()):
        shares[wanting[order[place % len(order)]]] += 1
    return shares


@kernel
def closeness(gaps: Floats, variances: Floats) -> Floats:
    """1 / gap^2, rescaled so that a tie gets all the weight and not a division by zero."""
    least = 1e-9 * np.sqrt(variances.max()) if variances.any() else 1.0
    return np.square(least / np.maximum(np.abs(gaps), least))


@kernel
def ocba_weights(scores: Floats, variances: Floats, lots: Ints) -> Floats:
    """N_i = (S_i / gap_i)^2 for a rival, and N_b = S_b sqrt(sum of N_i^2 / S_i^2) for the leader."""
    best = lots[scores[lots].argmax()]
    near = closeness(scores - scores[best], variances)
    near[best] = 0
    weights = variances * near
    rivals = (weights * near).sum()
    # If no rival varies, the leader is all that is left to learn about.
    weights[best] = np.sqrt(variances[best] * rivals) if rivals else variances[best]
    return weights
