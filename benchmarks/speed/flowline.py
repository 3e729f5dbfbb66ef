"""An Experiment on the SimPy flow line, with a study: alone, on two workers and on two Dask processes."""

import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

from benchmarks.common import print_table
from rands_adapters import Experiment
from rands_examples import flowline


def _timed(folder: str, name: str, model, size: int, **options):
    """The answer, the seconds that it took, and the CPU seconds of this process."""
    start, cpu = time.perf_counter(), time.process_time()
    study = Path(folder, f"{name} {size}.db")
    result = Experiment(model, flowline.designs(size), seed=1, study=study, **options).best(goal="max", delta=0.1)
    return result, time.perf_counter() - start, time.process_time() - cpu


def main() -> None:
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        _timed(folder, "compile", flowline.fast_model, 4)
        for kind, model, size in (("SimPy", flowline.MODEL, 5), ("numba", flowline.fast_model, 20)):
            runs = {"one process": _timed(folder, "one", model, size)}
            runs["two workers"] = _timed(folder, "two", model, size, workers=2)
            with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
                runs["Dask, two processes"] = _timed(folder, "dask", model, size, executor=client)
            serial, alone, _ = runs.pop("one process")
            for name, (result, seconds, cpu) in runs.items():
                line = [kind, f"{len(result.counts):,}", f"{1e3 * alone / result.total:.2g}", name, result == serial]
                lines.append(
                    [*line, f"{alone / seconds:.2f}x", f"{1e6 * cpu / result.total:,.0f}", f"{alone / cpu:,.0f}"]
                )
    head = ["Model", "k", "ms a replication", "On", "Serial answer", "Speed-up (1.7x)", "Coordinator, µs", "Could feed"]
    print_table("Best on the flow line, with a study", head, lines)
