"""How many workers one coordinator could feed, and what sharing a study or a long list costs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def _coordinator(seconds: float, n: int, **options) -> float:
    """CPU seconds of this process for each further replication. The model sleeps, so two cores hold many workers."""

    def model(mean, stream):
        time.sleep(seconds)
        return stream.rng().normal(mean)

    def cpu(count: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            experiment, start = Experiment(model, 10, study=Path(folder, "s"), **options), time.process_time()
            experiment.run(rs.Screen, goal="max", n=count)
            return time.process_time() - start

    cpu(10)
    return (cpu(n + 10) - cpu(10)) / (10 * n)


def _dask(seconds: float) -> float:
    """The scheduler runs in a process of its own, as it does on a cluster."""
    cluster = f"from distributed import LocalCluster as C; c = C(n_workers=1, threads_per_worker=32, **{LOCAL})"
    code = f"{cluster}; print(c.scheduler_address, flush=True); input(); c.close()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, text=True) as server:
        with Client(server.stdout.readline().strip()) as client:
            found = _coordinator(seconds, 300, executor=client)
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
    rows = [["16 processes", 0.05, _coordinator(0.05, 300, workers=16)], ["Dask, 32 threads", 0.08, _dask(0.08)]]
    rows = [[name, f"{1e3 * each:g}", f"{1e3 * cpu:.2f}", f"{each / cpu:,.0f}"] for name, each, cpu in rows]
    print_table("The coordinator, with a study", ["On", "ms a replication", "Its CPU, ms", "Could feed"], rows)
    one, two = _writers(1), _writers(2)
    print(f"\nTwo experiments on one study: {two:,.0f} replications a second, which is {two / one:.2f} of one's rate.")
    for study in (False, True):
        trace = [x / 7 for x in range(5000)]
        long, short = best_times(lambda: _shared(trace, study), lambda: _shared([], study), repeats=3)  # noqa: B023
        print(f"200 scenarios that share 5,000 numbers, {'with a' if study else 'with no'} study: {long / short:.1f}x.")
