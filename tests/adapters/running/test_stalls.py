"""Runs that must not stall, and the options that every face of the runner has."""

import json
import math
import os
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import rands_asktell as rs
from benchmarks.common import RANDS
from rands_adapters import Command, Experiment, ModelError, grid, run, select_best
from rands_adapters._study import parameters
from rands_adapters._study.store import Store
from tests.helpers import warned


def hangs(system, stream):
    if (system, stream.replication) == (2, 1):
        time.sleep(600)
    return system + stream.rng().random()


def flawed(system, stream):
    if system == 2:
        raise RuntimeError("deadlock")
    return system + stream.rng().random() if stream.replication else math.nan


def screen(n=3):
    return rs.Screen(3, goal="max", n=n, seed=1)


def test_a_timeout_ends_a_replication_and_keeps_the_others(rands):
    with pytest.raises(ModelError, match=r"system 2, replication 1.*timed out after 0.5 seconds"):
        run(screen(), hangs, timeout=0.5, study="s.db")
    assert json.loads(rands("status s.db --format json").out)["told"] >= 5
    said = rands(f"run s.db --model {__name__}:hangs --timeout 0.5 --on-failure drop --format json")
    assert list(json.loads(said.out)["counts"]) == ["0", "1"]


def test_a_timeout_on_threads_is_refused_at_the_start():
    with ThreadPoolExecutor(1) as threads, pytest.raises(ValueError, match="cannot be ended"):
        Experiment(hangs, 3, executor=threads, timeout=1).run(rs.Screen, goal="max", n=3)


def test_a_time_limit_is_kept_on_workers(capsys):
    result = Experiment(hangs, 3, workers=2, check=False).run(rs.Screen, goal="max", n=3, time_limit=6)
    assert result.stop_reason == "time_limit"
    assert result.counts[2] <= 1


def test_the_display_names_a_replication_that_is_overdue(capsys, monkeypatch):
    for name in ("_TICK", "_LEAST_WAIT", "_FIRST_WAIT"):
        monkeypatch.setattr(f"rands_adapters._running.progress.{name}", 0.01)
    shown = []

    def model(system, stream):
        while (system, stream.replication) == (2, 1) and "system 2, replication 1 has run" not in "".join(shown):
            assert len(shown) < 2000
            shown.append(capsys.readouterr().err)
            time.sleep(0.01)
        return stream.rng().random()

    assert run(screen(), model, progress=True).total == 9


def test_every_face_takes_the_same_options(rands):
    options = {"missing": 7, "on_failure": "drop", "check": True}
    by_run = run(screen(), flawed, study="s.db", **options)
    by_experiment = Experiment(flawed, 3, seed=1, **options).run(rs.Screen, goal="max", n=3)
    assert by_run.estimates == by_experiment.estimates
    assert by_run.outputs[0][0] == 7
    assert warned(by_run, "2 was set aside")
    rands("amend s.db --n 4")
    assert json.loads(rands(f"run s.db --model {__name__}:flawed --check --format json").out)["missing"]


def test_a_slow_reader_of_an_export_holds_no_lock(rands):
    run(screen(3000), lambda _, stream: stream.rng().random(), study="s.db")
    with subprocess.Popen([RANDS, "export", "s.db"], stdout=subprocess.PIPE) as pager:
        assert pager.stdout.readline().startswith(b"system")
        with closing(sqlite3.connect("s.db", timeout=0)) as db:
            db.execute("BEGIN EXCLUSIVE")
        assert len(pager.stdout.readlines()) == 9000


def test_a_second_runner_repeats_nothing(tmp_path, capsys):
    calls, begun, said = [], threading.Event(), []

    def model(system, stream):
        calls.append(system)
        begun.set()
        while "is running this question" not in "".join(said):
            assert len(said) < 2000
            said.append(capsys.readouterr().err)
            time.sleep(0.01)
        return stream.rng().random()

    with ThreadPoolExecutor(1) as threads:
        first = threads.submit(run, screen(), model, study=tmp_path / "s.db")
        begun.wait(20)
        assert run(screen(), model, study=tmp_path / "s.db") == first.result()
    assert len(calls) == 9


def test_a_crashed_runner_holds_nothing_up(rands):
    rands("init s.db --procedure screen --systems 2 --n 2 --goal max")
    Path("dies.py").write_text("import os\ndef model(*_): os._exit(9)")
    assert subprocess.run([RANDS, "run", "s.db", "--model", "dies:model"]).returncode == 9
    assert "is running" not in rands(f"run s.db --model {__name__}:hangs").err


def test_a_transaction_that_ctrl_c_left_open_is_no_damage(tmp_path):
    with closing(Store.create(tmp_path / "s.db", 1, True, {"a": None})) as store:
        store.db.execute("BEGIN")
        with store.transaction(writing=True):
            store.put_outputs([(0, 0, [1.5])])
            assert store.counts() == {0: 1}


def test_no_statement_needs_a_recent_sqlite():
    source = "".join(path.read_text("utf-8") for path in Path(parameters.__file__).parent.glob("*.py"))
    assert not [words for words in ("ON CONFLICT", "RETURNING", "json_", "DROP COLUMN", "STRICT") if words in source]


def test_a_list_that_all_scenarios_share_is_looked_at_a_few_times():
    class Trace(list):
        looks = 0

        def __iter__(self):
            Trace.looks += 1
            return super().__iter__()

    trace = Trace(range(5000))
    scenarios = {i: {"x": i, "trace": trace} for i in range(200)}
    Experiment(lambda p, stream: p["x"] + stream.rng().random(), scenarios).run(rs.Screen, goal="max", n=2)
    assert Trace.looks < 20


def test_a_long_last_line_is_read_up_to_the_limit():
    def ask(size):
        program = f"import json; print('log'); print(json.dumps(dict(x=2, pad='a' * {size})))"
        return run(rs.Screen(2, goal="max", n=2, metric="x"), Command([sys.executable, "-Sc", program], retries=0))

    assert ask(200_000).estimates == {0: 2, 1: 2}
    with pytest.raises(ModelError, match="over 16 MiB"):
        ask(17 << 20)


@pytest.mark.parametrize("size", [10**9, 10**30])
@pytest.mark.parametrize(
    "make", [lambda many: Experiment(hangs, many), lambda many: select_best(hangs, many, goal="max"), rs.Race]
)
def test_too_many_systems_are_refused_at_once(make, size):
    with pytest.raises(ValueError, match="past the limit"):
        make(range(size), goal="max") if make is rs.Race else make(range(size))


def test_dollars_stay_text_in_every_picture(tmp_path):
    name, other = "cost_$ per $_^", "$a_^$"

    def model(params, stream):
        return {name: len(params[other]) + params["n"] + stream.rng().random(), other: stream.rng().random()}

    experiment = Experiment(model, grid(**{other: ["$_^$", "$b_^$"], "n": [1, 2]}), seed=1)
    limit, few = rs.AtMost(name, 9, tolerance=1), {"assume": "normal", "budget": 20}
    experiment.best(name, goal="min", delta=1, subject_to=[limit], **few)
    experiment.compare(name, goal="min", delta=1, baseline=next(iter(experiment.scenarios)), **few)
    experiment.pareto({name: "min", other: "max"}, delta={name: 1, other: 1}, **few)
    experiment.report(tmp_path / "r.html")
    assert name in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no named semaphores to leak")
def test_workers_leave_no_thread_behind():
    before = set(threading.enumerate())
    run(screen(), lambda _, stream: stream.rng().random(), workers=2)
    assert not [thread.name for thread in set(threading.enumerate()) - before if "Feeder" in thread.name]


class Climb(rs.Procedure):
    """It adds x = 2, 3, ... for as long as the last is the best."""

    class rule(rs.Rule):
        n0, allows_crn = 3, True

        def decide(self, view):
            if view.ranked()[0] != view.k - 1:
                return rs.Verdict(view.ranked()[:1])
            return rs.Sample(view.add({f"x={view.k}": {"x": view.k}}), 3)


def peak(params, stream):
    return stream.rng().random() - 9 * abs(params["x"] - 4)


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_procedure_may_add_systems_as_it_goes(tmp_path, crn, workers):
    scenarios, calls = {"x=0": {"x": 0}, "x=1": {"x": 1}}, []
    alone = Climb(scenarios, goal="max", crn=crn, seed=1)
    while not alone.done:
        alone = Climb.from_dict(json.loads(json.dumps(alone.to_dict())))
        request = alone.ask()[0].split(2)[0]
        alone.tell(request, [peak(request.parameters or scenarios[request.system], s) for s in request.streams])
    assert alone.result().parameters[alone.result().best] == {"x": 4}

    def stops_once(params, stream):
        calls.append(params)
        if len(calls) == 11 and workers == 1:
            raise KeyboardInterrupt
        return peak(params, stream)

    experiment = Experiment(stops_once, scenarios, seed=1, crn=crn, study=tmp_path / "s", workers=workers, check=False)
    if workers == 1:
        with pytest.raises(KeyboardInterrupt):
            experiment.run(Climb, goal="max")
    assert experiment.run(Climb, goal="max").estimates == alone.result().estimates
    experiment.run(Climb, goal="max", budget=99)  # Another question, which adds the same systems.
    assert len(calls) == (19 if workers == 1 else 0)
