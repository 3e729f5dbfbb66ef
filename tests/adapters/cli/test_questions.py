"""The five questions at the command line, amending them, and what a study exports."""

import csv
import io
import json
import os
import re
import shutil
from pathlib import Path

import pytest

import rands_asktell as rs
from rands_adapters._study.study import Study
from tests.adapters.study.test_study import DATA

INIT = "init s.db --grid desks=1..3 --seed 1 --floor 40"


def outputs(desks, seed):
    noise = int(seed) * desks % 1009 / 1009 - 0.5
    return {"wait": 12 / desks + noise, "profit": {1: 5, 2: 9, 3: 3}[desks] + noise}


def model(params, stream):
    return outputs(params["desks"], stream.seed)


def finish(rands):
    while rows := list(csv.DictReader(io.StringIO(rands("ask s.db").out))):
        table = [[r["system"], r["replication"], *outputs(int(r["desks"]), r["seed"]).values()] for r in rows]
        rands(
            "tell s.db -", stdin="system,replication,wait,profit\n" + "".join("{},{},{},{}\n".format(*r) for r in table)
        )
    return json.loads(rands("result s.db --format json").out)


@pytest.mark.parametrize(
    ("options", "selected"),
    [
        ("best --goal max --metric profit --delta 5%", [2]),
        ("best --goal max --metric profit --delta 0.5 --at-most wait=5:0.5", [3]),
        ("cheapest --cost 300*desks --at-most wait=7:0.5", [2]),
        ("feasible --at-most wait=7:0.5", [2, 3]),
        ("feasible --at-most wait=7:0.5 --at-least profit=4:0.5:quantile:0.5", [2]),
        ("compare --baseline desks=1 --metric profit --goal max --delta 0.5", [2]),
        ("pareto --goal wait=min,profit=max --delta wait=0.5,profit=0.5", [2, 3]),
    ],
)
def test_each_question_through_tell_and_run(rands, options, selected):
    rands(f"{INIT} --procedure {options}")
    shutil.copy("s.db", "t.db")
    told = finish(rands)
    assert sorted(told["selected"]) == [f"desks={n}" for n in selected]
    assert json.loads(rands(f"run t.db --model {__name__}:model --format json").out)["estimates"] == told["estimates"]


def test_serve_takes_named_outputs(rands):
    rands(f"{INIT} --procedure feasible --at-most wait=7:0.5")
    row = {"system": "desks=1", "replication": 0, "output": {"wait": 3, "profit": 4}}
    assert json.loads(rands("serve s.db", stdin=json.dumps({"op": "tell", "outputs": [row]})).out)["stored"] == 1
    [exported] = csv.DictReader(io.StringIO(rands("export s.db").out))
    assert [float(exported[name]) for name in ("desks", "wait", "profit")] == [1, 3, 4]


def test_amend_frees_a_study_and_keeps_its_answers(rands):
    rands(f"{INIT} --procedure best --goal max --metric profit --delta 0.5 --budget 35")
    assert finish(rands)["stop_reason"] == "budget"
    rands("amend s.db --no-budget")
    assert finish(rands)["selected"] == ["desks=2"]
    Path("more.csv").write_text("system,desks\ntwin,3\n")
    rands("amend s.db --metric wait --goal min --add more.csv --drop desks=3")
    assert finish(rands)["selected"] == ["twin"]
    answers = json.loads(rands("result s.db --all --format json").out)
    assert [answer["stop_reason"] == "budget" for answer in answers] == [True, False, False]


def test_amend_keeps_the_limits_of_the_other_kind_and_names_what_it_drops(rands):
    rands(f"{INIT} --procedure cheapest --cost desks --at-most wait=5:0.5 --at-least profit=1:0.5 --budget 9000")
    assert "Not carried" not in rands("amend s.db --at-least profit=2:0.5").err
    assert finish(rands)["selected"] == ["desks=3"]
    assert "Not carried" not in rands("amend s.db --no-limits --at-least profit=2:0.5").err
    assert finish(rands)["selected"] == ["desks=1"]
    assert "question: the limit on profit." in rands("amend s.db --at-least wait=2:0.5").err
    said = rands("amend s.db --procedure best --metric profit --goal max --delta 1").err
    assert "the limit on wait, --budget 9000, --floor 40." in said


def test_amend_adds_every_table(rands):
    rands(f"{INIT} --procedure best --goal max --metric profit")
    for name in "xy":
        Path(f"{name}.csv").write_text(f"system,desks\n{name},3\n")
    Path("z.csv").write_text("system,desks\nx,4\n")
    assert "z.csv: 'x' is in an earlier table too" in rands("amend s.db --add x.csv --add z.csv", code=1).err
    said = rands("amend s.db --add x.csv --add y.csv").err
    assert "of 5 systems" in said
    assert "Warning" not in said


@pytest.mark.parametrize(
    ("option", "table", "difference"),
    [
        ("--add t.csv", "system,Desks\nx,4\n", "(missing: desks; new: Desks)"),
        ("--add t.csv", "desks,rate\n4,1\n5,1\n", "(missing: desks; new: rate)"),  # The first column is the label.
        ("--add t.csv", "system\nx\n", "(missing: desks)"),
        ("--scenarios t.csv", "system,desks,rate\nx,4,1\ny,5,1\n", "(new: rate)"),
        ("--grid desk=4,5", "", "(missing: desks; new: desk)"),
    ],
)
def test_amend_warns_of_new_scenarios_with_other_parameters(rands, option, table, difference):
    rands(f"{INIT} --procedure best --goal max --metric profit")
    Path("t.csv").write_text(table)
    assert difference in rands(f"amend s.db {option}").err
    assert "Warning" not in rands("amend s.db --delta 1").err


def test_a_parameter_with_the_metrics_name_is_not_the_output(rands):
    rands("init s.db --procedure screen --n 2 --grid stock=1,2 --metric stock --goal max")
    rows = "stock=1,0,1,8\nstock=1,1,1,9\nstock=2,0,2,3\nstock=2,1,2,4\n"
    rands("tell s.db -", stdin="system,replication,stock,output\n" + rows)
    assert json.loads(rands("result s.db --format json").out)["estimates"] == {"stock=1": 8.5, "stock=2": 3.5}


def test_amend_takes_a_version_1_file(rands):
    shutil.copy(DATA / "version1_open.db", "s.db")
    before = rands("export s.db").out
    rands("amend s.db --budget 1000000 --delta 7")
    with Study("s.db") as study:
        assert {"budget": 1000000, "delta": 7}.items() <= study.catch_up().settings.items()
    assert rands("export s.db").out == before
    assert before.count("\n") > 2


def test_exported_text_is_no_formula(rands):
    rands("init s.db --goal min --scenarios -", stdin="system,@note\n=1+1,+cmd()\nb,-3\n")
    rands("tell s.db -", stdin="system,replication,output\n=1+1,0,-2\nb,0,1\n")
    header, first, second = csv.reader(io.StringIO(rands("export s.db").out))
    assert "'@note" in header
    assert {"'=1+1", "'+cmd()", "-2.0"} <= set(first)
    assert "-3" in second


def test_no_output_replaces_an_input(rands):
    Path("runs.csv").write_text(table := "A,B\n1,2\n3,5\n")
    os.link("runs.csv", "same.csv")
    rands("init s.db --systems 2 --goal min")
    study = Path("s.db").read_bytes()
    for line in ("analyze runs.csv --goal min --report ./same.csv", "export s.db -o s.db", "report s.db -o s.db"):
        rands(line, code=1)
    assert (Path("runs.csv").read_text(), Path("s.db").read_bytes()) == (table, study)


def test_a_full_disk_leaves_the_old_export(rands, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    rands("init s.db --systems 2 --goal min")
    Path("out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in rands("export s.db -o out.csv", code=1).err
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["out.csv", "s.db"]


@pytest.mark.parametrize(
    ("line", "stdin"),
    [
        ("init t.db --goal min --systems 100000000", ""),
        ("init t.db --goal min --grid a=1..100000 --grid b=1..100000", ""),
        ("init t.db --goal min --systems 3 --procedure bootstrap --delta 1 --resamples 1000000000000", ""),
        ("ask s.db --ahead 1000000000000 --format json", ""),
        ("tell s.db -", "system,replication,output\n0,1000000000000,1\n"),
    ],
)
def test_limits_are_stated(rands, line, stdin):
    rands("init s.db --systems 2 --goal min")
    assert re.search(r"\d,\d{3},\d{3}", rands(line, stdin=stdin, code=1).err)
    assert not Path("t.db").exists()


def test_serve_carries_on_past_its_limits(rands, monkeypatch):
    monkeypatch.setattr("rands_adapters._tables.decoding.LIMIT", 100)
    rands("init s.db --systems 2 --goal min")
    lines = '{"op": "ask", "ahead": 1000000000000}\n{"op": "status"}\n' + "x" * 3_000_000
    assert [json.loads(line)["ok"] for line in rands("serve s.db", stdin=lines, code=1).out.splitlines()][:2] == [
        False,
        True,
    ]


def test_the_version(rands):
    assert rs.__version__ in rands("--version").out


def test_tell_says_what_it_leaves_out(rands):
    rands("init s.db --systems A,B --goal min --metric wait")
    said = rands("tell s.db -", stdin="system,replication,wait,cost,remark\nA,0,1,5 EUR,slow\n").err
    assert "'cost'" in said
    assert "remark" not in said
