"""The library's own time for Best, beside Race, on outputs drawn beforehand."""

from functools import partial

import numpy as np

from benchmarks.common import best_times, print_table
from benchmarks.reproduce import problems
from rands_asktell import Best, Race

K, DELTA = 100, 0.1


def _solve(kind: type, table: np.ndarray, crn: bool) -> int:
    procedure = kind(K, goal="max", delta=DELTA, crn=crn, seed=1)
    while not procedure.done:
        for request in procedure.ask():
            procedure.tell(request, table[request.system, request.start : request.start + request.count])
    return procedure.result().total


def main() -> None:
    lines = []
    for name, means in (("slippage", problems.slippage(K, DELTA)), ("monotone", DELTA * np.arange(K))):
        for rho in (0, 0.5):
            table = problems.normal(means, 2, rho).draw(np.random.default_rng(1), 100_000)
            tasks = [partial(_solve, kind, table, rho > 0) for kind in (Best, Race)]
            totals = [task() for task in tasks]
            best, race = (1e6 * seconds / total for seconds, total in zip(best_times(*tasks), totals, strict=True))
            lines.append([name, rho, f"{totals[0]:,}", f"{best:.2f}", f"{race:.2f}", f"{best / race:.1f}"])
    head = ["Means", "Correlation", "Best's outputs", "Best (under 5)", "Race", "Ratio"]
    print_table(f"Microseconds for each output, for a mean at k = {K}", head, lines)
