"""Best and Halving on a million systems, each in a fresh process."""

from loky import ProcessPoolExecutor

from benchmarks.common import print_table
from benchmarks.speed.large_k import DELTA, measure
from rands_asktell import Best, Halving


def main() -> None:
    lines = []
    for kind in (Best, Halving):
        found = []
        for k in (100_000, 1_000_000):
            with ProcessPoolExecutor(1) as fresh:
                found.append(fresh.submit(measure, kind, k, 1, 1 + (k < 1_000_000)).result())
        (_, small, _), (total, large, peak) = found
        lines.append([kind.__name__, f"{total:,}", f"{large:.0f}", f"{large / small:.1f}x", f"{peak / 1024:.2f}"])
    head = ["Procedure", "Replications", "Seconds", "Over k = 100,000", "Peak GiB (under 4)"]
    print_table(f"k = 1,000,000, in slippage with delta = {DELTA}; Halving has 40 a system", head, lines)
