"""Best's total replications: on practical problems, on Lee and Nelson's, and beside the Envelope procedure."""

from functools import partial

import numpy as np
from scipy.stats import gmean

from benchmarks.common import print_table
from benchmarks.reproduce import practical, problems, race_savings
from benchmarks.reproduce.experiment import repeat, with_error
from benchmarks.reproduce.lee_nelson import describe
from benchmarks.reproduce.race_guarantee import measure_case
from rands_asktell import Best, Bootstrap, KNPlusPlus, Race

# Totals of KN, BIZ and Envelope that Sijia Ma stored with the last (github.com/sjasonma/EnvelopeProcedure).
PEERS = {
    ("slippage", 100): (372_383, 214_298, 354_898),
    ("monotone", 100): (30_817, 14_300, 22_252),
    ("random", 100): (63_196, 32_392, 29_338),
    ("slippage", 1000): (4_762_644, 2_336_943, 3_338_160),
    ("monotone", 1000): (88_053, 62_088, 72_606),
    ("random", 1000): (532_366, 235_932, 107_246),
}


def _practical() -> None:
    lines, ratios = [], []
    for name, case in practical.cases().items():
        good, total, _ = measure_case(name, case, 200, kind=Best).T
        others = [
            measure_case(name, case, runs, kind=kind) for kind, runs in ((Race, 30), (KNPlusPlus, 30), (Bootstrap, 4))
        ]
        ratios.append(others[0][:, 1].mean() / total.mean())
        line = [name, case.problem.k, "yes" * case.problem.crn, with_error(total), f"{good.mean():.3f}"]
        lines.append([*line, f"{ratios[-1]:.1f}x", *(f"{other[:, 1].mean():,.0f}" for other in others)])
    head = ["Problem", "k", "CRN", "Best", "Good", "Fewer than Race", "Race", "KN++", "Bootstrap"]
    print_table("Practical problems: 200 runs of Best, 30 of Race and KN++, 4 of Bootstrap", head, lines)
    print(f"\nLeast {min(ratios):.1f}x; geometric mean {gmean(ratios):.2f}x.")


def _lee_nelson() -> None:
    lines, ratios = [], []
    for row in filter(race_savings.is_large, race_savings.configurations()):
        total, good, looks = race_savings.totals(row, Best, 200).T
        ratios.append(10 * float(row["n"]) / total.mean())
        line = [describe(row, race_savings.PROBLEM[1:]), f"{10 * float(row['n']):,.0f}", with_error(total)]
        lines.append([*line, f"{ratios[-1]:.1f}x", f"{good.mean():.3f}", f"{looks.max():.0f}"])
    print_table(
        "Lee and Nelson's larger problems, 200 runs",
        ["Problem", "Paper", "Best", "Fewer by", "Good", "Most looks"],
        lines,
    )
    print(f"\nLeast {min(ratios):.1f}x; geometric mean {gmean(ratios):.2f}x.")


def _peers() -> None:
    lines = []
    for (layout, k), totals in PEERS.items():
        runs = []
        for number in range(100 if k == 100 else 15):
            means = {
                "slippage": problems.slippage(k, 0.1),
                "monotone": 0.1 * np.arange(k),
                "random": np.random.default_rng([k, number]).normal(0, 0.5, k),
            }[layout]

            def measure(result, means=means):
                return [result.total, means.max() - means[result.best] < 0.1 - 1e-9]

            make = partial(Best, k, goal="max", delta=0.1, crn=False)
            runs.extend(repeat(f"{layout} {k} {number}", make, problems.normal(means, 2), measure, 2))
        total, good = np.array(runs).T
        lines.append(
            [layout, f"{k:,}", len(runs), with_error(total), f"{good.mean():.2f}", *(f"{n:,}" for n in totals)]
        )
    print_table(
        "Normal outputs with standard deviation 2, delta 0.1",
        ["Means", "k", "Runs", "Best", "Good", "KN", "BIZ", "Envelope"],
        lines,
    )


def main() -> None:
    _practical()
    _lee_nelson()
    _peers()
