"""How many workers one coordinator could feed, and what sharing a study or a long list costs."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from distributed import Client

import rands_asktell as rs
from benchmarks.common import best_times, print_table
from benchmarks.speed.flowline import LOCAL
from rands_adapters import Experiment

WRITER = """
import sys, time, rands_asktell as rs, rands_adapters as ra
def model(label, stream):
    time.sleep(0.002)
    return stream.rng().random()
experiment = ra.Experiment(model, [sys.argv[2] + x for x in "ab"], seed=1, study=sys.argv[1], check=False)
print(flush=True), input()
experiment.run(rs.Screen, goal="max", n=750)
print(flush=True)
"""


def _sleeps(seconds: float, stream: rs.Stream) -> float:
    time.sleep(seconds)
    return stream.rng().normal()


def _coordinator(seconds: float, n: int, **options) -> tuple[float, float]:
    """Seconds on the clock, and of this process's CPU, for each further replication.

    The model sleeps, so that two cores can hold many workers.
    """

    def timed(count: int) -> np.ndarray:
        with tempfile.TemporaryDirectory() as folder:
            experiment = Experiment(_sleeps, dict.fromkeys(range(10), seconds), study=Path(folder, "s"), **options)
            start = np.array([time.perf_counter(), time.process_time()])
            experiment.run(rs.Screen, goal="max", n=count)
            return [time.perf_counter(), time.process_time()] - start

    timed(50)
    return tuple((timed(n + 200) - timed(200)) / (10 * n))


def _dask(seconds: float) -> tuple[float, float]:
    """The scheduler runs in a process of its own, as it does on a cluster."""
    cluster = f"from distributed import LocalCluster as C; c = C(n_workers=1, threads_per_worker=128, **{LOCAL})"
    code = f"{cluster}; print(c.scheduler_address, flush=True); input(); c.close()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, text=True) as server:
        with Client(server.stdout.readline().strip()) as client:
            found = _coordinator(seconds, 1200, executor=client)
        server.communicate("\n")
    return found


def _writers(count: int) -> float:
    """Replications a second, together."""
    with tempfile.TemporaryDirectory() as folder:
        writers = []
        for number in range(count):
            writers.append(
                subprocess.Popen([sys.executable, "-c", WRITER, Path(folder, "s"), str(number)], stdin=-1, stdout=-1)
            )
            writers[-1].stdout.readline()
        start = time.perf_counter()
        for writer in writers:
            writer.stdin.write(b"\n"), writer.stdin.close()
        for writer in writers:
            writer.stdout.readline()
        seconds = time.perf_counter() - start
        assert not any(writer.wait() for writer in writers)
        return 1500 * count / seconds


def _shared(trace: list[float], study: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scenarios = {i: {"x": i, "trace": trace} for i in range(200)}
        options = {"seed": 1, "study": Path(folder, "s") if study else None}
        experiment = Experiment(lambda p, stream: stream.rng().normal(p["x"]), scenarios, **options)
        experiment.best(goal="max", delta=0.5)


def main() -> None:
    with ProcessPoolExecutor(200, get_context("fork")) as many:
        many.submit(int).result()
        found = [("200 processes", 0.05, _coordinator(0.05, 3000, executor=many))]
    found.append(("Dask, 128 threads", 0.08, _dask(0.08)))
    rows = [
        [name, f"{1e3 * each:g}", f"{each / clock:,.0f}", f"{1e3 * cpu:.2f}", f"{each / cpu:,.0f}"]
        for name, each, (clock, cpu) in found
    ]
    print_table("The coordinator, with a study", ["On", "ms a replication", "Kept busy", "CPU, ms", "Could feed"], rows)
    one, two = _writers(1), _writers(2)
    print(f"\nTwo experiments on one study: {two:,.0f} replications a second, which is {two / one:.2f} of one's rate.")
    for study in (False, True):
        trace = [x / 7 for x in range(5000)]
        long, short = best_times(lambda: _shared(trace, study), lambda: _shared([], study), repeats=3)  # noqa: B023
        print(f"200 scenarios that share 5,000 numbers, {'with a' if study else 'with no'} study: {long / short:.1f}x.")
