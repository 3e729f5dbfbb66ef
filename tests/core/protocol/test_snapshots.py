import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from rands_asktell import Bootstrap, Custom, Quantile, from_dict
from tests.helpers import drive, normal_table

VERSION_1 = {
    "format": "rands-asktell snapshot",
    "version": 1,
    "procedure": "Bootstrap",
    "systems": ["A", 2],
    "seed": "12345678901234567890",
    "settings": {
        "goal": "min",
        "delta": 0.5,
        "statistic": {"name": "Quantile", "q": 0.9},
        "alpha": 0.05,
        "n0": 5,
        "resamples": 200,
        "increment": None,
        "jump_fraction": 0.8,
        "crn": True,
        "budget": None,
    },
    "outputs": [{"system": 0, "start": 0, "values": [1.5, 2.5]}, {"system": 1, "start": 3, "values": [4.0]}],
}


def test_a_version_1_snapshot_opens_whole():
    procedure = from_dict(VERSION_1)
    assert procedure.settings["statistic"] == Quantile(0.9)
    assert [(r.system, r.start, r.count) for r in procedure.ask()] == [("A", 2, 3), (2, 0, 3), (2, 4, 1)]
    assert procedure.to_dict()["outputs"] == VERSION_1["outputs"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 3}, "upgrade"),
        ({"format": None}, "not a snapshot"),
        ({"procedure": "os.system"}, "unknown procedure"),
        ({"outputs": [{"system": 0}]}, "damaged"),
        ({"outputs": [{"system": -1, "start": 0, "values": [1]}]}, "position"),
    ],
)
def test_a_bad_snapshot_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        from_dict(VERSION_1 | change)


def test_a_custom_statistic_must_be_passed_again():
    procedure = Bootstrap(2, goal="max", delta=1, statistic=Custom(np.median))
    result = drive(procedure, normal_table([0, 1]))
    with pytest.raises(ValueError, match="pass the function again"):
        from_dict(procedure.to_dict())
    assert from_dict(procedure.to_dict(), statistic=Custom(np.median)).result() == result


def test_the_standing_waits_for_a_custom_statistic_that_needs_more_outputs():
    procedure = Bootstrap(2, goal="max", delta=1, statistic=Custom(lambda outputs: outputs[50]))
    procedure.tell_one(0, 0, 1.0)
    assert procedure.result().to_dict()["estimates"] == {"0": None, "1": None}


def test_a_request_from_other_streams_is_refused():
    [request, _] = Bootstrap(2, goal="max", delta=1, n0=2, seed=1).ask()
    with pytest.raises(ValueError, match="other streams"):
        Bootstrap(2, goal="max", delta=1, n0=2, seed=2).tell(request, [1, 2])


def test_booleans_count_as_0_and_1():
    procedure = Bootstrap(2, goal="max", delta=1, n0=4)
    for request, outputs in zip(
        procedure.ask(), ([True, False, np.True_, 1], np.array([1, 0, 0, 0], bool)), strict=True
    ):
        procedure.tell(request, outputs)
    assert procedure.result().estimates == {0: 0.75, 1: 0.25}


def test_a_result_is_frozen_and_shows_labels_as_text():
    labels = ["<b>x</b>", "\x1b[2J"]
    result = drive(Bootstrap(labels, goal="max", delta=1, seed=1, crn=False), 1e9 + normal_table([2, 0]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.total = 0
    assert str(result).startswith("Best: <b>x</b> (largest mean)")
    assert f"{result.estimates[labels[0]]:,.3f}" in str(result)
    assert "\x1b" not in str(result)
    assert "<b>x" not in result._repr_html_()
    frame = result.to_frame()
    assert frame.loc[labels[0]].to_dict() == {
        "estimate": result.estimates[labels[0]],
        "count": 100,
        "selected": True,
        "low": result.intervals[labels[0]][0],
        "high": result.intervals[labels[0]][1],
    }


def test_a_missing_extra_gives_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[pandas\]"'):
        Bootstrap(2, goal="max", delta=1).result().to_frame()


def test_the_import_and_the_help_leave_out_heavy_packages():
    code = "import sys; from rands_adapters._cli import main; main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "matplotlib", "pandas"} & set(loaded)
