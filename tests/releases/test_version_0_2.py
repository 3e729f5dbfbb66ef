"""Release 0.2.0's decisions hold, and its studies and snapshots, of format 2, open whole."""

import json
import pickle
import tarfile

import pytest

import rands_asktell as rs
from rands_adapters import run
from tests.releases.test_64065d4 import agrees, never, to_rounding
from tests.releases.version_0_2 import ARCHIVE, PROCEDURES, SCENARIOS, ask, model

with tarfile.open(ARCHIVE) as archive:
    STORED = {member.name: archive.extractfile(member).read() for member in archive}
PINS = json.loads(STORED["pins.json"])


@pytest.mark.parametrize("name", PROCEDURES)
def test_a_procedure(name):
    agrees(run(PROCEDURES[name](seed=7), model, SCENARIOS), PINS[name])
    agrees(pickle.loads(STORED[f"{name}.result.pickle"]), PINS[name])
    for state, simulator in (("done", never), ("open", model)):
        snapshot, pickled = STORED[f"{name}.{state}.json"], STORED[f"{name}.{state}.pickle"]
        for procedure in (rs.from_dict(json.loads(snapshot)), pickle.loads(pickled)):
            assert procedure.done == (state == "done")
            agrees(run(procedure, simulator, SCENARIOS), PINS[name])


@pytest.mark.parametrize(("study", "simulator"), [(None, model), ("open.db", model), ("done.db", never)])
def test_an_experiment(tmp_path, study, simulator):
    if study:
        (tmp_path / "s.db").write_bytes(STORED[study])
    assert ask(simulator, tmp_path / "s.db") == to_rounding(PINS["Experiment"])
