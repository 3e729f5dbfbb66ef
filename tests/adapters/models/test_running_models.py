"""SteadyState and selection_process."""

import math

import pytest
import simpy

import rands_asktell as rs
from rands_adapters import Level, ModelError, SteadyState, Tally, run, selection_process
from rands_examples import dispatch
from tests.helpers import warned

QUEUES = {"1 fast": (1, 1.8), "2 medium": (2, 0.8), "3 slow": (3, 0.6)}  # servers and their rate; arrivals have rate 1


def erlang_wait(servers, rate):
    load = 1 / rate
    last = load**servers / math.factorial(servers) / (1 - load / servers)
    return last / (sum(load**n / math.factorial(n) for n in range(servers)) + last) / (servers * rate - 1)


def queue(env, params, stream):
    servers, waits = simpy.Resource(env, params[0]), Tally()

    def customer(work):
        arrived = env.now
        with servers.request() as turn:
            yield turn
            waits.record(env.now - arrived)
            yield env.timeout(work / params[1])

    def arrivals():
        while True:
            yield env.timeout(stream.random("arrivals").expovariate(1))
            env.process(customer(stream.random("work").expovariate(1)))

    env.process(arrivals())
    return waits


def test_steady_state_finds_the_best_mmc_queue():
    theory = {label: erlang_wait(*params) for label, params in QUEUES.items()}
    result = run(rs.KN(QUEUES, goal="min", delta=0.1, seed=1), SteadyState(queue, warmup=100, batch=500), QUEUES)
    assert result.best == min(theory, key=theory.get) == "3 slow"
    for label, outputs in result.outputs.items():
        assert outputs.mean() == pytest.approx(theory[label], abs=4 * outputs.std() / len(outputs) ** 0.5)
    assert not warned(result, "batches")


def test_short_batches_get_a_warning_with_a_longer_length(rands):
    def queue_length(env, params, stream):
        level = Level(env)

        def drift():
            while True:
                level.record(0.9 * level.value + stream.rng().normal())
                yield env.timeout(1)

        env.process(drift())
        return level

    result = run(rs.Gupta(2, goal="max", n=300, seed=1), SteadyState(queue_length, warmup=10, batch=2), study="s.db")
    assert float(result.warnings[0].split("batch length of ")[1].split()[0]) >= 40
    assert "batches are correlated" in rands("result s.db").out
    with pytest.raises(ValueError, match=r"batch is '2\.0' there"):
        run(rs.Gupta(2, goal="max", n=300), SteadyState(queue_length, warmup=10, batch=80), study="s.db")


def test_batches_are_consecutive_and_a_resumed_study_gets_the_same_ones(tmp_path):
    def clock(env, params, stream):
        env.timeout(10**9)
        return lambda: env.now

    assert list(run(rs.Gupta(2, goal="max", n=3), SteadyState(clock, warmup=5, batch=2)).outputs[1]) == [7, 9, 11]

    def make():
        return rs.KN(QUEUES, goal="min", delta=0.2, n0=15, seed=1)

    def failing(env, params, stream):
        waits = queue(env, params, stream)
        return lambda: waits.mean if env.now < 1250 else math.nan

    with pytest.raises(ModelError, match="replication 12"):
        run(make(), SteadyState(failing, warmup=0, batch=100), QUEUES, study=tmp_path / "s.db")
    model = SteadyState(queue, warmup=0, batch=100)
    assert run(make(), model, QUEUES, study=tmp_path / "s.db") == run(make(), model, QUEUES)
    with pytest.raises(ValueError, match="cannot use workers"):
        run(make(), model, QUEUES, workers=2)


def test_selection_takes_simulated_time_and_survives_an_interrupt():
    env, order = simpy.Environment(), []

    def sample(system, stream):
        order.append(system)
        yield env.timeout(2)
        return stream.rng().normal(system / 2)

    def make():
        return rs.KN(3, goal="max", delta=0.3, crn=False, seed=1)

    procedure = make()
    first = env.process(selection_process(env, procedure, sample))
    env.run(13)
    first.interrupt()
    with pytest.raises(simpy.Interrupt):
        env.run()
    result = env.run(env.process(selection_process(env, procedure, lambda *a: env.process(sample(*a)))))
    assert result == run(make(), lambda system, stream: stream.rng().normal(system / 2))
    assert (env.now, order[:6]) == (13 + 2 * (result.total - 6), [0, 1, 2] * 2)


def test_the_dispatching_example_keeps_the_rule_that_theory_favours(capsys):
    dispatch.main(seed=1)
    assert "the shop runs shortest first" in capsys.readouterr().out
