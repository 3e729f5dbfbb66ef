"""Race's total replications against the k x N* that Lee and Nelson print for k = 10."""

from functools import partial

import numpy as np
from scipy.stats import gmean

from benchmarks.common import print_table
from benchmarks.reproduce.experiment import Row, printed, repeat, with_error
from benchmarks.reproduce.lee_nelson import describe, problem_of, statistic_of
from rands_asktell import KNPlusPlus, Race

PROBLEM = ("family", "best", "theta", "common", "q", "delta")


def configurations() -> list[Row]:
    """One row for each problem. Where the papers vary n0 and B, the row with the least N* is the one to beat."""
    found: dict[tuple[str, ...], Row] = {}
    for row in printed("lee_nelson"):
        key = tuple(row[name] for name in PROBLEM)
        if row["k"] == "10" and (key not in found or float(row["n"]) < float(found[key]["n"])):
            found[key] = row
    return list(found.values())


def is_large(row: Row) -> bool:
    return float(row["n"]) > 1000 or (row["q"], row["delta"], row["common"]) == ("0.8", "0.3", "")


def totals(row: Row, kind: type, runs: int, parallel: bool = True) -> np.ndarray:
    """The total, good selection and looks of each run, at default settings."""
    problem, delta = problem_of(row), float(row["delta"])
    own = {"statistic": statistic_of(row)} if kind is not KNPlusPlus else {}
    make = partial(kind, 10, goal="max", delta=delta, crn=problem.crn, **own)

    def measure(result):
        return [result.total, problem.truth.max() - problem.truth[result.best] < delta - 1e-9, result.stages]

    return repeat(str(row), make, problem, measure, runs, 200 * (kind is KNPlusPlus), parallel)


def main() -> None:
    for large, title in ((True, "N* above 1,000, and the independent 0.8 quantile"), (False, "the smaller ones")):
        lines, ratios = [], []
        for row in configurations():
            if is_large(row) == large:
                total, good, looks = totals(row, Race, 200).T
                normal = row["family"].startswith("normal") and not row["q"]
                ratios.append(10 * float(row["n"]) / total.mean())
                line = [row["table"], describe(row, PROBLEM[1:]), f"{10 * float(row['n']):,.0f}", with_error(total)]
                line += [f"{ratios[-1]:.1f}x", f"{good.mean():.3f}", f"{looks.max():.0f}"]
                lines.append([*line, with_error(totals(row, KNPlusPlus, 200)[:, 0]) if normal else ""])
        head = ["Source", "Problem", "Paper", "Race", "Fewer by", "PCS", "Most looks", "KN++"]
        print_table(f"Race against Lee and Nelson, 200 runs: {title}", head, lines)
        print(f"\nLeast {min(ratios):.1f}x; geometric mean {gmean(ratios):.1f}x.")
