"""What streams, the runner and the import cost."""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import simpy

import rands_asktell
from benchmarks.common import best_times, print_table
from rands_adapters import SimPyModel, run
from rands_asktell import KN, Bootstrap, Procedure, Race, Stream
from rands_examples.ttf import SCENARIOS, time_to_failure


def _streams() -> list[str]:
    [request, _] = Bootstrap(2, goal="max", delta=1, n0=20_000, seed=1).ask()
    ours, theirs = best_times(
        lambda: [stream.rng() and None for stream in request.streams],
        lambda: [np.random.default_rng(np.random.SeedSequence(1, spawn_key=(0, r))) and None for r in range(20_000)],
    )
    return ["stream.rng()", "default_rng(SeedSequence(...))", f"{ours / theirs:.2f}", "0.33"]


class _OneGenerator:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(1)

    def rng(self) -> np.random.Generator:
        return self._rng


def _runner() -> list[str]:
    def ours() -> dict[str, int]:
        procedure = Bootstrap(SCENARIOS, goal="max", delta=2.5, n0=200, crn=False, seed=1)
        return dict(run(procedure, SimPyModel(time_to_failure), SCENARIOS, progress=False).counts)

    counts = ours()

    def bare() -> None:
        stream, outputs = _OneGenerator(), []
        for label, count in counts.items():
            for _ in range(count):
                env = simpy.Environment()
                outputs.append(env.run(env.process(time_to_failure(env, SCENARIOS[label], stream))))

    with_run, without = best_times(ours, bare, repeats=30)
    return ["run on TTF without CRN", "a bare loop with one generator", f"{with_run / without:.2f}", "1.15"]


def _named_outputs() -> list[str]:
    """A run lasts seconds, over which a shared machine drifts. So the model's own busy loop serves as the clock."""
    names, spin = [f"metric {number}" for number in range(20)], 20_000
    spins: list[float] = []

    def model(system: int, stream: Stream) -> dict[str, float]:
        start = perf_counter()
        sum(range(spin))
        spins.append(perf_counter() - start)
        return dict(zip(names, stream.rng().normal(system, 1, 20), strict=True))

    def cost(task: Callable[[], Any]) -> float:
        spins.clear()
        [seconds] = best_times(task, repeats=1)
        return seconds / sum(spins)

    [seconds] = best_times(lambda: sum(range(spin)), repeats=200)
    spin = round(spin * 1e-3 / seconds)

    def ours(kind: Callable[[], Procedure]) -> Mapping[Any, int]:
        with tempfile.TemporaryDirectory() as folder:
            return run(kind(), model, study=Path(folder, "study.db"), progress=False).counts

    ratios = []
    for kind in (Race, KN):
        make = partial(kind, 5, goal="max", delta=0.02, n0=400, metric=names[0], seed=1, crn=False)
        make = make if kind is Race else partial(make, n0=20, delta=0.01)
        stream, counts = _OneGenerator(), ours(make)

        def bare(stream: Any = stream, counts: Mapping[Any, int] = counts) -> None:
            [model(system, stream) for system, count in counts.items() for _ in range(count)]

        ratio = np.median([cost(partial(ours, make)) / cost(bare) for _ in range(3)])
        ratios.append(f"{ratio:.2f} ({kind.__name__})")
    return ["run with 20 metrics and a study, at 1 ms", "a bare loop", ", ".join(ratios), "1.25"]


def _import() -> list[str]:
    compileall.compile_dir(Path(rands_asktell.__file__).parent, quiet=1)  # as an installer does

    def seconds(statement: str) -> float:
        code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    ours, theirs = np.min(
        [[seconds("from rands_asktell import Race"), seconds("import numpy")] for _ in range(15)], axis=0
    )
    return ["from rands_asktell import Race", "import numpy", f"{ours / theirs:.2f}", "2"]


def main() -> None:
    print_table(
        "Overheads", ["Work", "Baseline", "Time ratio", "At most"], [_streams(), _runner(), _named_outputs(), _import()]
    )
