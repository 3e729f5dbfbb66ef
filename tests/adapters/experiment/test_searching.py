"""A search through Experiment, studies, workers, the command line and the report."""

import csv
import io
import json
from pathlib import Path
from unittest import mock

import pytest
from matplotlib.figure import Figure

from rands_adapters import Experiment, ModelError, plots, run
from rands_adapters._cli.serve import _answer
from rands_adapters._study.study import Study
from rands_asktell import AtMost, Between, Search, Space

SPACE = Space("s <= S", s=range(1, 41), S=range(1, 41), load=Between(0.0, 1.0), rule=["fifo", "spt"])
ASKED = {
    "goal": "min",
    "delta": 0.5,
    "budget": 120,
    "assume": "normal",
    "start": [{"s": 1, "S": 9, "load": 0.5, "rule": "spt"}],
}
INIT = (
    "init s.db --procedure search --factor s=1..40 --factor S=1..40 --factor load=0.0..1.0 --factor rule=fifo,spt "
    "--only s<=S --start s=1,S=9,load=0.5,rule=spt --goal min --delta 0.5 --budget 120 --assume normal "
    "--metric loss --seed 1"
)


def outputs(p, seed):
    loss = (abs(int(p["s"]) - 10) + abs(int(p["S"]) - 30)) / 4 + float(p["load"]) + (p["rule"] == "fifo")
    return {"loss": loss + int(seed) / 2**31 * (1 + int(p["s"]) % 3 / 9), "stock": int(p["S"]) + int(seed) % 3}


def model(p, stream):
    return outputs(p, stream.seed)


def decided(result):
    stored = result if isinstance(result, dict) else result.to_dict()
    return {key: stored[key] for key in ("selected", "counts", "estimates", "verdicts", "parameters", "warnings")}


@pytest.fixture(scope="module")
def plain():
    return Experiment(model, SPACE, seed=1).search("loss", **ASKED)


def test_workers_a_crash_and_run_give_the_same(plain, tmp_path):
    calls = iter(range(50))

    def crashing(p, stream):
        next(calls)
        return model(p, stream)

    with pytest.raises(ModelError):
        Experiment(crashing, SPACE, seed=1, study=tmp_path / "s").search("loss", **ASKED)
    resumed = Experiment(model, SPACE, study=tmp_path / "s", workers=2).search("loss", **ASKED)
    again = Experiment(crashing, SPACE, study=tmp_path / "s").search("loss", **ASKED)
    alone = run(Search(SPACE, metric="loss", seed=1, **ASKED), model)
    assert decided(plain) == decided(resumed) == decided(again) == decided(alone)


def test_other_questions_then_cover_the_finalists(plain, tmp_path):
    experiment = Experiment(model, SPACE, seed=1)
    with pytest.raises(ValueError, match="search it first"):
        experiment.estimate(n=3)
    experiment.search("loss", **ASKED)
    table = experiment.estimate(n=4)
    assert list(table.counts) == list(plain.verdicts)
    assert "finalists" in table.reading[-1]
    with mock.patch("matplotlib.figure.Figure.savefig"):
        experiment.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert all(text in page for text in ('alt="By load"', "progress", "<dt>Searched</dt><dd>Space(s=range(1, 41)"))
    with pytest.raises(ValueError, match="needs a Space"):
        Experiment(model, [1, 2]).search(goal="min", budget=100)


def test_the_pictures_mark_the_finalists(plain):
    for name in ("s", "rule"):
        ax = plots.factor(plain, name, Figure().subplots())
        assert sum(len(points.get_offsets()) for points in ax.collections) == len(plain.counts)
        assert {"finalist", "selected"} < {text.get_text() for text in ax.get_legend().get_texts()}
    assert (
        list(plots.progress(plain, Figure().subplots()).lines[0].get_xdata())[-1] == plain.details["search"]["searched"]
    )
    assert len(plots.estimates(plain, Figure().subplots()).get_yticks()) == len(plain.verdicts)


def test_a_space_is_split_by_a_factor():
    parts = Experiment(model, SPACE, seed=1).split("rule")
    result = parts["fifo"].search("loss", goal="min", budget=40)
    assert {p["rule"] for p in result.parameters.values()} == {"fifo"}


def test_a_search_with_functions_is_stored_and_resumed(rands):
    space = Space(lambda p: p["s"] <= p["S"], **SPACE.factors)
    asked = {
        "cost": lambda p: p["S"],
        "subject_to": [AtMost("loss", 5, tolerance=1)],
        "budget": 100,
        "assume": "normal",
    }
    first = Experiment(model, space, seed=1, study="s.db").search(**asked)
    assert decided(json.loads(rands("result s.db --format json").out)) == decided(first)
    assert decided(Experiment(lambda *_: 1 / 0, space, study="s.db").search(**asked)) == decided(first)
    assert len(json.loads(rands("result s.db --all --format json").out)) == 1
    with mock.patch("matplotlib.figure.Figure.savefig"):
        rands("report s.db -o r.html")
    assert "against cost" in Path("r.html").read_text("utf-8")


def test_a_time_limit_gives_the_leader_so_far():
    experiment = Experiment(model, SPACE, seed=1)
    result = experiment.search("loss", **ASKED, time_limit=1e-9)
    assert decided(*experiment.results) == decided(result)
    assert (result.stop_reason, result.guarantee) == ("time_limit", None)
    assert "Still searching" in str(result)


def test_ask_and_tell(plain, rands):
    rands(INIT)
    assert "Still searching" in rands("result s.db").out
    while rows := list(csv.DictReader(io.StringIO(rands("ask s.db").out))):
        lines = [f'"{r["system"]}",{r["replication"]},{outputs(r, r["seed"])["loss"]}\n' for r in rows]
        rands("tell s.db -", stdin="system,replication,loss\n" + "".join(lines))
    assert decided(json.loads(rands("result s.db --format json").out)) == decided(plain)
    assert len(rands("export s.db").out.splitlines()) == plain.total + 1
    assert f"of {len(plain.verdicts)} systems" in rands("amend s.db --procedure best").err


def test_run_and_a_larger_budget(plain, rands):
    rands(INIT)
    line = f"run s.db --model {__name__}:model --format json"
    assert decided(json.loads(rands(line).out)) == decided(plain)
    rands("amend s.db --budget 150")
    assert decided(json.loads(rands(line).out)) == decided(
        Experiment(model, SPACE, seed=1).search("loss", **ASKED | {"budget": 150})
    )


def test_serve(plain, rands):
    rands(INIT)
    with Study("s.db") as study:
        while rows := _answer(study, b'{"op": "ask"}')["replications"]:
            told = [row | {"output": outputs(row["parameters"], row["seed"])} for row in rows]
            assert _answer(study, json.dumps({"op": "tell", "outputs": told}).encode())["ok"]
        assert decided(study.result()) == decided(plain)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "needs --factor"),
        ("--factor s=9..1", "no values"),
        ("--factor s=1.5..1.5", "no values"),
        ("--factor s=1..9 --only open(s)", "only arithmetic"),
        ("--factor s=1..9 --grid a=1,2", "no list"),
    ],
)
def test_mistaken_options_make_no_study(rands, options, words):
    assert words in rands(f"init s.db --procedure search --goal min --budget 99 {options}", code=1).err
    assert not Path("s.db").exists()


def test_the_demo(rands):
    result = json.loads(rands("demo search --budget 100 --wait 4 --seed 1 --format json").out)
    assert "rule=first come, at8=5, at10=5, at12=5, at14=5, at16=5, at18=5" in result["verdicts"]


def test_an_earlier_winner_is_not_judged_on_the_replications_that_it_won_on():
    experiment, asked = Experiment(model, SPACE, seed=1), {"goal": "min", "budget": 100, "assume": "normal"}
    first = experiment.search("loss", **asked)
    second = experiment.search("loss", start=[first.parameters[first.best]], **asked)
    before, after = first.details["search"], second.details["search"]
    assert after["first"] >= before["first"] + max(count for _, count in before["finalists"])
