"""How the time and memory of reading a table grow with its rows."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import best_times, print_table
from rands_adapters import analyze


def _long(values: list[float]) -> Iterator[str]:
    yield "desks,beds,replication,wait"
    yield from (f"{n % 5},{n // 5 % 2},{n // 10},{x}" for n, x in enumerate(values))


def _wide(values: list[float]) -> Iterator[str]:
    yield "A,B"
    yield from (f"{x},{1 - x}" for x in values)


def _steps(values: list[float]) -> Iterator[str]:
    yield "RunId,iteration,Step,desks,wait"
    yield from (f"{n // 10},{n // 40},{n % 10},{n // 10 % 4},{x}" for n, x in enumerate(values))


def _many(values: list[float]) -> Iterator[str]:
    yield "system,output"
    yield from (f"s{n // 100},{x}" for n, x in enumerate(values))


def _peak(task: Callable[[], object]) -> int:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    forms = {
        "two factors": _long,
        "a column for each system": _wide,
        "a row for each step": _steps,
        "100 rows a system": _many,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, lines in forms.items():
            tasks = []
            for count in (5_000, 50_000):
                path = Path(folder, f"{count}.csv")
                path.write_text("\n".join(lines(np.random.default_rng(0).random(count).tolist())))
                tasks.append(partial(analyze, path, goal="min"))
            small, large = best_times(*tasks, repeats=3)
            rows.append([name, f"{large / small:.1f}x", f"{_peak(tasks[1]) / _peak(tasks[0]):.1f}x"])
    print_table("analyze on 50,000 rows, over 5,000", ["Form", "Time", "Peak memory"], rows)
