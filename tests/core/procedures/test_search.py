import json
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from benchmarks.reproduce import search as measured
from benchmarks.reproduce import spaces
from rands_asktell._inference.schedule import least_budget, schedule
from rands_asktell._inference.surrogate import Data, Surrogate
from tests.helpers import warned

MIXED = rs.Space("batch <= 50 * load + 20", batch=range(1, 61), load=rs.Between(0, 1), rule=["fifo", "spt"], site="A")
TODAY = {"batch": 5, "load": 0.123456789, "rule": "fifo"}


def truth(p):
    return ((p["batch"] - 25) / 10) ** 2 + 10 * (p["load"] - 0.6) ** 2 + (p["rule"] == "fifo")


def output(p, seed):
    return truth(p) + np.random.default_rng(seed).normal() + 0.3 * spaces._own(p, seed)


def make(**more):
    return rs.Search(MIXED, **{"goal": "min", "delta": 0.3, "budget": 300, "seed": 1, "start": [TODAY]} | more)


def step(search, model=output, ahead=0):
    requests = search.ask(ahead)
    for request in requests:
        search.tell(request, [model(request.parameters, stream.seed) for stream in request.streams])
    return requests


def finish(search, model=output):
    return measured.solve(search, model)


@pytest.fixture(scope="module")
def whole():
    search, stages = make(), []
    while not search.done:
        stages.append(step(search))
    return search.result(), stages


def test_it_finds_the_best_of_a_mixed_space_within_its_budget_and_its_rule(whole):
    result, stages = whole
    asked = Counter((r.system, n) for stage in stages for r in stage for n in range(r.start, r.start + r.count))
    assert truth(result.parameters[result.best]) < 0.3
    assert asked.total() == len(asked) == result.total <= 300
    assert set(result.parameters) == {system for system, _ in asked}
    assert all(p["batch"] <= 50 * p["load"] + 20 and 0 <= p["load"] <= 1 for p in result.parameters.values())
    assert min(map(len, stages[:8])) >= 4
    last = [entry for entry in result.history if "leader" in entry][-1]
    assert last["value"] == pytest.approx(truth(result.parameters[last["leader"]]), abs=3)


def test_the_finalists_are_judged_on_replications_that_the_search_never_saw(whole):
    result, stages = whole
    searched = sum("leader" in entry for entry in result.history)
    seen = {stream.seed for stage in stages[:searched] for r in stage for stream in r.streams}
    for label in result.verdicts:
        seeds = [stream.seed for stage in stages[searched:] for r in stage if r.system == label for stream in r.streams]
        fresh = [output(result.parameters[label], seed) for seed in seeds]
        assert seen.isdisjoint(seeds)
        assert result.estimates[label] == pytest.approx(np.mean(fresh))
        interval = stats.t.interval(0.95, len(fresh) - 1, np.mean(fresh), stats.sem(fresh))
        assert result.bounds["output"][label] == pytest.approx(interval)
    assert TODAY | {"site": "A"} in [result.parameters[label] for label in result.verdicts]
    assert "Nothing is claimed of the rest" in result.guarantee
    assert result.gap is not None
    assert result.to_frame().verdict.count() == len(result.verdicts) == str(result).count("site=A  ")


def test_the_finalists_are_not_all_neighbours():
    result = finish(make(start=()))
    designs = [result.parameters[label] for label in result.verdicts]
    spans = np.ptp([[p["batch"] / 59, p["load"], p["rule"] == "fifo"] for p in designs], axis=0)
    assert spans.max() > 0.15


def test_the_order_of_telling_snapshots_and_pickles_change_nothing(whole):
    search, stages = make(), 0
    while not search.done:
        rows = [(r.system, stream, r.parameters) for r in search.ask(ahead=3) for stream in r.streams]
        for system, stream, parameters in random.Random(0).sample(rows, len(rows)):
            search.tell_one(system, stream.replication, output(parameters, stream.seed))
        if (stages := stages + 1) in (2, 11):
            assert "Not finished" in " ".join(str(search.result()).split())
            search = rs.from_dict(json.loads(json.dumps(search.to_dict(), allow_nan=False)))
        search = pickle.loads(pickle.dumps(search)) if stages == 5 else search
    assert (search.result().estimates, search.result().selected) == (whole[0].estimates, whole[0].selected)
    assert rs.from_dict(json.loads(json.dumps(search.to_dict()))).result().to_dict() == search.result().to_dict()


def test_a_function_is_given_again_unless_the_search_has_ended():
    def where(p):
        return p["a"] < p["b"]

    search = rs.Search(rs.Space(where, a=range(50), b=range(50)), goal="min", budget=60, seed=1)
    with pytest.raises(ValueError, match="never stored"):
        rs.from_dict(search.to_dict())
    assert rs.from_dict(search.to_dict(), [where]).ask() == search.ask()
    assert finish(search, spaces._own) == rs.from_dict(search.to_dict()).result()


def test_a_small_space_is_listed():
    space = rs.Space(lambda p: p["batch"] != 30, batch=range(5, 50, 5), load=0.6, rule=["fifo", "spt"])
    result = finish(rs.Search(space, goal="min", delta=0.2, budget=3000, assume="normal", seed=1))
    assert (len(result.verdicts), result.best, result.stop_reason) == (16, "batch=25, load=0.6, rule=spt", "complete")
    assert "all of it" in result.guarantee


def test_it_tells_of_an_edge_and_of_a_search_that_was_still_improving():
    slope = rs.Search(rs.Space(a=range(100), b=rs.Between(0, 1)), goal="max", delta=1, budget=150, seed=1)
    result = finish(slope, lambda p, seed: p["a"] - 50 * (p["b"] - 0.5) ** 2 + spaces._own(p, seed) / 10)
    assert warned(result, "edge of a range (a=99)")
    assert not warned(result, "still improving")
    wide = rs.Search(rs.Space(**dict.fromkeys("abcdefghijkl", range(100))), goal="min", delta=1, budget=100, seed=1)
    assert warned(finish(wide, lambda p, seed: np.square(spaces._values(p) - 30).sum() + seed % 3), "still improving")


def queue(p, seed):
    wait = 40 / p["a"] + 90 / p["b"]
    return {
        "wait": wait * np.random.default_rng(seed).normal(1, 0.03),
        "jobs": 2.0,
        "profit": -p["a"] - p["b"] + seed % 2,
    }


@pytest.mark.parametrize(
    "asked",
    [
        {"cost": "a + b", "subject_to": [rs.AtMost("wait", 5, tolerance=0.1)]},
        {"cost": "a + b", "subject_to": [rs.AtMost("wait", 5, tolerance=0.1, statistic=rs.Quantile(0.5))]},
        {"cost": "a + b", "subject_to": [rs.AtLeast("wait", 0.5, tolerance=0.1, statistic=rs.Probability(below=5))]},
        {"cost": "a + b", "subject_to": [rs.AtMost(rs.Ratio("wait", "jobs"), 2.5, tolerance=0.02)]},
        {"goal": "max", "metric": "profit", "delta": 1, "subject_to": [rs.AtMost("wait", 5, tolerance=0.05)]},
    ],
    ids=["mean", "quantile", "probability", "ratio", "goal"],
)
def test_within_a_limit(asked):
    result = finish(rs.Search(rs.Space(a=range(1, 100), b=range(1, 100)), budget=500, seed=1, **asked), queue)
    a, b = result.parameters[result.best].values()
    assert 40 / a + 90 / b <= 5
    assert a + b <= 1.2 * (40**0.5 + 90**0.5) ** 2 / 5  # the least, by Lagrange


def test_a_limit_that_nothing_meets():
    limit = rs.AtMost("wait", 0.1, tolerance=0.05)
    search = rs.Search(rs.Space(a=range(1, 100), b=range(1, 100)), cost="a", subject_to=[limit], budget=300, seed=1)
    assert finish(search, queue).selected == ()


def test_the_finalists_estimates_are_unbiased_on_a_flat_surface():
    _, finalists, luckiest = np.transpose([measured.flat(seed, 60) for seed in range(40)])
    assert abs(finalists.mean()) < 3 * stats.sem(finalists)
    assert luckiest.mean() > 1


def test_it_beats_what_optuna_does_on_the_inventory():
    assert np.mean([measured.loss("(s, S) inventory", 1000, seed) for seed in range(3)]) < 1.08


def test_the_surrogate_sees_through_a_groups_shared_noise():
    rng = np.random.default_rng(0)
    points, groups = rng.random((100, 2)), np.arange(100) // 5
    model, fresh = Surrogate([True, True], crn=True, is_absolute=False), rng.uniform(0.1, 0.9, (50, 2))
    model.fit(Data(points, groups, np.ones(100), np.sin(4 * points[:, 0]) + 3 * rng.normal(size=20)[groups]), 30)
    assert np.std(model.unwarped(model.predict(fresh).means) - np.sin(4 * fresh[:, 0])) < 0.05
    found = model.predict(fresh)
    assert model.variances(found) == pytest.approx(model.covariances(found, found).diagonal())


@pytest.mark.parametrize("starts", [0, 1, 9])
@pytest.mark.parametrize("fewest", [1, 3])
def test_a_schedule_keeps_enough_for_the_finals(starts, fewest):
    for budget in [*range(least_budget(starts, 10), 400), 5000, 10**6]:
        plan = schedule(budget, starts, 10, budget % 2, fewest)
        assert sum(size * n for size, n in plan.batches) == plan.searching <= budget - 10 * (plan.finalists + starts)
        assert min(n for _, n in plan.batches) >= fewest
        assert plan.batches[0][0] > starts


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"a": []}, "'a' has no values"),
        ({"a": range(5, 5)}, "'a' has no values"),
        ({"a": [len]}, "Give names"),
        ({"a": [1, 1]}, "twice"),
        ({"seed": range(3)}, "cannot be named"),
        ({"a": range(3), "where": "b < 2"}, "no factor 'b'"),
        ({"a": range(3), "where": "a.real"}, "only arithmetic"),
        ({"a": range(3), "where": "a = 2"}, "cannot be read"),
        ({"a": range(3), "where": "a * 'x'"}, "failed on"),
        ({"a": range(30), "where": "a > 50"}, "no valid design"),
        ({"a": range(30), "where": "a == 5"}, "only one valid"),
    ],
)
def test_a_senseless_space_is_refused(factors, words):
    with pytest.raises((ValueError, TypeError), match=words):
        rs.Search(rs.Space(**factors), goal="min", budget=100)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"budget": 10}, "at least 60"),
        ({"goal": None}, "either a goal"),
        ({"goal": "best"}, "goal must be"),
        ({"goal": None, "cost": "batch"}, "needs limits"),
        ({"delta": -1}, "delta must be"),
        ({"start": [TODAY | {"batch": 99}]}, "outside"),
        ({"start": [TODAY | {"batch": 60}]}, "rules out"),
        ({"start": [{"batch": 5}]}, "lacks the factor"),
    ],
)
def test_senseless_settings_are_refused(settings, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make(**settings)


@pytest.mark.parametrize(("low", "high"), [(0, 1), (-0.333333, 7.77777), (1e-6, 3e-6), (5e8, 2e9)])
def test_a_continuous_range_keeps_its_ends_and_has_distinct_labels(low, high):
    [values] = rs.Space(x=rs.Between(low, high))._values
    listed = [values[code] for code in range(len(values))]
    assert (listed[0], listed[-1], sorted(listed)) == (low, high, listed)
    assert len({f"{x:.12g}" for x in listed}) == len(listed) > 10_000
