"""Every claim that the five questions print, by question, statistic, CRN and kind of output.

Each system is a base distribution, stretched and moved so that its statistic lies where the question is hardest.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce.experiment import Draw, Problem, repeat

RUNS, CELL_RUNS, PAST = 400, 120, 1e-6
_GRID = special.ndtri((np.arange(400_000) + 0.5) / 400_000)
_COUNTS = special.ndtri(stats.poisson.cdf(np.arange(30), 3.62))

# From a standard normal. The median of each of the last two lies near a step.
KINDS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "smooth": lambda z: 3 * np.exp(z / 3),
    "counts": lambda z: np.searchsorted(_COUNTS, z).astype(float),
    "a gap": lambda z: 2 * special.ndtr(z) + 4 * (z > special.ndtri(0.49)),
}


def worst_fifth(outputs: np.ndarray) -> float:
    """The mean of the largest fifth, with a part of the output on its edge."""
    weights = np.clip(np.arange(1, len(outputs) + 1) - 0.8 * len(outputs), 0, 1)
    return float(np.sort(outputs) @ weights / weights.sum())


STATISTICS = {
    "mean": rs.Mean(),
    "variance": rs.Variance(),
    "quantile": rs.Quantile(0.5),
    "probability": rs.Probability(above=3.5),
    "Custom, a tail's mean": rs.Custom(worst_fifth),
    "Custom, the median": rs.Custom(np.median),
}


class Family(NamedTuple):
    """`outputs(place, stretch, z)` has a statistic of `level + unit * place`."""

    outputs: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    level: float
    unit: float
    statistic: rs.Statistic


def family(statistic: rs.Statistic, kind: str) -> Family:
    base = KINDS[kind]
    level, spread = statistic(base(_GRID)), float(base(_GRID).std())
    if isinstance(statistic, rs.Probability):  # The normal is moved, so that a known share passes the threshold.
        return Family(
            lambda place, _, z: base(z + special.ndtri(level + 0.08 * place) - special.ndtri(level)),
            level,
            0.08,
            statistic,
        )
    if isinstance(statistic, rs.Variance):
        return Family(lambda place, _, z: base(z) * np.sqrt(1 + 0.25 * place), level, 0.25 * level, statistic)
    unit = spread / 4
    return Family(lambda place, stretch, z: level + unit * place + stretch * (base(z) - level), level, unit, statistic)


class Question(NamedTuple):
    """`falsehoods` says which of CLAIMS a result has got wrong. Places are by metric and system; less is better."""

    places: list[list[float]]
    make: Callable[..., rs.Procedure]
    falsehoods: Callable[[rs.Result, np.ndarray], list[bool]]


CLAIMS = ("selection", "verdicts", "intervals", "gap", "headline")


def _missed(result: rs.Result, truth: Callable[[int], float], unit: float) -> bool:
    pairs = (result.intervals or {}).items()
    return not all(low - 1e-4 * unit <= unit * truth(i) <= high + 1e-4 * unit for i, (low, high) in pairs)


def false_of_best(unit: float, result: rs.Result, places: np.ndarray) -> list[bool]:
    [own], words = places, result.verdicts
    behind = own[result.best] - own.min()
    return [
        result.stop_reason == "complete" and behind > 1,
        any(words[i] == "worse" and own[i] == own.min() for i in words),
        _missed(result, lambda i: own[i] - np.delete(own, i).min(), unit),
        behind * unit > result.gap + 1e-4 * unit,
        result.answer.startswith("Best") and behind > 0,
    ]


def false_of_compare(unit: float, result: rs.Result, places: np.ndarray) -> list[bool]:
    gaps = places[0] - places[0, 0]
    is_true = {"better": gaps < 0, "worse": gaps > 0, "same": abs(gaps) <= 1}
    return [
        any(i and gaps[i] >= 0 for i in result.selected),
        any(word in is_true and not is_true[word][i] for i, word in result.verdicts.items()),
        _missed(result, gaps.__getitem__, unit),
        False,
        result.answer.startswith("No system beats") and gaps.min() < -1,
    ]


def false_of_limits(result: rs.Result, places: np.ndarray) -> list[bool]:
    [own], words = places, result.verdicts
    wrong = [i for i in words if (words[i] == "meets" and own[i] > 0) or (words[i] == "fails" and own[i] <= -1)]
    costs = result.details.get("costs")  # Cheapest claims nothing of those that cost more than its answer.
    is_wrong = any(not (costs and result.selected) or costs[i] <= costs[result.best] for i in wrong)
    return [is_wrong, bool(wrong), False, False, is_wrong]


def false_of_pareto(result: rs.Result, places: np.ndarray) -> list[bool]:
    leads = places[:, :, None] - places[:, None, list(result.selected)]  # by metric, system and member of the front
    is_wrong = (leads < -1).all(axis=0).any() or not (leads >= -1).all(axis=0).any(axis=1).all()
    is_beaten = (places[:, :, None] > places[:, None]).all(axis=0).any(axis=1)
    is_wrong &= result.stop_reason == "complete"
    verdicts = any(word == "worse" and not is_beaten[i] for i, word in result.verdicts.items())
    return [is_wrong, verdicts, False, False, is_wrong]


def questions(own: Family) -> Iterator[tuple[str, Question]]:
    compared = {"goal": "min", "delta": own.unit, "statistic": own.statistic, "metric": "0"}
    limits = {"subject_to": [rs.AtMost("0", own.level, tolerance=own.unit, statistic=own.statistic)]}
    best, compare = partial(false_of_best, own.unit), partial(false_of_compare, own.unit)
    yield "Best", Question([[0, 1 + PAST, 1 + PAST]], partial(rs.Best, 3, **compared), best)
    yield "Best, cut short", Question([[0, 1, 2]], partial(rs.Best, 3, budget=200, **compared), best)
    yield "Compare", Question([[0, 0, -1 - PAST]], partial(rs.Compare, 3, baseline=0, **compared), compare)
    yield "Feasible", Question([[PAST, -1 - PAST, PAST]], partial(rs.Feasible, 3, **limits), false_of_limits)
    yield (
        "Cheapest",
        Question([[PAST, PAST, -1 - PAST]], partial(rs.Cheapest, {0: 0, 1: 1, 2: 2}, **limits), false_of_limits),
    )
    if own.statistic == rs.Mean():
        pareto = partial(rs.Pareto, 3, goals={"0": "min", "1": "min"}, delta={"0": own.unit, "1": own.unit})
        yield "Pareto", Question([[-2, 0, -1 + PAST], [0, -2, 1 + PAST]], pareto, false_of_pareto)


def measure(name: str, statistic: str, kind: str, rho: float, runs: int, parallel: bool = True) -> np.ndarray:
    """For each run: which of CLAIMS are false, whether it claimed anything, and its total.

    Under CRN, `rho` is the correlation of the systems' normals. The systems are stretched by 1, 1.5 and 1.25.
    """
    own = family(STATISTICS[statistic], kind)
    question = dict(questions(own))[name]
    places = np.array(question.places, float)

    def draw(rng: np.random.Generator, n: int) -> np.ndarray:
        z = math.sqrt(1 - rho) * rng.standard_normal((*places.shape, n))
        z += math.sqrt(rho) * rng.standard_normal((len(places), 1, n))
        return own.outputs(places[:, :, None], np.array([[1], [1.5], [1.25]]), z)

    def judged(result: rs.Result) -> list[float]:
        is_claimed = result.guarantee is not None
        return [
            *(question.falsehoods(result, places) if is_claimed else [False] * len(CLAIMS)),
            is_claimed,
            result.total,
        ]

    make = partial(question.make, crn=rho > 0, truncate=1500 if "Custom" in statistic else 5000)
    return repeat(f"{name} {statistic} {kind} {rho}", make, Problem(places[0], draw), judged, runs, 0, parallel)


class Hard(NamedTuple):
    """A problem on which a plain linear approximation fails. `few` runs are enough to see that."""

    make: Callable[..., rs.Procedure]
    draw: Draw
    is_wrong: Callable[[rs.Result], bool]
    few: int


def _stretched(statistic: rs.Statistic) -> Hard:
    make = partial(rs.Compare, 2, baseline=0, goal="min", delta=0.05, statistic=statistic)
    return Hard(
        make, lambda rng, n: 10 + np.outer([1, 1.5], rng.standard_normal(n)), lambda r: _missed(r, lambda _: 0, 1), 150
    )


def _limited(k: int, q: float, limit: float, tolerance: float) -> Callable[..., rs.Procedure]:
    return partial(rs.Feasible, k, subject_to=[rs.AtMost(None, limit, tolerance=tolerance, statistic=rs.Quantile(q))])


KNOWN_HARD = {
    "medians of 10 + z and 10 + 1.5 z": _stretched(rs.Quantile(0.5)),
    "the same by Custom": _stretched(rs.Custom(np.median)),
    "a median just past a gap, and a limit in the gap": Hard(
        _limited(1, 0.5, 48, 30),
        lambda rng, n: 2 * rng.random((1, n)) + 50 * (rng.random((1, n)) < 0.51),
        lambda result: bool(result.selected),
        40,
    ),
    "the 0.99 quantiles of twenty Poisson(0.14)": Hard(
        partial(_limited(20, 0.99, 1.6, 0.5), crn=False, truncate=3000),
        lambda rng, n: rng.poisson(0.14, (20, n)),
        lambda result: "fails" in result.verdicts.values(),
        60,
    ),
}


def measure_known(name: str, runs: int, parallel: bool = True, **settings: float) -> np.ndarray:
    """Whether each run is wrong, and its total."""
    make, draw, is_wrong, _ = KNOWN_HARD[name]
    problem = Problem(np.zeros(0), draw)
    return repeat(name, partial(make, **settings), problem, lambda r: [is_wrong(r), r.total], runs, 0, parallel)


CORRELATIONS = (0.0, 0.8, 1.0)


def cells() -> Iterator[tuple[str, str, str]]:
    for statistic in STATISTICS:
        for name, _ in questions(Family(np.add, 0, 1, STATISTICS[statistic])):
            yield from ((name, statistic, kind) for kind in KINDS)


def main() -> None:
    rows = [
        [
            name,
            *(
                f"{measure_known(name, RUNS if 'Custom' in name else 2000, alpha=a)[:, 0].mean():.4f}"
                for a in (0.05, 0.001)
            ),
        ]
        for name in KNOWN_HARD
    ]
    print_table(f"Runs with a false claim, of 2,000, or {RUNS} for Custom", ["Problem", "alpha = 0.05", "0.001"], rows)
    whole_table()


def whole_table() -> None:
    rows, pooled = [], defaultdict(list)
    for cell in cells():
        texts = []
        for rho in CORRELATIONS:
            runs = measure(*cell, rho, CELL_RUNS // 3 if "Custom" in cell[1] else CELL_RUNS)
            pooled[cell[1]].append(runs)
            claimed, total = runs[:, -2:].mean(axis=0)
            texts.append(f"{runs[:, : len(CLAIMS)].any(axis=1).mean():.3f} ({claimed:.0%}, {total:,.0f})")
        rows.append([*cell, *texts])
    title = f"Runs with any false claim, of {CELL_RUNS} or a third for Custom (share with a guarantee, mean total)"
    print_table(title, ["Question", "Statistic", "Outputs", "No CRN", "Correlation 0.8", "1"], rows)
    rows = []
    for statistic, found in pooled.items():
        wrong, worst = (
            np.vstack(found)[:, : len(CLAIMS)],
            max(own[:, : len(CLAIMS)].any(axis=1).mean() for own in found),
        )
        rows.append([statistic, len(wrong), *(f"{share:.3f}" for share in (*wrong.mean(axis=0), worst))])
    print_table("False claims, over all cells", ["Statistic", "Runs", *CLAIMS, "Any, in the worst cell"], rows)
