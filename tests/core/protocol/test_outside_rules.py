"""A procedure written with the public names alone, and the suite's power to catch a faulty one."""

import json
import random
from dataclasses import dataclass
from functools import partial

import pytest

import rands_asktell as rs
from rands_adapters import Experiment, report, run
from rands_asktell.testing import check_procedure


@dataclass(kw_only=True)
class Twice(rs.Rule):
    n0: int = 10
    fault: str = ""

    allows_crn = True

    def decide(self, view):
        means = view.estimates()
        ranked = view.ranked(view.contenders)
        if self.fault == "sign":
            ranked.sort(key=lambda i: -means[i])
        if self.fault == "ties":
            ranked.sort(key=lambda i: (-self.sign * means[i], i))
        extra = {"shift": abs(means[0]) > 5, "asking": getattr(self, "was_read", False)}.get(self.fault, 0)
        extra += self.fault == "randomness" and random.randrange(9)
        return rs.Sample(ranked[:2], self.n0 + extra) if view.stage == 1 else rs.Verdict(ranked[:1])

    def standing(self, view):
        self.was_read = True
        return super().standing(view)


class Halving(rs.Procedure):
    """It has the name of one of the library's."""

    rule = Twice


def model(mean, stream):
    return stream.rng().normal(mean)


def test_it_passes_the_suite():
    class Local(Halving):
        pass

    check_procedure(Halving)
    check_procedure(Local)


@pytest.mark.parametrize("fault", ["randomness", "asking", "shift", "sign", "ties"])
def test_the_suite_names_a_fault(fault):
    with pytest.raises(AssertionError, match=f"^{fault}: "):
        check_procedure(partial(Halving, fault=fault))


def test_the_suite_asks_for_a_missing_setting():
    with pytest.raises(AssertionError, match=r"^it cannot be made .*partial.*budget"):
        check_procedure(rs.Halving)


def test_a_rule_that_logs_nothing_has_a_history_to_plot():
    result = run(Halving([1, 2, 3], goal="max", seed=1), model)
    assert [(entry["total"], entry["contenders"]) for entry in result.history] == [(30, 2), (50, 1)]


def test_it_gets_workers_studies_and_plots(rands):
    serial = run(Halving([1, 2, 3], goal="max", seed=1, crn=True), model)
    experiment = Experiment(model, [1, 2, 3], seed=1, workers=2, study="s.db")
    assert experiment.run(Halving, goal="max").estimates == serial.estimates
    assert json.loads(rands("result s.db --format json").out)["counts"] == {"1": 10, "2": 20, "3": 20}
    assert Experiment(model, [1, 2, 3], study="s.db").results[0].best == 3
    report(serial, "r.html")


def test_stored_data_never_finds_its_code(rands):
    snapshot = Halving(3, goal="max").to_dict()
    with pytest.raises(ValueError, match="if it is your own, use its from_dict"):
        rs.from_dict(snapshot)
    assert Halving.from_dict(snapshot).to_dict() == snapshot
    run(Halving([1, 2, 3], goal="max"), model, study="s.db", time_limit=1e-9)
    assert (
        "Custom Halving, whose code is never stored; resume it from Python"
        in rands("run s.db --command true", code=1).err
    )
