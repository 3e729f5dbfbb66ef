"""The flow line: replications beside PyPRS's, and fixed budgets beside Li, Fan and Hong's."""

import zlib
from collections.abc import Iterator
from functools import cache, partial

import numba
import numpy as np
from loky import get_reusable_executor
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks.common import print_table
from benchmarks.reproduce.experiment import with_error
from rands_asktell import FBKT, GSP, Best, Halving, Knockout
from rands_examples import flowline

# Totals at k = 57,624 (github.com/simulation-optimization/PyPRS).
PYPRS = {"GSP": 12_318_493, "Knockout": 6_170_721}
# Shares of 500 runs within 0.01 of the best (github.com/largescaleRS/greedy-procedures), and their seeding.
SHARES = {30: (0.778, 0.862, 0.976), 50: (0.866, 0.868, 0.994)}
SEEDING = {30: 2, 50: 4}


@cache
def exact(design: flowline.Design) -> float:
    """The steady-state throughput. A state has the jobs that stations 1 and 2 have finished, and the next has not."""
    *rates, places2, places3 = design
    states = [(a, b) for a in range(places2 + 2) for b in range(places3 + 2) if a + b < places2 + places3 + 2]
    index, flows = {state: n for n, state in enumerate(states)}, sparse.lil_matrix((len(states),) * 2)
    for (a, b), n in index.items():
        is_blocked = b > places3  # Station 2's finished job still takes one of its places.
        moves = [((a + 1, b), a + is_blocked <= places2), ((a - 1, b + 1), a and not is_blocked), ((a, b - 1), b)]
        for rate, (to, can) in zip(rates, moves, strict=True):
            if can:
                flows[index[to], n] += rate
                flows[n, n] -= rate
    flows[0] = 1
    shares = spsolve(flows.tocsc(), np.eye(len(states))[0])
    return rates[2] * sum(share for (_, b), share in zip(states, shares, strict=True) if b)


@cache
def best_throughput(size: int) -> float:
    """No line is faster than its slowest station, which rules out most designs."""
    best = 0.0
    for design in sorted(flowline.designs(size), key=lambda design: -min(design[:3])):
        if min(design[:3]) > best:
            best = max(best, exact(design))
    return best


def _simulator():
    throughput = flowline.compiled()

    @numba.njit
    def outputs(work, design):
        return np.array([throughput(times, design[0], design[1], design[2], design[3], design[4]) for times in work])

    return outputs


simulator = cache(_simulator)


def _one(make, size: int, jobs: int, seed: int) -> tuple[int, float]:
    """A run's total, and how far its selection is from the best."""
    designs, rng = flowline.designs(size), np.random.default_rng(seed)
    procedure, common = make(len(designs), goal="max", seed=seed), np.empty((0, jobs, 3))
    crn = procedure.settings["crn"]
    while not procedure.done:
        for request in procedure.ask():
            if not crn:
                work = rng.standard_exponential((request.count, jobs, 3))
            else:
                if (short := request.start + request.count - len(common)) > 0:
                    common = np.concatenate([common, rng.standard_exponential((max(short, 200), jobs, 3))])
                work = common[request.start : request.start + request.count]
            procedure.tell(request, simulator()(work, designs[request.system]))
    result = procedure.result()
    return result.total, best_throughput(size) - exact(designs[result.best])


def start(name: str, make, size: int, runs: int, jobs: int = 2050) -> Iterator[tuple[int, float]]:
    seeds = zlib.crc32(name.encode()) + np.arange(runs)
    return get_reusable_executor().map(partial(_one, make, size, jobs), seeds.tolist())


def _guaranteed(size: int, runs: int, costly_runs: int) -> None:
    lines, started = [], {}
    settings = [(GSP, False), (Knockout, False), (Knockout, True), (Best, False), (Best, True)]
    for kind, crn in settings:
        count = runs if kind is Best or crn else costly_runs
        started[kind.__name__, crn] = start(f"{kind.__name__} {crn}", partial(kind, delta=0.1, crn=crn), size, count)
    for (name, crn), found in reversed(started.items()):
        total, loss = np.array(list(found)).T
        peer = f"{PYPRS[name]:,}" if size == 50 and name in PYPRS else ""
        mean = with_error(total) if len(total) > 1 else f"{total[0]:,.0f}"
        lines.append([name, "yes" * crn, len(total), mean, f"{total.max():,.0f}", f"{np.mean(loss < 0.1):.2f}", peer])
    title = f"The flow line, k = {len(flowline.designs(size)):,}, delta = 0.1"
    print_table(title, ["Procedure", "CRN", "Runs", "Replications", "Most", "Within delta", "PyPRS"], lines)


def _budgets(runs: int = 200) -> None:
    lines = []
    for each, shares in SHARES.items():
        kinds = partial(FBKT, n0=0), partial(FBKT, n0=SEEDING[each]), Halving
        for name, kind, share in zip(("FBKT", "Seeded FBKT", "Halving"), kinds, shares, strict=True):
            make = partial(kind, budget=each * 3249, crn=False)
            loss = np.array(list(start(f"{name} {each}", make, 20, runs, 1050)))[:, 1]
            lines.append([name, each, with_error(loss < 0.01, 3), share])
    print_table(
        f"Within 0.01 of the best at k = 3,249, {runs} runs", ["Procedure", "Budget / k", "Ours", "Theirs"], lines
    )


def main() -> None:
    _guaranteed(20, 12, 12)
    _budgets()
    _guaranteed(50, 3, 1)
