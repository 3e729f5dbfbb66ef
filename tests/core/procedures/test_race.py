import numpy as np
import pytest

from benchmarks.reproduce import race_guarantee, race_savings
from rands_asktell import Custom, Probability, Quantile, Race, Variance
from rands_asktell._inference.influence import influence
from rands_asktell._kernels import race as kernels
from tests.helpers import at_least, drive, normal_table, step, warned


def reach(table, i, j):
    return np.abs(table - table.mean(axis=1, keepdims=True))[[i, j]].max()


def wealth(table, i, j, delta):
    """The formula of docs/race.md, for means."""
    differences = table[j] - table[i]
    worst = differences.mean() - differences.min()
    loss = max((1.5 + 50 * worst**2 / (len(differences) * differences.var())) * worst, reach(table, i, j))
    stakes = np.minimum(np.array([1, 1.8, 4, 12]) * delta / differences.var(), 1 / loss)
    return [0.2, 0.6, 0.15, 0.05] @ np.prod(1 + stakes[:, None] * (differences + delta), axis=1)


def crosses(table, i, j):
    """The same without delta."""
    n, differences = table.shape[1], table[j] - table[i]
    centred = differences - differences.mean()
    jump = max(-centred.min(), reach(table, i, j))
    variance = centred.var() + 2 * np.sqrt((centred**2).var() / n) + 3 * jump**2 / n
    return differences.sum() > np.sqrt(variance * (-2 * np.log(0.1 / 7) + np.log(n + 1)) * (n + 1))


@pytest.mark.parametrize("delta", [0.05, 0.2, None])
@pytest.mark.parametrize("seed", range(4))
def test_each_look_follows_the_documented_rule(seed, delta):
    table = np.exp(normal_table(np.zeros(8), 0.4, seed)) + np.linspace(0, 0.7, 8)[:, None]
    result, alive = drive(Race(8, goal="max", delta=delta, n0=37, seed=1), table), range(8)
    for look in result.history:
        seen = table[:, : look["n"]]
        ahead = {i: [j for j in alive if seen[j].mean() > seen[i].mean()] for i in alive}
        if delta is None:
            dropped = [i for i in alive if any(crosses(seen, i, j) for j in ahead[i])]
        else:
            dropped = [i for i in alive if sum(wealth(seen, i, j, delta) for j in ahead[i]) >= 7 / 0.05]
        assert look["eliminated"] == dropped
        alive = [i for i in alive if i not in dropped]
    assert alive == [result.best]


def test_the_wealth_kernel_matches_numpy():
    own, rival = normal_table([0, 0], n=101)
    expected = np.log1p(0.1 * (0.3 + rival - own)).sum()
    assert kernels.log_wealth(own.copy(), rival.copy(), 0.3, 0.1) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("statistic", "variance", "tolerance"),
    [
        (Variance(), 8, 0.1),
        (Quantile(0.8), 4, 0.25),
        (Probability(above=np.log(4)), 3 / 16, 0.02),
        (Custom(np.mean), 1, 0.1),
    ],
    ids=str,
)
def test_influence_values_have_the_asymptotic_variance_on_exponentials(statistic, variance, tolerance):
    rng = np.random.default_rng(1)
    up, down, _, _ = influence(statistic, rng.exponential(size=(10, 40_000)), False, rng)
    for values in (up, down):
        assert values.var(axis=1).mean() * 40_000 / values.shape[1] == pytest.approx(variance, rel=tolerance)


@pytest.mark.parametrize("name", [name for name in race_guarantee.cases(2) if "hidden" not in name])
def test_a_sample_of_the_awkward_cases(name):
    runs = 60 if "Custom" in name else 250
    assert at_least(race_guarantee.measure_case(name, race_guarantee.cases(2)[name], runs, parallel=False)[:, 0], 0.95)


def test_a_jump_in_one_system_is_expected_of_the_others():
    table = normal_table([0, 0.02, 0], 0.01)
    assert drive(Race(2, goal="max", delta=0.01, seed=1), table).stages == 1
    table[2, 5] += 1
    assert drive(Race(3, goal="max", delta=0.01, seed=1), table).history[0]["eliminated"] == []


def test_quiet_near_ties_do_not_hand_the_win_to_a_noisy_loser():
    name = "two quiet leaders, noisy others"
    assert at_least(
        race_guarantee.measure_case(name, race_guarantee.near_ties()[name], 200, parallel=False)[:, 0], 0.95
    )


def test_it_beats_the_paper_on_normal_slippage_in_few_looks():
    [row] = [row for row in race_savings.configurations() if row["family"] == "normal slippage"]
    total, good, looks = race_savings.totals(row, Race, 100, parallel=False).T
    assert total.mean() < 10 * float(row["n"]) / 2.5
    assert at_least(good, 0.95)
    assert looks.max() <= 36


def test_without_delta_a_tie_is_truncated_with_a_distance():
    result = drive(Race(2, goal="max", truncate=5000, crn=False, seed=1), normal_table([0, 0]))
    theorem_3 = np.sqrt(2 * (-2 * np.log(0.1) + np.log(5001)) * 5001) / 5000
    assert (result.stop_reason, result.total) == ("truncated", 10_000)
    assert theorem_3 < result.details["distance"] < 1.1 * theorem_3
    assert f"within {result.details['distance']:.3g}" in result.guarantee


def test_no_variation_is_waited_out_and_then_claims_nothing():
    result = drive(Race(2, goal="min", delta=0.001, seed=1), np.zeros((2, 20_000)))
    assert result.counts[0] >= 3000
    assert result.guarantee is None
    assert warned(result, "never vary")


def test_an_extreme_quantile_waits_for_its_tail():
    procedure = Race(2, goal="max", delta=1, statistic=Quantile(0.99), seed=1)
    result = drive(procedure, normal_table([0, 100]))
    assert (result.best, result.counts[0] >= 900) == (1, True)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_quantile_in_a_gap_stops(noise):
    coins = np.tile([[0.0, 1.0], [1.0, 0.0]], 10_000) + normal_table([0, 0], noise)
    result = drive(Race(2, goal="max", delta=0.1, statistic=Quantile(0.5), truncate=2000, seed=1), coins)
    assert (result.stop_reason, result.guarantee) == ("truncated", None)


def test_the_goal_applies_to_the_statistic():
    for statistic, best in [(Quantile(0.9), 0), (Quantile(0.1), 1), (Variance(), 0)]:
        assert drive(Race(2, goal="min", delta=0.5, statistic=statistic), normal_table([1, 0], [0.1, 2])).best == best


def test_a_quantile_minimised_mirrors_one_maximised():
    table = np.exp(normal_table([0, 0.1, 0.2, 0.3]))
    largest = Race(4, goal="max", delta=0.1, statistic=Quantile(0.9), n0=301, seed=1)
    smallest = Race(4, goal="min", delta=0.1, statistic=Quantile(0.1), n0=301, seed=1)
    step(largest, table)
    step(smallest, -table)
    assert largest.ask() == smallest.ask()


def test_the_bootstrap_supplies_variance_that_the_jackknife_misses():
    """Leaving out one output never moves these medians, but a resample often does."""
    low = np.tile([-1.0] * 48 + [0.0] * 4 + [1.0] * 48, 200)
    procedure = Race(2, goal="max", delta=0.1, statistic=Custom(np.median), n0=100, crn=False, seed=1)
    step(procedure, [low, low + 0.5])
    _, _, reach, errors = influence(Custom(np.median), low[None, :100], False, np.random.default_rng(1))
    plain = np.median(np.random.default_rng(2).choice(low[:100], (2000, 100)), axis=1)
    assert (procedure.done, reach[0]) == (False, 0)
    assert errors.var() / 100 == pytest.approx(plain.var(), rel=0.25)
