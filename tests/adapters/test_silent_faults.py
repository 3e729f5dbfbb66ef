"""Ordinary slips that must not give a wrong answer in silence."""

import json
import math
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import simpy

import rands_asktell as rs
from rands_adapters import Experiment, Level, SimPyModel, Tally, analyze, run, select_best
from tests.helpers import warned

needs_a_shell = pytest.mark.skipif(not shutil.which("sh"), reason="the program is a shell script")


def noisy(mean, stream):
    return mean + stream.rng().normal()


def test_another_custom_statistic_never_gets_a_stored_answer(rands):
    calls = []

    def ask(function):
        def model(mean, stream):
            calls.append(mean)
            return noisy(mean, stream)

        return select_best(model, [1, 5], goal="max", delta=1, statistic=rs.Custom(function), seed=1, study="s.db").best

    assert [ask(lambda x: x.mean()), ask(lambda x: -x.mean()), ask(lambda x: -x.mean())] == [5, 1, 1]
    assert len(calls) == 200
    assert [result["best"] for result in json.loads(rands("result s.db --all --format json").out)] == [5, 1]


@pytest.mark.parametrize("by_experiment", [False, True])
def test_nor_does_an_edited_rule(tmp_path, by_experiment):
    def ask(place):
        class Mine(rs.Procedure):
            class rule(rs.Rule):
                def decide(self, view):
                    return rs.Verdict([view.ranked()[place]])

        if by_experiment:
            return Experiment(noisy, [1, 9], seed=1, crn=False, study=tmp_path / "s").run(Mine, goal="max").best
        return run(Mine([1, 9], goal="max", seed=1), noisy, study=tmp_path / "s").best

    assert [ask(0), ask(1)] == [9, 1]


def compiled(source):
    exec(source, namespace := {"partial": partial})
    return namespace["f"]


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x: x + {}",
        "RATE = {}\ndef f(x): return x * RATE",
        "def f(x, rate={}): return x * rate",
        "f = (lambda rate: lambda x: x * rate)({})",
        "f = partial(max, {})",
        "def g(x): return x + {}\ndef f(x): return g(x)",
        "class F:\n def __call__(self, x): return x + {}\nf = F()",
        "class F:\n def go(self, x): return x + {}\nf = F().go",
        "class F:\n def h(self): return {}\n def go(self, x): return x + self.h()\nf = F().go",
        "class E:\n def __call__(self, x): return x + {}\nclass F(E): pass\nf = F()",
        "import types\nconfig = types.ModuleType('config')\nconfig.RATE = {}\nf = lambda x: x * config.RATE",
        "RULES = dict(a=lambda x: x + {})\nf = lambda x: RULES['a'](x)",
        "RATES = [1] * 364 + [{}]\nf = lambda x: x * RATES[-1]",
        "RATES = dict(a=dict(b=dict(c={})))\nf = lambda x: x * RATES['a']['b']['c']",
        "import numpy\nf = numpy.poly1d([{}, 1])",
    ],
)
@pytest.mark.parametrize("by_experiment", [False, True])
def test_a_function_among_the_parameters_that_changes_is_warned_of(tmp_path, source, by_experiment):
    def ask(text):
        scenarios = {"a": {"rule": compiled(text)}, "b": {"rule": abs}}
        model, study = (lambda p, stream: p["rule"](stream.rng().random())), tmp_path / "s.db"
        if by_experiment:
            return Experiment(model, scenarios, seed=1, study=study).run(rs.Screen, goal="max", n=3)
        return run(rs.Screen(scenarios, goal="max", n=3, seed=1), model, scenarios, study=study)

    texts = [source.format(2), "# a comment\n" + source.format(2), source.format(3)]
    assert [warned(ask(text), "parameters of a have changed") for text in texts] == [False, False, True]


@needs_a_shell
@pytest.mark.parametrize("argument", ["scratch.txt", "./scratch.txt", "{here}/scratch.txt", "work/ deep/scratch.txt"])
def test_workers_never_share_a_scratch_file_that_was_left_behind(rands, argument):
    Path("sim.sh").write_text('echo "$1" > "$2$3"; sleep 0.02; cat "$2$3"')
    Path("work/deep").mkdir(parents=True)
    for folder in (".", "work/deep"):
        Path(folder, "scratch.txt").write_text("0\n")
    rands("init s.db --procedure screen --n 6 --grid x=1..3 --goal min")
    command = f"sh sim.sh {{x}} {argument.format(here=Path.cwd())}"
    assert "a copy of its own" in rands("run s.db --isolate --workers 2 --retries 0 --command", command).err
    assert all(row["output"] == row["x"] for row in json.loads(rands("export s.db --format json").out))


@needs_a_shell
@pytest.mark.parametrize(("target", "is_shared"), [('"$(dirname "$0")/out.txt"', True), ("out.txt", False)])
def test_a_write_outside_the_fresh_folder_is_noticed(rands, target, is_shared):
    Path("bin").mkdir()
    Path("bin/sim.sh").write_text(f'echo "$1" > {target}; sleep 0.01; echo "$1"')
    rands("init s.db --procedure screen --n 6 --grid x=1..3 --goal min")
    said = rands("run s.db --isolate --workers 2 --command", "sh bin/sim.sh {seed}")
    assert ("outside its fresh folder" in said.err) == is_shared


def length(params, stream):
    return len(str(params["version"])) + params["n"] + stream.rng().random() / 9


@pytest.mark.parametrize("field", ["--grid version=1.1,1.9,1.10 --grid n=1", "--scenarios t.csv"])
def test_values_that_differ_as_written_never_become_equal(rands, field):
    Path("t.csv").write_text("system,version,n\na,1.1,1\nb,1.9,1\nc,1.10,1\n")
    rands(f"init s.db --procedure screen --n 2 --goal max {field}")
    asked = json.loads(rands("ask s.db --format json").out)
    assert [row["parameters"] for row in asked[::2]] == [{"version": v, "n": 1} for v in ("1.1", "1.9", "1.10")]
    said = rands(f"run s.db --model {__name__}:length --format json")
    assert [int(value) for value in json.loads(said.out)["estimates"].values()] == [4, 4, 5]
    assert "both 1.1 and 1.10" in said.err
    assert {row["version"] for row in json.loads(rands("export s.db --format json").out)} == {"1.1", "1.9", "1.10"}


def test_nor_do_they_in_a_study_or_in_where(tmp_path):
    Experiment(length, {"a": {"version": "1.1", "n": 1}, "b": {"version": "2", "n": 1}}, study=tmp_path / "s").run(
        rs.Screen, goal="max", n=2
    )
    with pytest.raises(ValueError, match="other settings"):
        Experiment(length, {"a": {"version": "1.10", "n": 1}}, study=tmp_path / "s")
    table = {"system": list("aabb") * 2, "version": ["1.1"] * 4 + ["1.10"] * 4, "output": [1, 2, 3, 4, 9, 8, 7, 6]}
    assert analyze(table, goal="max", by="system", where={"version": "1.10"}).estimates == {"a": 8.5, "b": 6.5}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1..0.9:0.2", [0.1, 0.3, 0.5, 0.7, 0.9]),
        ("10..31:10", [10, 20, 30]),
        ("-1..1:0.5", [-1, -0.5, 0, 0.5, 1]),
        ("1..3,8", [1, 2, 3, 8]),
        ("../a,1.2.3", ["../a", "1.2.3"]),
    ],
)
def test_a_grid_takes_ranges(rands, text, values):
    rands(f"init s.db --procedure screen --n 2 --goal max --grid x={text}")
    assert [row["parameters"]["x"] for row in json.loads(rands("ask s.db --format json").out)][::2] == values


@pytest.mark.parametrize("text", ["0.1..0.9", "1...5", "1..", "1,2,...,9", "1..5:x", "1…5", "1,0.1..0.9"])
def test_a_range_that_cannot_be_read_is_an_error(rands, text):
    assert "FIRST..LAST:STEP" in rands(f"init s.db --goal max --grid y=1,2 --grid x={text}", code=1).err


def test_a_range_in_another_notation_is_warned_of(rands):
    assert "x has one level" in rands("init s.db --goal max --grid y=1,2 --grid x=1-5").err
    assert "has no values" in rands("init t.db --goal max --grid x=1..5:0", code=1).err


@pytest.mark.parametrize("named", [False, True])
def test_a_model_that_cuts_its_seed_is_warned_of(named):
    def model(mean, stream):
        value = np.random.default_rng(stream.seed % 100).normal(mean)
        return {"late": float(value > 1), "wait": value} if named else value

    result = Experiment(model, [1, 2], seed=1).best("late" if named else None, goal="max", delta=0.5)
    assert warned(result, "repeat far more")


def queue(reading, env, load, stream):
    desk, waits, present, waiting = simpy.Resource(env), Tally(), Level(env), {}

    def customer(service):
        waiting[env.active_process] = env.now
        present.add(1)
        with desk.request() as turn:
            yield turn
            waits.record(env.now - waiting.pop(env.active_process))
            yield env.timeout(service)
        present.add(-1)

    def arrivals():
        while True:
            yield env.timeout(stream.random("gaps").expovariate(1))
            env.process(customer(stream.random("service").expovariate(1 / load)))

    def everyone():
        for arrived in waiting.values():
            waits.record(env.now - arrived)
        return waits.mean

    env.process(arrivals())
    return {"served": waits, "level": present, "count": lambda: waits.count, "everyone": everyone}[reading]


@pytest.mark.parametrize(
    ("reading", "load", "is_warned"),
    [
        ("served", 1.5, True),
        ("served", 0.85, False),
        ("level", 1.5, False),
        ("count", 1.5, False),
        ("everyone", 1.5, False),
    ],
)
def test_a_tally_that_misses_those_still_queued_is_warned_of(reading, load, is_warned):
    model = SimPyModel(partial(queue, reading), until=200)
    result = Experiment(model, {"a": load, "b": 0.3}, seed=1).run(rs.Screen, goal="min", n=10)
    assert warned(result, "still queued when the runs of a ended") == is_warned


@pytest.mark.parametrize(("load", "stock", "is_warned"), [(1.6, 0, True), (0.85, 0, False), (0.85, 90, False)])
def test_so_is_one_whose_queue_is_a_store(load, stock, is_warned):
    def build(env, load, stream):
        jobs, tools, waits = simpy.Store(env), simpy.Store(env), Tally()

        def arrivals():
            while True:
                yield env.timeout(stream.random("gaps").expovariate(1))
                jobs.put(env.now)

        def server():
            while True:
                arrived = yield jobs.get()
                tool = yield tools.get()
                waits.record(env.now - arrived)
                yield env.timeout(stream.random("service").expovariate(1 / load))
                tools.put(tool)

        for tool in range(1 + stock):
            tools.put(tool)
        env.process(arrivals()), env.process(server())
        return waits

    result = Experiment(SimPyModel(build, until=200), {"a": load, "b": 0.3}, seed=1).run(rs.Screen, goal="min", n=10)
    assert warned(result, "still queued when the runs of a ended") == is_warned


@pytest.mark.parametrize("workers", [1, 2])
def test_a_result_names_what_was_not_kept(rands, workers):
    def model(mean, stream):
        return {"wait": noisy(mean, stream), "busy": [0.5, 0.7], "rule": "fifo", "size": "3.5", "peak": math.inf}

    experiment = Experiment(model, [1, 9], seed=1, study="s.db", workers=workers)
    result = experiment.run(rs.Screen, metric="wait", goal="min", n=4)
    assert warned(result, "'busy' was not kept, since it is of type list")
    assert warned(result, "'size' was not kept, since it is text")
    assert warned(result, "'peak' was not kept where it was infinite")
    assert result.reading == ("The output 'rule' was not kept, since it is text, and not a number.",)
    assert "'rule' was not kept" in rands("result s.db").out
    with pytest.raises(Exception, match="only the numbers are kept"):
        experiment.best(lambda output: sum(output["busy"]), goal="min", delta=1)


def test_so_does_one_from_tell():
    procedure = rs.Screen(2, goal="min", n=2, metric="wait")
    for request in procedure.ask():
        procedure.tell(request, [{"wait": r, "busy": [0.5, 0.7]} for r in range(2)])
    assert "no value was a number: busy" in str(procedure.result())


def test_a_metric_that_names_nothing_is_warned_of():
    table, limit = {"x": [1, 2, 4], "y": [5, 7, 8]}, rs.AtMost("wait", 9, tolerance=1)
    assert warned(analyze(table, goal="min", metric="cost"), "Nothing in the table is named 'cost'")
    assert warned(analyze(table, subject_to=[limit]), "Nothing in the table is named 'wait'")
    named = {label: {"wait": row} for label, row in table.items()}
    assert warned(analyze(named, subject_to=[limit], metric="cost"), "metric cost was not used")


def sometimes(mean, stream):
    return {"wait": noisy(mean, stream) if stream.replication % 3 else math.nan}


def test_amend_carries_stand_ins_over(rands):
    first = Experiment(sometimes, [1, 5], seed=1, study="s.db", missing={"wait": 0})
    first.best("wait", goal="min", delta=1, floor=30)
    assert "Those answer it" in rands("amend s.db --alpha 0.1").err
    rands("amend s.db --floor 90")
    found = json.loads(rands(f"run s.db --model {__name__}:sometimes --format json").out)
    expected = Experiment(sometimes, [1, 5], seed=1, missing={"wait": 0}).best(
        "wait", goal="min", delta=1, alpha=0.1, floor=90
    )
    assert (found["estimates"], found["missing"]) == (expected.to_dict()["estimates"], expected.to_dict()["missing"])
