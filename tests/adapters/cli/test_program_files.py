"""A program in another language that reads one file and writes another."""

import json
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="the program is in awk")
INIT = "--procedure screen --n 12 --grid desks=1..3 --goal min --seed 1"
PROGRAM = '{ v[$1] = $3 } END { printf "%.17g\\n", 9 / v["desks"] + v["seed"] / 2^31 > "out.txt" }'


def test_a_template_and_an_output_file_on_two_workers(rands):
    Path("sim.awk").write_text(PROGRAM)
    Path("case.ini").write_text("desks = {desks}\nseed = {seed}\n")
    results = []
    for workers in (1, 2):
        rands(f"init {workers}.db {INIT}")
        line = f"run {workers}.db --template case.ini --output-file out.txt --workers {workers} --format json"
        results.append(json.loads(rands(line, "--command", "awk -f sim.awk {input}").out))
    assert results[0] == results[1]
    rows = json.loads(rands("export 2.db --format json").out)
    assert [row["output"] for row in rows] == [9 / int(row["system"][-1]) + row["seed"] / 2**31 for row in rows]
    assert len(rows) == 36
    assert not Path("out.txt").exists()


def test_workers_that_share_a_file_are_warned_of(rands):
    rands(f"init s.db {INIT}")
    said = rands("run s.db --workers 2 --command", "sh -c 'echo {seed} > out.txt; echo {seed}'")
    assert "--isolate" in said.out


@pytest.mark.parametrize("operator", ["|", "&&"])
def test_a_shell_operator_gets_a_hint(rands, operator):
    rands(f"init s.db {INIT}")
    assert "sh -c" in rands("run s.db --command", f"echo {{seed}} {operator} cat", code=1).err
