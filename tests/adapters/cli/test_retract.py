"""Putting outputs right: retract, stand-ins and the trimmings of a told table."""

import json

import pytest

from rands_adapters import Experiment, run
from rands_adapters._study.study import Study
from rands_asktell import Screen

GOOD = {"Plan A": [4, 5, 6], "Plan B": [1, 2, 3]}


def tell(rands, outputs, options="", code=0, below=""):
    rows = [f"{label},{n},{x}\n" for label, own in outputs.items() for n, x in enumerate(own)]
    return rands(f"tell s.db - {options}", stdin="system,replication,output\n" + "".join(rows) + below, code=code)


def result(rands):
    return json.loads(rands("result s.db --format json").out)


@pytest.fixture
def study(rands):
    rands("init s.db --procedure screen --n 3 --goal min --seed 1 --systems", "Plan A,Plan B")
    return rands


def test_wrong_outputs_are_opened_again_and_their_answer_is_void(study):
    tell(study, GOOD | {"Plan B": [1, 120, 180]})
    tell(study, GOOD, code=1)
    assert "void: Screen" in study("retract s.db --replications 1..2 --system", "Plan B").err
    assert result(study)["stop_reason"] is None
    assert [row.split(",")[:2] for row in study("ask s.db").out.split("\n")[1:-1]] == [["Plan B", "1"], ["Plan B", "2"]]
    tell(study, GOOD)
    assert result(study)["estimates"] == {"Plan A": 5, "Plan B": 2}
    assert "2 outputs" in result(study)["reading"][0]
    assert [row["output"] for row in json.loads(study("export s.db --retracted --format json").out)] == [120, 180]


def test_an_answer_that_did_not_use_them_stands(study):
    tell(study, GOOD | {"Plan B": [1, 2, 3, 999]})
    before = result(study)
    assert "void" not in study("retract s.db --replications 3 --system", "Plan B").err
    assert result(study) == before | {"surplus": 0}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["C"], "unknown system"),
        (["Plan A", "--replications", "7..9"], "no such"),
        (["Plan A", "--replications", "2..1"], "10..19"),
    ],
)
def test_a_mistaken_retraction_changes_nothing(study, options, words):
    tell(study, GOOD)
    assert words in study("retract s.db --system", *options, code=1).err
    assert result(study)["stop_reason"] == "complete"


def test_a_server_forgets_what_was_retracted(study):
    with Study("s.db") as served:
        served.tell([(0, 0, [400.0, 500.0, 600.0]), (1, 0, [1.0, 2.0, 3.0])])
        study("retract s.db --system", "Plan A")
        served.tell([(0, 0, [4.0, 5.0, 6.0])])
        assert served.result().estimates["Plan A"] == 5


def test_a_run_does_not_answer_from_what_was_retracted_meanwhile(study):
    def model(label, stream):
        study("retract s.db --system", "Plan A") if stream.replication == 2 else None
        return 1.0 + stream.replication

    tell(study, {"Plan A": [400, 500, 600]})
    with pytest.raises(ValueError, match="retracted during this run"):
        run(Screen(list(GOOD), goal="min", n=3, seed=1), model, study="s.db")
    assert result(study)["stop_reason"] is None


def test_an_experiment_drops_a_void_answer_and_runs_them_again(rands):
    experiment = Experiment(lambda mean, stream: stream.rng().normal(mean), [1, 2], seed=1, study="s.db")
    before = experiment.estimate(n=4)
    rands("retract s.db --system 2")
    assert experiment.results == []
    assert experiment.estimate(n=4).bounds == before.bounds


def test_no_break_spaces_and_a_total(study):
    said = tell(study, {label.replace(" ", "\xa0"): own for label, own in GOOD.items()}, below="Total,,21\n").err
    assert "Stored 6" in said
    assert "line 8 (Total)" in said


def test_a_stand_in_for_missing_values(study):
    outputs = GOOD | {"Plan B": [3, "NaN", 3]}
    tell(study, outputs, code=1)
    tell(study, outputs | {"C": [1]}, "--missing 50", code=1)
    tell(study, outputs, code=1)
    tell(study, outputs, "--missing output=0")
    assert result(study)["estimates"]["Plan B"] == 2
    assert json.loads(study("export s.db --format json").out)[4]["output"] is None


def test_a_study_can_fail_a_job(rands):
    rands("init s.db --procedure compare --grid x=1,9 --baseline x=1 --goal min --delta 1 --assume normal")
    rands("result s.db --fail-on undecided", code=3)
    rands(f"run s.db --model {__name__}:noisy --fail-on worse", code=3)
    rands("result s.db --fail-on undecided")
    rands("init t.db --procedure kn --systems 2 --goal min --delta 1")
    assert "needs verdicts" in rands("run t.db --command false --fail-on worse", code=1).err


def noisy(params, stream):
    return stream.rng().normal(params["x"])
