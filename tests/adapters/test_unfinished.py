"""What an unfinished answer offers: bounds, the likely answer, and what is left to do."""

import dataclasses
import json
import pickle
import re
from functools import partial

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from benchmarks.reproduce import unfinished
from rands_adapters import Experiment, analyze, run
from rands_adapters._running import recorder
from tests.helpers import at_least, drive, normal_table, step


def noisy(mean, stream):
    return mean + stream.rng(str(mean)).normal()


def test_bounds_are_student_t_intervals_for_every_metric():
    def model(mean, stream):
        return {"x": noisy(mean, stream), "odd": stream.replication if stream.replication % 2 else None}

    result = Experiment(model, [1, 5], seed=1).best("x", goal="max", delta=1, alpha=0.1, assume="normal", n0=8)
    x, odd = result.outputs[5], np.arange(1, result.counts[5], 2)
    assert result.bounds["x"][5] == pytest.approx(stats.t.interval(0.9, len(x) - 1, x.mean(), stats.sem(x)))
    assert result.bounds["odd"][5] == pytest.approx(stats.t.interval(0.9, len(odd) - 1, odd.mean(), stats.sem(odd)))


@pytest.mark.parametrize("make", [partial(rs.KN, delta=0.5), partial(rs.Best, delta=0.5, floor=20)])
def test_the_new_fields_survive_a_snapshot_and_a_pickle(make):
    result = drive(procedure := make(2, goal="max", seed=1), normal_table([0, 1]))
    x = result.outputs[0]
    assert result.bounds["output"][0] == pytest.approx(stats.t.interval(0.95, len(x) - 1, x.mean(), stats.sem(x)))
    for copy in (
        rs.from_dict(json.loads(json.dumps(procedure.to_dict()))).result(),
        pickle.loads(pickle.dumps(result)),
    ):
        assert (copy.bounds, copy.likely, copy.remaining) == (result.bounds, (1,), 0)


LIMITS = [rs.AtMost(None, 0.3, tolerance=0.01)]


@pytest.mark.parametrize(
    ("make", "likely"),
    [
        (partial(rs.Best, 4, goal="max", delta=0.01, m=2), (3, 2)),
        (partial(rs.Best, 4, goal="max", delta=0.01, subject_to=LIMITS), (1,)),
        (partial(rs.Feasible, 4, subject_to=LIMITS), (0, 1)),
        (partial(rs.Cheapest, {0: 4, 1: 3, 2: 2, 3: 1}, subject_to=LIMITS), (1,)),
        (partial(rs.Compare, 4, goal="max", baseline=1, delta=0.01), (3, 2)),
    ],
)
def test_likely_takes_the_estimates_for_the_truth(make, likely):
    table, procedure = np.resize([-1.0, 1], (4, 10)) + np.array([[0], [0.2], [0.4], [0.6]]), make(crn=False)
    assert procedure.result().remaining is None
    step(procedure, table)
    assert (procedure.result().likely, procedure.result().remaining > 100) == (likely, True)


@pytest.mark.parametrize("assume", [None, "normal"])
def test_the_forecast_is_within_three_times(assume):
    cases = unfinished.fresh()
    ratios = [
        unfinished.forecasts(cases[name], assume, 10) for name in ("Laplace", "Feasible, gamma", "Compare, gamma")
    ]
    assert at_least(unfinished.is_close(np.concatenate(ratios)), 0.8)


def test_the_text_gives_what_is_shown_then_likely_then_left(capsys, monkeypatch):
    monkeypatch.setattr(recorder, "_LONGEST_WAIT", 0)  # Each step is shown, however fast.
    result = Experiment(noisy, {"[a]": 1, "[b]": 2}, seed=1, progress=True).best(goal="max", delta=0.1, budget=50)
    assert re.search(r"about \d+ more replications.*; leading: \[b\]", capsys.readouterr().err)
    assert result.pace > 0
    text = str(dataclasses.replace(result, remaining=1190, pace=2))
    assert re.search(
        r"(?s)With 95%.*Likely answer.*: \[b\].*about 1,200 more replications, or 40 minutes at this", text
    )


@pytest.mark.parametrize(("seconds", "settings", "times"), [(1, {}, 1), (0.01, {}, 0), (1, {"assume": "normal"}, 0)])
def test_a_long_wait_for_the_floor_is_explained_once(capsys, monkeypatch, seconds, settings, times):
    monkeypatch.setattr(recorder.Recorder, "pace", lambda _: seconds)
    Experiment(noisy, [1, 50], seed=1).best(goal="max", delta=1, **settings)
    assert len(re.findall(r'but for the floor.*assume="normal".*lower floor', capsys.readouterr().err)) == times


def test_so_is_one_for_outputs_that_never_vary(capsys):
    Experiment(lambda mean, _: mean, [1, 2], seed=1).best(goal="max", delta=1)
    assert len(re.findall(r'No output has varied.*assume="normal"', capsys.readouterr().err)) == 1


def test_outputs_are_checked_as_they_come(capsys):
    def model(mean, stream):
        if stream.replication == 300:
            raise KeyboardInterrupt
        return stream.rng(str(mean)).lognormal()

    with pytest.raises(KeyboardInterrupt):
        run(rs.Best([1, 2], goal="max", delta=0.01, assume="normal", seed=1), model)
    assert capsys.readouterr().err.count("do not look normal") == 1


def test_no_message_names_an_argument_that_the_command_lacks():
    skewed, said = np.exp(2 * normal_table([0, 0], n=40)), ""
    for table in ({"a": [1, 1, 1], "b": [2, 3, 5]}, {"a": skewed[0], "b": skewed[1]}):
        for question in ({}, {"baseline": "a"}, {"statistic": rs.Mean()}, {"paired": True}):
            said += " ".join(analyze(table, goal="max", **question).warnings)
    assert all(words in said for words in ("run more replications", "count of each system", "Use statistic=Mean()"))
    assert not re.search("n0|Use Best|Race", said)
    flat = normal_table([1, 2], 0)
    assert "raise n." in " ".join(drive(rs.Screen(2, goal="max", n=4), flat).warnings)
    assert "raise budget." in " ".join(drive(rs.Halving(2, goal="max", budget=9), flat).warnings)


def test_the_command_line_takes_and_drops_the_assumption(rands):
    def settings():
        found = json.loads(rands("status s.db --format json").out)["settings"]
        return found.get("assume"), found["n0"], found["floor"]

    rands("init s.db --procedure best --systems 3 --goal max --delta 1 --seed 1")
    assert "Not carried" not in rands("amend s.db --assume normal").err
    assert settings() == ("normal", 5, 0)
    assert "if the outputs are normal" in " ".join(rands(f"run s.db --model {__name__}:noisy").out.split())
    rands("amend s.db --procedure compare --baseline 0 --n0 7")
    assert settings() == ("normal", 7, 0)
    rands("amend s.db --assume none")
    assert settings() == (None, 7, 340)
    assert "normal or none" in rands("amend s.db --assume poisson", code=1).err
    assert "b beats a" in rands("analyze - --goal max --baseline a --assume normal", stdin="a,b\n1,7\n2,9\n1.5,8\n").out


def test_a_study_does_not_take_one_assumption_for_the_other(tmp_path):
    make = partial(rs.Best, [1, 9], goal="max", delta=1, n0=5, floor=0, seed=1)
    run(make(), noisy, study=tmp_path / "s")
    with pytest.raises(ValueError, match="assume is None there"):
        run(make(assume="normal"), noisy, study=tmp_path / "s")


def test_outputs_are_held_to_normality_only_if_that_is_assumed(capsys):
    Experiment(lambda mean, stream: mean + stream.rng().lognormal(), [1, 9], seed=1).best(goal="max", delta=1)
    assert "normal" not in capsys.readouterr().err
