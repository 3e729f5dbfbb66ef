"""assume="normal": the confidence sequence, and the five questions on it."""

import json
import math
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import rands_asktell as rs
from benchmarks.reproduce import normal, practical, problems, unfinished
from benchmarks.reproduce.race_guarantee import Case, measure_case
from rands_adapters import analyze
from rands_asktell._inference import student
from rands_asktell._inference.evidence import Price
from rands_asktell._inference.normal import NormalMeans
from rands_asktell.testing import check_procedure
from tests.helpers import at_least, drive, normal_table, step, warned


@pytest.mark.parametrize(("t", "n"), [(-1.0, 5), (2.5, 5), (6.0, 12), (3.0, 200)])
def test_the_martingale_is_a_mixture_of_noncentral_t_ratios(t, n):
    def weighted(theta):
        density = student._HEIGHTS @ np.exp(-((student._C * theta) ** 2) / 2)
        return density * stats.nct.pdf(t, n - 1, theta * math.sqrt(n)) / stats.t.pdf(t, n - 1)

    exact = integrate.quad(weighted, 0, (max(t, 0) + 7) * 1.5 / math.sqrt(n), points=[0.05, 0.2])[0]
    assert math.exp(student.log_martingale(np.array([t]), n)[0]) == pytest.approx(
        exact / math.sqrt(2 * math.pi), rel=1e-4
    )


@pytest.mark.parametrize(("start", "a"), [(2, 30.0), (5, 4.0), (20, 3.0)])
def test_the_flat_part_alone_is_lais_boundary(monkeypatch, start, a):
    """Robbins and Siegmund's chance for the two-sided boundary that starts at a is twice this."""
    monkeypatch.setattr(student, "_C", np.zeros(1))
    monkeypatch.setattr(student, "_HEIGHTS", np.ones(1))
    chance = stats.t.sf(a, start - 1) + a * stats.t.pdf(a, start - 1)
    threshold = student._threshold.__wrapped__(start, -math.log(chance))
    assert threshold == pytest.approx(start / 2 * math.log1p(a * a / (start - 1)) - math.log(start) / 2, abs=0.01)


def test_the_boundary_is_crossed_less_often_than_its_level_and_not_far_less():
    counts, outputs = np.arange(1, 401), np.random.default_rng(1).standard_normal((10_000, 400))
    means = outputs.cumsum(axis=1) / counts
    squares = (outputs**2).cumsum(axis=1) - counts * means**2
    t = (means * np.sqrt(counts * (counts - 1)))[:, 4:] / np.sqrt(squares[:, 4:])
    crossed = (t > [student.critical(n, 5, math.log(10)) for n in range(5, 401)]).any(axis=1)
    assert 0.05 < crossed.mean() < 0.1


@pytest.mark.parametrize(("crn", "share"), [(True, 0.9), (False, 0.5)])
def test_pairs_and_means_apart_share_alpha(crn, share):
    rows, price = normal_table([0, 0, 0], n=4000) * [[1], [1], [1e-3]], Price.contest(0.05, 1, 7)
    evidence, counts = NormalMeans(3, 1.0, crn, 5), np.array([30, 30, 4000])
    evidence.update(counts, lambda systems: rows[systems[0], : counts[systems[0]]], None)
    paired = stats.sem(rows[0, :30] - rows[1, :30]) * student.critical(30, 5, math.log(7 / 0.05 / share))
    assert evidence.compare(np.array([0]), 1, 1, price).bounds[0] == pytest.approx(
        np.mean(rows[0, :30] - rows[1, :30]) + paired
    )
    if not crn:
        own = rows[0, :30].mean() + stats.sem(rows[0, :30]) * student.critical(30, 5, math.log(4 / 0.05))
        other = rows[2].mean() - stats.sem(rows[2]) * student.critical(4000, 5, math.log(4 * 7 / 0.05))
        assert evidence.compare(np.array([0]), 2, 1, price).bounds[0] == pytest.approx(own - other)


@pytest.mark.parametrize("name", [name for name, _ in normal.questions(2)])
def test_each_guarantee_at_its_hardest(name):
    runs = [
        normal.hardest(name, layout, rho, 25, False) for layout, rho in zip(normal.LAYOUTS, (0, 0.9, 0), strict=True)
    ]
    assert at_least(np.concatenate(runs), 0.95)


def test_it_keeps_the_protocol():
    check_procedure(partial(rs.Best, delta=0.3, assume="normal"))


def test_few_replications_are_enough():
    good, total, _ = measure_case("inventory", practical.inventory(), 15, parallel=False, kind=normal.NORMAL_BEST).T
    assert (good.all(), total.mean() <= 340) == (True, True)
    right, total = normal.four_sizes(50, parallel=False).T
    assert (right.all(), total.mean() <= 30) == (True, True)
    result = drive(rs.Best(3, goal="max", assume="normal"), normal_table([1, 3, 3], 0))
    assert (result.total, result.gap, warned(result, "never vary")) == (15, 0, True)
    assert "normal" in result.guarantee


def test_a_neighbour_may_show_that_a_system_is_not_the_best():
    noise = normal_table([0, 0], 1)
    table = np.array([noise[0], noise[0] + 0.01 + noise[1] / 1e4, noise[1] + 0.6])
    result = drive(rs.Best(3, goal="max", delta=0.05, assume="normal", seed=1), table)
    assert (result.best, result.counts[0], result.verdicts[0]) == (2, 5, "worse")


@pytest.mark.parametrize(
    "settings",
    [
        {"statistic": rs.Quantile(0.5)},
        {"statistic": rs.Probability(above=1)},
        {"subject_to": [rs.AtMost(None, 1, tolerance=1, statistic=rs.Variance())]},
        {"assume": "gamma"},
        {"assume": ["normal"]},
    ],
)
def test_what_it_cannot_take_is_refused(settings):
    with pytest.raises(ValueError, match="assume"):
        rs.Best(2, goal="max", **{"assume": "normal"} | settings)


def test_a_limit_on_a_quantile_assumes_nothing():
    limit = rs.AtMost(None, 9, tolerance=1, statistic=rs.Quantile(0.9))
    result = drive(rs.Feasible(1, subject_to=[limit], assume="normal"), np.exp(normal_table([0], 0.5)))
    assert math.log(0.05) / math.log(0.9) <= result.total < 70
    assert "of any distribution" in result.guarantee


def test_it_is_stored_only_where_it_is_set():
    assert "assume" not in rs.Best(2, goal="max").to_dict()["settings"]
    procedure, table = (
        rs.Compare(3, baseline=0, goal="max", delta=0.2, assume="normal", seed=1),
        normal_table([0, 0.5, 0]),
    )
    step(procedure, table)
    assert (procedure.settings["n0"], procedure.settings["floor"]) == (5, 0)
    copies = rs.from_dict(json.loads(json.dumps(procedure.to_dict()))), pickle.loads(pickle.dumps(procedure))
    assert drive(copies[0], table) == drive(copies[1], table) == drive(procedure, table)


@pytest.mark.parametrize("name", ["skewness 2, as of one exponential", "yes or no, at 0.4 against 0.3"])
def test_outputs_that_are_not_normal_are_warned_of(name):
    assert at_least(normal.breaks(name, normal.not_normal()[name], 25, False)[:, 1], 0.9)


@pytest.mark.parametrize("rho", [0, 0.9])
def test_normal_ones_seldom_are(rho):
    assert at_least(1 - normal.breaks("clean", Case(problems.normal([0, 0.5, 1], 1, rho), 0.5), 100, False)[:, 1], 0.95)


@pytest.mark.parametrize("paired", [False, True])
def test_a_table_gets_fixed_sample_bounds(paired):
    a, b = normal_table([0, 3], [1, 2], n=6)
    result = analyze({"a": a, "b": b}, goal="max", baseline="a", assume="normal", paired=paired)
    error = stats.sem(b - a) if paired else math.hypot(stats.sem(a), stats.sem(b))
    assert result.intervals["b"] == pytest.approx(stats.t.interval(1 - 0.98 * 0.05, 5, np.mean(b - a), error))
    assert "if the counts did not depend on the outputs" in result.guarantee


def test_a_table_gets_exact_binomial_bounds_and_the_power_of_a_t_test():
    limit = rs.AtMost(None, 0.05, tolerance=0.001, statistic=rs.Probability(above=0.5))
    verdicts = [
        analyze({"a": np.arange(1000) < x}, subject_to=[limit], assume="normal").verdicts["a"] for x in (38, 39)
    ]
    assert stats.binom.cdf(38, 1000, 0.05) < 0.05 < stats.binom.cdf(39, 1000, 0.05)
    assert verdicts == ["meets", "undecided"]
    assert normal.table_power(3, 5, 100)[0] >= 0.9 - 3 * 0.03


def test_a_short_budget_goes_to_the_close_calls():
    result = drive(
        normal.NORMAL_BEST(6, goal="max", delta=0.01, budget=150, crn=False), normal_table([0, 0, 0, 0, 3, 3.1])
    )
    assert (result.stop_reason, result.total > 144, result.counts[4] + result.counts[5] > 100) == ("budget", True, True)
    likely, _, equal = unfinished.on_a_budget("30 systems, few near the top", 10, 60, False)
    assert likely > equal


def test_a_long_first_stage_has_a_boundary_near_that_of_a_shorter_one():
    assert 1.645 < student.critical(5000, 5000, math.log(20)) < 1.1 * student.critical(1000, 1000, math.log(20))
