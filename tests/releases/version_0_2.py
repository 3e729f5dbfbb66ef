"""Programs against release 0.2.0, and how `0.2.0.tar.xz` was made: `python -m tests.releases.version_0_2`, on it.

Never run it on later code to replace that file. A pin that fails means that a released program has broken.
"""

import json
import pickle
import tarfile
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import rands_asktell as rs
from rands_adapters import Experiment, ModelError, grid, run
from tests.releases.programs import decisions

ARCHIVE = Path(__file__).with_name("0.2.0.tar.xz")
SCENARIOS = grid(desks=[1, 2, 3, 4])
LIMITS = [rs.AtMost("wait", 5, tolerance=0.5), rs.AtLeast("profit", 2, tolerance=1, statistic=rs.Quantile(0.25))]
PROFIT = {"goal": "max", "metric": "profit"}
PROCEDURES = {
    "Best": partial(rs.Best, SCENARIOS, delta=rs.Percent(5), floor=60, **PROFIT),
    "Best, limited": partial(rs.Best, SCENARIOS, delta=0.5, subject_to=LIMITS, floor=60, crn=False, **PROFIT),
    "Cheapest": partial(rs.Cheapest, {s: p["desks"] for s, p in SCENARIOS.items()}, subject_to=LIMITS, floor=60),
    "Feasible": partial(rs.Feasible, SCENARIOS, subject_to=LIMITS, floor=60),
    "Compare": partial(rs.Compare, SCENARIOS, baseline="desks=2", delta=0.5, floor=60, **PROFIT),
    "Pareto": partial(
        rs.Pareto, SCENARIOS, goals={"wait": "min", "profit": "max"}, delta={"wait": 1, "profit": 0.5}, floor=60
    ),
    "GSP": partial(rs.GSP, SCENARIOS, delta=0.5, n0=10, batch=10, **PROFIT),
    "PASS": partial(rs.PASS, SCENARIOS, truncate=60, **PROFIT),
    "FBKT": partial(rs.FBKT, SCENARIOS, budget=400, **PROFIT),
    "Halving": partial(rs.Halving, SCENARIOS, budget=120, **PROFIT),
    "KnowledgeGradient": partial(rs.KnowledgeGradient, SCENARIOS, budget=70, n0=10, **PROFIT),
}


def model(params, stream):
    desks, luck = params["desks"], stream.rng().normal()
    noise = stream.rng(str(desks)).normal()
    return {"wait": 12 / desks + luck + noise / 2, "profit": 7 - (desks - 2.6) ** 2 + luck + noise, "rare": None}


def until(last):
    def failing(params, stream):
        if stream.replication > last:
            raise RuntimeError("stop here")
        return model(params, stream)

    return failing


def ask(simulator, study):
    experiment = Experiment(simulator, SCENARIOS, seed=7, study=study, missing={"rare": 0})
    experiment.cheapest("desks", subject_to=LIMITS, floor=60)
    experiment.drop("desks=1")
    experiment.best("profit", goal="max", delta=0.2)
    return [decisions(result.to_dict()) for result in experiment.results]


def record(folder):
    pins = {"Experiment": ask(model, folder / "done.db")}
    with suppress(ModelError):
        ask(until(100), folder / "open.db")
    for name, make in PROCEDURES.items():
        done, unfinished = make(seed=7), make(seed=7)
        pins[name] = decisions(run(done, model, SCENARIOS).to_dict())
        with suppress(ModelError):
            run(unfinished, until(11), SCENARIOS)
        for state, procedure in (("done", done), ("open", unfinished)):
            (folder / f"{name}.{state}.json").write_text(json.dumps(procedure.to_dict()))
            (folder / f"{name}.{state}.pickle").write_bytes(pickle.dumps(procedure))
        (folder / f"{name}.result.pickle").write_bytes(pickle.dumps(done.result()))
    (folder / "pins.json").write_text(json.dumps(pins))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, tarfile.open(ARCHIVE, "x:xz") as archive:
        record(Path(name))
        for path in sorted(Path(name).iterdir()):
            archive.add(path, path.name)
