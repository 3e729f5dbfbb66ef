"""What a result prints is true as often as it says."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from benchmarks.reproduce import claims
from benchmarks.reproduce.experiment import covers
from rands_adapters import analyze
from rands_asktell._inference.counting import log_e_values
from rands_asktell._inference.nonlinear import fewest_past
from tests.helpers import at_least, drive, normal_table, warned


@pytest.mark.parametrize("name", [name for name in claims.KNOWN_HARD if "Custom" not in name])
def test_the_cases_that_were_false(name):
    wrong = claims.measure_known(name, claims.KNOWN_HARD[name].few, parallel=False)[:, 0]
    assert at_least(1 - wrong, 0.95)


@pytest.mark.parametrize(
    "cell",
    [
        ("Best", "quantile", "a gap", 0.8),
        ("Compare", "quantile", "a gap", 1.0),
        ("Best, cut short", "variance", "counts", 0.8),
        ("Cheapest", "probability", "counts", 0.0),
        ("Pareto", "mean", "a gap", 1.0),
    ],
    ids=str,
)
def test_a_sample_of_the_whole_table(cell):
    runs = claims.measure(*cell, 80, parallel=False)
    assert at_least(~runs[:, : len(claims.CLAIMS)].any(axis=1), 0.95)
    assert runs[:, -2].all()


def test_a_paired_custom_median_is_never_bounded_far_inside_its_standard_error():
    error = 0.5 * np.sqrt(np.pi / 2 / 1000)  # The medians differ by half the median of z.
    for seed in range(25):
        z = np.random.default_rng(seed).standard_normal(1000)
        result = analyze({0: z, 1: 1.5 * z}, goal="min", baseline=0, paired=True, statistic=rs.Custom(np.median))
        [(low, high)] = [pair for label, pair in result.intervals.items() if str(label) == "1"]
        estimate = 0.5 * np.median(z)
        assert min(high - estimate, estimate - low) > 1.6 * error


@pytest.mark.parametrize(("kind", "is_claimed"), [("smooth", True), ("counts", False), ("a gap", False)])
def test_a_custom_statistic_that_jumps_claims_nothing(kind, is_claimed):
    table = claims.KINDS[kind](normal_table([0, 0])) + np.array([[0], [9]])
    result = drive(rs.Best(2, goal="max", delta=1, statistic=rs.Custom(np.median), seed=1), table)
    assert (result.guarantee is not None, result.intervals is not None) == (is_claimed, is_claimed)
    assert warned(result, "moves in jumps") == result.answer.startswith("Without any guarantee") == (not is_claimed)


@pytest.mark.parametrize("margin", [None, 0.005])
@pytest.mark.parametrize("rate", [0.01, 0.5, 0.96])
def test_an_e_value_has_a_mean_of_one_at_its_rate(rate, margin):
    misses = np.arange(201)
    values = np.exp(log_e_values(misses, np.full(201, 200), rate, margin) + stats.binom.logpmf(misses, 200, rate))
    assert values.sum() == pytest.approx(1)


@pytest.mark.parametrize(("n", "chance"), [(50, 0.5), (1000, 0.01), (5000, 0.9)])
def test_fewer_outputs_than_the_fewest_lie_past_a_quantile_too_seldom(n, chance):
    fewest = fewest_past(n, chance, np.log(40))
    assert stats.binom.cdf(fewest - 1, n, chance) < 1 / 40 < stats.binom.cdf(fewest + n**0.5 / 2, n, chance)


@pytest.mark.parametrize(
    "limit",
    [
        rs.AtMost(None, 0.05, tolerance=0.01, statistic=rs.Probability(above=0.5)),
        rs.AtLeast(None, 0.95, tolerance=0.01, statistic=rs.Probability(below=0.5)),
        rs.AtMost(None, 0.5, tolerance=0.1, statistic=rs.Quantile(0.95)),
    ],
    ids=["at most", "at least", "quantile"],
)
def test_fewer_failures_never_look_worse(limit):
    result = analyze({str(x): np.arange(1000) < x for x in range(100)}, subject_to=[limit])
    ranks = [["meets", "undecided", "fails"].index(word) for word in result.verdicts.values()]
    assert ranks == sorted(ranks)
    assert 20 < ranks.count(0) <= stats.binom.ppf(0.05 / 100, 1000, 0.05)
    assert ranks.count(2) > 10
    assert "exact" in result.guarantee


def test_fewer_failures_never_look_worse_beside_a_baseline():
    table = {str(x): np.arange(1000) < x for x in [100, *range(8)]}
    result = analyze(table, goal="min", baseline="100", statistic=rs.Probability(above=0.5))
    assert len(result.selected) == 8


def test_a_lower_limit_on_a_quantile_counts_the_outputs_below_it():
    table = np.array([np.resize([2] + [3] * 9, 9000), np.resize([2] * 3 + [3] * 7, 9000)])
    limit = rs.AtLeast(None, 2.5, tolerance=0.5, statistic=rs.Quantile(0.2))
    assert drive(rs.Feasible(2, subject_to=[limit]), table).verdicts == {0: "meets", 1: "fails"}


def test_an_interval_claims_only_what_its_count_supports():
    table = normal_table(-10 * np.arange(10))
    table[9, 29::30] -= 600
    result = drive(rs.Best(10, goal="max", delta=1, crn=False, seed=1), table)
    assert not covers(result, table.mean(axis=1))
    assert "all the intervals hold" not in result.guarantee
    rarest = np.floor(10 * min(result.counts.values()) / -np.log(0.7 * 0.05)) / 10
    assert result.guarantee.endswith(f"rarer than 3.4 in n, which for the fewest here is 1 in {rarest}.")


@pytest.mark.parametrize("make", [partial(rs.Feasible, 1), partial(rs.Cheapest, {0: 1})])
def test_a_system_just_inside_a_limit_is_not_said_to_break_it(make):
    result = drive(make(subject_to=[rs.AtMost(None, 10, tolerance=1)], seed=1), normal_table([9.9]))
    assert result.answer.startswith("No system meets the limits by their tolerance.")
    assert "It may be just inside." in str(result)


@pytest.mark.parametrize(
    ("make", "start"),
    [
        (partial(rs.OCBA, budget=100), "Selected"),
        (partial(rs.KN, delta=5), "Selected"),
        (partial(rs.Rinott, delta=5), "Selected"),
        (partial(rs.Rinott, delta=0.5), "Best"),
        (partial(rs.Screen, n=20), "Best"),
    ],
)
def test_a_classic_headline_says_best_only_where_that_was_shown(make, start):
    assert str(drive(make(2, goal="min"), normal_table([3, 0]))).startswith(f"{start}: 1 ")


@pytest.mark.parametrize("kind", [rs.KnowledgeGradient, rs.OCBA, rs.OCBAm, rs.BudgetSRS, rs.SRS, rs.ETSS])
def test_a_sample_variance_of_zero_is_not_certainty(kind):
    table = 1.0 * (np.arange(20_000) % np.array([[100], [25], [12]]) == np.array([[7], [24], [3]]))
    assert not table[1, :20].any()
    size = {"delta": 0.01} if kind in (rs.SRS, rs.ETSS) else {"budget": 1500}
    assert drive(kind(3, goal="min", seed=1, **size), table).best == 0


@pytest.mark.parametrize("assume", [None, "normal"])
def test_an_unfinished_cheapest_claims_nothing_past_the_first_undecided(assume):
    """All thirty meet the limit by its tolerance, so the claim is false just when the first has failed."""
    ask = partial(analyze, subject_to=[rs.AtMost(None, 10, tolerance=1)], cost={str(i): i for i in range(30)})
    tables = np.random.default_rng(2).normal(8.99, 3, (60, 30, 10))
    results = [ask({str(i): row for i, row in enumerate(table)}, assume=assume) for table in tables]
    unfinished = [result for result in results if not result.selected]
    assert unfinished
    assert all("cost less than all the undecided" in result.guarantee for result in unfinished)
    assert at_least([result.verdicts["0"] != "fails" for result in results], 0.95)


@pytest.mark.parametrize("assume", [None, "normal"])
def test_a_percent_of_a_metric_that_is_always_zero(assume):
    goals, delta = {"lost": "min", "cost": "min"}, {"lost": rs.Percent(5), "cost": 0.1}
    front, rng = rs.Pareto(3, goals=goals, delta=delta, budget=200, assume=assume, seed=1), np.random.default_rng(1)
    while not front.done:
        for request in front.ask():
            front.tell(request, {"lost": np.zeros(request.count), "cost": rng.normal(request.system, 1, request.count)})
    assert front.result().selected == (0,)


@pytest.mark.parametrize(("limit", "is_warned"), [(0, True), (5, True), (0.05, False)])
def test_a_limit_that_no_probability_can_decide_is_warned_of(limit, is_warned):
    limits = [rs.AtMost(None, limit, tolerance=0.01, statistic=rs.Probability(above=9))]
    assert warned(analyze({"a": range(20), "b": range(9)}, subject_to=limits), "between 0 and 1") == is_warned


def test_pairing_says_what_it_leaves_out():
    result = analyze({"a": [1, 3, 2], "b": range(200)}, goal="min", baseline="a", paired=True)
    assert warned(result, "Pairing uses only the 3 replications")
    assert "197 more were not used" in str(result)


def _cut(draw, pool):
    return lambda rng: draw(rng, pool)[rng.integers(pool, size=340)]


REPEATING = {
    "normal": _cut(lambda rng, n: rng.normal(size=n), 100),
    "256 seeds": _cut(lambda rng, n: rng.exponential(size=n), 256),
    "20 seeds": _cut(lambda rng, n: rng.exponential(size=n), 20),
    "four decimals": _cut(lambda rng, n: rng.normal(size=n).round(4), 100),
    "a wait": _cut(lambda rng, n: np.maximum(0, rng.normal(size=n)), 100),
    "large whole numbers": _cut(lambda rng, n: rng.normal(1e6, 5e4, n).round(), 100),
    "money": _cut(lambda rng, n: rng.normal(9000, 500, n).round(2), 100),
}
CLEAN = {
    "counts": lambda rng: rng.poisson(400, 340),
    "yes or no": lambda rng: rng.random(340) < 0.3,
    "a die": lambda rng: rng.integers(20, size=340) / 7,
    "a share": lambda rng: rng.poisson(20, 340) / (1 + rng.poisson(40, 340)),
    "rounded": lambda rng: rng.normal(size=340).round(2),
    "prices times counts": lambda rng: 13.7 * rng.poisson(9, 340) + 251.3 * rng.poisson(4, 340),
    "a function of counts": lambda rng: np.log1p(rng.geometric(0.05, 340)),
    "whole prices times counts": lambda rng: 1370 * rng.poisson(9, 340) + 25_130 * rng.poisson(4, 340),
    "often zero": lambda rng: np.maximum(0, rng.normal(size=340)),
}


@pytest.mark.parametrize("name", REPEATING | CLEAN)
def test_replications_that_repeat_are_warned_of(name):
    rng, draw = np.random.default_rng(1), (REPEATING | CLEAN)[name]
    results = [drive(rs.Screen(2, goal="max", n=340), np.array([draw(rng), draw(rng)], float)) for _ in range(40)]
    assert at_least([warned(result, "repeat far more") == (name in REPEATING) for result in results], 0.95)
