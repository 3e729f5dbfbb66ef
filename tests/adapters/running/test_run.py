import enum
import random
import sys
import traceback

import numpy as np
import pytest

from rands_adapters import ModelError, SimPyModel, run, seeded
from rands_asktell import Bootstrap

SCENARIOS = {"low": 0.0, "high": 1.0}


def make():
    return Bootstrap(SCENARIOS, goal="max", delta=0.5, n0=20, crn=False, seed=1)


def model(mean, stream):
    return stream.rng().normal(mean)


def test_run_is_the_ask_tell_loop():
    procedure = make()
    while not procedure.done:
        for request in procedure.ask():
            procedure.tell(request, [model(SCENARIOS[request.system], stream) for stream in request.streams])
    assert run(make(), model, SCENARIOS) == procedure.result()
    assert run(make(), lambda label, stream: model(SCENARIOS[label], stream)) == procedure.result()


def test_metric_picks_from_a_mapping():
    def several(mean, stream):
        return {"wait": model(mean, stream), "note": "text"}

    assert run(make(), several, SCENARIOS, metric="wait") == run(make(), model, SCENARIOS)
    for metric in (None, "cost"):
        with pytest.raises(ModelError, match=r"choose a metric from \['wait', 'note'\]"):
            run(make(), several, SCENARIOS, metric=metric)


@pytest.mark.parametrize(
    ("fault", "words"), [(lambda: 1 / 0, "ZeroDivisionError"), (sys.exit, "SystemExit"), (lambda: np.nan, "NaN")]
)
def test_a_failure_is_named_and_the_run_can_go_on(fault, words):
    def faulty(mean, stream):
        return fault() if (mean, stream.replication) == (1.0, 7) else model(mean, stream)

    procedure = make()
    seed = procedure.ask()[1].streams[7].seed
    with pytest.raises(ModelError, match=f"'high', replication 7, seed {seed}: .*{words}") as caught:
        run(procedure, faulty, SCENARIOS)
    assert words == "NaN" or "in faulty" in "".join(traceback.format_exception(caught.value))
    assert [(r.system, r.start) for r in procedure.ask()] == [("low", 8), ("high", 7)]
    assert run(procedure, model, SCENARIOS) == run(make(), model, SCENARIOS)


def test_a_model_with_the_wrong_arguments_is_told_how_to_be_wrapped():
    with pytest.raises(TypeError, match=r"seeded.*SimPyModel"):
        run(make(), lambda params: 1)


def test_seeded_takes_a_simpy_model():
    legacy = seeded(SimPyModel(lambda env, *_: env.timeout(1, random.random())))
    assert run(make(), legacy) == run(make(), seeded(lambda _: random.random()))


def test_a_list_of_scenarios_goes_with_numbered_systems():
    assert run(Bootstrap(3, goal="max", delta=0.5), model, [0, 9, 1]).best == 1


def test_missing_scenarios_are_refused():
    with pytest.raises(ValueError, match="no entry for system 'high'"):
        run(make(), model, {"low": 0})


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_goes_to_stderr_only_when_wanted(capsys, monkeypatch, terminal):
    run(make(), model, SCENARIOS)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    run(make(), model, SCENARIOS, progress=None if terminal else True)
    out, err = capsys.readouterr()
    assert (out, "replications" in err) == ("", True)


def test_seeded_repeats_and_restores_the_global_state():
    legacy = seeded(lambda _: (random.random(), np.random.random()))  # noqa: NPY002
    streams, state = make().ask()[0].streams, random.getstate()
    numpy_key = np.random.get_state()[1].tolist()  # noqa: NPY002
    first = legacy(None, streams[0])
    assert first == legacy(None, streams[0])
    assert len({*first, *legacy(None, streams[1])}) == 4
    assert (random.getstate(), np.random.get_state()[1].tolist()) == (state, numpy_key)  # noqa: NPY002


def test_names_that_are_equal_as_keys_are_the_same_metric():
    class Name(str, enum.Enum):  # noqa: UP042
        WAIT = "wait"

    for key, metric in [(Name.WAIT, "wait"), ("wait", Name.WAIT), (1.0, 1)]:
        found = run(make(), lambda *a, key=key: {key: model(*a), "other": 1}, SCENARIOS, metric=metric)
        assert found == run(make(), model, SCENARIOS)


@pytest.mark.parametrize("study", [None, "s.db"])
def test_a_mistyped_metric_binds_nothing(study, rands):
    procedure = make()
    with pytest.raises(ModelError, match="no metric 'wiat'"):
        run(procedure, lambda *a: {"wait": model(*a)}, SCENARIOS, metric="wiat", study=study)
    assert run(procedure, lambda *a: {"wait": model(*a)}, SCENARIOS, metric="wait", study=study).best == "high"


def test_an_output_that_cannot_be_read_matters_only_if_it_is_used():
    simulator = SimPyModel(
        lambda env, mean, stream: {"x": lambda: model(mean, stream), "ratio": lambda: 1 / 0}, until=1
    )
    assert run(make(), simulator, SCENARIOS, metric="x") == run(make(), model, SCENARIOS)
    with pytest.raises(ModelError, match="ZeroDivisionError"):
        run(make(), simulator, SCENARIOS, metric="ratio")
