"""Race at default settings on awkward outputs, with the best ahead by exactly delta."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import Problem, repeat, with_error
from rands_asktell import Custom, KNPlusPlus, Mean, Probability, Quantile, Race, Result, Statistic, Variance

RUNS = 2000


@dataclass(frozen=True)
class Case:
    problem: Problem
    delta: float
    statistic: Statistic = Mean()
    goal: str = "max"


def one_best(k: int, best: Callable[..., Any], rival: Callable[..., Any], truths: tuple[float, float]) -> Problem:
    """The last system draws from `best(rng, size)`, and the others from `rival`."""
    truth = np.append(np.full(k - 1, truths[1]), truths[0])
    return Problem(truth, lambda rng, n: np.vstack([rival(rng, (k - 1, n)), best(rng, n)]))


def shifted(k: int, noise: Callable[..., Any], delta: float, mirrored: bool = False) -> Problem:
    return one_best(
        k, lambda rng, n: delta + noise(rng, n), lambda rng, n: noise(rng, n) * (-1 if mirrored else 1), (delta, 0)
    )


def lognormal(sigma: float) -> Callable[..., Any]:
    return lambda rng, n: rng.lognormal(0, sigma, n) - np.exp(sigma**2 / 2)


def events(k: int, best: float, rival: float, noise: float = 0.0) -> Problem:
    def draw(p: float) -> Callable[..., Any]:
        return lambda rng, n: (rng.random(n) < p) + (rng.normal(0, noise, n) if noise else 0)

    return one_best(k, draw(best), draw(rival), (best, rival))


def integers(k: int, best: list[float], rival: list[float]) -> Problem:
    """Outputs 0, 1, 2, ... with these probabilities. The best's quantile is to be one higher."""
    return one_best(k, *(lambda rng, n, p=p: rng.choice(len(p), n, p=p) for p in (best, rival)), (1, 0))


def scaled(k: int, noise: Callable[..., Any], scale: float, truths: tuple[float, float]) -> Problem:
    return one_best(k, lambda rng, n: scale * noise(rng, n), noise, truths)


def cvar(outputs: np.ndarray) -> float:
    """The mean of the largest tenth."""
    cut = int(0.9 * len(outputs))
    outputs.partition(cut)
    return outputs[cut:].sum() / (len(outputs) - cut)


def cases(k: int) -> dict[str, Case]:
    def normal(rng: Any, n: Any) -> Any:
        return rng.standard_normal(n)

    def exponential(rng: Any, n: Any) -> Any:
        return rng.standard_exponential(n)

    def poisson(rng: Any, n: Any) -> Any:
        return rng.poisson(10, n)

    tail, median = 1 + np.log(10), Custom(lambda x: np.partition(x, len(x) // 2)[len(x) // 2])
    spread = np.e * (np.e - 1)  # the variance of a standard lognormal
    z, sds = stats.norm.ppf(0.99), np.geomspace(0.1, 4, k)
    return {
        "normal": Case(problems.normal(problems.slippage(k, 0.2)), 0.2),
        "normal, best noisy": Case(problems.normal(problems.slippage(k, 0.5), sds), 0.5),
        "lognormal, best skewed right, rivals left": Case(shifted(k, lognormal(1), 0.3, True), 0.3),
        "the same with sigma 2": Case(shifted(k, lognormal(2), 3, True), 3),
        "the same with sigma 2 and a smaller delta": Case(shifted(k, lognormal(2), 1.5, True), 1.5),
        "Pareto 2.5, best skewed right, rivals left": Case(
            shifted(k, lambda rng, n: rng.pareto(2.5, n) - 2 / 3, 0.2, True), 0.2
        ),
        "Student t, 3 degrees of freedom": Case(shifted(k, lambda rng, n: rng.standard_t(3, n), 0.3), 0.3),
        "failures 0.01 against 0.02, as a mean": Case(events(k, 0.01, 0.02), 0.01, goal="min"),
        "the same as a probability": Case(events(k, 0.01, 0.02), 0.01, Probability(above=0.5), "min"),
        "the same, seeking the largest": Case(events(k, 0.02, 0.01), 0.01),
        "the same, hidden in noise of 0.01": Case(events(k, 0.01, 0.02, 0.01), 0.01, goal="min"),
        "TTF under CRN": Case(problems.time_to_failure(True, problems.slippage(k, 1, 19)), 1),
        "0.9 quantile of Poisson outputs": Case(shifted(k, poisson, 1), 1, Quantile(0.9)),
        "0.8 quantile of integers, near a step": Case(
            integers(k, [0.5, 0.29, 0.21], [0.5, 0.31, 0.19]), 1, Quantile(0.8)
        ),
        "0.8 quantile of exponentials": Case(
            scaled(k, exponential, 1.25, (1.25 * np.log(5), np.log(5))), 0.25 * np.log(5), Quantile(0.8)
        ),
        "0.99 quantile, smallest": Case(scaled(k, normal, 0.8, (0.8 * z, z)), 0.2 * z, Quantile(0.99), "min"),
        "variance of normals, smallest": Case(scaled(k, normal, 0.8**0.5, (0.8, 1)), 0.2, Variance(), "min"),
        "variance of exponentials": Case(scaled(k, exponential, 1.5**0.5, (1.5, 1)), 0.5, Variance()),
        "variance of a lognormal against normals": Case(
            one_best(k, lognormal(1), lambda rng, n: rng.normal(0, (spread - 1) ** 0.5, n), (spread, spread - 1)),
            1,
            Variance(),
        ),
        "CVaR of exponentials by Custom, smallest": Case(
            scaled(k, exponential, 0.8, (0.8 * tail, tail)), 0.2 * tail, Custom(cvar), "min"
        ),
        "median by Custom": Case(shifted(k, normal, 0.3), 0.3, median),
    }


def near_ties() -> dict[str, Case]:
    """Several systems within delta of the best; the others are just outside."""
    return {
        "one at delta / 2": Case(problems.normal([0] * 8 + [0.1, 0.2]), 0.2),
        "four spread within delta": Case(problems.normal([0] * 5 + [0.04, 0.08, 0.12, 0.16, 0.2]), 0.2),
        "two barely within delta": Case(problems.normal([0] * 7 + [0.02, 0.02, 0.2]), 0.2),
        "two quiet leaders, noisy others": Case(problems.normal([0] * 8 + [0.19, 0.2], [1] * 8 + [0.05] * 2), 0.2),
        "a ladder from quiet to noisy": Case(problems.normal(np.arange(10) / 15, np.geomspace(2, 0.05, 10)), 0.2),
    }


def measure_case(
    name: str, case: Case, runs: int, with_delta: bool = True, parallel: bool = True, kind: Any = Race
) -> np.ndarray:
    """Good selection, the total and the looks, for each run."""
    truth = case.problem.truth * (1 if case.goal == "max" else -1)

    def measure(result: Result) -> list[float]:
        return [truth.max() - truth[result.best] < case.delta * (1 - 1e-9), result.total, result.stages]

    settings = {"goal": case.goal, "statistic": case.statistic, "crn": case.problem.crn}
    if kind is KNPlusPlus:
        del settings["statistic"]
    make = partial(kind, len(truth), delta=case.delta if with_delta else None, **settings)
    return repeat(f"{name} {len(truth)}", make, case.problem, measure, runs, 200 * (kind is KNPlusPlus), parallel)


def _cells(name: str, case: Case, runs: int = RUNS, with_delta: bool = True) -> list[str]:
    good, total, _ = measure_case(name, case, runs, with_delta).T
    return [with_error(good, 3), f"{total.mean():,.0f}"]


def main() -> None:
    pair, five = cases(2), cases(5)
    lines = [
        [name, *_cells(name, pair[name]), *_cells(name, five[name]), *_cells(name, five[name], 400, False)]
        for name in pair
    ]
    head = ["Outputs", "PCS, k = 2", "Total", "PCS, k = 5", "Total", "k = 5, no delta (400 runs)", "Total"]
    print_table(f"Race with the best ahead by exactly delta, {RUNS:,} runs", head, lines)
    lines = [[name, *_cells(name, case)] for name, case in near_ties().items()]
    print_table(f"Race's good selections at k = 10, normal, {RUNS:,} runs", ["Layout", "Within delta", "Total"], lines)
