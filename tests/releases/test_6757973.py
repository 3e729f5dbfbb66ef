"""Release 6757973's decisions hold, and its studies, snapshots and pickles open whole."""

import json
import pickle
import tarfile
from pathlib import Path

import pytest

import rands_asktell as rs
from rands_adapters import run
from tests.releases import programs_6757973 as programs
from tests.releases.programs_6757973 import PROCEDURES, SCENARIOS, decisions, model
from tests.releases.test_64065d4 import has_its_outputs, never, to_rounding

with tarfile.open(programs.ARCHIVE) as archive:
    STORED = {member.name: archive.extractfile(member).read() for member in archive}
PINS = json.loads(STORED["pins.json"])


def restored(name, state):
    yield rs.from_dict(json.loads(STORED[f"{name}.{state}.json"]), programs.worst_fifth)
    yield pickle.loads(STORED[f"{name}.{state}.pickle"])


def resumed(name, state, simulator, folder):
    (folder / "s.db").write_bytes(STORED[f"{name}.{state}.db"])
    return run(PROCEDURES[name](seed=9), simulator, SCENARIOS, study=folder / "s.db")


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_finished_run_opens_as_it_ended(name, tmp_path):
    results = [pickle.loads(STORED[f"{name}.result.pickle"]), resumed(name, "done", never, tmp_path)]
    for result in results + [procedure.result() for procedure in restored(name, "done")]:
        assert decisions(result) == to_rounding(PINS[name])
        assert result.procedure in str(result)
        has_its_outputs(result)


def finished(name, folder):
    procedures = [PROCEDURES[name](seed=9), *restored(name, "open")]
    assert not any(procedure.done for procedure in procedures)
    return [*(run(each, model, SCENARIOS) for each in procedures), resumed(name, "open", model, folder)]


# In that release, a few failures could look worse for a limit on a probability than many. Its counts were corrected.
CORRECTED = ["Feasible, probability, CRN", "Feasible, probability, apart"]
WIDENED = "Compare, quantile, CRN"  # Its intervals for paired quantiles could be too narrow.


@pytest.mark.parametrize("name", [name for name in PROCEDURES if name not in (*CORRECTED, WIDENED)])
def test_a_fresh_or_unfinished_run_decides_alike(name, tmp_path):
    for result in finished(name, tmp_path):
        assert decisions(result) == to_rounding(PINS[name])


def test_a_run_with_corrected_intervals_decides_alike(tmp_path):
    pin = PINS[WIDENED]
    for result in finished(WIDENED, tmp_path):
        assert decisions(result) | {"intervals": None} == to_rounding(pin | {"intervals": None})
        for label, (low, high) in result.intervals.items():
            assert low - 1e-9 <= pin["intervals"][label][0] <= pin["intervals"][label][1] <= high + 1e-9


@pytest.mark.parametrize("name", CORRECTED)
def test_a_corrected_run_says_so_and_gives_the_same_answer(name, tmp_path):
    with pytest.warns(UserWarning, match="Every output is kept"):
        results = finished(name, tmp_path)
    assert all(dict(result.verdicts) == PINS[name]["verdicts"] for result in results)


@pytest.mark.parametrize(("study", "simulator"), [(None, model), ("open.db", model), ("done.db", never)])
def test_an_experiment(tmp_path, study, simulator):
    if study:
        (tmp_path / "s.db").write_bytes(STORED[study])
    assert programs.ask(simulator, tmp_path / "s.db") == to_rounding(PINS["Experiment"])


def test_analyze():
    assert programs.analyses() == to_rounding(PINS["analyze"])


@pytest.mark.parametrize("study", [None, "command.open.db"])
def test_the_command_line(rands, study):
    def call(*arguments, stdin=""):
        return rands("", *arguments, stdin=stdin).out

    if study:
        Path("command.db").write_bytes(STORED[study])
    else:
        programs.begin(call)
    assert programs.finish(call) == to_rounding(PINS["command"])
