"""The search's own time, at 20 factors."""

from time import perf_counter

import numpy as np

import rands_asktell as rs
from benchmarks.common import print_table


def own_time(budget: int) -> tuple[float, int]:
    space, rng = rs.Space(**{f"x{i}": range(50) for i in range(20)}), np.random.default_rng(0)
    search, start = rs.Search(space, goal="min", delta=0.01, budget=budget, seed=0), perf_counter()
    while not search.done:
        for request in search.ask():
            mean = sum((x - 17) ** 2 for x in request.parameters.values()) / 100
            search.tell(request, rng.normal(mean, 3, request.count))
    total = search.result().total
    return perf_counter() - start, total


def main() -> None:
    found = {budget: own_time(budget) for budget in (1000, 10_000, 100_000)}
    rows = [
        [f"{n:,}", f"{time / found[1000][0]:.1f}x", f"{1000 * time / total:.2f}"] for n, (time, total) in found.items()
    ]
    print_table("Search, with a model that takes no time", ["Budget", "Time", "ms a replication"], rows)
