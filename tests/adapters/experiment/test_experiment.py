import json
import math
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rands_asktell as rs
from rands_adapters import Experiment, ModelError, SimPyModel, SteadyState, Tally, grid, run, select_best
from rands_adapters._basics.warnings import warn
from rands_asktell import AtLeast, AtMost, Percent
from tests.adapters.models.test_running_models import erlang_wait, queue
from tests.adapters.study.test_study import posix, sql
from tests.helpers import warned

SHOPS = grid(tills=range(1, 6), size=[1, 2])
QUESTIONS = {
    "best": lambda e: e.best("profit", goal="max", delta=0.3, floor=60),
    "limited": lambda e: e.best(
        "profit", goal="max", delta=0.3, floor=60, subject_to=[AtMost("wait", 1.5, tolerance=0.2)]
    ),
    "cheapest": lambda e: e.cheapest(
        lambda p: 3 * p["tills"] + p["size"], subject_to=[AtMost("wait", 2.2, tolerance=0.2)], floor=60
    ),
    "feasible": lambda e: e.feasible([AtLeast("profit", 2.5, tolerance=0.4, statistic=rs.Quantile(0.5))]),
    "compare": lambda e: e.compare("wait", goal="min", baseline={"size": 1, "tills": 3}, delta=Percent(10), floor=60),
    "pareto": lambda e: e.pareto({"wait": "min", "profit": "max"}, delta={"wait": 0.2, "profit": 0.3}, floor=60),
    "derived": lambda e: e.best(lambda row: row["profit"] - row["wait"], goal="max", delta=0.3, floor=60),
    "classic": lambda e: e.run(rs.KN, metric="wait", goal="min", delta=0.2),
}


def make_model(calls=None):
    """A closure, so that workers need not import this file. The mean wait is 6 / tills."""

    def shop(params, stream):
        if calls is not None:
            calls[str(params), stream.replication] += 1
        shared, own = stream.rng().normal(size=2), stream.rng(str(params)).normal(size=2)
        wait, profit = (0.4 * shared + 0.2 * own).tolist()
        return {
            "wait": 6 / params["tills"] + wait,
            "profit": 4 - abs(params["tills"] - 2) - params["size"] / 2 + profit,
        }

    return shop


def decided(result):
    return result.to_dict()


@pytest.fixture(scope="module")
def alone():
    return {name: ask(Experiment(make_model(), SHOPS, seed=1)) for name, ask in QUESTIONS.items()}


def test_the_answers(alone):
    assert alone["best"].best == "tills=2, size=1"
    assert alone["limited"].best in ("tills=5, size=1", "tills=4, size=1")
    assert alone["cheapest"].best == "tills=3, size=1"
    assert "tills=2, size=2  " in str(alone["cheapest"]).split("fails: mean wait")[0]
    assert {"tills=2, size=1", "tills=2, size=2"} <= set(alone["feasible"].selected)
    assert set(alone["compare"].selected) == {label for label, shop in SHOPS.items() if shop["tills"] > 3}
    assert {SHOPS[label]["tills"] for label in alone["pareto"].selected} == {2, 3, 4, 5}
    assert alone["best"].parameters == SHOPS
    assert list(alone["best"].to_frame().columns[-4:]) == ["tills", "size", "profit", "wait"]


@pytest.mark.parametrize("way", ["memory", "study", "threads", "workers"])
def test_an_answer_does_not_depend_on_what_came_before_and_nothing_runs_twice(alone, way, tmp_path):
    calls, names = Counter(), list(QUESTIONS)[: 2 if way == "workers" else None]
    random.Random(way).shuffle(names)
    with ThreadPoolExecutor(3) as threads:
        options = {"study": {"study": tmp_path / "s.db"}, "threads": {"executor": threads}, "workers": {"workers": 2}}
        experiment = Experiment(make_model(calls), SHOPS, seed=1, check=False, **options.get(way, {}))
        for name in names * 2:
            assert decided(QUESTIONS[name](experiment)) == decided(alone[name])
    assert way == "workers" or set(calls.values()) == {1}
    assert way == "workers" or len(experiment.to_frame()) == len(calls)
    assert len(experiment.results) == len(names) + ("derived" in names)


def test_a_study_gives_its_answers_back_without_a_model(alone, rands):
    first = Experiment(make_model(), SHOPS, seed=1, study="s.db")
    for ask in QUESTIONS.values():
        ask(first)
    again = Experiment(lambda *_: 1 / 0, SHOPS, study="s.db")
    assert list(map(decided, again.results)) == list(map(decided, alone.values()))
    assert decided(QUESTIONS["derived"](again)) == decided(alone["derived"])
    assert list(again.to_frame().columns) == ["system", "replication", "seed", "tills", "size", "wait", "profit"]
    with mock.patch("matplotlib.figure.Figure.savefig") as saved:  # Pixels are slow, and other tests make them.
        again.report("all.html")
    with open("all.html", encoding="utf-8") as page:
        assert page.read().count('<section id="answer') == len(QUESTIONS) + 1 < saved.call_count
    assert "derived value" in rands("result s.db").out
    for change, words in [({"seed": 2}, "seed is 1 there"), ({"crn": False}, "crn is True there")]:
        with pytest.raises(ValueError, match=words):
            Experiment(make_model(), SHOPS, study="s.db", **change)
    with pytest.raises(ValueError, match="scenario 'tills=1, size=1'"):
        Experiment(make_model(), {"tills=1, size=1": {"tills": 9}}, study="s.db")


def test_scenarios_keep_their_streams_as_the_field_changes():
    experiment = Experiment(lambda mean, stream: stream.rng().normal(mean), [0.0, 1.5, 3.0], seed=1, crn=False)
    before = experiment.run(rs.Gupta, goal="max", n=5).outputs
    experiment.drop(0.0)
    experiment.add([9.0])
    after = experiment.run(rs.Gupta, goal="max", n=6)
    assert (list(after.counts), after.best) == (["1.5", "3.0", "9.0"], "9.0")
    assert list(after.outputs["3.0"][:5]) == list(before["3.0"])
    assert len(set(experiment.to_frame()["seed"])) == 23
    with pytest.raises(ValueError, match=r"scenario '1\.5'"):
        experiment.add({"1.5": 2.5})


@pytest.mark.parametrize(
    ("scenarios", "labels"),
    [
        (np.linspace(0.1, 0.3, 3), ["0.1", "0.2", "0.3"]),
        ([(20, 60), (30, 60)], ["(20, 60)", "(30, 60)"]),
        ({(1, 2): "a", 0.5: "b"}, ["(1, 2)", "0.5"]),
        ([{"a": 1, "b": "x"}, {"a": 2.5, "b": max}], ["a=1, b=x", "a=2.5, b=max"]),
        (pd.DataFrame({"a": [1, 2], "b": [0.5, 1]}), ["a=1, b=0.5", "a=2, b=1.0"]),
        (pd.DataFrame({"a": [1, 2]}, index=["x", "y"]), ["x", "y"]),
        (pd.DataFrame({"Scenario": ["x", "y"], "a": [1, 2]}), ["x", "y"]),
        (grid(lambda p: p["a"] < p["b"], a=[1, 2], b=np.arange(3), c="text"), ["a=1, b=2, c=text"]),
    ],
)
def test_scenarios_as_users_hold_them(scenarios, labels):
    assert list(Experiment(make_model(), scenarios).scenarios) == labels


def test_select_best_takes_them_too():
    assert select_best(lambda p, stream: stream.rng().normal(sum(p)), [(0, 1), (2, 0.5)], goal="max").best == "(2, 0.5)"


def test_a_larger_budget_or_more_time_goes_on_from_what_is_there(monkeypatch):
    calls = Counter()
    # The limit is read on a clock that only the model moves, so a slow machine gets as far as a fast one.
    monkeypatch.setattr("rands_adapters._running.runner.monotonic", lambda: calls.total() / 1000)

    def slow(params, stream):
        time.sleep(0.001)
        return make_model(calls)(params, stream)

    experiment = Experiment(slow, grid(tills=[2, 3], size=[1]), seed=1, check=False)
    late = experiment.best("wait", goal="min", delta=1e-3, floor=5000, time_limit=0.4)
    assert (late.stop_reason, late.gap is not None, warned(late, "time limit of 0.4")) == ("time_limit", True, True)
    assert experiment.best("wait", goal="min", delta=1e-3, floor=5000, time_limit=0.2).total > late.total
    assert experiment.best("wait", goal="min", delta=1e-3, budget=50).total <= 50
    assert set(calls.values()) == {1}
    with pytest.raises(ValueError, match="n0 = 10"):
        experiment.best("wait", goal="min", budget=15)


def timed_out(study, **settings):
    """It stops within the first stage, since its third replication outlasts the limit."""

    def slow(mean, stream):
        time.sleep(0.5 * (stream.replication == 2))
        return by_seed(mean, stream)

    experiment = Experiment(slow, [1, 2], seed=1, study=study, check=False, missing=settings.pop("missing", None))
    return experiment.best(goal="max", delta=0.2, floor=20, time_limit=0.4, **settings)


def by_seed(mean, stream):
    return mean + stream.seed / 2**31


def finish_by_telling(rands, study):
    while rows := json.loads(rands(f"ask {study} --format json").out):
        lines = [f"{row['system']},{row['replication']},{row['system'] + row['seed'] / 2**31}" for row in rows]
        rands(f"tell {study} -", stdin="\n".join(["system,replication,output", *lines]))


def test_the_command_line_goes_on_from_a_time_limit(rands, monkeypatch):
    late = timed_out("s.db")
    assert not warned(late, "Raise n0")
    rands("run s.db --command no-such-program", code=1)  # A try that adds nothing leaves the answer standing.
    assert json.loads(rands("result s.db --format json").out) == late.to_dict()
    status = json.loads(rands("status s.db --format json").out)
    assert (status["done"], status["open"]) == (False, 20 - late.total)
    shutil.copy("s.db", "told.db")
    finish_by_telling(rands, "told.db")
    monkeypatch.setattr(sys, "path", list(sys.path))
    rands("run s.db --model tests.adapters.experiment.test_experiment:by_seed")
    expected = Experiment(by_seed, [1, 2], seed=1).best(goal="max", delta=0.2, floor=20).to_dict()
    for study in ("s.db", "told.db"):
        assert json.loads(rands(f"result {study} --format json").out) == expected


@pytest.mark.parametrize("way", ["run", "tell"])
@pytest.mark.parametrize("is_amended", [False, True])
def test_an_experiments_warnings_outlive_it(rands, monkeypatch, way, is_amended):
    calls = Counter()

    def flawed(mean, stream):
        if mean == 9:
            raise ZeroDivisionError
        if stream.replication == 5:
            raise KeyboardInterrupt
        calls[mean, stream.replication] += 1
        warn("The model is in doubt.")
        return by_seed(mean, stream) + calls[mean, stream.replication] - 1

    with pytest.raises(KeyboardInterrupt):
        Experiment(flawed, [1, 2, 9], seed=1, study="s.db", on_failure="drop").best(goal="max", delta=0.2, floor=20)
    monkeypatch.setattr(sys, "path", list(sys.path))
    if is_amended:
        rands("amend s.db --delta 0.3")
    if way == "run":
        rands("run s.db --model tests.adapters.experiment.test_experiment:by_seed")
    else:
        finish_by_telling(rands, "s.db")
    result = json.loads(rands("result s.db --format json").out)
    assert result["stop_reason"] == "complete"
    for words in ("9 was set aside", "when it was run again", "The model is in doubt"):
        assert any(words in warning for warning in result["warnings"])


def test_an_experiment_sees_the_answer_that_the_command_line_finished(rands):
    experiment = Experiment(by_seed, [1, 2], seed=1, study="s.db", check=False)
    assert experiment.best(goal="max", delta=0.2, floor=20, time_limit=1e-9).stop_reason == "time_limit"
    finish_by_telling(rands, "s.db")
    assert [result.stop_reason for result in experiment.results] == ["complete"]


def test_a_plain_number_may_be_told_where_a_named_metric_has_a_stand_in(rands):
    experiment = Experiment(sometimes_empty, [1, 5], study="s.db", missing={"wait": 0})
    experiment.best("wait", goal="min", time_limit=1e-9)
    message = {"op": "tell", "outputs": [{"system": 1, "replication": 0, "output": 1.5}]}
    assert json.loads(rands("serve s.db", stdin=json.dumps(message) + "\n").out)["stored"] == 1
    assert experiment.to_frame()["wait"].tolist() == [1.5]


def test_what_the_command_line_can_go_on_with(rands):
    timed_out("custom.db", statistic=rs.Custom(np.median))
    assert "done (time_limit)" in rands("status custom.db").out
    rands("report custom.db -o page.html")
    timed_out("missing.db", missing=0)
    assert json.loads(rands("run missing.db --time-limit 0.01 --format json --command", "echo {seed}").out)["total"]


def sometimes_empty(mean, stream):
    return {"wait": math.nan if stream.replication % 5 == 3 else stream.rng().normal(mean), "served": 1}


def test_a_value_stands_in_for_nan_and_the_result_says_so(tmp_path):
    with pytest.raises(ModelError, match=r"replication 3.*NaN.*missing="):
        Experiment(sometimes_empty, [1, 5], study=tmp_path / "s.db").best("wait", goal="min")
    experiment = Experiment(sometimes_empty, [1, 5], study=tmp_path / "s.db", missing={"wait": 0})
    result = experiment.run(rs.Screen, metric="wait", goal="min", n=20)
    assert (result.missing, list(result.metrics)) == ({"wait": {1: 4, 5: 4}}, ["wait", "served"])
    assert list(result.outputs[5][3::5]) == [0] * 4
    assert warned(result, "stand-in was used")
    assert experiment.to_frame()["wait"].isna().sum() == 8
    empty = Experiment(SimPyModel(lambda *_: Tally(), until=1), 2, missing=7).run(rs.Screen, goal="min", n=2)
    assert empty.estimates == {0: 7, 1: 7}
    with pytest.raises(ModelError, match="inf"):
        Experiment(lambda *_: {"wait": math.inf}, 2, missing=0).best("wait", goal="min")


def test_a_failing_scenario_can_be_set_aside(capsys):
    def fragile(mean, stream):
        return 1 / 0 if (mean, stream.replication) == (9, 12) else stream.rng().normal(mean)

    experiment = Experiment(fragile, [1, 9, 3], seed=1, on_failure="drop")
    result = experiment.best(goal="max", delta=1)
    assert (result.best, list(result.counts), len(experiment.results)) == (3, [1, 3], 1)
    assert warned(result, "9 was set aside")
    assert "ZeroDivisionError" in capsys.readouterr().err
    with pytest.raises(ModelError):
        experiment.compare(goal="max", delta=1, baseline=9)


class Settings:
    rate = 1.0


def leaky(params, stream):
    Settings.rate = params.get("rate", Settings.rate)
    return stream.rng().exponential(Settings.rate)


def mutating(params, stream):
    params["rate"] = params.get("rate", 1) * 1.001
    return stream.rng().exponential(params["rate"])


@pytest.mark.parametrize("model", [leaky, mutating, lambda params, stream: random.random()])
@pytest.mark.parametrize("n", [2, 50])
def test_a_model_that_does_not_repeat_itself_is_caught(model, n, monkeypatch):
    for checks in (True, False):
        monkeypatch.setattr(Settings, "rate", 1.0)
        experiment = Experiment(model, {"usual": {}, "fast": {"rate": 3}}, check=checks)
        assert warned(experiment.run(rs.Screen, goal="min", n=n), "pass check=False") == checks


def test_a_failed_check_stays_with_the_replications(tmp_path):
    def ask(n, **more):
        experiment = Experiment(lambda *_: {"x": random.random()}, 2, study=tmp_path / "s.db", **more)
        return experiment.run(rs.Screen, goal="min", n=n, metric=lambda output: output["x"])

    first = ask(30)
    for n in (30, 20, 40):  # The first two simulate nothing, and the last checks again.
        assert [text for text in ask(n).warnings if "run again" in text] == list(first.warnings[:2])
    assert not warned(ask(10, check=False), "run again")


def test_an_unused_timing_is_no_cause_for_a_warning_but_a_models_slip_is_remembered(tmp_path):
    model = SimPyModel(
        lambda env, mean, stream: {"x": lambda: stream.rng().normal(mean), "n": 0, "t": time.time}, until=1
    )
    assert not Experiment(model, [0, 5], study=tmp_path / "s.db").run(rs.Screen, metric="x", goal="max", n=9).warnings
    later = Experiment(model, [0, 5], study=tmp_path / "s.db").run(rs.Screen, metric="n", goal="max", n=9)
    assert warned(later, "read before the run")


def test_a_metric_that_was_not_stored_is_simulated_and_joins_the_others(tmp_path):
    Experiment(lambda m, s: {"a": s.rng().normal(m)}, 2, study=tmp_path / "s").run(
        rs.Screen, metric="a", goal="max", n=4
    )
    wider = Experiment(lambda m, s: {"a": s.rng().normal(m), "b": m + s.seed}, 2, study=tmp_path / "s")
    assert wider.run(rs.Screen, metric="b", goal="max", n=4).best == 1
    assert wider.to_frame()[["a", "b"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda e: e.run(rs.Rinott, goal="max", delta=1), "crn=False"),
        (lambda e: e.run(rs.Best, metric="wait", goal="min", seed=2), "belongs to the Experiment"),
        (lambda e: e.compare("wait", goal="min", delta=1, baseline="tills=9"), "no scenario 'tills=9'"),
        (lambda e: e.cheapest("price", subject_to=[AtMost("wait", 1, tolerance=1)]), "no parameter 'price'"),
        (lambda e: e.cheapest("tills", subject_to=[]), "subject_to must be"),
        (lambda e: e.pareto({"wait": "min", "profit": "max"}, delta={"wait": 1}), "an amount for each"),
        (lambda e: e.best(goal="min"), "choose a metric"),
        (lambda e: e.best(lambda row: row["wiat"], goal="min"), "KeyError"),
        (lambda e: e.report("r.html"), "ask a question first"),
    ],
)
def test_mistakes(ask, words):
    with pytest.raises((ValueError, TypeError, ModelError), match=words):
        ask(Experiment(make_model(), SHOPS))


SCRIPT = """
import os, sys
from tests.adapters.experiment.test_experiment import *
shop, left = make_model(), int(sys.argv[2])
def dying(params, stream):
    global left
    time.sleep(0.001)
    return shop(params, stream) if (left := left - 1) else os.kill(os.getpid(), 9)
QUESTIONS["compare"](Experiment(dying, SHOPS, seed=1, study=sys.argv[1]))
"""


@posix
def test_an_answer_is_the_same_after_kill_9(alone, tmp_path):
    for calls in (150, 250):
        assert (
            subprocess.run([sys.executable, "-c", SCRIPT, tmp_path / "s.db", str(calls)]).returncode == -signal.SIGKILL
        )
    assert sql(tmp_path / "s.db", "SELECT count(*) FROM outputs") > [(0,)]
    resumed = Experiment(make_model(), SHOPS, study=tmp_path / "s.db")
    assert decided(QUESTIONS["compare"](resumed)) == decided(alone["compare"])


@pytest.mark.parametrize("model", [SimPyModel(queue, warmup=30, until=130), SteadyState(queue, warmup=30, batch=100)])
def test_cheapest_finds_erlangs_staffing(model):
    """Arrivals come at rate 1, and each server works at rate 0.4."""
    staffings = [(servers, 0.4) for servers in range(3, 12)]
    result = Experiment(model, staffings, seed=1).cheapest(
        lambda p: p[0], subject_to=[AtMost(None, 0.25, tolerance=0.05)]
    )
    waits = {servers: erlang_wait(servers, rate) for servers, rate in staffings}
    assert not any(0.2 < wait <= 0.25 for wait in waits.values())
    assert result.best == f"({min(servers for servers, wait in waits.items() if wait <= 0.25)}, 0.4)"
    assert result.counts["(11, 0.4)"] == 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # its own, on a day with no trauma cases
def test_the_cheapest_staffing_of_treat_sim():
    from treat_sim.model import Scenario, single_run  # It is slow to import, and other processes load this file.

    def centre(staff, stream):
        return single_run(Scenario(**staff), rc_period=360, random_no_set=stream.seed)

    staffings = grid(n_triage=[1, 2, 3], n_reg=[1, 2, 3])
    limits = [AtMost("01a_triage_wait", 6, tolerance=2), AtMost("02a_registration_wait", 12, tolerance=4)]
    experiment = Experiment(centre, staffings, seed=1, missing=0)
    result = experiment.cheapest(lambda staff: 3 * staff["n_triage"] + 2 * staff["n_reg"], subject_to=limits, floor=30)
    assert result.best == "n_triage=2, n_reg=2"
    assert result.verdicts["n_triage=1, n_reg=3"] == result.verdicts["n_triage=2, n_reg=1"] == "fails"


class Plain:
    def __init__(self, mean):
        self.mean, self._cache, self.itself = mean, object(), self


@pytest.mark.parametrize(
    "kind", [Plain, stats.norm, lambda x: SimpleNamespace(x=[x]), lambda x: pd.Series({"x": x}), lambda x: {x}, range]
)
def test_a_study_notices_a_change_in_an_object(tmp_path, kind, capsys):
    def ask(first):
        scenarios = {"A": {"size": kind(first)}, "B": {"size": kind(5)}}
        experiment = Experiment(lambda _, stream: stream.rng().normal(), scenarios, seed=1, study=tmp_path / "s.db")
        return experiment.run(rs.Screen, goal="min", n=3)

    first = ask(1)
    assert ask(1) == first
    assert warned(ask(9), "parameters of A have changed")
    scenarios, procedure = {"A": {"size": kind(1)}, "B": {"size": kind(6)}}, rs.Screen(["A", "B"], goal="min", n=3)
    run(procedure, lambda *_: 1 / 0, scenarios, study=tmp_path / "s.db")
    assert "parameters of B have changed" in capsys.readouterr().err
    with closing(sqlite3.connect(tmp_path / "s.db")) as db, db:  # Earlier releases stored no description.
        db.execute("UPDATE systems SET parameters = json_remove(parameters, '$.size.contents')")
    assert ask(1) == first


def test_a_change_in_place_between_questions_is_warned_of():
    def model(params, stream):
        params["calls"] += 1
        return stream.rng().normal(params["mean"])

    scenarios = {"A": {"mean": 1, "calls": 0}, "B": {"mean": 5, "calls": 0}}
    experiment = Experiment(model, scenarios, seed=1)
    experiment.run(rs.Screen, goal="min", n=5)
    scenarios["B"]["cost"] = 3
    assert not warned(experiment.run(rs.Screen, goal="min", n=6), "have changed")
    scenarios["A"]["mean"] = 9
    for n in (6, 6, 7):
        assert warned(experiment.run(rs.Screen, goal="min", n=n), "parameters of A have changed")


def test_a_cost_that_is_not_used_is_warned_of():
    result = Experiment(by_seed, [1, 2], seed=1).run(rs.Screen, goal="min", n=5, cost=lambda mean: mean)
    assert warned(result, "The cost was not used")
