"""Answers that are cut short: the forecast of what is left, and how often the likely answer is right."""

from collections.abc import Callable
from functools import partial

import numpy as np

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce import best_guarantee, practical, problems, questions
from benchmarks.reproduce.experiment import Problem, repeat, solve

Asked = tuple[Callable[..., rs.Procedure], Problem]


def _simple() -> dict[str, Asked]:
    spread, limits = problems.normal(np.linspace(0, 2, 8), 2), [rs.AtMost(None, 1, tolerance=0.2)]
    falling = problems.normal(12 / np.arange(1, 21), 4 / np.arange(1, 21) ** 0.5)
    two = Problem(
        spread.truth, lambda rng, n: np.array([spread.draw(rng, n), spread.draw(rng, n)[[3, 0, 5, 1, 7, 2, 6, 4]]])
    )
    return {
        "Best": (partial(rs.Best, 8, goal="max", delta=0.2), spread),
        "Best, slippage": (
            partial(rs.Best, 5, goal="max", delta=0.3),
            problems.normal(problems.slippage(5, 0.3), 2, 0.5),
        ),
        "Feasible": (partial(rs.Feasible, 8, subject_to=limits), spread),
        "Cheapest": (partial(rs.Cheapest, {i: i for i in range(20)}, subject_to=limits), falling),
        "Compare": (partial(rs.Compare, 8, baseline=3, goal="max", delta=0.3), spread),
        "Pareto": (partial(rs.Pareto, 8, goals={"0": "max", "1": "max"}, delta={"0": 0.3, "1": 0.3}), two),
    }


def tuned_on() -> dict[str, Asked]:
    cases = {name: case for name, case in practical.cases().items() if name != "crews"}
    found = {
        name: (partial(rs.Best, case.problem.k, goal=case.goal, delta=case.delta), case.problem)
        for name, case in cases.items()
    }
    for name, question in questions.questions(questions.FAMILIES["normal"]):
        means = np.array(question.means, float)[:, :, None]
        draw = partial(lambda means, rng, n: rng.normal(means, 4, (*means.shape[:2], n)), means)
        found[f"{name}, at its hardest"] = question.make, Problem(means[0, :, 0], draw)
    return _simple() | found


def fresh() -> dict[str, Asked]:
    """Written after the forecast was fixed."""
    found = {}
    for name, case in list(best_guarantee.fresh_cases().items())[3:]:
        found[name] = partial(rs.Best, case.problem.k, goal="max", delta=case.delta), case.problem
    means, limits = np.array([3.1, 2.2, 1.6, 1.1, 0.8, 0.7, 0.5]), [rs.AtLeast(None, 1.3, tolerance=0.15)]
    skewed = Problem(means, lambda rng, n: rng.gamma(3, means[:, None] / 3, (7, n)))
    found["Feasible, gamma"] = partial(rs.Feasible, 7, subject_to=limits), skewed
    found["Cheapest, gamma"] = partial(rs.Cheapest, dict(enumerate(means)), subject_to=limits), skewed
    found["Compare, gamma"] = partial(rs.Compare, 7, baseline=4, goal="min", delta=rs.Percent(10)), skewed
    found["Best two, gamma"] = partial(rs.Best, 7, goal="min", delta=0.05, m=2), skewed
    return found


def forecasts(asked: Asked, assume: str | None, runs: int) -> np.ndarray:
    """The forecast over the truth, in runs that are read at the first look past a quarter of their total."""
    (make, problem), ratios = asked, []
    for seed in range(runs):
        whole = make(assume=assume, crn=problem.crn, seed=seed)
        total = solve(whole, problem, np.random.default_rng(seed)).total
        cut = make(assume=assume, crn=problem.crn, seed=seed)
        standing = solve(cut, problem, np.random.default_rng(seed), until=total / 4)
        if not cut.done:
            ratios.append(standing.remaining / (total - standing.total))
    return np.array(ratios)


def is_close(ratios: np.ndarray) -> np.ndarray:
    return (ratios >= 1 / 3) & (ratios <= 3)


SHORT = {
    "10 systems, one apart": problems.normal(np.arange(10.0), 6),
    "10 systems, unequal variances": problems.normal(np.arange(10.0), np.resize([2, 8, 5], 10)),
    "30 systems, few near the top": problems.normal(-(np.arange(30.0)[::-1] ** 1.3), 5),
    "slippage, k = 5": problems.normal(problems.slippage(5, 1), 2.5),
    "10 systems, correlation 0.8": problems.normal(np.arange(10.0), 10, 0.8),
}


def on_a_budget(name: str, each: int, runs: int, parallel: bool = True) -> list[float]:
    """How often the best is found by `likely`, by OCBA and by equal shares. OCBA cannot use common random numbers."""
    problem = SHORT[name]
    k, apart = problem.k, problems.normal(problem.truth, problem.draw(np.random.default_rng(0), 9999).std(axis=1))
    ways = [
        (partial(rs.Best, delta=0.2, assume="normal", budget=each * k, crn=problem.crn), problem),
        (partial(rs.OCBA, budget=each * k, n0=5), apart if problem.crn else problem),
        (partial(rs.Screen, n=each, crn=problem.crn), problem),
    ]
    return [
        repeat(name, partial(make, k, goal="max"), own, lambda r: [r.likely == (k - 1,)], runs, 0, parallel).mean()
        for make, own in ways
    ]


def main() -> None:
    for title, cases in (("Tuned on", tuned_on()), ("Fresh", fresh())):
        rows = []
        for name, asked in cases.items():
            found = [forecasts(asked, assume, 100) for assume in (None, "normal")]
            rows.append([name, *(f"{is_close(ratios).mean():.2f} ({np.median(ratios):.2f})" for ratios in found)])
        print_table(f"{title}: forecasts within 3 times, of 100 (median ratio)", ["Problem", "Default", "Normal"], rows)
    rows = [
        [name, *(", ".join(f"{share:.2f}" for share in on_a_budget(name, each, 1000)) for each in (10, 30))]
        for name in SHORT
    ]
    print_table(
        "The best is found by likely, OCBA and equal shares, in 1,000 runs", ["Problem", "10 each", "30 each"], rows
    )
