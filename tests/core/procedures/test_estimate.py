import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import rands_asktell as rs
from benchmarks.reproduce import estimates
from rands_asktell._results import digits
from tests.helpers import at_least, drive, normal_table, warned

TABLE = normal_table([3, 4, 9], [1, 2, 5])


def named(procedure, **tables):
    while not procedure.done:
        for r in procedure.ask():
            procedure.tell(r, {name: rows[r.system][r.start : r.start + r.count] for name, rows in tables.items()})
    return procedure.result()


@pytest.mark.parametrize(("crn", "test"), [(True, stats.ttest_rel), (False, stats.ttest_ind)])
def test_a_fixed_count_gives_the_textbooks_table(crn, test):
    result, rows = drive(rs.Estimate(3, n=12, baseline=1, alpha=0.1, crn=crn), TABLE), TABLE[:, :12]
    assert (result.selected, result.total, set(result.differences["output"])) == ((), 36, {0, 2})
    for i, row in enumerate(rows):
        assert result.bounds["output"][i] == pytest.approx(stats.t.interval(0.9, 11, row.mean(), stats.sem(row)))
    expected = test(rows[2], rows[1], **{} if crn else {"equal_var": False}).confidence_interval(0.9)
    assert result.differences["output"][2] == pytest.approx(tuple(expected))
    assert "on its own" in result.guarantee


@pytest.mark.parametrize("hits", [0, 1, 7, 20])
@pytest.mark.parametrize("statistic", [rs.Mean(), rs.Probability(above=0.5)])
def test_shares_get_exact_intervals(hits, statistic):
    result = drive(rs.Estimate(1, n=20, statistic=statistic), [(np.arange(20) < hits) * 1.0])
    assert result.bounds["output"][0] == pytest.approx(tuple(stats.binomtest(hits, 20).proportion_ci()))


@pytest.mark.parametrize("q", [0.5, 0.9])
def test_quantiles_lie_between_order_statistics(q):
    result = drive(rs.Estimate(1, n=60, statistic=rs.Quantile(q)), TABLE)
    assert result.bounds["output"][0] == pytest.approx(
        tuple(stats.quantile_test(TABLE[0, :60], p=q).confidence_interval())
    )


def test_a_ratio_is_of_the_means_and_has_fiellers_interval():
    late, jobs = np.array([[0, 1, 9, 4, 0, 7, 3, 5], [0, 8, 21, 15, 6, 19, 9, 14]], float)
    share = rs.Ratio("late", "jobs")
    result = named(rs.Estimate(1, n=8, metrics=share), late=[late], jobs=[jobs])
    ends = [optimize.brentq(lambda r: stats.ttest_1samp(late - r * jobs, 0).pvalue - 0.05, 29 / 92, x) for x in (0, 1)]
    assert result.estimates[0] == pytest.approx(29 / 92)
    assert result.bounds["late/jobs"][0] == pytest.approx(ends)
    assert pickle.loads(pickle.dumps(share)).denominator == "jobs"
    restored = rs.from_dict(rs.Estimate(1, n=8, metrics=share, seed=result.seed).to_dict())
    assert named(restored, late=[late], jobs=[jobs]) == result


def test_a_question_on_a_ratio_refuses_the_normal_assumption():
    with pytest.raises(ValueError, match="ratio of normal outputs"):
        rs.Best(2, goal="min", delta=1, metric=rs.Ratio("a", "b"), assume="normal")


def test_claims_about_ratios_hold():
    assert all(at_least(found, 0.95) for found in estimates.ratios(30, parallel=False).values())


@pytest.mark.parametrize("name", ["normal", "gamma(1.5)", "yes/no, 0.3"])
def test_stopping_at_a_precision_keeps_the_coverage(name):
    held, cost = estimates.stopped(name, 30, False, 300, parallel=False).T
    assert at_least(held, 0.94)
    assert cost.mean() < 1.6


def test_a_precision_is_reached_for_each_metric_by_its_own_count():
    result = named(rs.Estimate(3, precision={"a": 0.5, "b": rs.Percent(5)}), a=TABLE, b=TABLE[::-1] + 10)
    for i in range(3):
        assert np.ptp(result.bounds["a"][i]) <= 1
        assert np.ptp(result.bounds["b"][i]) <= 0.1 * result.metrics["b"][i]
    assert result.counts[2] == pytest.approx((1.96 * 5 / 0.5) ** 2, rel=0.3)
    assert result.counts[1] < result.counts[2] / 3


def test_a_percentage_of_zero_ends_with_its_reason():
    result = drive(rs.Estimate(1, precision=rs.Percent(5)), normal_table([0]))
    assert result.total < 400
    assert result.stop_reason == "truncated"
    assert warned(result, "percentage of zero")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "either n"),
        ({"n": 5, "precision": 1}, "not both"),
        ({"n": 5, "baseline": 9}, "baseline"),
        ({"precision": {"a": 1}, "metrics": "b"}, "not among"),
    ],
)
def test_senseless_settings_are_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        rs.Estimate(2, **settings)


@pytest.mark.parametrize("name", estimates.LIMITED)
@pytest.mark.parametrize("assume", [None, "normal"])
def test_limits_on_compare_and_pareto_hold_at_their_hardest(name, assume):
    assert at_least(estimates.limited(name, assume, 0.8, 20, parallel=False), 0.95)


def test_only_compare_takes_a_limit_that_is_a_percentage():
    with pytest.raises((ValueError, TypeError), match="baseline"):
        rs.Feasible(2, subject_to=[rs.AtMost(None, rs.Percent(110), tolerance=1)])


@pytest.mark.parametrize("values", [[0.6, 1.0, 5500], [-1e-9, 0, 4], [1e9 + 1, 1e9 + 2], [1e-14, 2e-14]])
def test_numbers_that_differ_print_differently(values):
    for texts in (digits.numbers(values, digits.column_style(values)), digits.with_errors(values, [0] * len(values))):
        assert len(set(texts)) == len(values)
        assert all(float(text.replace(",", "")) or "-" not in text for text in texts)
