"""Arena: its statistics by replication as CSV, and the SIMAN summary report as text. A file is one scenario."""

import re
from collections import Counter
from dataclasses import replace

from ..frame import FILE, Frame, Known, of_rows
from .base import Format

_HEADER = ["statistic", "replication", "value"]
_KNOWN = Known(factors=(FILE,), replication="replication", more="raise Number of Replications in Run Setup")
# The figures after a name. The first is the replication's average, count or value.
_SECTIONS = {"TALLY VARIABLES": 5, "DISCRETE-CHANGE VARIABLES": 5, "COUNTERS": 2, "OUTPUTS": 1, "FREQUENCIES": 0}
_FIGURE = re.compile(r"--|-?[\d.,]+([eE][-+]?\d+)?")


def _of_csv(frame: Frame) -> Frame | None:
    runs = [column for column in frame.columns if re.fullmatch(r"rep \d+", column.plain)]
    if not runs or not {"statistic name", "statistic type"} <= {column.plain for column in frame.columns}:
        return None
    names, kinds = (frame.require(name).cells for name in ("Statistic Name", "Statistic Type"))
    counts = Counter(names)
    names = [
        name if counts[name] == 1 or "AVERAGE" in kind.upper() else f"{name} ({kind})"
        for name, kind in zip(names, kinds, strict=True)
    ]
    rows = ((frame.lines[at], [name, c.plain[4:], c.cells[at]]) for at, name in enumerate(names) for c in runs)
    known = replace(_KNOWN, tool="Arena's statistics by replication", suffix=".SummaryStats")
    return of_rows(_HEADER, rows, delimiter=frame.delimiter, decimal=frame.decimal, known=known)


def _of_report(text: str) -> Frame | None:
    if not re.search(r"(?im)^\s*(Summary for Replication\s+\d+ of|Output Summary for\s+\d+ Replications)", text):
        return None
    rows, replication, width = [], "", 0
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if start := re.match(r"(?i)Summary for Replication\s+(\d+)|Output Summary for", line):
            replication, width = start[1], 0  # The summary over all of them has no number.
        elif line in _SECTIONS or line.startswith(("Beginning replication", "Simulation run")):
            width = _SECTIONS.get(line, 0)
        elif replication and width and len(cells := line.rsplit(None, width)) > width and _FIGURE.fullmatch(cells[1]):
            rows.append((number, [cells[0], replication, cells[1] * (cells[1] != "--")]))
    clock = "".join(re.findall(r"Base Time Units:\s*(\w+)", text)[:1]).lower()
    if not rows:
        raise ValueError("this report of Arena's has no replication's own statistics; export those by replication")
    return of_rows(
        _HEADER,
        rows,
        known=replace(_KNOWN, tool="Arena's text report", how=f"times are in {clock}" * bool(clock), clock=clock),
    )


FORMATS = [Format("Arena", "table", _of_csv, ("statistic name", "statistic type")), Format("Arena", "text", _of_report)]
