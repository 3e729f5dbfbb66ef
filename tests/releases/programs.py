"""Programs written against release 64065d4, through its public names alone.

`record.py` stored what that release made of them, and every later release must agree. Outputs come from
`stream.random`, whose numbers do not depend on the NumPy version.
"""

import csv
import io
import json
import random
from functools import partial
from statistics import NormalDist

import numpy as np

import rands_adapters as ra
import rands_asktell as rs

SCENARIOS = {"007": {"mean": 0.0, "sd": 1.0}, "=b": {"mean": 0.3, "sd": 1.3}, 7: {"mean": 0.7, "sd": 1.0}}
SCENARIOS["d"] = {"mean": 0.5, "sd": 0.7}


def model(params, stream):
    shared, own = (NormalDist().inv_cdf(stream.random(name).random()) for name in ("shared", str(params["mean"])))
    return params["mean"] + params["sd"] * (0.6 * shared + 0.8 * own)


def several(params, stream):
    return {"wait": model(params, stream), "cost": 3.0, "note": "text", "gap": float("nan")}


def counting(params, stream):
    return round(2 * model(params, stream))


def old_model(params):
    return params["mean"] + params["sd"] * (random.random() - 0.5)


def queue(env, params, stream):
    level, tally = ra.Level(env), ra.Tally()

    def drift():
        while True:
            level.record(params["mean"] + stream.random("level").random())
            tally.record(level.value)
            yield env.timeout(0.5 + stream.random("gaps").random())

    env.process(drift())
    return {"level": level, "tally": tally}


PROCEDURES = {
    "avc": partial(rs.AVC, theta=2),
    "bechhofer": partial(rs.Bechhofer, delta=0.4, sigma=1),
    "bem": partial(rs.BEM, theta=2, goal="min"),
    "bg": partial(rs.BG, theta=2),
    "bootstrap": partial(rs.Bootstrap, delta=0.3, n0=20),
    "bootstrap_fixed": partial(rs.Bootstrap, delta=0.4, n0=20, increment=15, crn=False, goal="min"),
    "bootstrap_quantile": partial(rs.Bootstrap, delta=0.5, statistic=rs.Quantile(0.8)),
    "bootstrap_variance": partial(rs.Bootstrap, delta=0.6, statistic=rs.Variance(), n0=30),
    "budgetsrs": partial(rs.BudgetSRS, budget=300, m=2),
    "dudewiczdalal": partial(rs.DudewiczDalal, delta=0.4),
    "etss": partial(rs.ETSS, delta=0.3),
    "etss_adjusted": partial(rs.ETSS, delta=0.3, m=2, adjusted=True),
    "fixedwidth": lambda systems, goal, **more: rs.FixedWidth(systems, delta=0.3, n0=20, **more),
    "gupta": partial(rs.Gupta, n=30),
    "gupta_known": partial(rs.Gupta, n=30, sigma=1, goal="min"),
    "izfree": rs.IZFree,
    "izfree_known": partial(rs.IZFree, variances=[1, 1.69, 1, 0.49], truncate=80),
    "izfree_truncated": partial(rs.IZFree, truncate=40, crn=False),
    "kn": partial(rs.KN, delta=0.3),
    "kn_budget": partial(rs.KN, delta=0.05, budget=203, crn=False),
    "knockout": partial(rs.Knockout, delta=0.4, group=2),
    "knplusplus": partial(rs.KNPlusPlus, delta=0.3, goal="min"),
    "koeniglaw": partial(rs.KoenigLaw, delta=0.4, m=2),
    "koeniglaw_plain": partial(rs.KoenigLaw, delta=0.4, m=2, v=1, weighted=False),
    "nelsonmatejcik": partial(rs.NelsonMatejcik, delta=0.4),
    "nsgs": partial(rs.NSGS, delta=0.3),
    "ocba": partial(rs.OCBA, budget=300),
    "ocbam": partial(rs.OCBAm, budget=300, m=2, increment=17),
    "paulson": partial(rs.Paulson, delta=0.4),
    "race": partial(rs.Race, delta=0.15),
    "race_budget": partial(rs.Race, delta=0.02, n0=30, budget=250),
    "race_custom": partial(rs.Race, delta=0.4, n0=30, statistic=rs.Custom(np.median)),
    "race_no_delta": partial(rs.Race, n0=30, crn=False, goal="min"),
    "race_probability": partial(rs.Race, delta=0.1, statistic=rs.Probability(above=0.5)),
    "race_quantile": partial(rs.Race, delta=0.4, statistic=rs.Quantile(0.8), goal="min"),
    "race_truncated": partial(rs.Race, n0=30, truncate=60),
    "rinott": partial(rs.Rinott, delta=0.4),
    "screen": partial(rs.Screen, n=30),
    "screen_independent": partial(rs.Screen, n=30, delta=0.1, crn=False),
    "srs": partial(rs.SRS, delta=0.3),
}


def make(name):
    kind = PROCEDURES[name]
    return kind(SCENARIOS, goal=getattr(kind, "keywords", {}).get("goal", "max"), seed=2**60 + len(name))


def half_told(name, total):
    """The procedure with about half of its outputs, a gap among them, and one that is far ahead."""
    procedure, told = make(name), 0
    while told < total // 2:
        for part in sorted((p for request in procedure.ask() for p in request.split(1)), key=lambda p: p.start):
            if (told := told + 1) != total // 2 - 1 and told <= total // 2:
                procedure.tell(part, [model(SCENARIOS[part.system], part.streams[0])])
    procedure.tell_one("007", 10**6, 0.25)
    return procedure


def models():
    """Models that users may have pickled."""
    return {
        "simpy": ra.SimPyModel(queue, until=12, warmup=2),
        "steady": ra.SteadyState(queue, warmup=2, batch=10),
        "seeded": ra.seeded(old_model),
        "seeded_simpy": ra.seeded(ra.SimPyModel(queue, until=12)),
        "command": ra.Command(["echo", '{"level": {seed}}'], timeout=60),
    }


def with_model(name, chosen):
    metric = None if name == "seeded" else "level"
    return ra.run(rs.Screen(SCENARIOS, goal="max", n=4, seed=5), chosen, SCENARIOS, metric=metric)


CALLS = {
    "select_best": lambda: ra.select_best(model, SCENARIOS, goal="max", delta=0.2, seed=1),
    "select_best_no_delta": lambda: ra.select_best(model, SCENARIOS, goal="min", seed=2, crn=False),
    "select_best_metric": lambda: ra.select_best(several, SCENARIOS, goal="max", delta=0.2, seed=3, metric="wait"),
    "select_best_counts": lambda: ra.select_best(counting, SCENARIOS, goal="max", delta=0.5, seed=4, n0=20),
    "select_best_many": lambda: ra.select_best(
        lambda mean, stream: mean / 50 + stream.random().random(), 2001, goal="max", delta=0.1, seed=5, n0=3
    ),
}


def _by_files(rands, study, options):
    rands("init", study, "--systems=A,B,C", "--seed=3", *options.split())
    while rows := list(csv.DictReader(io.StringIO(rands("ask", study, "--ahead=4")))):
        lines = [f"{r['system']},{r['replication']},{ord(r['system']) / 4 + int(r['seed']) / 2**30}\n" for r in rows]
        rands("tell", study, "-", stdin="system,replication,output\n" + "".join(lines))
    return rands("result", study, "--format=json")


def _by_command(rands):
    table = "system,rate\nslow,1\nfast,2\n"
    rands("init", "c.db", "--scenarios=-", "--procedure=rinott", "--goal=min", "--delta=4e8", "--seed=1", stdin=table)
    return rands("run", "c.db", "--command=expr {seed} / {rate}", "--format=json")


_WIDE = "A,B,C\n9.1,7.2,7.9\n10.3,8.1,7.1\n9.8,6.9,8.4\n10.9,,7.7\n"


def command_line(rands):
    """The JSON results of some commands. `rands(*arguments, stdin="")` returns what one prints."""
    printed = {
        "init": _by_files(rands, "a.db", "--goal=max --delta=0.2"),
        "init_kn": _by_files(rands, "b.db", "--goal=min --delta=0.2 --procedure=kn --no-crn --n0=5"),
        "init_quantile": _by_files(
            rands, "q.db", "--goal=max --delta=0.3 --procedure=bootstrap --statistic=quantile:0.8"
        ),
        "run": _by_command(rands),
        "analyze": rands("analyze", "-", "--goal=min", "--format=json", stdin=_WIDE),
        "analyze_paired": rands("analyze", "-", "--goal=max", "--paired", "--format=json", stdin=_WIDE),
    }
    return {name: json.loads(text) for name, text in printed.items()}


def decisions(result):
    """What a release must not change, from a result's `to_dict()`. Wording may improve."""
    kept = {key: result[key] for key in ("procedure", "goal", "statistic", "selected", "total", "stop_reason")}
    kept |= {key: result[key] for key in ("stages", "seed", "history", "details")}
    kept["guaranteed"] = result["guarantee"] is not None
    for key in ("counts", "estimates", "intervals"):
        kept[key] = result[key] and dict(list(result[key].items())[-20:])
    return kept
