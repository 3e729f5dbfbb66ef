"""Fan and Hong's Tables 1 and 2, with means 1 - 0.5 (i - 1) and n0 = 10."""

from functools import partial

import numpy as np

from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import off_by, repeat, with_error
from rands_asktell import KN, IZFree, KNPlusPlus
from rands_asktell.constants import fan_hong_size

# The printed totals: IZ-free, then KN++ with the best's lead at 1, 2, 4 and 8 times delta.
PRINTED = {
    (20, "equal"): (3290, 1380, 3240, 6980, 14700),
    (50, "equal"): (3950, 1990, 4450, 9790, 20700),
    (100, "equal"): (4770, 2710, 5520, 11800, 25100),
    (500, "equal"): (9520, 7240, 10800, 18800, 36200),
    (100, "increasing"): (5160, 3650, 8350, 18300, 38200),
    (100, "decreasing"): (4460, 2400, 4640, 9350, 19600),
}


def measure_cell(k: int, pattern: str, ratio: int | None, runs: int, parallel: bool = True) -> np.ndarray:
    # The paper does not state Table 2's variances. These were chosen to come near its totals.
    growth = 1 + 0.04 * np.arange(k)
    variances = {"equal": 10, "increasing": 10 * growth, "decreasing": 10 / growth}[pattern]
    problem = problems.normal(1 - 0.5 * np.arange(k), np.sqrt(variances))
    kind = IZFree if ratio is None else partial(KNPlusPlus, delta=0.5 / ratio)
    make = partial(kind, k, goal="max", n0=10, crn=False)
    return repeat(f"{k} {pattern} {ratio}", make, problem, lambda r: [r.best == 0, r.total], runs, 200, parallel)


def _against_kn(gap: float = 0.1, runs: int = 400) -> None:
    """Section 4.2: two systems whose difference has a variance of 1. KN's limit is where drift meets triangle."""
    problem, lines = problems.normal(np.array([gap, 0]), 0.5**0.5), []

    def sizes(name: str, kind, **settings) -> np.ndarray:
        make = partial(kind, 2, goal="max", crn=False, **settings)
        return repeat(name, make, problem, lambda result: [result.total / 2], runs, 2000)

    size, measured = fan_hong_size(2, gap, 1, 0.95), sizes("IZFree", IZFree, variances=0.5)
    for ratio in (1, 2, 4, 5, 8, 16):
        delta = gap / ratio
        limit, own = -np.log(0.1) / delta / (gap + delta / 2), sizes(f"KN {ratio}", KN, delta=delta, n0=50)
        lines.append(
            [ratio, f"{limit:,.0f}", with_error(own), f"{size / limit:.2f}", f"{measured.mean() / own.mean():.2f}"]
        )
    title = f"At a lead of {gap}, Theorem 5 gives {size:,.0f} a system, and IZFree took {with_error(measured)}"
    print_table(title, ["Lead / delta", "KN's limit", "KN", "IZFree / KN, in the limit", "Measured"], lines)


def main() -> None:
    _against_kn()
    lines = []
    for (k, pattern), totals in PRINTED.items():
        for ratio, paper in zip((None, 1, 2, 4, 8), totals, strict=True):
            right, total = measure_cell(k, pattern, ratio, (4000 if ratio is None else 1000) // (1 if k < 500 else 4)).T
            name = "IZ-free" if ratio is None else f"KN++, lead / delta = {ratio}"
            lines.append([k, pattern, name, with_error(right, 3), with_error(total), paper, off_by(total, paper)])
    title = "Fan and Hong, Tables 1 and 2 (variances 10, 10 g or 10 / g, with g = 1 + 0.04 (i - 1))"
    print_table(title, ["k", "Variances", "Procedure", "PCS", "Total", "Paper", "Off by"], lines)
