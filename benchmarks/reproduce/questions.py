"""The guarantees of Cheapest, Feasible, Compare, Pareto and Best with limits, each at its hardest.

Means are in units of the tolerance, or of delta. A system "just past" a limit is past it by a millionth of that.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce.experiment import Problem, repeat

RUNS, PAST = 2000, 1e-6


class Family(NamedTuple):
    """`outputs(means, z)` turns standard normals into outputs whose statistic is `level + unit * means`."""

    outputs: Callable[[np.ndarray, np.ndarray], np.ndarray]
    level: float = 0.0
    unit: float = 1.0
    statistic: rs.Statistic = rs.Mean()


def _events(means: np.ndarray, z: np.ndarray) -> np.ndarray:
    return 1.0 * (z < special.ndtri(0.04 + 0.01 * means))


FAMILIES = {
    "normal": Family(lambda means, z: means + 4 * z),
    "skewed": Family(lambda means, z: means + 2 * (np.exp(z) - np.exp(0.5))),
    "rare events": Family(_events, 0.04, 0.01),
    "their probability": Family(_events, 0.04, 0.01, rs.Probability(above=0.5)),
    "0.95 quantile": Family(
        lambda means, z: means + np.exp(z / 2) * 2 - 2 * np.exp(special.ndtri(0.95) / 2), statistic=rs.Quantile(0.95)
    ),
}


class Question(NamedTuple):
    means: list[list[float]]  # by metric and system
    make: Callable[..., rs.Procedure]
    is_right: Callable[[rs.Result], bool]


def questions(family: Family) -> Iterator[tuple[str, Question]]:
    def limits(*metrics: int) -> list[rs.AtMost]:
        return [rs.AtMost(str(m), family.level, tolerance=family.unit, statistic=family.statistic) for m in metrics]

    def cheapest(k: int, *metrics: int) -> Callable[..., rs.Procedure]:
        return partial(rs.Cheapest, {i: i for i in range(k)}, subject_to=limits(*metrics))

    one = [[PAST] * 3 + [-1] * 3]
    three = [[PAST if i == metric else -1 for i in range(5)] for metric in range(3)]
    yield "Feasible", Question(one, partial(rs.Feasible, 6, subject_to=limits(0)), lambda r: r.selected == (3, 4, 5))
    yield (
        "Feasible, 3 limits",
        Question(three, partial(rs.Feasible, 5, subject_to=limits(0, 1, 2)), lambda r: r.selected == (3, 4)),
    )
    yield "Cheapest", Question([[PAST] * 4 + [-1, -3]], cheapest(6, 0), lambda r: r.best == 4)
    yield "Cheapest, 3 limits", Question(three, cheapest(5, 0, 1, 2), lambda r: r.best == 3)
    common = {"goal": "min", "delta": family.unit, "statistic": family.statistic}
    best = partial(rs.Best, 5, metric="0", subject_to=limits(1), **common)
    yield (
        "Best with a limit",
        Question([[-2, -2, -1, PAST, PAST], [PAST, PAST, -1, -2, -2]], best, lambda r: r.best == 2),
    )
    gaps = [0, 0, 0, 0, 1 + PAST, -1 - PAST]

    def all_true(result: rs.Result) -> bool:
        words = [result.verdicts[i] for i in range(1, 6)]
        covered = all(low <= family.unit * gaps[i] <= high for i, (low, high) in result.intervals.items())
        return covered and words == ["same"] * 3 + ["worse", "better"]

    yield "Compare", Question([gaps], partial(rs.Compare, 6, baseline=0, metric="0", **common), all_true)
    if family.statistic == rs.Mean():
        pareto = partial(rs.Pareto, 4, goals={"0": "min", "1": "min"}, delta={"0": family.unit, "1": family.unit})
        front = [[-2, 0, -1 + PAST, 1 + PAST], [0, -2, 1 + PAST, -1 + PAST]]
        yield "Pareto", Question(front, pareto, lambda result: set(result.selected) == {0, 1})


def measure(name: str, question: Question, family: Family, crn: bool, runs: int, parallel: bool = True) -> np.ndarray:
    """Whether each run is right, and its total. Under CRN the systems' normals have a correlation of 0.7."""
    means = np.array(question.means, float)[:, :, None]

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        z = rng.standard_normal((*means.shape[:2], n))
        return family.outputs(means, 0.3**0.5 * z + 0.7**0.5 * rng.standard_normal((len(means), 1, n)) if crn else z)

    make, problem = partial(question.make, crn=crn), Problem(means[0, :, 0], draw, crn)
    return repeat(f"{name} {crn}", make, problem, lambda r: [question.is_right(r), r.total], runs, 0, parallel)


def main() -> None:
    lines: dict[str, list[str]] = {}
    for kind, family in FAMILIES.items():
        for name, question in questions(family):
            if family.statistic == rs.Mean() or name == "Cheapest":
                shares = [measure(name + kind, question, family, crn, RUNS)[:, 0].mean() for crn in (False, True)]
                lines.setdefault(name, []).append(f"{shares[0]:.3f}, {shares[1]:.3f}")
    rows = [[name, *cells, *[""] * (len(FAMILIES) - len(cells))] for name, cells in lines.items()]
    print_table(f"Right answers in {RUNS:,} runs, without CRN and with it", ["Question", *FAMILIES], rows)
