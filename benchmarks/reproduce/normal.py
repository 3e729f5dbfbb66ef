"""assume="normal": its guarantee at its hardest, what it saves, and where it breaks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce import claims, practical, problems, race_guarantee, rare
from benchmarks.reproduce.claims import PAST, Question
from benchmarks.reproduce.experiment import Problem, repeat, with_error
from benchmarks.reproduce.race_guarantee import Case, measure_case, shifted
from rands_adapters import analyze

RUNS = 2000
NORMAL_BEST = partial(rs.Best, assume="normal")
# Standard deviations, in deltas. The first system is the one to find.
LAYOUTS = {"k = 2, equal": [2, 2], "k = 2, the first noisy": [3, 0.15], "k = 5, the first quiet": [0.1, 2, 2, 0.5, 2]}


def questions(k: int) -> Iterator[tuple[str, Question]]:
    compared, others = {"goal": "min", "delta": 1, "metric": "0"}, k - 1
    limits = {"subject_to": [rs.AtMost("0", 0, tolerance=1)]}
    yield (
        "Best",
        Question([[0] + [1 + PAST] * others], partial(rs.Best, k, **compared), partial(claims.false_of_best, 1)),
    )
    yield (
        "Best with a limit",
        Question(
            [
                [0] + [(1 + PAST, -2)[i % 2] for i in range(others)],
                [-1 - PAST] + [(-2, PAST)[i % 2] for i in range(others)],
            ],
            partial(rs.Best, k, subject_to=[rs.AtMost("1", 0, tolerance=1)], **compared),
            lambda result, _: [
                result.best != 0 and (result.stop_reason == "complete" or result.best in range(2, k, 2))
            ],
        ),
    )
    compare = partial(rs.Compare, k, baseline=0, **compared)
    yield "Compare", Question([[0] * k], compare, partial(claims.false_of_compare, 1))
    edges = [[-1 - PAST] + [PAST] * others]
    yield "Feasible", Question(edges, partial(rs.Feasible, k, **limits), claims.false_of_limits)
    cheapest = partial(rs.Cheapest, {i: i or k for i in range(k)}, **limits)
    yield "Cheapest", Question(edges, cheapest, claims.false_of_limits)
    pareto = partial(rs.Pareto, k, goals={"0": "min", "1": "min"}, delta={"0": 1, "1": 1})
    yield "Pareto", Question([[0] + [1 + PAST] * others] * 2, pareto, claims.false_of_pareto)


def hardest(name: str, layout: str, rho: float, runs: int, parallel: bool = True) -> np.ndarray:
    """Whether every claim of each run is true. Every other run has a budget, of 5 to 100 replications a system."""
    spreads = np.array(LAYOUTS[layout], float)
    question = dict(questions(k := len(spreads)))[name]
    places = np.array(question.places, float)

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        return np.array([problems.normal(means, spreads, rho).draw(rng, n) for means in places])

    def make(seed: int) -> rs.Procedure:
        budget = int(5 * k * 20 ** np.random.default_rng(seed).random()) if seed % 2 else None
        return question.make(assume="normal", crn=rho > 0, budget=budget, seed=seed)

    def holds(result: rs.Result) -> list[bool]:
        return [result.guarantee is None or not any(question.falsehoods(result, places))]

    return repeat(f"normal {name} {layout} {rho}", make, Problem(places[0], draw), holds, runs, 0, parallel)[:, 0]


def four_sizes(runs: int, parallel: bool = True) -> np.ndarray:
    waits = np.array([21.0, 6, 2, 1])
    limits = [rs.AtMost(None, 10, tolerance=1)]
    make = partial(rs.Cheapest, {i: i for i in range(4)}, subject_to=limits, assume="normal")
    return repeat(
        "sizes", make, problems.normal(waits, waits / 10), lambda r: [r.best == 1, r.total], runs, 0, parallel
    )


def table_power(gap: float, n: int, runs: int) -> list[float]:
    """How often a table shows that a system is better: under each assumption, and by Welch's test."""
    found = []
    for a, b in np.random.default_rng([n, runs]).normal([[0], [gap]], 1, (runs, 2, n)):
        results = (analyze({"a": a, "b": b}, goal="max", baseline="a", assume=way) for way in ("normal", None))
        found.append(
            [*(r.verdicts["b"] == "better" for r in results), stats.ttest_ind(b, a, equal_var=False)[1] < 0.05]
        )
    return np.mean(found, axis=0).tolist()


def doubted(result: rs.Result) -> bool:
    return any("do not look normal" in warning or "never vary" in warning for warning in result.warnings)


def not_normal() -> dict[str, Case]:
    """The best leads four rivals by delta. Its outputs are skewed to the right, and theirs to the left."""

    def skewed(shape: float, delta: float) -> Case:
        return Case(shifted(5, lambda rng, n: (rng.gamma(shape, 1, n) - shape) / shape**0.5, delta, True), delta)

    return {
        "skewness 0.4, as of an average of 25 exponentials": skewed(25, 0.5),
        "skewness 1": skewed(4, 0.5),
        "skewness 2, as of one exponential": skewed(1, 0.5),
        "lognormal, skewness 6": Case(shifted(5, race_guarantee.lognormal(1), 1, True), 1),
        "Student t, 3 degrees of freedom": Case(shifted(5, lambda rng, n: rng.standard_t(3, n), 0.7), 0.7),
        "yes or no, at 0.4 against 0.3": Case(race_guarantee.events(5, 0.4, 0.3), 0.1),
        "yes or no, at 0.02 against 0.01": Case(race_guarantee.events(5, 0.02, 0.01), 0.01),
        "rivals lose heavily once in 30": rare.losses(5, 30),
        "the best gains once in 15, from 8 deltas behind": rare.gain(5, 15, deficit=8),
    }


def breaks(name: str, case: Case, runs: int, parallel: bool = True) -> np.ndarray:
    """Whether each run is right, and whether it is warned of."""
    make = partial(NORMAL_BEST, case.problem.k, goal="max", delta=case.delta, crn=case.problem.crn)
    best = case.problem.truth.argmax()
    return repeat(name, make, case.problem, lambda r: [r.best == best, doubted(r)], runs, 0, parallel)


def _savings() -> None:
    rows, ratios = [], []
    for name, case in practical.cases().items():
        good, total, _ = measure_case(name, case, 200, kind=NORMAL_BEST).T
        ratios.append(measure_case(name, case, 200, kind=rs.Best)[:, 1].mean() / total.mean())
        rows.append([name, with_error(total), f"{ratios[-1]:.1f}x", f"{good.mean():.3f}"])
    print_table("Practical problems, 200 runs", ["Problem", "Total", "Fewer than the default", "Good"], rows)
    print(f"\nGeometric mean {stats.gmean(ratios):.2f}x.")
    right, total = four_sizes(RUNS).T
    print(f"Cheapest of four sizes: {with_error(total, 1)}, at most {total.max():.0f}; right in {right.mean():.3f}.")
    still = repeat(
        "still", partial(NORMAL_BEST, 3, goal="max", delta=0.1), problems.normal([1, 2, 3], 0), lambda r: [r.total], 1
    )
    print(f"Three systems with no noise: {still[0, 0]:.0f}.")
    rows = [[gap, n, *(f"{share:.3f}" for share in table_power(gap, n, 1000))] for gap, n in ((3, 5), (2, 10), (1, 30))]
    print_table('"Better" from a table, 1,000 runs', ["Gap", "n", "Normal", "Default", "Welch"], rows)


def _assumption() -> None:
    rows = []
    for name, case in not_normal().items():
        right, warned = breaks(name, case, 500).T > 0
        rows.append([name, *(f"{share.mean():.2f}" for share in (right, warned, ~right & ~warned))])
    print_table("Outputs that are not normal, 500 runs", ["Outputs", "Right", "Warned", "Wrong, and not warned"], rows)
    layouts = [(k, rho) for k in (2, 5, 25) for rho in (0, 0.9)]
    cases = [Case(problems.normal(np.linspace(0, 1, k), 1, rho), 0.4) for k, rho in layouts]
    shares = [
        f"{breaks(f'clean {layout}', case, 500)[:, 1].mean():.3f}" for layout, case in zip(layouts, cases, strict=True)
    ]
    print_table(
        "False alarms on normal outputs, 500 runs", [f"k = {k}, correlation {rho}" for k, rho in layouts], [shares]
    )


def main() -> None:
    _savings()
    _assumption()
    rows = [
        [name, *(", ".join(f"{hardest(name, layout, rho, RUNS).mean():.3f}" for rho in (0, 0.9)) for layout in LAYOUTS)]
        for name, _ in questions(2)
    ]
    print_table(f"Every claim is true, in {RUNS:,} runs at correlations of 0 and 0.9", ["Question", *LAYOUTS], rows)
