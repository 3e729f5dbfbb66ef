import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import rands_asktell as rs
from benchmarks.common import RANDS
from benchmarks.reproduce import crashes
from rands_adapters import ModelError, run

DATA = Path(__file__).with_name("data")
SCENARIOS = {"007": {"mean": 0.0}, "=B": {"mean": 0.3}, 3: {"mean": 0.5}}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def make(**changes):
    return rs.KN(SCENARIOS, **{"goal": "max", "delta": 0.1, "crn": False, "seed": 2**70} | changes)


def model(params, stream):
    return params["mean"] + 3 * stream.seed / 2**31


def failing_at(replication):
    return lambda params, stream: model(params, stream) if stream.replication < replication else np.nan


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


def test_a_run_resumes_and_repeats_nothing(tmp_path):
    study, calls = tmp_path / "s.db", []
    with pytest.raises(ModelError):
        run(make(), failing_at(25), SCENARIOS, study=study)
    result = run(make(seed=None), lambda *a: calls.append(a[1].replication) or model(*a), SCENARIOS, study=study)
    assert result == run(make(), model, SCENARIOS) == run(make(), failing_at(0), SCENARIOS, study=study)
    assert (min(calls), len(calls)) == (25, result.total - 75)
    meta = dict(sql(study, "SELECT * FROM meta"))
    assert (meta["seed"], meta["numpy_version"], meta["package_version"]) == (
        str(2**70),
        np.__version__,
        rs.__version__,
    )
    assert json.loads(sql(study, "SELECT state FROM answers")[0][0])["result"] == result.to_dict()
    assert [path.name for path in tmp_path.iterdir()] == ["s.db"]


def test_outputs_told_before_there_was_a_study_go_into_it(tmp_path):
    procedure = make()
    with pytest.raises(ModelError):
        run(procedure, failing_at(25), SCENARIOS)
    result = run(procedure, model, SCENARIOS, study=tmp_path / "s.db")
    assert sql(tmp_path / "s.db", "SELECT count(*) FROM outputs") == [(result.total,)]


@pytest.mark.parametrize(
    ("procedure", "more", "words"),
    [
        (make(delta=0.2), {}, "delta is 0.1 there, but 0.2 here"),
        (make(seed=1), {}, "seed is"),
        (rs.Paulson(SCENARIOS, goal="max", delta=0.3), {}, "procedure is 'KN'"),
        (rs.KN(list(SCENARIOS)[::-1], goal="max", delta=0.3), {}, "systems is '007'"),
        (make(), {"scenarios": SCENARIOS | {3: {"mean": 9}}}, "scenario 3"),
        (make(), {"metric": "wait"}, "metric"),
    ],
)
def test_other_settings_are_refused_by_name(tmp_path, procedure, more, words):
    run(make(), model, SCENARIOS, study=tmp_path / "s.db")
    before = (tmp_path / "s.db").read_bytes()
    with pytest.raises(ValueError, match=words):
        run(procedure, model, **{"scenarios": SCENARIOS} | more, study=tmp_path / "s.db")
    assert (tmp_path / "s.db").read_bytes() == before


def test_scenarios_with_other_objects_are_compared_too(rands):
    def scenarios(mean):
        return {label: {"mean": mean, "cap": np.inf, "table": np.ones(3), "rule": max} for label in SCENARIOS}

    run(make(delta=1), model, scenarios(0), study="s.db")
    assert run(make(delta=1), failing_at(0), scenarios(0), study="s.db").stop_reason == "complete"
    with pytest.raises(ValueError, match="scenario '007'"):
        run(make(delta=1), model, scenarios(1), study="s.db")
    assert "resume it from Python" in rands("run s.db --command true", code=1).err


def test_a_custom_statistic_resumes_from_python_only(rands):
    def custom():
        return rs.Race(SCENARIOS, goal="max", delta=0.2, statistic=rs.Custom(np.median), seed=1)

    result = run(custom(), model, SCENARIOS, study="s.db")
    assert run(custom(), failing_at(0), SCENARIOS, study="s.db") == result
    assert json.loads(rands("result s.db --format json").out) == result.to_dict()
    assert "pass the function again" in rands("run s.db --command true", code=1).err


def overwrite(path, start, data):
    content = path.read_bytes()
    path.write_bytes(content[:start] + data + content[start + len(data) :])


SPOILERS = {
    "upgrade rands-asktell": lambda path: sql(path, "PRAGMA user_version = 3"),
    "some other database": lambda path: (path.unlink(), sql(path, "CREATE TABLE t (x)")),
    "not a study file": lambda path: path.write_text("system,output\n"),
    "damaged (database disk": lambda path: path.write_bytes(path.read_bytes()[:9000]),
    "is damaged": lambda path: overwrite(path, 4 * 4096, b"\xff" * 4096),
    "settings cannot be read": lambda path: sql(path, "UPDATE meta SET value = '{' WHERE key = 'settings'"),
    "trigger": lambda path: sql(path, "CREATE TRIGGER t AFTER INSERT ON meta BEGIN DELETE FROM outputs; END"),
}


@pytest.mark.parametrize("words", SPOILERS)
def test_an_unusable_file_is_explained_and_left_untouched(rands, tmp_path, words):
    study = Path(shutil.copy(DATA / "version1_open.db", tmp_path / "s.db"))
    SPOILERS[words](study)
    before = study.read_bytes()
    for command in ("ask s.db", "status s.db", "result s.db", "tell s.db -", "serve s.db", "run s.db --command x"):
        [line] = rands(command, code=1).err.splitlines()
        assert words in line
    assert "never overwritten" in rands("init s.db --systems 2 --goal max", code=1).err
    assert (study.read_bytes(), list(tmp_path.iterdir())) == (before, [study])


def test_version_1_files_open_whole(rands, tmp_path):
    """Every release must open these two files. Never regenerate them."""
    expected = json.loads((DATA / "version1_result.json").read_text())
    for name in ("open", "done"):
        shutil.copy(DATA / f"version1_{name}.db", tmp_path / f"{name}.db")
    assert json.loads(rands("result done.db --format json").out) == expected
    assert json.loads(rands("status open.db --format json").out)["told"] == 75
    assert rands("ask open.db").out.splitlines()[0] == "system,replication,seed,mean"
    resumed = run(make(seed=None), model, SCENARIOS, study="open.db").to_dict()
    assert (resumed["best"], resumed["counts"]) == (expected["best"], expected["counts"])
    assert resumed["estimates"] == pytest.approx(expected["estimates"])


def test_outputs_survive_an_evaluation_that_fails(rands):
    rands("init s.db --procedure rinott --systems A,B --goal max --delta 1e-9 --n0 2")
    rands("tell s.db -", stdin="system,replication,output\nA,0,1\nA,1,2\nB,0,1\nB,1,3\n")
    assert "delta" in rands("ask s.db", code=1).err
    assert json.loads(rands("result s.db --format json").out)["total"] == 4


def test_kill_9_during_run(tmp_path):
    assert max(crashes.crash_run(tmp_path, 3, "0.2")) > 0


def test_kill_9_during_tell(tmp_path):
    assert len(crashes.crash_tell(tmp_path, 2, "0.04")) == 2


def test_eight_tells_at_once(rands, tmp_path):
    rands("init s.db --procedure gupta --systems 8 --goal max --n 300")
    for i in range(8):
        rows = "".join(f"{i},{r},{i + r % 7}\n" for r in range(300))
        (tmp_path / f"{i}.csv").write_text("system,replication,output\n" + rows)
    processes = [subprocess.Popen([RANDS, "tell", "s.db", f"{i}.csv"]) for i in range(8)]
    assert [process.wait() for process in processes] == [0] * 8
    result = json.loads(rands("result s.db --format json").out)
    assert (result["total"], result["best"], result["stop_reason"]) == (2400, 7, "complete")


@posix
def test_a_failed_write_stores_nothing_and_the_study_resumes(rands, tmp_path):
    import resource

    rands("init s.db --procedure gupta --systems 2 --goal max --n 9000")
    rows = "".join(f"{i},{r},{r}.5\n" for i in range(2) for r in range(9000))
    (tmp_path / "all.csv").write_text("system,replication,output\n" + rows)
    full_disk = subprocess.run(
        [RANDS, "tell", "s.db", "all.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)),
        capture_output=True,
        text=True,
    )
    assert (full_disk.returncode, full_disk.stderr.count("\n")) == (1, 1)
    assert "0 outputs told" in rands("status s.db").out
    assert "Stored 18,000" in rands("tell s.db all.csv").err


@posix
@pytest.mark.parametrize(("how", "workers"), [("SIGINT", 1), ("SIGTERM", 1), ("SIGINT", 2), ("SIGKILL", 2)])
def test_an_interrupt_keeps_the_study_and_leaves_no_process(rands, tmp_path, how, workers):
    import psutil

    rands("init s.db --procedure gupta --systems 2 --goal max --n 5")
    hang = "sh -c 'if [ {replication} = 3 ]; then touch hung; sleep 600; fi; echo {seed}'"
    process = subprocess.Popen(
        [RANDS, "run", "s.db", "--command", hang, "--workers", str(workers)],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    deadline = time.monotonic() + 60
    while not ((tmp_path / "hung").exists() and sql("s.db", "SELECT * FROM outputs")):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, how))
    assert process.wait(60) == (-9 if how == "SIGKILL" else 130)
    while any(child.is_running() and child.status() != "zombie" for child in children):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert "Gupta used 10 replications" in rands("run s.db --command", "echo {seed}").out


@posix
@pytest.mark.parametrize(("lock", "command"), [("BEGIN", "run s.db --command x"), ("BEGIN EXCLUSIVE", "status s.db")])
def test_waiting_for_another_program_is_announced_and_can_be_interrupted(rands, lock, command):
    rands("init s.db --systems 2 --goal max")
    with closing(sqlite3.connect("s.db", isolation_level=None)) as viewer:
        viewer.execute(lock)
        viewer.execute("SELECT * FROM meta").fetchall()
        with subprocess.Popen(
            [RANDS, *command.split()],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as process:
            assert process.stderr.readline().startswith(b"Waiting for s.db")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130


@posix
def test_opening_a_study_leaves_this_processs_locks_in_place(rands):
    rands("init s.db --systems 2 --goal max")
    with closing(sqlite3.connect("s.db", isolation_level=None)) as holder:
        holder.execute("BEGIN IMMEDIATE")
        rands("status s.db")
        rands("report s.db -o s.db", code=1)
        writer = "import sqlite3; sqlite3.connect('s.db', timeout=0).execute('BEGIN IMMEDIATE')"
        assert b"locked" in subprocess.run([sys.executable, "-c", writer], capture_output=True).stderr
