"""Cheapest, Feasible, Compare, Pareto, and Best with limits."""

import dataclasses
import json
import pickle

import numpy as np
import pytest

import rands_asktell as rs
from benchmarks.reproduce import questions, staffing
from rands_asktell import AtLeast, AtMost
from tests.helpers import at_least, drive, normal_table, warned

HARDEST = [(kind, name) for kind, family in questions.FAMILIES.items() for name, _ in questions.questions(family)]


@pytest.mark.parametrize(("kind", "name"), [case for case in HARDEST if case[0] == "normal" or case[1] == "Cheapest"])
def test_each_guarantee_at_its_hardest(kind, name):
    family = questions.FAMILIES[kind]
    question = dict(questions.questions(family))[name]
    right = [questions.measure(name, question, family, crn, 50, parallel=False)[:, 0] for crn in (False, True)]
    assert at_least(np.concatenate(right), 0.95)


def answered(procedure, **tables):
    while not procedure.done:
        for request in procedure.ask():
            rows = procedure.systems.index(request.system), slice(request.start, request.start + request.count)
            procedure.tell(request, {name: table[rows] for name, table in tables.items()})
    return procedure.result()


def test_cheapest_works_upward_and_says_why_each_cheaper_system_failed():
    waits = normal_table(40 / np.arange(1, 61), 0.3, n=2000)
    costs = {f"{n} nurses": 300 * n for n in range(1, 61)}
    result = drive(rs.Cheapest(costs, subject_to=[AtMost("wait", 4.7, tolerance=0.2)], crn=False, seed=1), waits)
    assert str(result).startswith("The cheapest shown to meet the limits is 9 nurses, at a cost of 2,700.")
    assert [result.verdicts[f"{n} nurses"] for n in (8, 9, 30)] == ["fails", "meets", "undecided"]
    assert not any(result.counts[f"{n} nurses"] for n in range(13, 61))
    assert str(result).count("is over 4.7") == 8


@pytest.mark.parametrize(
    "procedure",
    [
        lambda limits: rs.Cheapest({0: 1, 1: 2, 2: 3}, subject_to=limits),
        lambda limits: rs.Feasible(3, subject_to=limits),
        lambda limits: rs.Best(3, goal="max", delta=1, subject_to=limits),
    ],
)
def test_where_nothing_meets_the_limits_the_nearest_miss_is_named(procedure):
    result = drive(procedure([AtLeast(None, 9, tolerance=0.5)]), normal_table([1, 7, 4]))
    assert (result.selected, result.best, set(result.verdicts.values())) == ((), None, {"fails"})
    assert result.answer.startswith("No system meets the limits by their tolerance. The nearest miss is 1: its est")
    assert result.guarantee is not None


def test_best_passes_over_better_systems_that_break_a_limit():
    procedure = rs.Best(4, goal="max", delta=0.2, m=2, metric="profit", subject_to=[AtMost("wait", 5, tolerance=0.3)])
    result = answered(procedure, profit=normal_table([9, 5, 3, 1]), wait=normal_table([6, 4, 4, 1], seed=1))
    assert result.verdicts == {0: "fails", 1: "selected", 2: "selected", 3: "worse"}
    assert (result.gap, result.intervals) == (0, None)


def test_a_conflict_in_any_metric_that_is_used_is_refused():
    procedure = rs.Feasible(1, subject_to=[AtMost("a", 1, tolerance=1), AtMost("b", 1, tolerance=1)])
    procedure.tell_one(0, 1, {"a": 1, "b": 2})
    before = procedure.to_dict()
    for outputs, words in [
        ({"a": [0, 1], "b": [0, 3]}, "conflicts"),
        ({"a": [0, 1], "b": [np.nan, 2]}, "NaN"),
        ([0, 1], "mapping"),
    ]:
        with pytest.raises((ValueError, TypeError), match=words):
            procedure.tell(dataclasses.replace(procedure.ask()[0], count=2), outputs)
    assert procedure.to_dict() == before


def test_limits_with_custom_statistics_survive_a_snapshot_and_a_pickle():
    limits = [
        AtMost(None, 3, tolerance=1, statistic=rs.Custom(np.median)),
        AtLeast(None, 1, tolerance=0.3, statistic=rs.Custom(np.std)),
    ]
    procedure, table = (
        rs.Cheapest({"a": 2, "b": 1}, subject_to=limits, floor=50, seed=1),
        normal_table([0, 0], [2, 0.2]),
    )
    restored = rs.from_dict(json.loads(json.dumps(procedure.to_dict())), [np.median, np.std])
    assert drive(restored, table) == drive(pickle.loads(pickle.dumps(procedure)), table) == drive(procedure, table)
    assert procedure.result().best == "a"
    with pytest.raises(ValueError, match="pass the function again"):
        rs.from_dict(procedure.to_dict(), np.median)


def test_compare_gives_differences_in_units_and_percent_to_a_precision():
    table = normal_table([20, 20, 15, 26])
    result = drive(rs.Compare(4, baseline=0, goal="min", delta=0.5, precision=0.2, crn=False, seed=1), table)
    assert (result.selected, result.verdicts) == ((2,), {0: "baseline", 1: "same", 2: "better", 3: "worse"})
    assert all(
        low <= gap <= high <= low + 0.4
        for (low, high), gap in zip(result.intervals.values(), [0, 0, -5, 6], strict=True)
    )
    assert result.details["percents"][2] == pytest.approx(-25, abs=1)
    assert result.answer.startswith("2 beats 0: its mean is lower by about")
    assert (
        drive(rs.Compare(2, baseline=0, goal="min", delta=0.5), table).answer == "No system beats 0 by more than 0.5."
    )


def test_pareto_finds_the_front_and_says_what_a_cut_run_has_shown():
    tables = {"cost": normal_table([1, 2, 3, 3, 5]), "speed": normal_table([1, 3, 4, 2, 3], seed=1)}
    settings = {"goals": {"cost": "min", "speed": "max"}, "delta": {"cost": 0.2, "speed": rs.Percent(5)}, "crn": False}
    result = answered(procedure := rs.Pareto(5, seed=1, **settings), **tables)
    assert (result.selected, "0.2 in cost, 5% in speed" in result.guarantee) == ((0, 1, 2), True)
    assert rs.from_dict(procedure.to_dict()).settings == procedure.settings
    cut = answered(rs.Pareto(5, budget=100, seed=1, **settings), **tables)
    assert float(cut.guarantee.split("margins (")[1].split()[0]) > 0.2
    assert warned(cut, "shown by then")


def test_the_feasibility_check_of_the_benchmark_has_its_guarantee():
    outputs = normal_table([0, -1] * 200, 3, n=3000)
    accepted = np.array([staffing.andradottir_kim(pair, 0, 1)[0] for pair in outputs.reshape(-1, 2, 3000)])
    assert at_least((accepted == [False, True]).all(axis=1), 0.95)


def test_compare_ranks_the_winners_against_a_baseline_with_a_huge_penalty():
    table = normal_table([0, 6, 4, 3], 0.1)
    table[0] = 1e20
    assert drive(rs.Compare(4, goal="min", baseline=0, delta=0.2, floor=40, seed=1), table).selected == (3, 2, 1)
