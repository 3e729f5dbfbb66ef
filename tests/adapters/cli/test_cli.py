import csv
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from inspect import signature
from pathlib import Path

import psutil
import pytest

import rands_asktell as rs
from benchmarks.common import RANDS
from rands_adapters import Command, ModelError, run
from rands_adapters._cli import main
from rands_adapters._cli.question_options import PROCEDURES
from rands_adapters._study.study import Study

MEANS = {"A": 0, "B": 0.5, "C": 1}
NEEDS = {"goal": "max", "delta": 0.4, "theta": 4, "n": 9, "sigma": 1, "budget": 90, "m": 1}


def output(system, seed):
    return MEANS[system] + 2 * int(seed) / 2**31


def model(system, stream):
    print("chatter")
    return output(system, stream.seed)


def answer(rands, ask="ask s.db"):
    rows = list(csv.DictReader(io.StringIO(rands(ask).out)))
    lines = [f"{r['system']},{r['replication']},{r['seed']},{output(r['system'], r['seed'])}\n" for r in rows]
    rands("tell s.db -", stdin="system,replication,seed,output\n" + "".join(lines))
    return len(rows)


def stored_result(rands, study="s.db"):
    return json.loads(rands(f"result {study} --format json").out) | {"surplus": 0}


def library_result(procedure):
    return run(procedure, lambda system, stream: output(system, stream.seed)).to_dict()


@pytest.mark.parametrize("name", sorted(set(PROCEDURES) - {"cheapest", "compare", "feasible", "pareto", "search"}))
def test_ask_and_tell_give_the_librarys_result_for_every_procedure(rands, name):
    takes = signature(PROCEDURES[name]).parameters
    settings = {key: value for key, value in NEEDS.items() if key in takes and takes[key].default is takes[key].empty}
    settings |= {"precision": 0.2} if name == "estimate" else {}
    rands(f"init s.db --procedure {name} --systems A,B,C --seed 3", *(f"--{k}={v}" for k, v in settings.items()))
    while answer(rands, "ask s.db --ahead 5"):
        with Study("s.db") as quick, Study("s.db") as slow:
            assert set(quick.ask(2)) == set(slow.catch_up().ask(2))
    assert stored_result(rands) == library_result(PROCEDURES[name](MEANS, seed=3, **settings))
    assert rands("ask s.db").out == "system,replication,seed\n"


@pytest.mark.parametrize(
    ("text", "statistic"),
    [("variance", rs.Variance()), ("quantile:0.9", rs.Quantile(0.9)), ("below=-1", rs.Probability(below=-1))],
)
def test_statistics_by_name(rands, text, statistic):
    rands(f"init s.db --systems 2 --goal min --statistic {text} --no-crn")
    with Study("s.db") as study:
        assert study.catch_up().settings["statistic"] == statistic


def serve(rands, *messages):
    lines = [message if isinstance(message, bytes) else json.dumps(message).encode() for message in messages]
    return [json.loads(line) for line in rands("serve s.db", stdin=b"\n".join(lines)).out.splitlines()]


def test_run_and_serve_give_the_librarys_result(rands, monkeypatch):
    expected = library_result(rs.KN(MEANS, goal="max", delta=0.4, n0=4, crn=False, seed=3))
    for study in ("s.db", "model.db", "command.db"):
        rands(f"init {study} --procedure KN --systems A,B,C --goal max --delta 0.4 --n0 4 --no-crn --seed 3")
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert json.loads(rands("run model.db --format json --model tests.adapters.cli.test_cli:model").out) == expected
    program = f"print({MEANS}['{{system}}'] + 2 * {{seed}} / 2**31)"
    rands("run command.db --command", shlex.join([sys.executable, "-S", "-c", program]))
    while rows := serve(rands, {"op": "ask"})[0]["replications"]:
        serve(rands, {"op": "tell", "outputs": [row | {"output": output(row["system"], row["seed"])} for row in rows]})
    assert stored_result(rands, "command.db") == serve(rands, {"op": "result"})[0]["result"] == expected
    rands("report s.db -o page.html")
    assert "Selected: C" in Path("page.html").read_text(encoding="utf-8")
    assert "will not overwrite" in rands("report s.db -o s.db", code=1).err


def test_a_limit_puts_needed_work_first(rands):
    rands("init s.db --procedure kn --systems A,B,C --goal max --delta 0.4 --n0 2")
    rows = json.loads(rands("ask s.db --ahead 5 --limit 7 --format json").out)
    assert [(row["system"], row["replication"]) for row in rows] == [(s, r) for s in "ABC" for r in (0, 1)] + [("A", 2)]
    assert answer(rands, "ask s.db --limit 3") == 3
    assert "3 outputs told, 3 open" in rands("status s.db").out
    assert rands("result s.db").out.startswith("Leading so far")


def test_serve_carries_on_after_bad_lines(rands):
    rands("init s.db --systems A,B --goal max")
    good = {"system": "A", "replication": 0, "output": 1}
    bad = [
        b"{",
        b"\xff\xfe\xfd",
        b"[" * 100_000,
        b'{"op": "ask", "id": NaN}',
        [],
        {"op": []},
        {"op": "ask", "ahaed": 1},
    ]
    changes = [{"output": "1"}, {"output": None}, {"system": "Z"}, {"replication": -1}, {"seed": 5}, {"output": 2}]
    bad += [{"op": "tell", "outputs": [good, good | change]} for change in changes]
    *errors, told, status = serve(rands, *bad, {"op": "tell", "outputs": [good], "id": 7}, {"op": "status"})
    assert [(reply["ok"], bool(reply["error"])) for reply in errors] == [(False, True)] * len(bad)
    assert (told, status["status"]["told"]) == ({"ok": True, "id": 7, "stored": 1, "done": False}, 1)


@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_node_client(rands):
    rands("init s.db --systems 1.1,1.3,1.5 --goal min --delta 0.2 --seed 1")
    client = Path(__file__).parents[3] / "examples" / "clients" / "queue.js"
    environment = os.environ | {"PATH": f"{RANDS.parent}{os.pathsep}{os.environ['PATH']}"}
    result = json.loads(subprocess.check_output(["node", client, "s.db"], env=environment, timeout=120))
    assert (result["best"], result["counts"]) == ("1.5", stored_result(rands)["counts"])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("init n.db --systems A,B", "race needs --goal"),
        ("init n.db --systems A,B --goal up", "goal must be"),
        ("init n.db --systems A,B --goal max --theta 2", "race does not take --theta"),
        ("init n.db --systems A,B --goal max --delta x", "--delta"),
        ("init n.db --systems A,B --goal max --statistic mode", "quantile:Q"),
        ("init n.db --systems A,A --goal max", "repeated"),
        ("init n.db --goal max --procedure magic", "choose from"),
        ("init no/n.db --systems 2 --goal max", "folder does not exist"),
        ("ask n.db", "no study at n.db"),
        ("tell s.db none.csv", "none.csv"),
        ("run s.db", "either --command or --model"),
        ("run s.db --model nowhere:model", "cannot load"),
        ("run s.db --command ./absent", "cannot start"),
        ("frobnicate", "frobnicate"),
    ],
)
def test_a_mistake_gets_one_line(rands, capsys, line, words):
    rands("init s.db --systems A,B --goal max")
    assert main(line.split()) > 0
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), words in err, Path("n.db").exists()) == ("", 1, True, False)


def python(program, *arguments, **options):
    return Command([sys.executable, "-S", "-c", program, *arguments], **options)


def two_runs(command, scenarios=None, **options):
    return run(rs.Gupta(scenarios or 2, goal="max", n=1, sigma=1, seed=1), command, scenarios, **options)


def test_placeholders_are_arguments_and_never_shell_code(tmp_path):
    nasty = f"$(touch {tmp_path}/x); {{seed}} 'q\" >"
    program = "import sys, json; print('log'); print(json.dumps({'n': len(sys.argv[1]), 'rest': len(sys.argv[2])}))"
    command, scenarios = python(program, "{system}{text}", "{{seed}}"), {"a": {"text": nasty}, "bb": {"text": ""}}
    assert two_runs(command, scenarios, metric="n").estimates == {"a": 1 + len(nasty), "bb": 2}
    assert two_runs(command, scenarios, metric="rest").estimates["a"] == len("{seed}")
    assert not list(tmp_path.iterdir())


def test_retries_use_the_same_seed_and_a_failure_shows_the_command_and_stderr(tmp_path):
    log = tmp_path / "log"
    program = "import sys; print(sys.argv[2], file=open(sys.argv[1], 'a')); sys.exit('licence ' + 'expired')"
    with pytest.raises(
        ModelError, match=r"(?s)each of 3 tries.*status 1.*command: .*stderr: licence expired"
    ) as caught:
        two_runs(python(program, log, "{seed}"))
    assert log.read_text().split() == [str(caught.value.seed)] * 3


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (python("import time; time.sleep(600)", timeout=0.2, retries=0), "timed out after 0.2"),
        (python("print('done')"), "'done', is not a number"),
        (python("print('nan')"), "NaN"),
        (python("print('no licence'); raise SystemExit(3)"), "(?s)status 3.*stdout: no licence"),
        (python("pass"), "printed no output"),
        (python("print({sead})"), r"unknown placeholder \{sead\}"),
    ],
)
def test_bad_commands(command, words):
    with pytest.raises(ModelError, match=words):
        two_runs(command)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("lines", [0, 30_001])
def test_a_program_may_print_in_any_form_of_unicode(encoding, lines):
    program = f"import sys; sys.stdout.buffer.write(('log\\r\\n' * {lines} + '1.5\\r\\n').encode({encoding!r}))"
    assert two_runs(python(program)).estimates[0] == 1.5


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_timeout_ends_a_child_whose_parent_has_gone(tmp_path):
    script = f"(sleep 600 & echo $! > {tmp_path}/pid); sleep 600"
    with pytest.raises(ModelError, match="timed out"):
        two_runs(Command(["sh", "-c", script], timeout=1, retries=0))
    pid, deadline = int((tmp_path / "pid").read_text()), time.monotonic() + 30
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(pid).status() != "zombie":
            assert time.monotonic() < deadline
            time.sleep(0.05)
