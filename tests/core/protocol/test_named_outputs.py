import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import rands_asktell as rs
from tests.helpers import drive, normal_table

WAITS, COSTS = normal_table([0, 0.4, 1]), normal_table([5, 6, 7], seed=1)
FORMS = {
    "mappings": lambda columns: pd.DataFrame(columns).to_dict("records"),
    "series": lambda columns: [row for _, row in pd.DataFrame(columns).iterrows()],
    "columns": lambda columns: columns,
    "frame": lambda columns: pd.DataFrame(columns).set_axis(range(7, 7 + len(columns["wait"]))),
}


def make(metric="wait"):
    return rs.Knockout(3, goal="max", delta=0.3, group=2, metric=metric, seed=1)


def answered(procedure, form, ahead=0):
    while not procedure.done:
        for request in reversed(procedure.ask(ahead)):
            for part in reversed(request.split(7)):
                rows = part.system, slice(part.start, part.start + part.count)
                number = np.arange(part.start, part.start + part.count)
                procedure.tell(part, form({"cost": COSTS[rows], "wait": WAITS[rows], "number": number}))
    return procedure


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_plain_result_and_the_means_of_the_replications_used(form):
    procedure, plain = answered(make(), FORMS[form], ahead=5), drive(make(None), WAITS)
    result = procedure.result()
    assert (result.selected, result.counts, result.estimates) == (plain.selected, plain.counts, plain.estimates)
    for i in range(3):
        used = np.flatnonzero(np.isin(WAITS[i], plain.outputs[i]))
        assert result.metrics["cost"][i] == pytest.approx(COSTS[i, used].mean())
        assert result.metrics["number"][i] == pytest.approx(used.mean())
        assert result.errors["cost"][i] == pytest.approx(COSTS[i, used].std(ddof=1) / math.sqrt(len(used)))
    assert result.to_frame()["cost"].to_dict() == result.metrics["cost"]
    for restored in (rs.from_dict(json.loads(json.dumps(procedure.to_dict()))), pickle.loads(pickle.dumps(procedure))):
        assert restored.result().to_dict() == result.to_dict()
        assert restored.to_dict() == procedure.to_dict()


def test_unused_metrics_never_cause_an_error():
    procedure = rs.Screen(2, goal="max", n=4, metric="x")
    first, second = procedure.ask()
    odd = [{"y": 1, "note": "text"}, {"y": np.nan, 7: 2}, {"y": [1, 2]}, {"y": 10**400, "count": True}]
    procedure.tell(first, [row | {"x": i} for i, row in enumerate(odd)])
    procedure.tell(second, {"x": [5, 6, 7, 9], "y": [1, 2], "note": "text", "count": [None, 2, "3", 4]})
    procedure.tell_one(0, 0, {"x": 0, "y": 99})
    result = rs.from_dict(json.loads(json.dumps(procedure.to_dict(), allow_nan=False))).result()
    assert result.to_dict()["metrics"] == {
        "x": {"0": 1.5, "1": 6.75},
        "y": {"0": 1, "1": None},
        "7": {"0": 2, "1": None},
        "count": {"0": 1, "1": 3},
    }
    assert result.missing["count"] == {0: 3, 1: 2}
    assert result.to_frame()[["count", "count (mean)"]].to_numpy().tolist() == [[4, 1], [4, 3]]


@pytest.mark.parametrize(
    ("metric", "outputs", "words"),
    [
        ("x", [{"x": 1}, {"y": 2}], r"replication 1: there is no metric 'x'; choose a metric from \['y'\]"),
        ("x", [{"x": 1}, {"x": np.nan}], "replication 1: the output is NaN"),
        ("x", {"x": [1, "2"]}, "replication 1: the output is text"),
        ("x", {"x": [1]}, "wrong length"),
        ("x", pd.DataFrame({"y": [1, 2]}), "there is no metric 'x'"),
        ("x", [{"x": 2, "y": 1}, {"x": 1, "y": 1}], "replication 1.*conflicts"),
        (None, [{"x": 1, "y": 2}] * 2, "several values; choose a metric"),
    ],
)
def test_a_bad_value_of_the_compared_metric_refuses_the_whole_call(metric, outputs, words):
    procedure = rs.Screen(2, goal="max", n=2, metric=metric)
    request = procedure.ask()[0]
    procedure.tell_one(0, 1, 0.5)
    before = procedure.to_dict()
    with pytest.raises((ValueError, TypeError), match=words):
        procedure.tell(request, outputs)
    assert procedure.to_dict() == before


def test_a_mapping_with_one_entry_needs_no_metric():
    procedure = rs.Screen(2, goal="max", n=2)
    for request in procedure.ask():
        procedure.tell(request, [{"wait": request.system}, {"wait": request.system + 1}])
    assert procedure.result().estimates == procedure.result().metrics["wait"] == {0: 0.5, 1: 1.5}
