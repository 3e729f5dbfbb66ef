"""Estimates: coverage and cost at a precision, ratios, and limits on Compare and Pareto at their hardest."""

import warnings
from functools import partial
from types import SimpleNamespace

import numpy as np
from scipy import stats

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce.claims import PAST
from benchmarks.reproduce.experiment import Problem, repeat

# The first three guided the guard against stopping early.
OUTPUTS = {
    "normal": stats.norm(10, 4),
    "gamma(1.5)": stats.gamma(1.5),
    "yes/no, 0.3": stats.bernoulli(0.3),
    "Poisson(2)": stats.poisson(2),
    "Weibull(1.2)": stats.weibull_min(1.2),
    "yes/no, 0.15": stats.bernoulli(0.15),
}
COUNTS = (30, 100, 500)  # that a known variance would need


def _precision(name: str, count: int) -> float:
    """As a share of the mean."""
    return float(stats.norm.isf(0.025) * OUTPUTS[name].std() / OUTPUTS[name].mean() / count**0.5)


def stopped(name: str, count: int, is_relative: bool, runs: int, parallel: bool = True) -> np.ndarray:
    """Whether each run's interval holds the mean, and its total over `count`."""
    mean, share = float(OUTPUTS[name].mean()), _precision(name, count)
    make = partial(rs.Estimate, 1, precision=rs.Percent(100 * share) if is_relative else share * mean)
    problem = Problem(np.zeros(1), lambda rng, n: OUTPUTS[name].rvs((1, n), random_state=rng))

    def measure(result: rs.Result) -> list[float]:
        low, high = result.bounds["output"][0]
        return [low <= mean <= high, result.total / count]

    return repeat(f"estimate {name} {count} {is_relative}", make, problem, measure, runs, 0, parallel)


def peer(name: str, count: int, runs: int) -> np.ndarray:
    """The same for sim-tools at its defaults, with the interval at the count that it advises."""
    from sim_tools.output_analysis import ReplicationsAlgorithm

    found = []
    for outputs in OUTPUTS[name].rvs((runs, 20 * count), random_state=np.random.default_rng(count)).astype(float):
        model = SimpleNamespace(single_run=lambda number, outputs=outputs: {"x": outputs[number]})
        algorithm = ReplicationsAlgorithm(half_width_precision=_precision(name, count), replication_budget=10 * count)
        with warnings.catch_warnings(action="ignore"):
            used = outputs[: algorithm.select(model, ["x"])[0]["x"]]
        width = stats.t.isf(0.025, len(used) - 1) * stats.sem(used)
        found.append([abs(used.mean() - OUTPUTS[name].mean()) <= width, algorithm.n / count])
    return np.array(found, float)


def _late_jobs(shares: list[float], rng: np.random.Generator, n: int) -> np.ndarray:
    """Busy days have the larger share of late jobs, and some days have no job. The ratios of the means are `shares`."""
    load = np.where(rng.random(n) < 0.5, 2, 18)
    jobs = rng.poisson(load, (len(shares), n))
    return np.array([rng.binomial(jobs, np.outer(shares, np.where(load == 2, 0.1, 1.1))), jobs])


def ratios(runs: int, parallel: bool = True) -> dict[str, np.ndarray]:
    """Whether each run's claim about late jobs over all jobs is true."""
    late = rs.Ratio("0", "1")
    cases = {
        f"`Estimate`, n = {n}": (
            partial(rs.Estimate, 1, n=n, metrics=late),
            [0.3],
            lambda r: r.bounds[late].get(0, (0, 1))[0] <= 0.3 <= r.bounds[late].get(0, (0, 1))[1],
        )
        for n in (10, 40)
    }
    cases["`Best`"] = (
        partial(rs.Best, 3, goal="min", delta=0.03, metric=late),
        [0.3, 0.33 + PAST, 0.33 + PAST],
        lambda r: r.best == 0,
    )
    cases["`Feasible`"] = (
        partial(rs.Feasible, 2, subject_to=[rs.AtMost(late, 0.3, tolerance=0.03)]),
        [0.3 + PAST, 0.27 - PAST],
        lambda r: r.selected == (1,),
    )
    return {
        name: repeat(
            f"ratio {name}",
            make,
            Problem(np.array(shares), partial(_late_jobs, shares)),
            lambda result, is_right=is_right: [is_right(result)],
            runs,
            0,
            parallel,
        )[:, 0]
        for name, (make, shares, is_right) in cases.items()
    }


_COMPARE = partial(rs.Compare, 4, baseline=0, goal="min", delta=1, metric="0")
_EDGES = [[0, -3, -3, 0], [100, 110 + PAST, 109 - PAST, 100]]
_WORDS = {0: "baseline", 1: "fails", 2: "better", 3: "same"}
# Each has a system just past its limit, and one just inside it by the tolerance.
LIMITED = {
    "`Compare`, a limit": (
        partial(_COMPARE, subject_to=[rs.AtMost("1", 110, tolerance=1)]),
        _EDGES,
        lambda r: r.verdicts == _WORDS,
    ),
    "`Compare`, 110% of the baseline": (
        partial(_COMPARE, subject_to=[rs.AtMost("1", rs.Percent(110), tolerance=rs.Percent(1))]),
        _EDGES,
        lambda r: r.verdicts == _WORDS,
    ),
    "`Pareto`, a limit": (
        partial(
            rs.Pareto,
            3,
            goals={"0": "min", "1": "min"},
            delta={"0": 1, "1": 1},
            subject_to=[rs.AtMost("2", 0, tolerance=1)],
        ),
        [[-5, 0, 1 + PAST], [-5, 0, 1 + PAST], [PAST, -1 - PAST, -3]],
        lambda r: r.selected == (1,),
    ),
}


def limited(name: str, assume: str | None, rho: float, runs: int, parallel: bool = True) -> np.ndarray:
    """Whether each run is right. The outputs are normal if that is assumed, and else skewed."""
    make, means, is_right = LIMITED[name]
    centres = np.array(means, float)[:, :, None]

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        z = (1 - rho) ** 0.5 * rng.standard_normal((*centres.shape[:2], n))
        z += rho**0.5 * rng.standard_normal((len(centres), 1, n))
        return centres + 3 * (z if assume else 2 * (np.exp(z / 2) - np.exp(1 / 8)))

    make = partial(make, assume=assume, crn=rho > 0)
    problem = Problem(centres[0, :, 0], draw)
    return repeat(f"{name} {assume} {rho}", make, problem, lambda r: [is_right(r)], runs, 0, parallel)[:, 0]


def _pair(found: np.ndarray) -> str:
    return "{:.3f} at {:.2f}".format(*found.mean(axis=0))


def main() -> None:
    rows = [
        [name, n, *(_pair(stopped(name, n, way, 2000)) for way in (False, True)), _pair(peer(name, n, 200))]
        for name in OUTPUTS
        for n in COUNTS
    ]
    head = ["Outputs", "Known variance", "Absolute", "Percent", "sim-tools"]
    print_table("Coverage in 2,000 runs (200 for sim-tools), at times the count of a known variance", head, rows)
    rows = [[name, f"{found.mean():.3f}"] for name, found in ratios(1000).items()]
    print_table("A Ratio, in 1,000 runs", ["Asked", "Right"], rows)
    rows = [
        [
            name,
            *(", ".join(f"{limited(name, way, rho, 500).mean():.3f}" for rho in (0, 0.8)) for way in (None, "normal")),
        ]
        for name in LIMITED
    ]
    print_table("Right in 500 runs, at correlations of 0 and 0.8", ["Question", "Default", "Normal"], rows)
