from functools import partial
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import rands_asktell as rs
from rands_adapters import Experiment, grid, plots, report, run, select_best
from rands_adapters._cli import main
from tests.helpers import drive, normal_table


def model(mean, stream):
    return stream.rng().normal(mean, 0.1)


def test_select_best_is_run_with_race():
    scenarios, settings = {"a": 0, "b": 0.1}, {"goal": "min", "delta": 0.05, "seed": 1, "crn": False, "n0": 30}
    assert select_best(model, scenarios, **settings) == run(rs.Race(scenarios, **settings), model, scenarios)
    assert select_best(model, iter([1, 3, 2]), goal="max").best == 3


def test_select_best_turns_to_knockout_and_says_so():
    result = select_best(model, 2001, goal="max", delta=1, seed=1, n0=5)
    assert (result.procedure, result.best) == ("Knockout", 2000)
    assert "used Knockout" in result.warnings[0]
    with pytest.raises(ValueError, match="Bootstrap"):
        select_best(model, 2001, goal="max", delta=1, statistic=rs.Quantile(0.5))


def test_a_model_that_others_wrote():
    from treat_sim.model import Scenario, single_run  # It is slow to import.

    def treatment_centre(triage_bays, stream):
        return single_run(Scenario(n_triage=triage_bays), rc_period=600, random_no_set=stream.seed).iloc[0]

    result = select_best(treatment_centre, [1, 3], goal="min", delta=5, metric="01a_triage_wait", n0=20, seed=1)
    assert (result.best, result.stop_reason) == (3, "complete")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("kind", [partial(rs.Bootstrap, goal="max"), partial(rs.KN, goal="min"), rs.FixedWidth])
def test_the_report_stands_alone_and_keeps_labels_as_text(kind, tmp_path):
    labels = ["<script>alert(1)</script>", r"$\oops$", "病院"]
    report(drive(kind(labels, delta=0.5, seed=1), normal_table([0, 1, 2])), tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert all(label in page.text for label in labels)
    assert [attributes["src"][:14] for tag, attributes in page.tags if tag == "img"] == ["data:image/png"] * 4
    assert not {"script", "link"} & {tag for tag, _ in page.tags}


def test_plots_show_the_results_own_numbers():
    result = drive(rs.Bootstrap(3, goal="max", delta=0.2, seed=1), normal_table([0, 1, 2]))
    bars = plots.estimates(result, Figure().subplots()).collections[0].get_segments()
    assert [tuple(bar[:, 0]) for bar in bars] == [result.intervals[i] for i in (2, 1, 0)]
    assert [bar.get_width() for bar in plots.replications(result, Figure().subplots()).patches] == [
        result.counts[0]
    ] * 3
    coverage = plots.path(result, Figure().subplots()).lines[0].get_ydata()
    assert list(coverage) == [entry["coverage"] for entry in result.history]
    medians = plots.distributions(result, Figure().subplots()).collections[2].get_offsets()[:, 0]
    assert list(medians) == pytest.approx([np.median(result.outputs[i]) for i in (2, 1, 0)])


def test_a_demo_writes_a_report_and_checks_the_path_first(tmp_path, capsys):
    assert main(["demo", "ttf", "--seed", "1", "--report", str(tmp_path / "no" / "r.html")]) == 1
    assert capsys.readouterr().out == ""
    assert main(["demo", "ttf", "--seed", "1", "--report", str(tmp_path / "r.html")]) == 0
    assert "Best: D" in Page(tmp_path / "r.html").text


def test_the_pictures_of_the_questions_show_the_results_own_numbers(tmp_path):
    experiment = Experiment(
        lambda p, s: {"x": model(p["a"] + 2 * p["b"], s), "y": model(p["a"], s)}, grid(a=[0, 1], b=[0, 1]), seed=1
    )
    result = experiment.feasible([rs.AtMost("x", 1.5, tolerance=0.1)], floor=0)
    dots = plots.limits(result, Figure().subplots()).collections[1].get_offsets()[:, 0]
    assert list(dots) == pytest.approx([0, 1, 2, 3], abs=0.15)
    assert plots.heat_map(result, Figure().subplots(), x="a", y="b").images[0].get_array().round().tolist() == [
        [0, 1],
        [2, 3],
    ]
    result = experiment.compare("x", goal="max", baseline="a=0, b=0", delta=0.1, floor=0)
    bars = plots.differences(result, Figure().subplots()).collections[0].get_segments()
    assert [tuple(bar[:, 0]) for bar in bars] == [result.intervals[label] for label in result.selected]
    result = experiment.pareto({"x": "max", "y": "min"}, delta={"x": 0.1, "y": 0.1}, floor=0)
    assert plots.front(result, Figure().subplots()).lines[0].get_xydata().round().tolist() == [[3, 1], [2, 0]]
    report(result, tmp_path / "front.html")
    assert '<img alt="The best trade-offs" src="data:image/png;base64,iVBOR' in (tmp_path / "front.html").read_text(
        "utf-8"
    )
    with pytest.raises(ValueError, match="needs a result with limits"):
        plots.limits(result)
