"""Cheapest on a grid of 64 staffings, beside a feasibility check of every system and the best fixed count.

Patients arrive at 10 an hour, and see a nurse for 15 minutes and then a doctor for 24, all exponential. A replication
is the mean wait of 500 patients after 200 others. A pool of such replications is the population, so the truth is exact.
"""

from functools import cache, partial
from itertools import product

import numba
import numpy as np

from benchmarks.common import print_table
from benchmarks.reproduce.experiment import Problem, repeat, with_error
from rands_asktell import AtMost, Cheapest

STAFF = np.array(list(product(range(2, 10), range(3, 11))))
COSTS = STAFF @ [300, 800]
RUNS = 400


@numba.njit(cache=True)
def _waits(staff, rng, n):
    waits = np.empty((len(staff), n))
    for r in range(n):
        arrivals, work = np.cumsum(rng.exponential(6, 700)), (rng.exponential(15, 700), rng.exponential(24, 700))
        for i in range(len(staff)):
            clock, order = arrivals.copy(), np.arange(700)
            for station in range(2):
                free = np.zeros(staff[i, station])
                for patient in order:
                    server = free.argmin()
                    clock[patient] = free[server] = max(free[server], clock[patient]) + work[station][patient]
                order = np.argsort(clock) if station == 0 else order
            waits[i, r] = (clock - arrivals - work[0] - work[1])[200:].mean()
    return waits


@cache
def _pool() -> np.ndarray:
    return _waits(STAFF, np.random.default_rng(1), 4000)


def _is_right(chosen: int | None, truth: np.ndarray, limit: float, tolerance: float) -> bool:
    return (
        chosen is not None and truth[chosen] <= limit and not (truth[COSTS[chosen] > COSTS] <= limit - tolerance).any()
    )


def _cheapest_of(accepted: np.ndarray) -> int | None:
    return int(np.where(accepted, COSTS, np.inf).argmin()) if accepted.any() else None


def andradottir_kim(outputs: np.ndarray, limit: float, tolerance: float, n0: int = 20) -> tuple[np.ndarray, int]:
    """Their fully sequential feasibility check of every system: which are accepted, and the total."""
    target, epsilon, r = limit - tolerance / 2, tolerance / 2, np.arange(1, outputs.shape[1] + 1)
    eta = ((2 * (1 - 0.95 ** (1 / len(outputs)))) ** (-2 / (n0 - 1)) - 1) / 2
    reach = (n0 - 1) * eta * outputs[:, :n0].var(axis=1, ddof=1)[:, None] / epsilon - epsilon * r / 2
    sums = np.cumsum(outputs - target, axis=1)
    stops = ((np.abs(sums) >= reach) & (r >= n0) | (r == r[-1])).argmax(axis=1)
    return sums[range(len(sums)), stops] < 0, int((stops + 1).sum())


def compare(limit: float, tolerance: float) -> list[str]:
    pool, rng = _pool(), np.random.default_rng([2, int(limit)])
    truth = pool.mean(axis=1)
    is_right = partial(_is_right, truth=truth, limit=limit, tolerance=tolerance)
    problem = Problem(truth, lambda rng, n: pool[:, rng.integers(pool.shape[1], size=n)], True)
    make = partial(Cheapest, dict(enumerate(COSTS.tolist())), subject_to=[AtMost(None, limit, tolerance=tolerance)])
    right, total = repeat(f"staffing {limit}", make, problem, lambda r: [is_right(r.best), r.total], RUNS, 0, False).T
    checks = [andradottir_kim(problem.draw(rng, 30_000), limit, tolerance) for _ in range(40)]
    # The fixed count accepts a mean that is inside the limit by half the tolerance.
    counts, hits = np.unique(np.geomspace(1, 4000, 90).astype(int)), []
    for _ in range(RUNS):
        means = np.cumsum(problem.draw(rng, counts[-1]), axis=1)[:, counts - 1] / counts
        hits.append([is_right(_cheapest_of(column <= limit - tolerance / 2)) for column in means.T])
    fixed = len(STAFF) * counts[(np.mean(hits, axis=0) >= right.mean()).argmax()]
    checked = np.mean([spent for _, spent in checks])
    cells = [with_error(total), f"{right.mean():.3f}", f"{checked:,.0f}", f"{total.mean() / checked:.2f}"]
    return [f"{limit:g}", f"{tolerance:g}", *cells, f"{fixed:,}", f"{total.mean() / fixed:.2f}"]


def main() -> None:
    head = ["Limit", "Tolerance", "Cheapest", "Right", "Andradottir and Kim", "Share", "Fixed count", "Share"]
    print_table(
        f"The cheapest of {len(STAFF)} staffings, {RUNS} runs", head, [compare(x, x / 20) for x in (2, 5, 10, 20)]
    )
