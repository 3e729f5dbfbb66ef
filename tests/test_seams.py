"""What import-linter cannot see: attributes, and the names in pickles."""

import ast
import inspect
import json
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest

import rands_adapters
import rands_asktell as rs
from rands_asktell import Rule, Sample, Verdict, _bridge
from tests.helpers import drive, normal_table, step
from tests.releases import programs

CORE, ADAPTERS = Path(rs.__file__).parent, Path(rands_adapters.__file__).parent


def private_attributes(folder, own):
    """Those that the code in a folder uses on `self`, or else on anything but `self`."""
    return {
        node.attr
        for path in folder.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.startswith("__")
        if (isinstance(node.value, ast.Name) and node.value.id == "self") == own
    }


@pytest.mark.parametrize("folder", [ADAPTERS, CORE / "_procedures"], ids=["adapters", "rules"])
def test_nothing_reaches_into_the_protocol(folder):
    bookkeeping = private_attributes(CORE / "_protocol", own=True)
    assert {"_driver", "_records", "_family"} <= bookkeeping
    assert not bookkeeping & private_attributes(folder, own=False)


def with_rule(deciding):
    class Trial(rs.Procedure):
        class rule(Rule):
            n0 = 3

            def decide(self, view):
                return deciding(view)

    return Trial(2, goal="max", seed=1)


def test_a_rule_sees_only_what_it_asked_for_and_changes_nothing():
    def deciding(view):
        assert [len(view.outputs(i)) for i in view.everyone] == [3, 3]
        with pytest.raises(ValueError, match="has not asked"):
            view.block([0, 1], 0, 4)
        view.outputs(0)[:] = view.block([0, 1], 0, 3)[:] = 99
        view.counts()[0] = 99
        return Verdict(view.ranked()[:1])

    result = drive(with_rule(deciding), normal_table([0, 5]), ahead=10)
    assert (result.best, result.total, result.surplus) == (1, 6, 20)
    assert np.array_equal(result.outputs[0], normal_table([0, 5])[0, :3])


def test_a_rule_may_pass_over_replications():
    def deciding(view):
        return Sample([1], 2, start=10) if view.stage == 1 else Verdict([1])

    table = normal_table([0, 5])
    assert list(drive(with_rule(deciding), table).outputs[1]) == list(table[1, [0, 1, 2, 10, 11]])


def test_pickles_name_only_public_things():
    procedures = [programs.make(name) for name in programs.PROCEDURES if "custom" not in name]
    finished = rs.Race(2, goal="max", delta=1, statistic=rs.Custom(np.median))
    request = finished.ask()[0]
    stream = request.streams[0]
    stream.rng().random()
    step(procedures[0], normal_table([0, 1, 2, 3]))
    things = [procedures, finished, drive(finished, normal_table([0, 5])), request, request.streams, stream]
    things += [rs.Quantile(0.5), programs.models(), rands_adapters.ModelError(1, 2, 3, ""), rands_adapters.run]
    words = {text for _, text, _ in pickletools.genops(pickle.dumps(things)) if isinstance(text, str)}
    assert {word for word in words if word.startswith("rands_")} == {"rands_asktell", "rands_adapters"}
    restored = pickle.loads(pickle.dumps(stream))
    assert restored.rng().random() == stream.rng().random()
    assert restored.rng().spawn(1)[0].random() == stream.rng().spawn(1)[0].random()


@pytest.mark.parametrize("package", [rs, rands_adapters])
def test_the_source_of_every_public_class_can_be_found(package):
    classes = {name: value for name in package.__all__ if isinstance(value := getattr(package, name), type)}
    assert all(f"class {name}" in inspect.getsource(value) for name, value in classes.items())


def test_the_bridge_stays_narrow():
    assert len(_bridge.__all__) <= 20


@pytest.mark.parametrize("more", [0, -1, [2, -1]])
def test_a_rule_that_asks_for_nothing_is_stopped(more):
    with pytest.raises(ValueError, match="must ask for more"):
        drive(with_rule(lambda view: Sample([0, 1], more)), normal_table([0, 5]))


def test_a_rule_may_answer_in_arrays():
    procedure = with_rule(lambda view: Sample(np.arange(2), np.array([1, 2])) if view.stage == 1 else Verdict([1]))
    assert json.loads(json.dumps(drive(procedure, normal_table([0, 5])).to_dict()))["counts"] == {"0": 4, "1": 5}


@pytest.mark.parametrize(
    "decision", [Sample([0, 0], 2), Sample([True, False], 3), Verdict([-1]), Verdict(["a"]), Verdict(0), Verdict([2])]
)
def test_a_rule_must_name_positions(decision):
    with pytest.raises(ValueError, match="distinct positions from 0 to 1"):
        drive(with_rule(lambda view: decision), normal_table([0, 5]))
