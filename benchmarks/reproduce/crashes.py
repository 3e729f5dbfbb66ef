"""kill -9 at seeded random moments of `rands run` and `rands tell`, and then resume."""

import csv
import io
import json
import random
import sqlite3
import subprocess
import tempfile
import time
from contextlib import chdir, closing, redirect_stderr, redirect_stdout
from pathlib import Path

from benchmarks.common import RANDS, print_table, rands
from rands_adapters._cli import main as command_line

SETTINGS = ["--procedure", "rinott", "--systems", "A,B,C", "--goal", "max", "--seed", "1"]
MODEL = """
import random, time
def model(label, stream):
    time.sleep(0.001)
    return random.Random(stream.seed).gauss(0, 1)
"""


def _here(*arguments: object) -> str:
    """A command that is never killed, which need not start a process of its own."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        assert command_line(list(map(str, arguments))) == 0, errors.getvalue()
    return out.getvalue()


def stored(study: Path) -> set[tuple[int, int, float]]:
    with closing(sqlite3.connect(study)) as db:
        return set(db.execute("SELECT * FROM outputs"))


def _answers(study: Path) -> str:
    rows = csv.DictReader(io.StringIO(_here("ask", study)))
    lines = [f"{row['system']},{row['replication']},{random.Random(int(row['seed'])).gauss(0, 1)}\n" for row in rows]
    return "system,replication,output\n" + "".join(lines)


def _result(study: Path) -> dict:
    return json.loads(_here("result", study, "--format", "json"))


def _killed(arguments: list, folder: Path, delay: float) -> bool:
    """Run a command, kill it after `delay`, and say whether it had acknowledged by then."""
    with subprocess.Popen(
        [RANDS, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        time.sleep(delay)
        process.kill()
        return b"Stored" in process.stderr.read()


def _timed(*arguments: object, folder: Path) -> float:
    start = time.perf_counter()
    rands(*arguments, folder=folder)
    return time.perf_counter() - start


def crash_run(folder: Path, kills: int, delta: str = "0.15") -> list[int]:
    """Returns how many outputs each killed run had saved."""
    (folder / "slow.py").write_text(MODEL)
    rng, saved = random.Random(1), []

    def fresh(name: str) -> list:
        _here("init", folder / name, *SETTINGS, "--delta", delta)
        return ["run", folder / name, "--model", "slow:model"]

    seconds = _timed(*fresh("whole.db"), folder=folder)
    expected, outputs = _result(folder / "whole.db"), stored(folder / "whole.db")
    for number in range(kills):
        arguments = fresh(f"run{number}.db")
        _killed(arguments, folder, rng.uniform(0.1, 1) * seconds)
        saved.append(json.loads(_here("status", arguments[1], "--format", "json"))["told"])
        assert stored(arguments[1]) <= outputs
        with chdir(folder):
            assert json.loads(_here(*arguments, "--format", "json")) == expected
    return saved


def crash_tell(folder: Path, kills: int, delta: str = "0.012") -> list[bool]:
    """Returns whether each killed tell had stored its file."""
    first, whole, answers = folder / "first.db", folder / "told.db", folder / "answers.csv"
    _here("init", first, *SETTINGS, "--delta", delta)
    answers.write_text(_answers(first))
    _here("tell", first, answers)
    answers.write_text(_answers(first))
    whole.write_bytes(first.read_bytes())
    seconds = _timed("tell", whole, answers, folder=folder)
    before, after, expected, rng, outcomes = stored(first), stored(whole), _result(whole), random.Random(2), []
    for number in range(kills):
        study = folder / f"tell{number}.db"
        study.write_bytes(first.read_bytes())
        acknowledged = _killed(["tell", study, answers], folder, rng.uniform(0.5, 1.1) * seconds)
        _here("status", study)
        assert stored(study) in ([after] if acknowledged else [before, after])
        outcomes.append(stored(study) == after)
        _here("tell", study, answers)
        assert _result(study) == expected
    return outcomes


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        saved, outcomes = crash_run(Path(folder), 50), crash_tell(Path(folder), 50)
    rows = [
        ["rands run", len(saved), f"{min(saved)} to {max(saved)} outputs"],
        ["rands tell", len(outcomes), f"the whole file {sum(outcomes)} times, and otherwise none of it"],
    ]
    print_table("kill -9: every study resumed to the unbroken run's result", ["Command", "Kills", "Had saved"], rows)
