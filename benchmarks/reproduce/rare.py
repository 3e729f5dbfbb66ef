"""Problems in which a rare event decides which system is best. The last system leads by exactly delta."""

import numpy as np

from benchmarks.reproduce.experiment import Problem
from benchmarks.reproduce.race_guarantee import Case


def jumps(means, sizes, chances, noise, shared=0.0) -> Problem:
    """Normal outputs with these means, which include a jump of each size at each chance."""
    means, sizes, chances = (np.broadcast_to(x, np.shape(means))[:, None] for x in (means, sizes, chances))

    def draw(rng, n):
        shape = (len(means), n)
        return (
            means
            + sizes * ((rng.random(shape) < chances) - chances)
            + rng.normal(0, noise, shape)
            + rng.normal(0, shared, n)
        )

    return Problem(means[:, 0], draw, shared > 0)


def losses(k: int, rarity: int, lead: float = 1.0, noise: float = 1.0, shared: float = 0.0) -> Case:
    """The rivals seem `lead` deltas ahead until their loss shows."""
    is_best = np.arange(k) == k - 1
    return Case(jumps(1.0 * is_best, -(1 + lead) * rarity * ~is_best, 1 / rarity, noise, shared), 1)


def gain(k: int, rarity: int, deficit: float = 1.0, noise: float = 1.0, shared: float = 0.0) -> Case:
    """The best seems `deficit` deltas behind until its gain shows."""
    is_best = np.arange(k) == k - 1
    return Case(jumps(1.0 * is_best, (1 + deficit) * rarity * is_best, 1 / rarity, noise, shared), 1)


def cases(k: int) -> dict[str, Case]:
    return {
        "rivals lose heavily once in 30": losses(k, 30),
        "the same, under CRN and far ahead": losses(k, 30, lead=10, shared=3),
        "rivals lose heavily once in 100": losses(k, 100),
        "the same, far ahead": losses(k, 100, lead=10),
        "the best gains once in 15": gain(k, 15),
        "the same, from 8 deltas behind": gain(k, 15, deficit=8),
        "the same, with more noise": gain(k, 15, noise=4),
        "the same, under CRN with little noise": gain(k, 15, noise=0.1, shared=3),
    }
