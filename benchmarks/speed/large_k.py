"""Time and peak memory at large k, each in a fresh process, and Knockout's PCS at k = 1,000."""

import threading
import time
from functools import partial

import numpy as np
import psutil
from loky import ProcessPoolExecutor

import rands_asktell as rs
from benchmarks.common import best_times, print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import repeat, with_error

DELTA = 0.5


def _solve(kind: type, k: int) -> int:
    settings = {"budget": 40 * k} if kind is rs.Halving else {"delta": DELTA}
    procedure, rng = kind(k, goal="max", crn=False, seed=1, **settings), np.random.default_rng(1)
    while not procedure.done:
        for request in procedure.ask(ahead=0 if kind is rs.Best else 32):
            procedure.tell(request, rng.normal(DELTA * (request.system == 0), 1, request.count))
    return procedure.result().total


def measure(kind: type, k: int, batch: int, repeats: int) -> tuple[int, float, float]:
    """The total, the least mean time of `batch` runs, and the peak MiB of the whole process."""
    _solve(kind, 10)  # Load the kernels.
    process, peak = psutil.Process(), 0

    def watch() -> None:  # The system's own record of the peak is inherited from the parent.
        nonlocal peak
        while True:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)

    threading.Thread(target=watch, daemon=True).start()
    totals = []
    [seconds] = best_times(lambda: totals.extend(_solve(kind, k) for _ in range(batch)), repeats=repeats)
    return totals[0], seconds / batch, peak / 2**20


def main() -> None:
    others = (rs.KN, rs.Rinott, rs.NSGS, rs.NelsonMatejcik, rs.DudewiczDalal)
    lines, seconds = [], []
    for kind, k in [(rs.Knockout, 10_000), (rs.Knockout, 100_000), *((kind, 10_000) for kind in others)]:
        with ProcessPoolExecutor(1) as fresh:
            # Equal spans of time are compared, since a short one dodges the machine's noise more easily.
            batch, repeats = (100_000 // k, 3) if kind is rs.Knockout else (1, 1)
            total, least, peak = fresh.submit(measure, kind, k, batch, repeats).result()
        seconds.append(least)
        lines.append([kind.__name__, f"{k:,}", f"{total:,}", f"{least:.2f}", f"{peak:.0f}"])
    head = ["Procedure", "k", "Replications", "Seconds", "Peak MiB (under 1,024)"]
    print_table(f"Slippage with delta = {DELTA} and unit variances, told 32 ahead", head, lines)
    print(f"\nKnockout at k = 100,000 takes {seconds[1] / seconds[0]:.1f} times as long as at 10,000 (at most 12).")
    make = partial(rs.Knockout, 1000, goal="max", delta=DELTA, crn=False)
    problem = problems.normal(problems.slippage(1000, DELTA))
    right = repeat("Knockout", make, problem, lambda result: [result.best == 999], 1000, ahead=100)
    print(f"Its PCS at k = 1,000 is {with_error(right, 3)} over 1,000 runs.")
