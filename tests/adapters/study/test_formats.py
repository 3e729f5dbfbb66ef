"""Format 2, the migration to it, and runs that a later release would decide otherwise."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import rands_asktell as rs
from rands_adapters import ModelError, run
from rands_asktell._procedures import sequential
from tests.adapters.study.test_study import DATA, SCENARIOS, failing_at, make, model, posix, sql
from tests.helpers import warned


def several(params, stream):
    return {"x": model(params, stream), "twice": 2 * model(params, stream), "text": "a", "odd": None, "f": lambda: 0}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("form", [dict, pd.Series, lambda row: pd.DataFrame([row])], ids=["dict", "Series", "frame"])
def test_every_number_is_kept(rands, workers, form):
    def simulator(params, stream):
        x = params["mean"] + 3 * stream.seed / 2**31
        return form({"x": x, "twice": 2 * x, "text": "a", "odd": 1 if stream.replication % 2 else None})

    result = run(make(delta=0.5), simulator, SCENARIOS, metric="x", workers=workers, study="s.db")
    assert result.metrics["twice"] == pytest.approx({label: 2 * mean for label, mean in result.estimates.items()})
    assert (list(result.metrics), set(result.metrics["odd"].values())) == (["x", "twice", "odd"], {1})
    assert json.loads(rands("result s.db --format json").out) == result.to_dict()
    assert json.loads(sql("s.db", "SELECT metrics FROM outputs")[0][0]).keys() == {"x", "twice", "odd"}


def test_a_resumed_run_has_the_metrics_of_its_first_part(tmp_path):
    with pytest.raises(ModelError):
        run(
            make(metric="x"),
            lambda p, s: several(p, s) if s.replication < 9 else 1 / 0,
            SCENARIOS,
            study=tmp_path / "s",
        )
    resumed = run(make(metric="x"), several, SCENARIOS, study=tmp_path / "s")
    assert resumed.to_dict() == run(make(), several, SCENARIOS, metric="x").to_dict()


def test_outputs_told_with_no_name_may_be_given_one(rands):
    rands("init s.db --procedure screen --systems A,B --goal max --n 2")
    rands("tell s.db -", stdin="system,replication,output\nA,0,1\nA,1,3\nB,0,5\n")
    result = run(rs.Screen(["A", "B"], goal="max", n=2), lambda *_: {"x": 7, "y": 1}, metric="x", study="s.db")
    assert result.metrics["x"] == {"A": 2, "B": 6}


def test_the_procedures_metric_and_the_runs_must_agree():
    with pytest.raises(ValueError, match="the procedure compares 'x'"):
        run(make(metric="x"), several, SCENARIOS, metric="twice")


@pytest.fixture
def decide_otherwise(monkeypatch):
    def change():
        original = sequential.kim_nelson
        monkeypatch.setattr(sequential, "kim_nelson", lambda alpha, *rest: original(alpha / 1000, *rest))

    return change


def test_a_finished_run_comes_back_as_it_ended(tmp_path, decide_otherwise):
    procedure = make()
    result = run(procedure, model, SCENARIOS, study=tmp_path / "s.db")
    snapshot, old = procedure.to_dict(), Path(shutil.copy(DATA / "version1_done.db", tmp_path))
    decide_otherwise()
    assert run(make(), model, SCENARIOS).counts != result.counts
    restored = rs.from_dict(snapshot)
    assert (restored.done, restored.ask(5), restored.result()) == (True, [], result)
    for again in (
        restored.result(),
        *(run(make(), failing_at(0), SCENARIOS, study=s) for s in (tmp_path / "s.db", old)),
    ):
        assert again.counts == result.counts
        assert all(list(again.outputs[label]) == list(result.outputs[label]) for label in SCENARIOS)


def test_an_unfinished_run_whose_decisions_now_differ_says_so(rands, decide_otherwise):
    procedure, last = make(), max(run(make(), model, SCENARIOS).counts.values()) - 1
    with pytest.raises(ModelError):
        run(procedure, failing_at(last), SCENARIOS, study="s.db")
    snapshot = procedure.to_dict()
    assert not rs.from_dict(snapshot).result().warnings
    decide_otherwise()
    with pytest.warns(UserWarning, match="decisions on the same outputs differ"):
        restored = rs.from_dict(snapshot)
    assert warned(run(rs.from_dict(restored.to_dict()), model, SCENARIOS), "decisions on the same outputs differ")
    assert "decisions on the same outputs differ" in rands("result s.db").err
    with pytest.warns(UserWarning, match="decisions on the same outputs differ"):
        assert warned(run(make(), model, SCENARIOS, study="s.db"), "decisions on the same outputs differ")


def test_a_version_1_study_whose_decisions_now_differ_says_so(rands):
    shutil.copy(DATA / "version1_open.db", "s.db")
    assert not rands("result s.db").err
    sql("s.db", "UPDATE agenda SET needed = needed + 1")
    assert "decisions on the same outputs differ" in rands("result s.db").err


MIGRATE = """
import os, sys
from rands_adapters._study.store import Store
store, left = Store.open("s.db"), int(sys.argv[1])
store.db.execute("PRAGMA cache_size = 1")  # so that pages reach the file before the commit
def count(statement):
    global left
    if (left := left - 1) < 0:
        os.kill(os.getpid(), 9)
store.db.set_trace_callback(count)
with store.transaction(writing=True):
    pass
"""


@posix
def test_a_migration_that_is_killed_at_any_statement_loses_nothing(rands):
    shutil.copy(DATA / "version1_done.db", "s.db")
    sql("s.db", "CREATE VIEW mine AS SELECT avg(output) FROM outputs")
    numbers = "WITH RECURSIVE n(r) AS (SELECT 9000 UNION SELECT r + 1 FROM n LIMIT 5000)"
    sql("s.db", f"{numbers} INSERT INTO outputs SELECT 0, r, r FROM n")
    original, journals = Path("s.db").read_bytes(), 0

    def content():
        return rands("result s.db --format json").out, sql("s.db", "SELECT system, replication, output FROM outputs")

    expected = content()
    for statements in range(6, 100, 2):
        Path("s.db").write_bytes(original)
        code = subprocess.run([sys.executable, "-c", MIGRATE, str(statements)]).returncode
        journals += os.path.exists("s.db-journal") and Path("s.db").read_bytes() != original
        assert content() == expected
        assert sql("s.db", "PRAGMA user_version") == [(1 if code else 2,)]
        if code != -signal.SIGKILL:
            break
    assert (code, journals > 0, len(sql("s.db", "SELECT * FROM mine"))) == (0, True, 1)
