"""suggest_warmup and the warning of a trend, on M/M/1 queues that start empty, with arrivals at a rate of 1."""

import io
from contextlib import redirect_stderr

import numpy as np
from loky import get_reusable_executor

from benchmarks.common import print_table
from rands_adapters import Level, SimPyModel, Tally, run, suggest_warmup
from rands_asktell import FixedWidth

RUNS = 40


def queue(env, load, stream):
    waits, present, rng = Tally(), Level(env), stream.random()

    def arrivals():
        free = 0.0
        while True:
            yield env.timeout(rng.expovariate(1))
            waits.record(wait := max(0.0, free - env.now))
            free = env.now + wait + rng.expovariate(1 / load)
            present.add(1)
            env.timeout(free - env.now).callbacks.append(lambda _: present.add(-1))

    env.process(arrivals())
    return {"wait": waits, "present": present}


def is_warned(load: float, until: float, seed: int, count: int) -> bool:
    """Whether `count` replications bring a warning of a trend."""
    procedure = FixedWidth({"queue": load}, delta=1e9, n0=count, seed=seed, metric="wait")
    with redirect_stderr(io.StringIO()):
        result = run(procedure, SimPyModel(queue, warmup=until / 10, until=until), {"queue": load})
    return any("still rises" in text for text in result.warnings)


def _one(load: float, until: float, seed: int) -> tuple[float, ...]:
    length = suggest_warmup(queue, load, until=until, seed=seed).length
    return np.nan if length is None else length, *(is_warned(load, until, seed, count) for count in (10, 40))


def main() -> None:
    lines = []
    for load, until in ((0.5, 1000), (0.9, 100), (0.9, 1000), (0.9, 5000), (1.1, 500), (1.1, 1000), (1.1, 5000)):
        found = get_reusable_executor().map(_one, [load] * RUNS, [until] * RUNS, range(1000, 1000 + RUNS))
        lengths, *trends = np.array(list(found)).T
        settled = lengths[~np.isnan(lengths)]
        median = f"{np.median(settled):,.0f}" if len(settled) else ""
        lines.append([load, f"{until:,}", f"{len(settled) / RUNS:.0%}", median, *(f"{x.mean():.0%}" for x in trends)])
    head = [
        "Load",
        "Run length",
        "A warm-up is found",
        "Its median",
        "A trend is warned of in 10 replications",
        "In 40",
    ]
    print_table(f"M/M/1 queues, {RUNS} runs; the trend is after a warm-up of a tenth", head, lines)
