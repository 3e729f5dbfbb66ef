"""Programs against release 6757973, and how `6757973.tar.xz` was made: `python -m tests.releases.programs_6757973`.

Never run it on later code to replace that file. A pin that fails means that a released program has broken.
"""

import csv
import io
import json
import pickle
import tarfile
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import NormalDist

import numpy as np

import rands_asktell as rs
from benchmarks.common import rands
from rands_adapters import Experiment, ModelError, analyze, grid, run
from tests.releases import programs

ARCHIVE = Path(__file__).with_name("6757973.tar.xz")
SCENARIOS = grid(desks=[1, 2, 3, 4])
COSTS = {label: params["desks"] for label, params in SCENARIOS.items()}


def model(params, stream):
    desks = params["desks"]
    luck, noise = (NormalDist().inv_cdf(stream.random(name).random()) for name in ("shared", str(desks)))
    wait = 12 / desks + (luck + noise / 2) * (1 + 1 / desks)
    profit = 7 - (desks - 2.6) ** 2 + luck + noise
    return {"wait": wait, "profit": profit, "late": float(wait > 5), "jobs": round(3 * profit), "rare": None}


def worst_fifth(outputs):
    return float(np.sort(outputs)[int(0.8 * len(outputs)) :].mean())


def _procedures():
    wait = {"goal": "min", "metric": "wait", "floor": 60}
    mean = [rs.AtMost("wait", 5, tolerance=0.5)]
    statistics = {
        "mean": (rs.Mean(), 0.3, 4.5),
        "variance": (rs.Variance(), 0.8, 2.6),
        "quantile": (rs.Quantile(0.8), 0.5, 6.2),
        "probability": (rs.Probability(above=5), 0.1, 0.4),
        "custom": (rs.Custom(worst_fifth), 0.5, 7),
    }
    for crn in (True, False):
        way = "CRN" if crn else "apart"
        for name, (statistic, delta, level) in statistics.items():
            on = {"statistic": statistic, "delta": delta, "crn": crn, **wait}
            limits = {"subject_to": [rs.AtMost("wait", level, tolerance=delta, statistic=statistic)], "crn": crn}
            yield f"Best, {name}, {way}", partial(rs.Best, SCENARIOS, **on)
            yield f"Compare, {name}, {way}", partial(rs.Compare, SCENARIOS, baseline="desks=3", **on)
            yield f"Feasible, {name}, {way}", partial(rs.Feasible, SCENARIOS, floor=60, **limits)
        profit = {"goal": "max", "metric": "profit", "crn": crn}
        yield f"Best, defaults, {way}", partial(rs.Best, SCENARIOS, delta=0.2, **profit)
        yield f"Best, two, {way}", partial(rs.Best, SCENARIOS, m=2, floor=60, **profit)
        yield f"Best, limited, {way}", partial(rs.Best, SCENARIOS, delta=rs.Percent(4), subject_to=mean, **profit)
        yield f"Best, budget, {way}", partial(rs.Best, SCENARIOS, delta=0.05, budget=150, **profit)
        yield f"Best, yes or no, {way}", partial(rs.Best, SCENARIOS, delta=0.05, goal="min", metric="late", crn=crn)
        yield f"Cheapest, {way}", partial(rs.Cheapest, COSTS, subject_to=mean, crn=crn)
        yield f"Cheapest, budget, {way}", partial(rs.Cheapest, COSTS, subject_to=mean, budget=70, crn=crn)
        yield (
            f"Compare, budget, {way}",
            partial(rs.Compare, SCENARIOS, baseline="desks=2", delta=0.1, budget=99, **profit),
        )
        goals = {"goals": {"wait": "min", "jobs": "max"}, "delta": {"wait": 0.5, "jobs": rs.Percent(5)}}
        yield f"Pareto, {way}", partial(rs.Pareto, SCENARIOS, floor=60, crn=crn, **goals)
    for kind in (rs.OCBA, rs.OCBAm, rs.BudgetSRS, rs.KnowledgeGradient):
        yield f"{kind.__name__}, counts", partial(kind, SCENARIOS, goal="max", metric="jobs", budget=200)


PROCEDURES = dict(_procedures())


def decisions(result):
    stored = result if isinstance(result, dict) else result.to_dict()
    return programs.decisions(stored) | {key: stored.get(key) for key in ("verdicts", "gap")}


def until(last):
    def failing(params, stream):
        if stream.replication > last:
            raise RuntimeError("stop here")
        return model(params, stream)

    return failing


def ask(simulator, study):
    experiment = Experiment(simulator, SCENARIOS, seed=9, study=study, missing={"rare": 0})
    experiment.feasible([rs.AtMost("wait", 5, tolerance=0.5), rs.AtMost("rare", 1, tolerance=0.5)], floor=30)
    experiment.compare("profit", goal="max", baseline={"desks": 2}, delta=0.3, floor=60)
    experiment.add(grid(desks=[5]))
    experiment.pareto({"wait": "min", "profit": "max"}, delta={"wait": 0.5, "profit": 0.5}, floor=60)
    experiment.run(rs.KN, goal="max", metric="profit", delta=0.3)
    return list(map(decisions, experiment.results))


def analyses():
    streams = rs.Screen(2, goal="max", n=80, seed=9).ask()[0].streams
    table = {label: {"wait": [model(p, s)["wait"] for s in streams]} for label, p in SCENARIOS.items()}
    limits = [rs.AtMost("wait", 5, tolerance=0.5)]
    questions = {
        "screen": {"goal": "min", "delta": 0.2},
        "best": {"goal": "min", "statistic": rs.Mean(), "delta": 0.3},
        "compare": {"goal": "min", "baseline": "desks=3", "paired": True},
        "feasible": {"subject_to": limits},
        "cheapest": {"subject_to": limits, "cost": COSTS},
    }
    return {name: decisions(analyze(table, metric="wait", **question)) for name, question in questions.items()}


def begin(rands):
    options = "--procedure=best --grid=desks=1..3 --grid=rate=0.5,1.0 --goal=min --delta=0.3 --floor=30 --seed=9"
    rands("init", "command.db", *options.split())
    answer(rands)


def answer(rands):
    """Tell what is open, and say whether anything was."""
    rows = list(csv.DictReader(io.StringIO(rands("ask", "command.db"))))
    lines = [
        f'"{r["system"]}",{r["replication"]},{(2 + int(r["seed"]) / 2**30) / int(r["desks"]) / float(r["rate"])}\n'
        for r in rows
    ]
    return rows and (rands("tell", "command.db", "-", stdin="system,replication,output\n" + "".join(lines)) or True)


def finish(rands):
    for amendment in ([], ["--procedure=cheapest", "--cost=desks", "--at-most=2.1:0.2", "--floor=30"]):
        if amendment:
            rands("amend", "command.db", *amendment)
        while answer(rands):
            pass
    return list(map(decisions, json.loads(rands("result", "command.db", "--all", "--format=json"))))


def record(folder):
    pins = {"Experiment": ask(model, folder / "done.db"), "analyze": analyses()}
    with suppress(ModelError):
        ask(until(45), folder / "open.db")
    begin(partial(rands, folder=folder))
    begun = (folder / "command.db").read_bytes()
    pins["command"] = finish(partial(rands, folder=folder))
    (folder / "command.open.db").write_bytes(begun)
    for name, make in PROCEDURES.items():
        done, unfinished = make(seed=9), make(seed=9)
        pins[name] = decisions(run(done, model, SCENARIOS, study=folder / f"{name}.done.db"))
        with suppress(ModelError):
            run(
                unfinished,
                until(min(22, max(done.result().counts.values()) - 3)),
                SCENARIOS,
                study=folder / f"{name}.open.db",
            )
        for state, procedure in (("done", done), ("open", unfinished)):
            (folder / f"{name}.{state}.json").write_text(json.dumps(procedure.to_dict()))
            (folder / f"{name}.{state}.pickle").write_bytes(pickle.dumps(procedure))
        (folder / f"{name}.result.pickle").write_bytes(pickle.dumps(done.result()))
    (folder / "pins.json").write_text(json.dumps(pins))


if __name__ == "__main__":
    from tests.releases import programs_6757973  # so that pickles name this module, and not __main__

    with tempfile.TemporaryDirectory() as name, tarfile.open(ARCHIVE, "x:xz") as archive:
        programs_6757973.record(Path(name))
        for path in sorted(Path(name).iterdir()):
            archive.add(path, path.name)
