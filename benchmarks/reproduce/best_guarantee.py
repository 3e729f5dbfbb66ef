"""Best at default settings: good selection, and the truth of what it says when a budget cuts it short."""

from functools import partial

import numpy as np

from benchmarks.common import print_table
from benchmarks.reproduce import problems, race_guarantee, rare
from benchmarks.reproduce.experiment import Problem, covers, repeat, with_error
from benchmarks.reproduce.race_guarantee import Case, measure_case, shifted
from rands_asktell import Best, Percent, Result

RUNS = 2000


def fresh_cases() -> dict[str, Case]:
    """Written after the constants were fixed."""
    k = 8

    def zero_inflated(rng, n):
        return (rng.random(n) < 0.1) * rng.exponential(10, n) - 1

    def two_regimes(rng, n):
        return rng.normal(0, 1, n) + 8 * (rng.random(n) < 0.05) - 0.4

    def opposed(rng, n):
        return (
            problems.slippage(k, 0.3)[:, None]
            + np.where(np.arange(k) == k - 1, -1, 1)[:, None] * rng.normal(size=n)
            + rng.normal(0, 0.5, (k, n))
        )

    def scales(rng, n):
        return (
            problems.slippage(k, 0.3)[:, None]
            + np.linspace(1, 3, k)[:, None] * (rng.exponential(size=n) - 1)
            + rng.normal(0, 0.3, (k, n))
        )

    return {
        "zero nine times in ten, best skewed right, rivals left": Case(shifted(k, zero_inflated, 0.8, True), 0.8),
        "two regimes, best skewed right, rivals left": Case(shifted(k, two_regimes, 0.3, True), 0.3),
        "Weibull 0.5": Case(shifted(k, lambda rng, n: rng.weibull(0.5, n), 0.8), 0.8),
        "uniform": Case(shifted(k, lambda rng, n: rng.random(n), 0.04), 0.04),
        "Laplace": Case(shifted(k, lambda rng, n: rng.laplace(size=n), 0.2), 0.2),
        "CRN that moves the best against the others": Case(Problem(problems.slippage(k, 0.3), opposed, True), 0.3),
        "CRN on exponentials of different scales": Case(Problem(problems.slippage(k, 0.3), scales, True), 0.3),
        "30 systems with correlation 0.8": Case(problems.normal(problems.slippage(30, 0.1), rho=0.8), 0.1),
    }


def _good(name: str, case: Case, runs: int = RUNS) -> list[str]:
    good, total, looks = measure_case(name, case, runs, kind=Best).T
    return [with_error(good, 3), f"{total.mean():,.0f}", f"{looks.max():.0f}"]


def cut_short(name: str, case: Case, budget: int, runs: int, parallel: bool = True) -> np.ndarray:
    """For each run, whether its gap holds, whether its intervals do, and whether it claimed anything."""
    truth = case.problem.truth * (1 if case.goal == "max" else -1)

    def measure(result: Result) -> list[float]:
        holds = result.gap is None or truth.max() - truth[result.best] <= result.gap
        return [holds, covers(result, case.problem.truth), result.gap is not None]

    settings = {"goal": case.goal, "statistic": case.statistic, "crn": case.problem.crn, "budget": budget}
    return repeat(
        f"{name} {budget}",
        partial(Best, len(truth), delta=case.delta, **settings),
        case.problem,
        measure,
        runs,
        0,
        parallel,
    )


def variants(runs: int, parallel: bool = True) -> dict[str, np.ndarray]:
    """Good selection with m, with a Percent, and with no delta."""
    layouts = {
        "m = 3 of 10, which lead by delta": ({"m": 3, "delta": 0.3}, problems.normal([0] * 7 + [0.3] * 3), 7),
        "2% of a largest mean of 10": ({"delta": Percent(2)}, problems.normal([9.8] * 4 + [10]), 4),
        "2% of a smallest mean of 10, CRN": (
            {"delta": Percent(2), "goal": "min"},
            problems.normal([10.2] * 4 + [10], 2, 0.8),
            4,
        ),
        "no delta, a lead of 0.2": ({}, problems.normal(problems.slippage(5, 0.2)), 4),
    }
    return {
        name: repeat(
            name,
            partial(Best, problem.k, **{"goal": "max", "crn": problem.crn} | settings),
            problem,
            lambda result, first=first: [min(result.selected) >= first],
            runs,
            0,
            parallel,
        )
        for name, (settings, problem, first) in layouts.items()
    }


def main() -> None:
    head = ["Good", "Total", "Most looks"]
    for title, make in (("Race's problems", race_guarantee.cases), ("Rare events", rare.cases)):
        pair, five = make(2), make(5)
        lines = [[name, *_good(name, pair[name]), *_good(name, five[name])] for name in pair]
        print_table(f"{title}, {RUNS:,} runs", ["Outputs", *(f"{h}, k = {k}" for k in (2, 5) for h in head)], lines)
    fresh_rare = {
        "rivals 5 deltas ahead lose once in 60": rare.losses(3, 60, lead=5, noise=2),
        "the best gains once in 10, from 12 deltas behind": rare.gain(3, 10, deficit=12, shared=2),
    }
    slippage = {f"normal slippage, k = {k}": Case(problems.normal(problems.slippage(k, 0.15)), 0.15) for k in (10, 50)}
    for title, cases in (
        ("Near ties", race_guarantee.near_ties() | slippage),
        ("Fresh problems, k = 8", fresh_cases()),
        ("Fresh rare events, k = 3", fresh_rare),
    ):
        print_table(
            f"{title}, {RUNS:,} runs", ["Problem", *head], [[name, *_good(name, c)] for name, c in cases.items()]
        )
    print_table(
        f"Other settings, {RUNS:,} runs",
        ["Setting", "Good"],
        [[n, with_error(x, 3)] for n, x in variants(RUNS).items()],
    )
    lines, five = [], race_guarantee.cases(5)
    for name in (
        "normal",
        "lognormal, best skewed right, rivals left",
        "the same as a probability",
        "TTF under CRN",
        "0.8 quantile of exponentials",
    ):
        cells = [cut_short(name, five[name], budget, RUNS).mean(axis=0) for budget in (60, 200, 600)]
        lines.append([name, *(f"{gap:.3f}, {intervals:.3f} ({claimed:.0%})" for gap, intervals, claimed in cells)])
    title = f"Gap and intervals that hold at k = 5, {RUNS:,} runs (and the share of runs that state them)"
    print_table(title, ["Outputs", "Budget 60", "200", "600"], lines)
    lines = []
    for k, rarity, deficit in ((30, 15, 1), (30, 15, 3), (30, 15, 9), (5, 50, 1), (5, 100, 1)):
        case = rare.gain(k, rarity, deficit)
        shares = [measure_case("exposed", case, 400, kind=partial(Best, n0=n0))[:, 0].mean() for n0 in (10, 4 * rarity)]
        lines.append([k, f"1 in {rarity}", deficit, *(f"{share:.2f}" for share in shares)])
    head = ["k", "The best's gain comes", "Deltas behind without it", "Good at n0 = 10", "At n0 = 4 / p"]
    print_table("What stays exposed, 400 runs", head, lines)
