"""Simulating the BG procedure at its least favourable configuration."""

import numpy as np

from .._basics.types import Floats
from .jit import kernel


@kernel
def bg_moments(
    k: int, theta: float, threshold: float, horizon: int, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The mean of 1 / (1 + Z) and of its square, for each truncation number from 1 to `horizon`."""
    steps, square_steps = np.zeros(horizon), np.zeros(horizon)
    for _ in range(paths):
        odds, top, total, before = np.ones(k), 1.0, float(k), 0.0  # odds[i] is theta to the wins of i.
        for n in range(horizon):
            winner = min(int(rng.random() * (theta + k - 1)), k - 1)  # The last system is the best.
            total += odds[winner] * (theta - 1)
            odds[winner] *= theta
            top = max(top, odds[winner])
            now = top / total
            steps[n] += now - before
            square_steps[n] += now * now - before * before
            before = now
            if total - top <= threshold * top:
                break
            if top > 1e100:
                odds /= top
                top, total = 1.0, odds.sum()
    return np.cumsum(steps) / paths, np.cumsum(square_steps) / paths
