"""Ordinary models that would give a confident wrong answer, if the adapters took them at face value."""

import itertools
import math
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import simpy

import rands_asktell as rs
from rands_adapters import Level, ModelError, SimPyModel, SteadyState, Tally, run, seeded, select_best
from rands_adapters import selection_process as selecting
from tests.helpers import warned


def screen(n=3):
    return rs.Screen(2, goal="max", n=n, seed=1)


@pytest.mark.parametrize("threads", [0, 2])
def test_a_machine_that_slows_down_favours_nobody(threads):
    def wrong(seed):
        calls = itertools.count()

        def timing(system, stream):
            return stream.rng(system).normal({"A": 100, "B": 98}[system], 3) + 6 * min(1, next(calls) / 150)

        with ThreadPoolExecutor(threads or 1) as pool:
            found = select_best(timing, ["A", "B"], goal="min", delta=1, seed=seed, executor=pool if threads else None)
        return found.best != "B"

    assert sum(map(wrong, range(40))) <= 2


def test_unequal_requests_run_in_replication_order():
    calls, procedure = [], rs.Gupta(3, goal="max", n=4)
    for system, replication in [(0, 0), (0, 1), (2, 2)]:
        procedure.tell_one(system, replication, 0.5)
    run(procedure, lambda system, stream: calls.append((stream.replication, system)) or stream.rng().random())
    assert calls == sorted(calls)
    assert len(calls) == 9


SCRIPT = """
from random import expovariate, random
from numpy.random import exponential
from scipy import stats
from scipy.stats import norm
from rands_adapters import run, seeded
from rands_asktell import Screen
frozen = stats.gamma(2)
def model(params):
    return expovariate(1) + random() + exponential() + frozen.rvs() + norm.rvs() + params.rvs()
scenarios = {"a": stats.expon(), "b": stats.expon(1)}
serial, shared = (run(Screen(scenarios, goal="max", n=30, seed=1), seeded(model), scenarios, workers=n) for n in (1, 2))
assert serial == shared
"""


def test_names_imported_from_a_global_generator_follow_the_stream_on_workers():
    assert subprocess.run([sys.executable, "-c", SCRIPT], check=True, capture_output=True).stderr == b""


def test_a_generator_that_workers_would_copy_is_pointed_out(capsys):
    own = np.random.default_rng(1)
    run(screen(), lambda *_: own.random(), workers=2)
    assert "each worker gets a copy" in capsys.readouterr().err


def test_seeded_passes_a_stream_only_where_one_is_needed():
    both = run(screen(), seeded(lambda params, stream: random.random() + stream.replication))
    plain = run(screen(), seeded(lambda params, scale=1: random.random() * scale))
    assert both.outputs[0] == pytest.approx(plain.outputs[0] + [0, 1, 2])
    with pytest.raises(TypeError, match="SimPyModel"):
        seeded(lambda env, params, stream: 1)


def walk(env, params, stream):
    level = Level(env)

    def drift():
        while True:
            level.record(random.random() + np.random.random())  # noqa: NPY002
            yield env.timeout(1)

    env.process(drift())
    return level


def test_each_seeded_long_run_has_the_global_generators_to_itself():
    state = random.getstate()
    batches = run(screen(), seeded(SteadyState(walk, warmup=0, batch=5))).outputs
    whole = run(screen(), seeded(SimPyModel(walk, until=15))).outputs[0][0]
    assert list(batches[0]) == list(batches[1])
    assert batches[0].mean() == pytest.approx(whole)
    assert random.getstate() == state


def counter(env, params, stream):
    waits, served = Tally(), 0

    def work():
        nonlocal served
        while True:
            yield env.timeout(1)
            served += 1
            waits.record(stream.rng().random())

    env.process(work())
    return {"wait": waits, "derived": lambda: 2 * waits.mean, "total": lambda: served, "served": served}


@pytest.mark.parametrize("model", [SimPyModel(counter, until=9, warmup=3), SteadyState(counter, warmup=3, batch=6)])
@pytest.mark.parametrize(
    ("metric", "words"),
    [("wait", None), ("derived", None), ("total", "Nothing behind 'total' was reset"), ("served", "before the run")],
)
def test_only_a_value_that_was_misread_gets_a_warning(model, metric, words, capsys):
    result = run(screen(), model, metric=metric)
    assert warned(result, words) if words else not warned(result, "'")
    assert (words or "") in capsys.readouterr().err


def test_a_models_warning_comes_back_from_workers_and_stays_in_the_study(rands):
    def build(env, params, stream):
        return lambda: stream.rng().normal(params)

    model = SimPyModel(build, until=99, warmup=60)
    assert run(screen(), model, workers=2, study="s.db") == run(screen(), model)
    assert "reset at the warm-up of 60" in " ".join(rands("result s.db").out.split())
    with pytest.warns(UserWarning, match="Nothing behind the output was reset"):
        model(0, screen().ask()[0].streams[0])


def test_a_monitor_from_outside_the_run():
    shared = Tally()

    def build(env, params, stream):
        shared.record(stream.rng().normal(params))
        return shared

    assert warned(run(screen(), SimPyModel(build, until=1)), "made outside")


def short_lived(last_wait):
    def build(env, params, stream):
        level = Level(env)

        def process():
            yield env.timeout(2)
            level.record(1)
            yield env.timeout(2) | env.timeout(1000)
            level.record(0)
            if last_wait:
                yield env.timeout(last_wait)

        env.process(process())
        return level

    return build


@pytest.mark.parametrize("last_wait", [0, math.inf])
def test_an_open_ended_run_ends_at_the_last_event_that_matters(last_wait):
    assert SimPyModel(short_lived(last_wait), until=math.inf)(None, None) == 0.5


def test_a_long_run_that_stands_still():
    assert warned(run(screen(), SteadyState(short_lived(0), warmup=0, batch=10)), "stood still")


def own_clock(env, params, stream):
    return Level(simpy.Environment(initial_time=480))


def waits_for_ever(env, params, stream):
    yield env.timeout(math.inf)
    return 1.0


def runs_itself(returning):
    def build(env, params, stream):
        level = walk(env, params, stream)
        env.run(20)
        return returning(level)

    return build


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (SteadyState(short_lived(0), warmup=0, batch=2000), "ran out of events by time 2000"),
        (SteadyState(short_lived(math.inf), warmup=1, batch=400), "ran out of events by time 1201"),
        (SimPyModel(own_clock, until=9), "environment that the model made itself.*initial_time"),
        (SimPyModel(waits_for_ever, until=10), "ran out of events at time 0"),
        (SimPyModel(waits_for_ever), "ran out of events at time 0"),
        (SimPyModel(short_lived(0), until=math.inf, warmup=50), "before its warm-up"),
        (SimPyModel(runs_itself(lambda level: level), until=10), "called env.run itself"),
        (SimPyModel(runs_itself(lambda level: level)), "called env.run itself"),
        (SimPyModel(runs_itself(lambda level: level.mean), until=20), "called env.run itself"),
        (SteadyState(runs_itself(lambda level: level), warmup=5, batch=50), "called env.run itself"),
    ],
)
def test_the_cause_is_named(model, words):
    with pytest.raises(ModelError, match=words):
        run(screen(), model)


def test_a_model_may_run_part_of_the_way_itself():
    expected = run(screen(), seeded(SimPyModel(walk, until=30)))
    assert run(screen(), seeded(SimPyModel(runs_itself(lambda level: level), until=30))) == expected


def test_the_clock_can_start_late():
    def clock(env, params, stream):
        level = Level(env, env.now)

        def tick():
            while True:
                yield env.timeout(1)
                level.record(env.now)

        env.process(tick())
        return level

    assert SimPyModel(clock, initial_time=480, warmup=4, until=490)(None, None) == 486.5
    assert list(run(screen(), SteadyState(clock, initial_time=-10, warmup=4, batch=2)).outputs[0]) == [-5.5, -3.5, -1.5]
    with pytest.raises(ValueError, match="length of time"):
        SimPyModel(clock, initial_time=480, warmup=484, until=490)


@pytest.mark.parametrize("own_process", [False, True])
@pytest.mark.parametrize("reaction", ["none", "return", "carry on"])
def test_an_interrupt_stops_the_sample_and_records_nothing_from_it(own_process, reaction):
    env, ticks, procedure = simpy.Environment(), [], screen()
    desk = simpy.Resource(env)

    def sample(system, stream):
        with desk.request() as turn:
            yield turn
            done = 0
            while done < 4:
                try:
                    yield env.timeout(1)
                    ticks.append(env.now)
                    done += 1
                except simpy.Interrupt:
                    if reaction == "none":
                        raise
                    if reaction == "return":
                        break
        return done

    selection = env.process(selecting(env, procedure, (lambda *a: env.process(sample(*a))) if own_process else sample))
    env.run(5.5)
    selection.interrupt("closing")
    with pytest.raises(simpy.Interrupt, match="closing"):
        env.run()
    env.run()
    assert (max(ticks), procedure.result().counts) == (5, {0: 1, 1: 0})
    assert desk.count == (reaction == "carry on")


def test_a_samples_own_interrupts_are_its_own():
    env, order = simpy.Environment(), []

    def breakdown(victim):
        yield env.timeout(1)
        victim.interrupt()

    def sample(system, stream):
        order.append("sample")
        env.process(breakdown(env.active_process))
        try:
            yield env.timeout(5)
        except simpy.Interrupt:
            return system + stream.rng().random()

    def other():
        order.append("other")
        yield env.timeout(0)

    selection, _ = env.process(selecting(env, screen(), sample)), env.process(other())
    assert (env.run(selection).best, env.now, order[:2]) == (1, 6, ["sample", "other"])


def test_a_constant_seed_is_pointed_out_after_the_first_stage(capsys):
    said = []

    def model(mean):
        said.append(capsys.readouterr().err)
        random.seed(1234567)
        return random.gauss(mean, 1)

    result = select_best(seeded(model), [1, 2], goal="max", delta=0.5)
    assert "reseeds them with a constant" in said[200]
    assert sum(map(bool, said)) == 1
    assert warned(result, "reseeds them with a constant")
