from functools import partial

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from benchmarks.reproduce import best_guarantee, practical, race_guarantee, rare
from benchmarks.reproduce.experiment import repeat
from benchmarks.reproduce.race_guarantee import measure_case
from tests.helpers import at_least, drive, normal_table, step, warned

AWKWARD = race_guarantee.cases(3)
CASES = {name: AWKWARD[name] for name in list(AWKWARD)[:4] + list(AWKWARD)[7:12:2]}
CASES |= {name: AWKWARD[name] for name in ("0.8 quantile of exponentials", "variance of normals, smallest")}
CASES |= {name: case for name, case in rare.cases(3).items() if "far ahead" not in name}


@pytest.mark.parametrize("name", CASES)
def test_good_selection(name):
    good, _, looks = measure_case(name, CASES[name], 120, parallel=False, kind=rs.Best).T
    assert at_least(good, 0.95)
    assert looks.max() < 45


def test_m_percent_and_no_delta():
    assert all(at_least(good, 0.95) for good in best_guarantee.variants(80, parallel=False).values())


@pytest.mark.parametrize("budget", [40, 250])
def test_a_cut_run_says_what_it_has_shown(budget):
    gap, intervals, claimed = best_guarantee.cut_short("normal", AWKWARD["normal"], budget, 200, parallel=False).T
    assert claimed.all()
    assert at_least(gap * intervals, 0.95)


@pytest.mark.parametrize("name", ["newsvendor", "replacement", "service rate", "crews", "suppliers", "inventory"])
def test_the_practical_problems_have_their_stated_answers_and_cost_less_than_under_race(name):
    case = practical.cases()[name]
    outputs = case.problem.draw(np.random.default_rng(1), 1000)
    assert np.abs(outputs.mean(axis=1) - case.problem.truth).max() < 4 * outputs.std(axis=1).max() / 1000**0.5
    best, race = (measure_case(name, case, 4, parallel=False, kind=kind) for kind in (rs.Best, rs.Race))
    assert best[:, 1].mean() < 1.25 * race[:, 1].mean()


def test_the_standing_gives_its_gap_in_words_and_changes_nothing():
    table, procedure, gaps = normal_table([0, 0.5, 0.55]), rs.Best(3, goal="max", delta=0.05, seed=1), []
    assert (procedure.result().gap, procedure.result().guarantee) == (None, None)
    while not procedure.done:
        step(procedure, table)
        gaps.append((standing := procedure.result()).gap)
        if standing.gap > 0.05:
            assert standing.gap <= float(standing.guarantee.split("within ")[1].split()[0]) < 1.011 * standing.gap
    assert gaps[0] > 1 > 0.05 >= gaps[-1]
    assert procedure.result() == drive(rs.Best(3, goal="max", delta=0.05, seed=1), table)


def test_two_systems_that_are_alike_are_not_passed_off_as_an_improvement():
    results = [
        drive(rs.Best(2, goal="max", delta=0.2, crn=False, seed=s), normal_table([0, 0], seed=s)) for s in range(100)
    ]
    assert at_least(["but not shown to be better than" in str(result).splitlines()[0] for result in results], 0.9)
    assert all(str(r).startswith("Best") == ("worse" in r.verdicts.values()) for r in results)


def test_distant_rivals_get_few_replications_and_the_winner_its_floor():
    table = normal_table([0, 40, 50] + [0] * 40, 0.5)
    result = drive(rs.Best(43, goal="max", delta=0.2, crn=False, seed=1), table)
    assert (result.total, result.counts[2], result.verdicts[1], result.verdicts[2]) == (760, 340, "worse", "selected")
    assert "rarer than 1 in 100" in result.guarantee
    assert "rarer than 1 in 14" in drive(rs.Best(3, goal="max", delta=0.2, floor=50, crn=False), table).guarantee


def test_a_rival_that_rests_comes_back_when_the_leader_falls():
    table = normal_table([0, 3], 0.3)
    table[1, 150::20] = -400
    assert drive(rs.Best(2, goal="max", delta=0.2, crn=False, seed=1), table).best == 0


def test_without_delta_a_tie_is_truncated_with_its_gap():
    result = drive(rs.Best(2, goal="min", truncate=2000, crn=False, seed=1), normal_table([0, 0]))
    assert (result.stop_reason, result.counts) == ("truncated", {0: 2000, 1: 2000})
    assert 0 < result.gap < 0.2
    assert warned(result, "truncate")


def test_a_percent_of_a_value_that_may_be_zero_is_an_error():
    with pytest.raises(ValueError, match=r"5% of the value of 1, but that value may be zero"):
        drive(rs.Best(2, goal="max", delta=rs.Percent(5), crn=False), normal_table([-3, 0]))


def test_constant_outputs_get_no_guarantee():
    result = drive(rs.Best(2, goal="max", delta=0.5), np.ones((2, 5000)) * [[1], [2]])
    assert (result.best, result.guarantee, result.gap) == (1, None, None)


def test_a_custom_statistic_and_a_percent_survive_a_snapshot():
    make = partial(rs.Best, 3, goal="min", delta=rs.Percent(4), statistic=rs.Custom(np.median), floor=60, seed=1)
    table, procedure = normal_table([10, 10.5, 12]), make()
    for _ in range(4):
        step(procedure, table)
    assert drive(rs.from_dict(procedure.to_dict(), np.median), table) == drive(make(), table)


@pytest.mark.parametrize("k", [2, 40])
@pytest.mark.parametrize("rival", [lambda rng, n: rng.normal(0.12, 0.02, n), lambda rng, n: rng.random(n) < 0.12])
def test_a_run_of_zeros_is_no_evidence(k, rival):
    problem = race_guarantee.one_best(k, lambda rng, n: rng.random(n) < 0.18, rival, (0.18, 0.12))
    make = partial(rs.Best, budget=300 * k)
    wronged = repeat(
        "zeros",
        partial(make, k, goal="max", delta=0.002, crn=False),
        problem,
        lambda r: [r.verdicts[k - 1] == "worse"],
        100,
        0,
        False,
    )
    assert at_least(1 - wronged, 0.95)


def test_a_quantile_on_a_step_needs_more_evidence_at_a_smaller_alpha():
    table = np.array([np.full(4000, 0.5), np.resize([1, 0, 1, 0, 1, 1, 0, 1, 0, 1], 4000)])
    make = partial(rs.Best, 2, goal="max", delta=0.1, statistic=rs.Quantile(0.5), crn=False)
    for alpha in (1e-3, 1e-9):
        n = drive(make(alpha=alpha), table).counts[1]
        assert stats.binom.sf(0.6 * n - 1, n, 0.5) < alpha


def test_a_percent_of_a_small_probability_is_no_error():
    procedure = rs.Best(2, goal="min", delta=rs.Percent(30), statistic=rs.Probability(below=0), crn=False, seed=1)
    assert drive(procedure, normal_table([2.3, 1.8], n=100_000)).best == 0
