"""Warm-ups and trends, on M/M/1 queues with arrivals at a rate of 1."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.reproduce.warmup import queue
from rands_adapters import Experiment, SimPyModel, SteadyState, Tally, Warmup, run, seeded, suggest_warmup
from rands_adapters._experiment.warmup import mser
from rands_asktell import Knockout, Screen
from tests.helpers import warned


def test_mser_on_series_whose_answer_is_plain():
    times, level = np.arange(1.0, 501), np.resize([1.0, -1.0], 500)
    assert mser(times, level + 50 * (times <= 100)) == 100
    assert mser(times, np.full(500, 0.1)) == 0
    assert mser(times, level + 50 * (times <= 300)) is None
    assert mser(times, level + times) is None
    assert mser(times, np.where(times < 150, level, np.nan)) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_series_that_moves_off_late_has_not_settled(sign):
    times = np.arange(1.0, 501)
    for values in (times**2, times**3, np.exp(times / 100), np.maximum(0, times - 300), 1.0 * (times > 425)):
        assert mser(times, sign * values) is None
    assert mser(times, sign * 1.0 * (times == 480)) == 0  # One rare event is no trend.


def test_a_callable_that_gives_a_mapping_is_read_as_the_mapping_is():
    def build(env, load, stream):
        monitors = queue(env, load, stream)
        return lambda: {"wait": monitors["wait"].mean * monitors["wait"].count / monitors["wait"].count, "note": "x"}

    found, plain = (suggest_warmup(model, 0.5, until=500, replications=4, seed=1) for model in (build, queue))
    assert found.lengths == {"wait": plain.lengths["wait"]}
    assert found.series["wait"] == pytest.approx(plain.series["wait"], nan_ok=True)


def test_a_warm_up_of_nothing_is_put_in_words():
    assert "No start-up bias shows in a run of 500" in repr(Warmup(0.0, {"wait": 0.0}, np.arange(1.0, 501), {}))


def test_a_light_load_settles_at_once_and_a_heavy_one_later():
    light = suggest_warmup(SimPyModel(queue, until=1000), 0.5, seed=1)
    heavy = suggest_warmup(queue, 0.9, until=4000, seed=1)
    assert light.length < heavy.length
    for load, found, error in ((0.5, light, 0.04), (0.9, heavy, 0.64)):  # from the queue's asymptotic variance
        settled = found.series["present"][found.times > found.length]
        assert settled.mean() == pytest.approx(load / (1 - load), abs=3 * error)
    assert f"at least {heavy.length:g}" in repr(heavy)
    assert heavy.plot(Figure().subplots()).lines[-1].get_xdata()[0] == heavy.length


@pytest.mark.parametrize(("load", "until"), [(1.1, 1000), (0.9, 30)], ids=["overloaded", "too short"])
def test_it_says_when_nothing_will_do(load, until):
    found = suggest_warmup(seeded(SteadyState(queue, warmup=5, batch=1)), load, until=until, seed=1)
    assert found.length is None
    assert "too short" in repr(found)
    assert "not settled" in found.plot(Figure().subplots()).get_title("left")


def test_what_it_cannot_follow():
    assert "too little was recorded in wait" in repr(suggest_warmup(queue, 0.5, until=2, seed=1))
    with pytest.raises(ValueError, match="needs until"):
        suggest_warmup(queue, 0.5)
    with pytest.raises(ValueError, match="those that do are wait, present"):
        suggest_warmup(queue, 0.5, until=10, metric="stay")


def test_only_an_overloaded_queue_is_said_to_trend(tmp_path):
    model, loads = SimPyModel(queue, warmup=400, until=4000), {"light": 0.5, "heavy": 0.9, "over": 1.1}
    procedure = Screen(loads, goal="min", n=10, seed=1, metric="wait")
    result = run(procedure, model, loads, workers=2, study=tmp_path / "s.db")
    assert warned(result, "'wait' still rises after the warm-up in over, so")
    assert not warned(result, "'present' still")
    assert result.outputs["over"][0] == model(1.1, Screen(loads, goal="min", n=2, seed=1).ask()[2].streams[0])["wait"]
    later = Experiment(model, loads, study=tmp_path / "s.db", check=False)
    assert warned(later.run(Screen, goal="min", n=10, metric="present"), "'present' still rises")
    later.drop("over")
    assert not warned(later.run(Screen, goal="min", n=10, metric="present"), "still rises")


@pytest.mark.parametrize(
    ("rising", "least"), [(range(3, 10), 10), (range(9, 20), 20), (range(24, 40), 40), (range(25, 60), None)], ids=str
)
def test_later_replications_confirm_a_trend_for_the_questions_that_use_them(rising, least):
    def ramp(env, _, stream):
        values = Tally()

        def record():
            while True:
                values.record(10 + stream.rng().random() / 10 + env.now * (stream.replication in rising))
                yield env.timeout(1)

        env.process(record())
        return values

    experiment = Experiment(SimPyModel(ramp, warmup=2, until=10), 2, seed=1)
    for n in (60, 40, 39, 20, 19, 10, 9):
        assert warned(experiment.run(Screen, goal="max", n=n), "still rises") == (least is not None and n >= least)


def always_rising(env, system, stream):
    values, noise = Tally(), stream.rng(str(system)).normal(3 * (system == 0))

    def record():
        while True:
            values.record(100 + noise + 10 * (env.now - 5.5) * (system == 0))
            yield env.timeout(1)

    env.process(record())
    return values


def test_a_replication_that_a_question_passes_over_gives_it_no_sign():
    fresh, used = (Experiment(SimPyModel(always_rising, warmup=2, until=10), 4, seed=1) for _ in range(2))
    assert warned(used.run(Screen, goal="max", n=10), "still rises")
    first, second = (each.run(Knockout, goal="max", delta=0.4, n0=5, group=2) for each in (fresh, used))
    assert first == second


def test_signs_that_an_earlier_release_stored_among_the_cautions_count(tmp_path):
    def ask(n):
        model = SimPyModel(always_rising, warmup=2, until=10)
        return Experiment(model, 2, seed=1, study=tmp_path / "s.db", check=False).run(Screen, goal="max", n=n)

    assert not warned(ask(4), "still rises")
    with closing(sqlite3.connect(tmp_path / "s.db")) as db, db:
        assert db.execute("UPDATE meta SET key = 'cautions' WHERE key = 'cautions/0'").rowcount == 1
    assert warned(ask(5), "still rises")
