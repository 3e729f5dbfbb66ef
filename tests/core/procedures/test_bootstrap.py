import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.reproduce import lee_nelson, problems
from benchmarks.reproduce.experiment import printed
from rands_asktell import Bootstrap, Custom, FixedWidth, Probability, Quantile, Variance, from_dict
from tests.helpers import at_least, drive, normal_table, step, warned


def test_statistics_follow_their_definitions():
    outputs = np.arange(1.0, 101)
    assert [Quantile(q)(outputs) for q in (0.07, 0.071, 0.5, 0.001, 0.999)] == [7, 8, 50, 1, 100]
    assert Variance()(outputs + 1e9) == pytest.approx(100 * 101 / 12)
    assert (Probability(above=90)(outputs), Probability(below=3)(outputs)) == (0.1, 0.02)
    with pytest.raises(ValueError, match="exactly one"):
        Probability(above=1, below=2)
    with pytest.raises(ValueError, match="above 0 and below 1"):
        Quantile(95)


def test_jumps_follow_section_5():
    result = drive(Bootstrap(4, goal="max", delta=0.1, n0=20, crn=False, seed=1), normal_table([0] * 4))
    assert len(result.history) == result.stages > 3

    def h(beta):
        return stats.studentized_range.ppf(beta, 4, np.inf)

    for now, then in zip(result.history, result.history[1:], strict=False):
        projected = now["n"] * (h(0.95) / h(max(0.25, now["coverage"]))) ** 2
        assert now["coverage"] < 0.95
        assert then["n"] == now["n"] + math.ceil(0.8 * (projected - now["n"]))
    assert result.history[-1]["coverage"] >= 0.95


def test_a_fixed_increment_and_the_intervals_of_equation_1():
    table = normal_table([0, 1, 3])
    result = drive(Bootstrap(3, goal="min", delta=0.3, n0=20, increment=10, seed=1), table)
    n = result.counts[0]
    assert [entry["n"] for entry in result.history] == list(range(20, n + 1, 10))
    a, b, c = table[:, :n].mean(axis=1)
    assert result.best == 0
    expected = [(lead - 0.3, lead + 0.3) for lead in (a - b, b - a, c - a)]
    assert np.array(list(result.intervals.values())) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("statistic", "best"),
    [(Quantile(0.9), 0), (Quantile(0.1), 1), (Variance(), 0), (Probability(above=2), 0), (Custom(np.mean), 1)],
    ids=str,
)
def test_the_goal_applies_to_the_statistic(statistic, best):
    delta = 0.05 if isinstance(statistic, Probability) else 0.5
    procedure = Bootstrap(2, goal="min", delta=delta, statistic=statistic, seed=1)
    assert drive(procedure, normal_table([1, 0], [0.1, 2])).best == best


@pytest.mark.parametrize("k", [1, 3])
def test_fixed_width_meets_its_limit_and_covers(k):
    """Theorem 1: delta^2 N* tends to the square of the equicoordinate normal point."""
    results = [
        drive(FixedWidth(k, delta=0.1, resamples=400, crn=False, seed=seed), normal_table([2] * k, seed=seed, n=2000))
        for seed in range(150)
    ]
    limit = (stats.norm.ppf((1 + 0.95 ** (1 / k)) / 2) / 0.1) ** 2
    assert np.mean([result.counts[0] for result in results]) == pytest.approx(limit, rel=0.06)
    assert at_least([all(low <= 2 <= high for low, high in r.intervals.values()) for r in results], 0.95)


@pytest.mark.parametrize("number", [16, 27, 49, 85, 107, 111])
def test_a_sample_of_the_papers_rows(number):
    row = printed("lee_nelson")[number]
    n, good, *_ = lee_nelson.measure_row(row, 30, parallel=False).T
    assert abs(n.mean() - float(row["n"])) < 0.06 * float(row["n"]) + 3 * stats.sem(n)
    assert at_least(good, 0.95)


def test_it_warns_when_it_stops_on_no_variation():
    procedure = Bootstrap(2, goal="min", delta=0.001, statistic=Probability(above=9), seed=1)
    assert warned(drive(procedure, normal_table([0, 0])), "no visible variation")


def test_it_warns_when_a_pair_differs_in_a_handful_of_replications():
    table = normal_table([0])[[0, 0]]
    table[1, [3, 50]] += 4
    assert warned(drive(Bootstrap(2, goal="max", delta=0.5, seed=1), table), "handful")
    smooth = problems.normal([0, 0.5], rho=0.99).draw(np.random.default_rng(1), 100)
    assert not drive(Bootstrap(2, goal="max", delta=0.5, seed=1), smooth).warnings


def test_wrong_ttf_selections_from_a_small_n0_are_warned():
    tables = [problems.time_to_failure(True).draw(np.random.default_rng(seed), 2000) for seed in range(100)]
    results = [drive(Bootstrap(4, goal="max", delta=1, n0=50, seed=1), table) for table in tables]
    wrong = [result for result in results if result.best != 3]
    assert wrong
    assert all(warned(result, "handful") for result in wrong)


def test_a_hopeless_delta_is_an_error_that_loses_nothing():
    procedure = Bootstrap(2, goal="max", delta=1e-7, seed=1)
    with pytest.raises(ValueError, match=r"ceiling.*delta"):
        step(procedure, normal_table([0, 0]))
    restored = from_dict(procedure.to_dict())
    assert restored.result().total == 200
    with pytest.raises(ValueError, match="delta"):
        restored.ask()


def test_a_quantile_on_a_step_stops():
    coins = np.tile([[0.0, 1.0], [1.0, 0.0]], 400_000)
    result = drive(Bootstrap(2, goal="max", delta=0.5, statistic=Quantile(0.5), crn=False, seed=1), coins)
    assert (result.stop_reason, result.guarantee) == ("truncated", None)


def test_too_few_resamples_for_alpha_are_refused():
    with pytest.raises(ValueError, match="at least 1000"):
        Bootstrap(2, goal="max", delta=1, alpha=0.001)


def test_an_interrupted_evaluation_is_made_again():
    calls = iter(range(10**9))

    def flaky(outputs):
        if next(calls) == 500:
            raise KeyboardInterrupt
        outputs.sort()
        return outputs.mean()

    table, settings = normal_table([0, 1]), {"goal": "max", "delta": 0.2, "seed": 1, "statistic": Custom(flaky)}
    procedure = Bootstrap(2, **settings)
    with pytest.raises(KeyboardInterrupt):
        drive(procedure, table)
    assert drive(procedure, table) == drive(Bootstrap(2, **settings), table)
