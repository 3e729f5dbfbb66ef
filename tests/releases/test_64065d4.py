"""Release 64065d4's decisions hold, and what it stored opens whole."""

import json
import pickle
import tarfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import rands_asktell as rs
from rands_adapters import ModelError, run
from tests.releases import programs
from tests.releases.programs import SCENARIOS, make, model

PINS = json.loads(Path(__file__).with_name("64065d4.json").read_text())


@cache
def _archive():
    with tarfile.open(Path(__file__).with_name("64065d4.tar.xz")) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


def stored(name):
    return _archive()[name]


def to_rounding(value):
    if isinstance(value, dict):
        return {key: to_rounding(item) for key, item in value.items()}
    if isinstance(value, list):
        return [to_rounding(item) for item in value]
    return pytest.approx(value, rel=1e-7, abs=1e-10) if isinstance(value, float) else value


def agrees(result, pin):
    assert programs.decisions(result if isinstance(result, dict) else result.to_dict()) == to_rounding(pin)


def has_its_outputs(result):
    assert {label: len(outputs) for label, outputs in result.outputs.items()} == result.counts


def never(params, stream):
    raise AssertionError("a finished run needs no simulation")


def restored(name, state, form):
    if form == "pickle":
        return pickle.loads(stored(f"{name}.{state}.pickle"))
    return rs.from_dict(json.loads(stored(f"{name}.{state}.json")), np.median if "custom" in name else None)


@pytest.mark.parametrize("name", PINS["procedures"])
class TestEveryProcedure:
    def test_a_fresh_run(self, name):
        agrees(run(make(name), model, SCENARIOS), PINS["procedures"][name]["result"])

    def test_a_pickled_result(self, name):
        result = pickle.loads(stored(f"{name}.result.pickle"))
        agrees(result, PINS["procedures"][name]["result"])
        has_its_outputs(result)
        assert result.procedure in str(result)
        assert len(result.to_frame()) == len(SCENARIOS)

    @pytest.mark.parametrize("form", ["json", "pickle"])
    def test_snapshots(self, name, form):
        pin = PINS["procedures"][name]
        done, unfinished = restored(name, "done", form), restored(name, "open", form)
        assert done.done
        agrees(done.result(), pin["result"])
        has_its_outputs(done.result())
        assert [[r.system, r.start, r.count] for r in unfinished.ask()] == pin["open"]
        result = run(unfinished, model, SCENARIOS)
        agrees(result, pin["result"])
        assert result.surplus == 1

    def test_studies(self, name, rands):
        pin = PINS["procedures"][name]
        for state in ("done", "open"):
            Path(f"{state}.db").write_bytes(stored(f"{name}.{state}.db"))
        agrees(json.loads(rands("result done.db --format json").out), pin["result"])
        if "custom" not in name:
            status = json.loads(rands("status open.db --format json").out)
            assert status["open"] == sum(count for _, _, count in pin["open"])
        for state in ("done", "open"):
            assert Path(f"{state}.db").read_bytes() == stored(f"{name}.{state}.db")
        for state, simulator in (("done", never), ("open", model)):
            result = run(make(name), simulator, SCENARIOS, study=f"{state}.db")
            agrees(result, pin["result"])
            has_its_outputs(result)


@pytest.mark.parametrize("state", ["done", "open"])
def test_a_study_of_one_metric_among_several(state, tmp_path):
    (tmp_path / "s.db").write_bytes(stored(f"metric.{state}.db"))
    with pytest.raises(ValueError, match="metric"):
        run(make("kn"), programs.several, SCENARIOS, metric="cost", study=tmp_path / "s.db")
    result = run(make("kn"), programs.several, SCENARIOS, metric="wait", study=tmp_path / "s.db")
    agrees(result, PINS["procedures"]["kn"]["result"])


@pytest.mark.parametrize("name", PINS["calls"])
def test_select_best(name):
    agrees(programs.CALLS[name](), PINS["calls"][name])


@pytest.mark.parametrize("name", PINS["models"])
def test_models_made_afresh_or_unpickled(name):
    for models in (programs.models(), pickle.loads(stored("others.pickle"))["models"]):
        agrees(programs.with_model(name, models[name]), PINS["models"][name])


def test_pickled_requests_streams_and_errors():
    others, request = pickle.loads(stored("others.pickle")), make("kn").ask()[1]
    assert others["request"] == request
    assert [stream.seed for stream in others["streams"]] == [stream.seed for stream in request.streams]
    assert others["stream"].rng("used").random() == request.streams[3].rng("used").random(2)[1]
    assert (type(others["error"]), others["error"].reason) == (ModelError, "why")
    others["tally"].record(3)
    assert others["tally"].mean == 3


def test_the_command_line(rands):
    printed = programs.command_line(lambda *arguments, stdin="": rands("", *arguments, stdin=stdin).out)
    for name, pin in PINS["commands"].items():
        agrees(printed[name], pin)
