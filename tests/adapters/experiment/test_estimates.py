"""The everyday table through Experiment, analyze, the command line and the report."""

import json
import re
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from rands_adapters import Experiment, analyze, grid, plots
from rands_asktell import AtMost, Percent, Ratio

WARDS = grid(beds=[2, 4, 6], demand=[8, 16])


def ward(params, stream):
    patients = stream.rng("patients").poisson(params["demand"])
    wait = params["demand"] / params["beds"] * stream.rng("waits").normal(1, 0.05)
    return {"wait": wait, "cost": 100 * params["beds"] + patients, "patients": patients}


def stalls(params, stream):
    if stream.seed % 4 == 0 and params["beds"] == 2:
        raise RuntimeError("deadlock")
    return {"wait": ward(params, stream)["wait"]}


def test_the_table_shares_its_replications_with_the_questions():
    model = mock.Mock(side_effect=ward)
    experiment = Experiment(lambda params, stream: model(params, stream), WARDS, seed=1, check=False)
    table = experiment.estimate(n=20, baseline={"beds": 2, "demand": 8})
    experiment.best("wait", goal="min", delta=0.5, assume="normal")
    assert model.call_count == 120
    frame, runs = table.to_frame(), experiment.to_frame()
    assert list(frame.columns[:6]) == ["system", "metric", "estimate", "low", "high", "count"]
    for row in frame.itertuples():
        own = runs[runs.system == row.system][row.metric]
        assert (row.low, row.high) == pytest.approx(stats.t.interval(0.95, 19, own.mean(), stats.sem(own)))
    assert analyze(runs, by="system", metric="wait").bounds["wait"] == table.bounds["wait"]
    assert "<table>" in table._repr_html_()


def test_split_answers_for_each_level_in_one_report(tmp_path):
    experiment, limits = Experiment(ward, WARDS, seed=1), [AtMost("wait", 3, tolerance=0.1)]
    parts = experiment.split("demand")
    found = {level: part.cheapest("beds", subject_to=limits, assume="normal").best for level, part in parts.items()}
    assert found == {8: "beds=4, demand=8", 16: "beds=6, demand=16"}
    with mock.patch("matplotlib.figure.Figure.savefig"):
        experiment.report(tmp_path / "r.html", title="Beds <b>")
    page = (tmp_path / "r.html").read_text("utf-8")
    order = [
        "<h1>Beds &lt;b&gt;",
        "For demand=8",
        "For demand=16",
        "<h2>Estimates",
        "<h2>Question 2",
        "<dt>Seed</dt><dd>1",
    ]
    assert sorted(order, key=page.index) == order
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    with pytest.raises(ValueError, match="no parameter 'size'"):
        experiment.split("size")


@pytest.mark.parametrize("workers", [1, 2])
def test_failures_count_as_outputs_and_again_on_resuming(tmp_path, workers):
    def ask(model):
        options = {"seed": 1, "study": tmp_path / "s", "on_failure": {"wait": 600}, "workers": workers}
        return (experiment := Experiment(model, WARDS, **options)).estimate(n=12), experiment.to_frame()

    result, runs = ask(stalls)
    runs = runs[runs.replication < 12]  # Workers may have run ahead.
    failed = runs[(runs.seed % 4 == 0) & (runs.beds == 2)]
    assert result.failures == failed.system.value_counts().to_dict() != {}
    own = runs[runs.system == "beds=2, demand=8"]
    assert result.metrics["wait"]["beds=2, demand=8"] == pytest.approx(np.where(own.failed, 600, own.wait).mean())
    assert "failed" in str(result)
    assert ask(ward)[0].to_dict() == result.to_dict()


def test_a_limit_may_be_a_share_of_the_baselines_value():
    limit = AtMost("cost", Percent(220), tolerance=Percent(5))
    experiment = Experiment(ward, grid(beds=[2, 4, 6], demand=[8]), seed=1)
    result = experiment.compare("wait", goal="min", baseline="beds=2, demand=8", delta=0.2, subject_to=[limit])
    assert list(result.verdicts.values()) == ["baseline", "better", "fails"]


def test_a_response_has_a_line_for_each_level_of_the_other_factor():
    result = Experiment(ward, WARDS, seed=1).estimate(["wait", Ratio("cost", "patients")], n=5)
    ax = plots.response(result, "wait", "beds", ax=Figure().subplots())
    lines = [line.get_ydata() for line in ax.lines if len(line.get_xdata()) == 3]
    assert np.array(lines, float) == pytest.approx(np.outer([8, 16], [1 / 2, 1 / 4, 1 / 6]), rel=0.1)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["demand=8", "demand=16"]


def test_the_command_line_estimates_with_stand_ins(rands):
    rands("init s.db --procedure estimate --grid beds=2,4 --grid demand=8 --n 12 --seed 1")
    result = json.loads(rands(f"run s.db --model {__name__}:stalls --on-failure wait=600 --format json").out)
    same = Experiment(stalls, grid(beds=[2, 4], demand=[8]), seed=1, on_failure={"wait": 600}).estimate(n=12).to_dict()
    assert (result["bounds"], result["failures"]) == (same["bounds"], same["failures"])
    with mock.patch("matplotlib.figure.Figure.savefig"):
        rands("report s.db -o r.html --title Wards")
    assert "A failed replication counts as" in Path("r.html").read_text("utf-8")


def test_a_server_takes_any_metrics_for_an_estimate(rands):
    rands("init s.db --procedure estimate --systems A --n 2")
    outputs = [{"system": "A", "replication": i, "output": {"x": i + 2, "y": 5}} for i in range(2)]
    reply = rands("serve s.db", stdin=json.dumps({"op": "tell", "outputs": outputs}) + '\n{"op": "result"}\n').out
    assert json.loads(reply.splitlines()[1])["result"]["metrics"] == {"x": {"A": 2.5}, "y": {"A": 5}}


def test_a_table_with_no_question_gives_every_metric(rands):
    text = "policy,rep,wait,cost\n" + "".join(
        f"{p},{r},{r + w},{r * w}\n" for p, w in [("a", 1), ("b", 3)] for r in (1, 2, 4)
    )
    result = json.loads(rands("analyze - --baseline a --paired --format json", stdin=text).out)
    assert result["differences"]["wait"]["b"] == [2, 2]
    assert result["differences"]["cost"]["b"] == pytest.approx(stats.ttest_1samp([2, 4, 8], 0).confidence_interval())
