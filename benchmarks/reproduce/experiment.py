"""Repeating a procedure many times on outputs with known parameters."""

import csv
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

from rands_asktell import Procedure, Result

Draw = Callable[[np.random.Generator, int], np.ndarray]
Row = dict[str, str]


def printed(paper: str) -> list[Row]:
    """The settings and figures that a paper prints."""
    with Path(__file__).with_name(f"{paper}.csv").open() as file:
        return list(csv.DictReader(file))


@dataclass(frozen=True)
class Problem:
    """`draw(rng, n)` gives n outputs of each system, and `truth` their true statistics."""

    truth: np.ndarray
    draw: Draw
    crn: bool = False

    @property
    def k(self) -> int:
        return len(self.truth)


def solve(
    procedure: Procedure, problem: Problem, rng: np.random.Generator, ahead: int = 0, until: float = np.inf
) -> Result:
    """A draw with a third, first axis is of several metrics, which are named "0", "1" and so on.

    It stops early at the first stage that brings the total to `until`.
    """
    table, total = None, 0
    while not procedure.done and total < until:
        for request in procedure.ask(ahead):
            stop, total = request.start + request.count, total + request.count
            if stop > (n := 0 if table is None else table.shape[-1]):
                more = problem.draw(rng, max(stop - n, n // 4, 64))
                table = more if table is None else np.concatenate([table, more], axis=-1)
            outputs = table[..., request.system, request.start : stop]
            procedure.tell(request, outputs if outputs.ndim == 1 else {str(m): row for m, row in enumerate(outputs)})
    return procedure.result()


def repeat(
    name: str,
    make: Callable[..., Procedure],
    problem: Problem,
    measure: Callable[[Result], Sequence[float]],
    runs: int,
    ahead: int = 0,
    parallel: bool = True,
) -> np.ndarray:
    """`measure` of each of `runs` results, a row for each. The seeds follow from `name`."""
    root = zlib.crc32(name.encode())

    def one(number: int) -> Sequence[float]:
        rng = np.random.default_rng([root, number])
        return measure(solve(make(seed=root * 100_000 + number), problem, rng, ahead))

    if not parallel:
        return np.array([one(number) for number in range(runs)], float)
    pool = get_reusable_executor(timeout=600, env={"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"})
    return np.array(list(pool.map(one, range(runs), chunksize=max(1, runs // 20))), float)


def with_error(values: Any, places: int = 0) -> str:
    """A mean and its standard error."""
    return f"{np.mean(values):,.{places}f} ± {np.std(values, ddof=1) / np.sqrt(len(values)):.{places}f}"


def off_by(values: Any, paper: float) -> str:
    return f"{np.mean(values) / paper - 1:+.1%}"


def covers(result: Result, truth: np.ndarray) -> bool:
    """Whether every interval holds a system minus the best of the others that have intervals."""
    if not result.intervals:
        return True
    systems = list(result.intervals)
    best = max if result.goal == "max" else min
    return all(
        low - 1e-9 <= truth[i] - best(truth[j] for j in systems if j != i) <= high + 1e-9
        for i, (low, high) in result.intervals.items()
    )
