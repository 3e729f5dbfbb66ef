"""Chen's Tables 1 to 4, whose printed figures are in chen.csv, and Experiment 5."""

from functools import partial
from itertools import groupby

import numpy as np

from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import Row, off_by, printed, repeat, with_error
from rands_asktell import ETSS, SRS, BudgetSRS, KoenigLaw, OCBAm, Result

_INDEX = np.arange(1, 11)
PROBLEMS = {
    "1": problems.normal(_INDEX, 6),
    "2": problems.normal(_INDEX, _INDEX),
    "3": problems.normal(_INDEX, 11 - _INDEX),
    "4": problems.normal(_INDEX > 3, 6),
}
PROCEDURES = {"KL": partial(KoenigLaw, weighted=False), "ETSS": ETSS, "AT": partial(ETSS, adjusted=True), "SRS": SRS}


def _measure(result: Result) -> list[float]:
    return [set(result.selected) == {0, 1, 2}, result.total]


def measure_row(row: Row, runs: int, parallel: bool = True) -> np.ndarray:
    settings = {"goal": "min", "delta": 1, "m": 3, "n0": int(row["n0"]), "alpha": 1 - float(row["nominal"])}
    make = partial(PROCEDURES[row["procedure"]], 10, **settings)
    return repeat(str(row), make, PROBLEMS[row["table"]], _measure, runs, parallel=parallel)


def main() -> None:
    for table, rows in groupby(printed("chen"), key=lambda row: row["table"]):
        lines = []
        for row in rows:
            right, total = measure_row(row, 2000).T
            line = [f"{row['procedure']}({row['n0']})", row["nominal"], with_error(right, 3), row["pcs"]]
            lines.append([*line, with_error(total), row["total"], off_by(total, float(row["total"]))])
        print_table(
            f"Chen, Table {table}, 2,000 runs", ["Procedure", "P*", "PCS", "Paper", "T", "Paper", "Off by"], lines
        )

    lines = []
    for table, variances in zip("123", ("equal", "increasing", "decreasing"), strict=True):
        for budget in (200, 500, 1000, 2000, 4000, 7000):
            line = [variances, budget]
            for kind in (BudgetSRS, OCBAm):
                make = partial(kind, 10, goal="min", m=3, budget=budget, increment=50)
                line.append(with_error(repeat(f"5 {table} {budget}", make, PROBLEMS[table], _measure, 2000)[:, 0], 3))
            lines.append(line)
    title = "Chen, Experiment 5: PCS over 2,000 runs, n0 = 20 (the paper prints no figures)"
    print_table(title, ["Variances", "Budget", "BudgetSRS", "OCBAm"], lines)
    other_subsets()


def _meets(m: int, v: int, result: Result) -> list[float]:
    return [sum(i < v for i in result.selected) == min(m, v)]


def other_subsets() -> None:
    lines = []
    for m, v, deviation in ((1, 3, 15), (3, 1, 10)):
        line: list[object] = [m, v, deviation]
        for settings in ({"v": v}, {}, {"n0": 300}):
            make = partial(BudgetSRS, 10, goal="min", m=m, budget=3000, **settings)
            right = repeat(f"{m} of {v}", make, problems.normal(v < _INDEX, deviation), partial(_meets, m, v), 2000)
            line.append(with_error(right[:, 0], 3))
        lines.append(line)
    title = "BudgetSRS where v of 10 systems lead by 1: PCS over 2,000 runs, at a budget of 3,000"
    print_table(title, ["m", "v", "Deviation", "With v", "Without", "Equal shares"], lines)
