"""An Experiment on the flow line, with a study: alone, on two workers and on two Dask processes."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from distributed import Client, LocalCluster

from benchmarks.common import print_table
from rands_adapters import Experiment
from rands_adapters._running.recorder import Recorder
from rands_adapters._running.scheduler import Scheduler
from rands_asktell import Result
from rands_asktell._protocol.decisions import Decisions
from rands_examples import flowline

CASES = [("SimPy", flowline.MODEL, 5, 2), ("numba", flowline.fast_model, 20, 3), ("numba", flowline.fast_model, 50, 1)]
# Deciding happens within taking outputs.
TASKS = {
    "saving": (Recorder, "flush"),
    "taking outputs": (Scheduler, "_receive"),
    "deciding": (Decisions, "_advance"),
    "sending": (Scheduler, "_fill"),
}
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
}


class Timing(NamedTuple):
    seconds: float
    cpu: float  # of this process, which is the coordinator
    tasks: Counter[str]
    result: Result


@contextmanager
def _profiled() -> Iterator[Counter[str]]:
    """The CPU seconds in each task. Each is called once for a chunk, so timing it costs next to nothing."""
    spent = Counter[str]()

    def timed(name, method):
        def call(*arguments):
            start = time.thread_time()
            method(*arguments)
            spent[name] += time.thread_time() - start

        return call

    with ExitStack() as stack:
        for name, (owner, method) in TASKS.items():
            stack.enter_context(mock.patch.object(owner, method, timed(name, getattr(owner, method))))
        yield spent
    spent["taking outputs"] -= spent["deciding"]


def _timed(model, size: int, **options) -> Timing:
    with tempfile.TemporaryDirectory() as folder, _profiled() as tasks:
        start, cpu = time.perf_counter(), time.process_time()
        experiment = Experiment(model, flowline.designs(size), seed=1, study=Path(folder, "s.db"), **options)
        result = experiment.best(goal="max", delta=0.1)
        return Timing(time.perf_counter() - start, time.process_time() - cpu, tasks, result)


def _every_way(model, size: int) -> list[Timing]:
    timings = [_timed(model, size), _timed(model, size, workers=2)]
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster, Client(cluster) as client:
        return [*timings, _timed(model, size, executor=client)]


def main() -> None:
    _timed(flowline.fast_model, 4)  # The serial runs start with compiled code. Every worker must compile its own.
    lines = []
    for kind, model, size, repeats in CASES:
        rounds = [_every_way(model, size) for _ in range(repeats)]
        serial, local, dask = (min(own, key=lambda timing: timing.seconds) for own in zip(*rounds, strict=True))
        total = serial.result.total
        for name, (seconds, cpu, _, result) in (("two workers", local), ("two Dask processes", dask)):
            line = [
                kind,
                f"{len(result.counts):,}",
                f"{serial.seconds:.0f}",
                f"{1e3 * serial.seconds / total:.2g}",
                name,
            ]
            line += [result == serial.result, f"{serial.seconds / seconds:.2f}x"]
            lines.append([*line, f"{1e6 * cpu / total:,.0f}", f"{serial.seconds / cpu:,.0f}"])
    head = ["Model", "k", "Serial, s", "ms a replication", "On", "Serial answer", "Speed-up (1.7x)"]
    print_table("Best on the flow line, with a study", [*head, "Coordinator, µs", "Could feed"], lines)
    shares = {name: local.tasks[name] / local.cpu for name in TASKS}
    shares["the rest"] = 1 - sum(shares.values())
    title = "The coordinator's time in the last case, on two workers"
    print_table(title, list(shares), [[f"{share:.0%}" for share in shares.values()]])
