"""PCS and the coverage of intervals at the least favourable configuration, for each procedure with a guarantee."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import Problem, covers, repeat, with_error

K, DELTA, RUNS = 5, 0.5, 4000
SDS = {"equal": np.ones(K), "best noisy": np.geomspace(0.1, 4, K), "best quiet": np.geomspace(4, 0.1, K)}
Case = tuple[str, str, Callable[..., rs.Procedure], Problem, Callable[[rs.Result], bool]]


def _holds_best(result: rs.Result) -> bool:
    return K - 1 in result.selected


def multinomial(theta: float) -> Problem:
    """Gumbel outputs win in proportion to exp(location)."""
    locations = problems.slippage(K, np.log(theta))
    return Problem(locations, lambda rng, n: locations[:, None] + rng.gumbel(size=(K, n)))


def near_ties(sds: np.ndarray, share: float = 1.0) -> tuple[Problem, Callable[[rs.Result], bool]]:
    """Rivals that a run of 200 often selects, and others beyond Fan and Hong's distance, with the check of a run.

    The check allows `share` of the stated distance, so that a test can see it fail on one that is too short.
    """
    boundary = np.sqrt((-2 * np.log(0.1 / (K - 1)) + np.log(201)) * 201) / 200
    gaps = boundary * np.hypot(sds, sds[-1]) * [1.2, 1.05, 0.15, 0.1, 0]
    return problems.normal(-gaps, sds), lambda result: gaps[result.best] <= share * result.details.get("distance", 0)


def cases() -> Iterator[Case]:
    slip, tied = problems.slippage(K, DELTA), problems.slippage(K, 1e-9)
    yield "Gupta, pooled", "equal", partial(rs.Gupta, n=10), problems.normal(tied), _holds_best
    yield "Gupta, known", "equal", partial(rs.Gupta, n=10, sigma=1), problems.normal(tied), _holds_best
    # A subset is hardest to get right at a tie, and its intervals when the best is far ahead.
    far = problems.slippage(K, 20)
    yield "Gupta, best far ahead", "equal", partial(rs.Gupta, n=10), problems.normal(far), _holds_best
    yield "Bechhofer", "equal", partial(rs.Bechhofer, delta=DELTA, sigma=1), problems.normal(slip), _holds_best
    nelson_matejcik = partial(rs.NelsonMatejcik, delta=DELTA, n0=10)
    yield "NelsonMatejcik, CRN", "equal", nelson_matejcik, problems.normal(slip, rho=0.5), _holds_best
    for name, sds in SDS.items():
        for kind in (rs.Rinott, rs.NSGS, rs.DudewiczDalal):
            yield kind.__name__, name, partial(kind, delta=DELTA), problems.normal(slip, sds), _holds_best
        for m, v, c in ((2, 1, 1), (2, 2, 2), (2, 3, 2)):
            yield (
                f"KoenigLaw {m, v, c}",
                name,
                partial(rs.KoenigLaw, delta=DELTA, m=m, v=v, c=c),
                problems.normal(DELTA * (np.arange(K) >= K - v), sds),
                lambda result, v=v, c=c: sum(i >= K - v for i in result.selected) >= c,
            )
        for rho in (0, 0.5):
            crn, tag = rho > 0, ", CRN" * (rho > 0)
            screen = partial(rs.Screen, n=10, crn=crn)
            yield "Screen" + tag, name, screen, problems.normal(tied, sds, rho), _holds_best
            yield f"Screen{tag}, best far ahead", name, screen, problems.normal(far, sds, rho), _holds_best
            for kind in (rs.Paulson, rs.KN, rs.KNPlusPlus, rs.Knockout):
                make = partial(kind, delta=DELTA, crn=crn, **({"group": 3} if kind is rs.Knockout else {}))
                yield kind.__name__ + tag, name, make, problems.normal(slip, sds, rho), _holds_best
            yield "IZFree" + tag, name, partial(rs.IZFree, crn=crn), problems.normal(slip / 4, sds, rho), _holds_best
        yield "IZFree, known", name, partial(rs.IZFree, variances=sds**2), problems.normal(slip / 4, sds), _holds_best
        yield "IZFree, truncated at 200", name, partial(rs.IZFree, truncate=200, crn=False), *near_ties(sds)
    for kind in (rs.BEM, rs.BG, rs.AVC):
        yield kind.__name__, "", partial(kind, theta=2), multinomial(2), _holds_best


def measure_case(case: Case, runs: int, parallel: bool = True) -> np.ndarray:
    """Correct selection, coverage (NaN without intervals) and the total, for each run."""
    name, variances, kind, problem, correct = case

    def measure(result: rs.Result) -> list[float]:
        return [correct(result), covers(result, problem.truth) if result.intervals else np.nan, result.total]

    return repeat(name + variances, partial(kind, K, goal="max"), problem, measure, runs, 500, parallel)


def main() -> None:
    lines = []
    for case in sorted(cases(), key=lambda case: case[0]):
        right, covered, total = measure_case(case, RUNS).T
        coverage = "" if np.isnan(covered).all() else with_error(np.nan_to_num(covered, nan=1), 3)
        lines.append([*case[:2], with_error(right, 3), coverage, with_error(total)])
    title = f"Guarantees of 0.95 at k = {K}, {RUNS:,} runs (unequal standard deviations run from 0.1 to 4)"
    print_table(title, ["Procedure", "Variances", "PCS", "Coverage", "Total"], lines)
