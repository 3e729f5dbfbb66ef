"""A reading needs evidence, and a refusal offers only what works. The numbers are made up."""

import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.reproduce import gate
from rands_adapters import analyze
from rands_asktell import AtMost


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def arena_csv(*waits):
    head = "Statistic Name,Statistic Type,Database Data Type,Database Category,Database Identifier,Rep 1,Rep 2,Rep 3"
    rows = [["Car.Out", "OUTPUT VALUE", "Number Out", "Entity", "Car", 40, 44, 41]]
    return table(head, [*rows, ["Car.Wait", "TALLY AVERAGE", "Wait", "Entity", "Car", *waits]])


def arena_report(*waits):
    pages = [
        f"Summary for Replication {n} of 3\n\n   TALLY VARIABLES\n\nIdentifier  Average  Half Width  Minimum  Maximum"
        f"  Observations\n_____\nTime in bay 2   {wait}  (Insuf)  .00000  42.000  95\nUnused  --  --  --  --  0\n\n"
        f"   COUNTERS\n\nIdentifier  Count  Limit\nCars washed   {20 + n}  Infinite\n\n   OUTPUTS\n\nCost   {n}.5\n"
        for n, wait in enumerate(waits, 1)
    ]
    return (
        "ARENA Simulation Results\n" + "".join(pages) + "Output Summary for 3 Replications\nOUTPUTS\nCost 9 1 0 9 3\n"
    )


def omnet(first, lag):
    rows = [(f"G-{first + r}", r, f"N.pc[{h}]", "lag:mean", lag + r + 10 * h) for r in range(3) for h in range(2)]
    return table("run,repetition,module,name,value", rows)


def log(end, name="step_time"):
    return table(f"{name},halted,wait", [(5 * t, t // 3, end * t / 8) for t in range(1, 9)])


def jmh(name, forks, unit="us/op", **more):
    metric = {"scoreUnit": unit, "rawData": forks}
    return {"benchmark": f"a.B.{name}", "mode": "avgt", "primaryMetric": metric} | more


def google(name, unit, *times):
    rows = [
        {"name": name, "run_type": "iteration", "real_time": x, "cpu_time": x / 2, "time_unit": unit} for x in times
    ]
    return [*rows, rows[0] | {"name": f"{name}_stddev", "run_type": "aggregate", "real_time": 0.01}]


def rounds(**times):
    return {"benchmarks": [{"name": name, "group": None, "stats": {"data": data}} for name, data in times.items()]}


OPTUNA = table(
    ",number,value,duration,params_size,params_rule,state",
    [
        (n, n, value, "0 days 00:00:01", size, "fifo", state)
        for n, (value, size, state) in enumerate(
            zip(
                [4, 8, 0.5, 6, "", 10, 1],
                [1, 2, 2, 1, 1, 2, 3],
                ["COMPLETE", "COMPLETE", "PRUNED", "COMPLETE", "FAIL", "COMPLETE", "COMPLETE"],
                strict=True,
            )
        )
    ],
)
SEEDS = [(a, s, e, m + s + e / 10) for a, m in (("dqn", 0), ("a2c", 5)) for s in (10, 30) for e in (1, 3)]
SIZES = {"load": 1, "draw": 50}
SUITE = [(v, b, x * f + r / 100) for v, f in (("old", 1), ("new", 2)) for b, x in SIZES.items() for r in (-1, 0, 1)]
CURVE = [round(2 * 0.8**t, 3) for t in range(10)]
ARENA = {"one.SummaryStats.csv": arena_csv(7, 8, 9), "two.SummaryStats.csv": arena_csv(1, 2, 6)}
REPORTS = {"a.out": arena_report(7.5, 8, 8.5), "b.out": arena_report(".50000", "1.0000", "1.5E+00")}
OMNET = {"w1.csv": omnet(0, 5), "w2.csv": omnet(3, 1)}
LOGS = {f"{s}_run{r}.csv": log(end + r) for s, end in (("fixed", 60), ("smart", 40)) for r in (1, 3)}
METRICS = {"cost.csv": "rep,east,west\n1,90,70\n2,92,74\n", "wait.csv": "rep,east,west\n1,3,7\n2,4,9\n"}
SAMPLED = {"scoreUnit": "ms/op", "rawDataHistogram": [[[[1, 3]], [[5, 1]]], [[[4, 2]]]]}

# Files, options, the means, and what the reading says.
READ = {
    "Arena's CSV": (ARENA, "--metric Car.Wait", {"one": 8, "two": 3}, "Arena"),
    "Arena's report": (REPORTS, "--metric 'Time in bay 2'", {"a": 8, "b": 1}, "Arena"),
    "... its counters": (REPORTS, "--metric 'Cars washed'", {"a": 22, "b": 22}, "Arena"),
    "... its outputs": (REPORTS, "--metric Cost", {"a": 2.5, "b": 2.5}, "Arena"),
    "one module": (OMNET, "--by file --where module=N.pc[0]", {"w1": 6, "w2": 2}, "N.pc[0]"),
    "a log of each run": (LOGS, "--metric wait", {"fixed": 62, "smart": 42}, "last step_time"),
    "... in folders": (
        {f"{s}/seed_{r}.csv": log(end + r, "epoch") for s, end in (("a", 6), ("b", 4)) for r in (1, 3)},
        "--metric wait",
        {"a": 8, "b": 6},
        "last epoch",
    ),
    "Optuna": ({"t.csv": OPTUNA}, "", {"1": 5, "2": 9}, "1 PRUNED, 1 FAIL). Left out: 1 tried only once"),
    "JMH": (
        {"j.json": [jmh("x", [[1, 3], [3, 5]]), jmh("y", [[5000, 7000], [8000, 8000]], "ns/op")]},
        "",
        {"x": 3000, "y": 7000},
        "mean of a fork",
    ),
    "JMH's samples": (
        {"j.json": [jmh("x", [[1], [2]], "ms/op"), jmh("y", None, primaryMetric=SAMPLED)]},
        "",
        {"x": 1.5, "y": 3},
        "ms/op",
    ),
    "pytest-benchmark": ({"p.json": rounds(a=[1, 2, 6], b=[4, 5])}, "", {"a": 3, "b": 4.5}, "a round is"),
    "google/benchmark": (
        {"g.json": {"benchmarks": google("A", "ms", 2, 4) + google("B", "us", 500, 700)}},
        "--metric real_time",
        {"A": 3000, "B": 600},
        "converted to us",
    ),
    "... as CSV": (
        {
            "g.csv": "Running ./b\nname,iterations,real_time,cpu_time,time_unit\n"
            "A,9,2,1,ns\nA,9,4,1,ns\nA_mean,2,3,1,ns\nB,9,1,1,us\nB,9,2,1,us\n"
        },
        "--metric real_time",
        {"A": 3, "B": 1500},
        "aggregates",
    ),
    "units": (
        {"u.csv": "way,run,time,unit\na,1,2,s\na,2,4,s\nb,1,500,ms\nb,2,700,ms\n"},
        "",
        {"a": 3, "b": 0.6},
        "converted to s",
    ),
    "a hospital's units": (
        {"u.csv": "unit,stay\nICU,2\nICU,4\nward,5\nward,7\n"},
        "",
        {"ICU": 3, "ward": 6},
        "by unit",
    ),
    "nested seeds": (
        {"n.csv": table("agent,train_seed,eval_seed,score", SEEDS)},
        "",
        {"dqn": 20.2, "a2c": 25.2},
        "one train_seed",
    ),
    "... and episodes": (
        {"n.csv": table("agent,seed,episode,score", SEEDS)},
        "",
        {"dqn": 20.2, "a2c": 25.2},
        "one seed",
    ),
    "forks": ({"n.csv": table("version,fork,iteration,time", SEEDS)}, "", {"dqn": 20.2, "a2c": 25.2}, "one fork"),
    "several starts of each build": (
        {f"{s}_run{r}.json": rounds(a=[x + r, x + r + 2]) for s, x in (("old", 1), ("new", 5)) for r in (1, 3)},
        "",
        {"old": 4, "new": 8},
        "their mean is one replication",
    ),
    "a short counter": (
        {"l.csv": "Lauf;Plan A;Plan B\n1;8,5;5\n2;9;6,5\n3;9,5;6,5\n"},
        "",
        {"Plan A": 9, "Plan B": 6},
        "Plan A, Plan B",
    ),
    "units by another name": (
        {"u.csv": "way,time,Einheit\na,2,s\na,4,s\nb,500,ms\nb,700,ms\n"},
        "",
        {"a": 3, "b": 0.6},
        "to s",
    ),
    "runs that end apart": (
        {f"{s}_run{r}.csv": log(8 + r)[: None if s == "a" else log(8 + r).index("30,")] for s in "ab" for r in (0, 8)},
        "--metric wait",
        {"a": 12, "b": 7.5},
        "from 25 to 40",
    ),
    "a column of successes": (
        {"f.csv": "way,success,time\na,True,2\na,False,0\nb,True,5\nb,True,7\n"},
        "--metric time",
        {"a": 1, "b": 6},
        "success is false were counted",
    ),
    "failed runs": (
        {"f.csv": "way,status,time\na,ok,2\na,timeout,0.1\na,ok,4\nb,ok,5\nb,ok,7\n"},
        "",
        {"a": 3, "b": 6},
        "status is timeout",
    ),
    "trimmings": (
        {"t.csv": "Run,Day,Night\n(no),(min),(min)\n1,8,6\n2,9,NA\n3,10,7\nMean,9,6.5\n95% half width,2.5,6\n"},
        "",
        {"Day": 9, "Night": 6.5},
        "row of units",
    ),
    "a row for each metric": (
        {"a.csv": "KPI,Run 1,Run 2\nWait,8,9\nOut,50,60\n", "b.csv": "KPI,Run 1,Run 2\nWait,3,4\nOut,50,70\n"},
        "--metric Wait",
        {"a": 8.5, "b": 3.5},
        "in the rows for Wait",
    ),
    "a file for each metric": (METRICS, "--where file=wait", {"east": 3.5, "west": 8}, "file = wait"),
    "the computer's time": (
        {"c.csv": "Rep,Plan A,Plan B,Run time (s)\n1,9,5,1.2\n2,10,6,1.3\n"},
        "",
        {"Plan A": 9.5, "Plan B": 5.5},
        "computer's time",
    ),
    "a column that does not matter": (
        {"h.csv": table("way,host,time", zip("aaaabbbb", "xyxyxyxy", [1, 3, 3, 1, 5, 7, 7, 5], strict=True))},
        "--by way",
        {"a": 2, "b": 6},
        "'host', which were pooled",
    ),
}
# Files, options, words of the message, and a part of a command that it must offer, or None if it may offer none.
REFUSED = {
    "Arena, with no metric": (ARENA, "", "Car.Wait", "--metric Car.Wait"),
    "Arena's report, with no metric": (REPORTS, "", "Time in bay 2", "--metric Cost"),
    "one file of Arena's": ({"one.csv": arena_csv(7, 8, 9)}, "", "one scenario", None),
    "Simio": (
        {
            "s.csv": "Scenario,Replications,,Controls,Responses\n"
            "InstanceName,ReplicationsRequired,ReplicationsCompleted,Vans_ExperimentControl,Late_ExperimentResponse\n"
            "a,9,9 of 9,1,5.5\nb,9,9 of 9,1,5.1\nc,9,9 of 9,2,3.5\nd,9,9 of 9,2,3.1\n"
        },
        "--metric Late_ExperimentResponse",
        "Export Details",
        None,
    ),
    "means": (
        {"m.csv": "name,vans,replications,late\na,1,9,5.5\nb,1,9,5.1\nc,2,9,3.5\nd,2,9,3.1\n"},
        "--metric late",
        "each row is a mean",
        None,
    ),
    "means and spreads": ({"m.csv": "plan,mean,sd\na,5,1\nb,4,2\n"}, "--by plan", "each row is a mean", None),
    "a row of metrics": ({"m.csv": "plan,wait,cost\na,5,100\nb,4,200\n"}, "--by plan", "no replications", None),
    "modules": (OMNET, "", "row for each module", "module=N.pc[1]"),
    "one scenario of JaamSim's": (
        {"j.dat": "Scenario\tReplication\t[Q].Wait\t[S].Busy\n1\t1\t5\t0.5\n1\t2\t6\t0.6\n"},
        "",
        "one scenario",
        None,
    ),
    "a log of each system": ({"a.csv": log(5), "b.csv": log(9)}, "--metric wait", "steps", None),
    "epochs": ({"e.csv": table("epoch,adam,sgd", zip(range(10), CURVE, CURVE, strict=True))}, "", "steps", None),
    "iterations": (
        {"e.csv": table("iteration,adam,sgd", zip(range(10), CURVE, CURVE, strict=True))},
        "",
        "steps",
        None,
    ),
    "iterations, in one column": (
        {"e.csv": table("way,iteration,loss", [(way, *row) for way in "ab" for row in enumerate(CURVE)])},
        "",
        "steps",
        None,
    ),
    "episodes of learning": (
        {
            "e.csv": table(
                "way,seed,episode,loss",
                [(w, s, t, x + s / 9) for w in "ab" for s in (1, 2) for t, x in enumerate(CURVE)],
            )
        },
        "",
        "steps",
        "--where episode=9",
    ),
    "other units of time": (
        {
            name: f"Base Time Units: {unit}\n{REPORTS[name]}"
            for name, unit in zip(REPORTS, ("Hours", "Minutes"), strict=True)
        },
        "--metric Cost",
        "units of time differ",
        None,
    ),
    "samples seen": ({"e.csv": table("size,A,B", zip(range(2, 12), CURVE, CURVE, strict=True))}, "", "steps", None),
    "Weights & Biases": ({"w.csv": "epoch,a - x,a - x__MIN,a - x__MAX\n0,2,1,3\n1,1,0,2\n"}, "", "final value", None),
    "one fork": ({"j.json": [jmh("x", [[1, 2]]), jmh("y", [[3, 4]])]}, "", "more forks", None),
    "no rounds": ({"p.json": rounds(a=[], b=[])}, "", "--benchmark-json", None),
    "no repetitions": (
        {"g.json": {"benchmarks": google("A", "ms", 2) + google("B", "ms", 3)}},
        "",
        "--benchmark_repetitions",
        None,
    ),
    "other JSON": ({"o.json": {"benchmarks": [1]}}, "", "JMH", None),
    "units of two kinds": ({"u.csv": "way,time,unit\na,2,s\na,4,s\nb,5,MB\nb,7,MB\n"}, "", "units", None),
    "files of metrics": (METRICS, "", "systems or metrics", "--where file=wait"),
    "metrics with units": ({"o.csv": "Rep,Foo (min),Bar (%)\n1,40,80\n2,42,81\n"}, "", "units differ", None),
    "metrics of other sizes": ({"o.csv": "Rep,Kosten,Anteil\n1,4000,0.8\n2,4200,0.7\n"}, "", "sizes", None),
    "a column that matters": (
        {"h.csv": table("way,host,time", [(v, b, x) for v, b, x in SUITE])},
        "--by way",
        "differ in host",
        "--where host=load",
    ),
    "a setting that varies": (
        {"s.csv": "way,lr,loss\na,0.1,5\na,0.02,4\na,0.003,6\nb,0.4,1\nb,0.05,2\nb,0.006,3\n"},
        "--metric loss",
        "differ in lr",
        None,
    ),
}


def written(files):
    for name, content in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return list(files)


@pytest.mark.parametrize("case", READ)
def test_what_is_read(rands, case):
    files, options, means, said = READ[case]
    result = json.loads(rands("analyze --goal min --format json", *written(files), *shlex.split(options)).out)
    assert result["estimates"] == pytest.approx(means)
    assert result["reading"][0].startswith("Read as")
    assert said in result["reading"][0]


@pytest.mark.parametrize("case", REFUSED)
def test_what_is_refused(rands, case):
    files, options, words, offer = REFUSED[case]
    message = rands("analyze --goal min", *written(files), *shlex.split(options), code=1).err
    commands = [line for line in message.splitlines() if line.startswith("  rands ")]
    assert words in message
    assert any(offer in command for command in commands) if offer else not commands
    for command in commands:
        assert "Read as" in rands("", *shlex.split(command)[1:]).out


def test_a_seed_is_one_replication_however_often_it_is_evaluated():
    frame = pd.DataFrame(SEEDS, columns=["agent", "train_seed", "eval_seed", "score"])
    for more in ({}, {"replication": "train_seed"}):
        assert analyze(frame, goal="max", **more).counts == {"dqn": 2, "a2c": 2}


def test_a_workbook_for_each_plan(rands):
    for name, waits in (("a", [8, 9]), ("b", [3, 4])):
        book = openpyxl.Workbook()
        for row in (["Output", "Run 1", "Run 2"], ["Wait", *waits], ["Served", 100, 120]):
            book.active.append(row)
        book.save(f"{name}.xlsx")
    assert analyze(["a.xlsx", "b.xlsx"], goal="min", metric="Wait").estimates == {"a": 8.5, "b": 3.5}
    assert analyze(["a.xlsx", "b.xlsx"], goal="min", metric="Served").estimates == {"a": 110, "b": 110}


def test_a_few_outputs_say_what_normality_would_show():
    waits = {"lean": 19, "medium": 4, "rich": 2}
    rows = [(s, r, wait + r / 10, 300 - 10 * wait + r) for s, wait in waits.items() for r in range(5)]
    frame = pd.DataFrame(rows, columns=["plan", "rep", "wait", "cost"])
    result = analyze(frame, goal="min", metric="cost", subject_to=[AtMost("wait", 10, tolerance=1)])
    assert "medium" in result.answer
    assert "normal" in result.reading[-1]
    assert "lean: fails; medium: selected" in result.reading[-1]


@pytest.mark.parametrize(("column", "options"), [("benchmark", ""), ("benchmark", "--by version"), ("name", "")])
def test_a_suite_gets_an_answer_for_each_benchmark(rands, column, options):
    written({"s.csv": table(f"version,{column},seconds", SUITE)})
    results = json.loads(rands(f"analyze s.csv --goal min --format json {options}").out)
    assert {r["details"]["part"][column]: r["estimates"] for r in results} == {
        name: pytest.approx({"old": size, "new": 2 * size}) for name, size in SIZES.items()
    }
    with pytest.raises(ValueError, match=f"where=.'{column}': 'draw'"):
        analyze("s.csv", goal="min")


def test_the_gate_tells_of_a_regression_first(rands):
    files = {
        "main.json": rounds(a=[1, 1.1, 0.9], b=[2, 2.1, 1.9]),
        "new.json": rounds(a=[1, 1.1, 0.9], b=[6, 6.1, 5.9]),
    }
    line = f"analyze {' '.join(written(files))} --goal min --baseline main --assume normal"
    said = rands(f"{line} --fail-on worse", code=3)
    assert said.out.startswith("For benchmark=b: new is worse than main: its mean time is higher by about 4 (200%).")
    assert "97.5%" in said.out
    assert "new for b: worse" in said.err
    assert "95%" in rands(line).out
    assert "only a limit" in rands(f"{line} --fail-on fails", code=1).err
    rands(f"{line} --where benchmark=a --fail-on worse,undecided", code=3)
    assert "needs verdicts" in rands("analyze main.json --goal min --fail-on worse", code=1).err
    assert "not 'slow'" in rands(f"{line} --fail-on slow", code=1).err


def test_an_unchanged_build_seldom_fails():
    assert np.mean(gate.failures(benchmarks=8, n=6, assume="normal", runs=40)) <= 0.05 + 3 * (0.05 * 0.95 / 40) ** 0.5
