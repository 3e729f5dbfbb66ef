import math

import pytest

from rands_adapters import Level, ModelError, SimPyModel, Tally, run
from rands_asktell import Bootstrap


def staircase(env, params, stream):
    """The level is t on [t, t + 1), and the tally records t at t + 0.5."""
    level, tally = Level(env), Tally()

    def climb():
        while env.now < 20:
            yield env.timeout(0.5)
            tally.record(level.value)
            yield env.timeout(0.5)
            level.add(1)

    env.process(climb())
    return {"level": level, "tally": tally, "count": lambda: tally.count}


@pytest.mark.parametrize(
    ("until", "warmup", "mean", "count"), [(10, 0, 4.5, 10), (10, 4, 6.5, 6), (math.inf, 0, 9.5, 20)]
)
def test_monitors_are_read_at_the_end_and_reset_at_the_warmup(until, warmup, mean, count):
    model = SimPyModel(staircase, until=until, warmup=warmup)
    assert model(None, None) == {"level": mean, "tally": mean, "count": count}


def test_a_process_gives_its_return_value_and_leaves_others_running():
    def process(env, params, stream):
        monitors = staircase(env, params, stream)
        yield env.timeout(10)
        return monitors["level"]

    assert SimPyModel(process, until=10, warmup=4)(None, None) == 6.5


def stuck(env, params, stream):
    yield env.timeout(3)
    yield env.event()


def silent(env, params, stream):
    yield env.timeout(3)


def crashing(env, params, stream):
    yield env.timeout(1)
    raise KeyError("nurses")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (SimPyModel(stuck), "ran out of events at time 3"),
        (SimPyModel(stuck, until=2), "had not returned by until=2"),
        (SimPyModel(silent), "returned nothing"),
        (SimPyModel(crashing), "KeyError.'nurses'"),
        (SimPyModel(staircase), "needs until"),
        (SimPyModel(staircase, until=math.inf, warmup=99), "before its warm-up"),
        (SimPyModel(lambda *_: 3.0, until=5), "before the simulation ran"),
        (SimPyModel(lambda *_: Tally(), until=5), "recorded nothing"),
        (SimPyModel(lambda env, *_: env.timeout(1, 2.0), warmup=5), "before its warm-up"),
    ],
)
def test_mistakes_get_a_clear_error(model, words):
    with pytest.raises(ModelError, match=f"system 0, replication 0, seed .*{words}"):
        run(Bootstrap(2, goal="max", delta=1), model)


def test_the_warmup_must_end_before_the_run():
    with pytest.raises(ValueError, match="below 5"):
        SimPyModel(staircase, until=5, warmup=5)
