"""From files, a DataFrame or a mapping of columns to one frame."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rands_asktell._bridge import listing

from . import names
from .frame import FILE, Column, Frame, of_rows
from .table import Source, Table, check_distinct, cleaned, read_table


def of_data_frame(table: Any) -> Frame:
    levels = 0
    if table.index.inferred_type != "integer" or any(name is not None for name in table.index.names):
        levels, table = table.index.nlevels, table.reset_index()
    cells = table.astype(object).where(table.notna(), "").itertuples(index=False)
    frame = of_rows(
        [str(name) for name in table.columns], enumerate(([str(cell) for cell in row] for row in cells), 1), decimal="."
    )
    return replace(frame, columns=[replace(column, is_index=at < levels) for at, column in enumerate(frame.columns)])


def of_columns(table: Mapping[Any, Any]) -> Frame:
    """From a mapping of names to cells, as `DataFrame.to_dict("list")` gives."""
    columns = []
    for name, values in table.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise ValueError(f"the column {name!r} must be a list of values, not {values!r:.60}")
        columns.append(Column(str(name), list(map(_as_cell, values))))
    lengths = {column.name: len(column.cells) for column in columns}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"the columns must be equally long, but they have {lengths} values")
    return Frame(columns, range(1, len(columns[0].cells) + 1), decimal=".")


def _as_cell(value: Any) -> str:
    """Comparing pandas' NA with itself raises, so a missing value is known by its text."""
    text = str(value).strip()
    return "" if not isinstance(value, str) and text in ("None", "nan", "<NA>") else text


def of_files(sources: Sequence[Source], expected: Sequence[str]) -> Frame:
    """Several files become one table, by their columns' names, with a column FILE of the files' own names."""
    remarks: list[str] = []
    frames = [_of_file(replace(source, say=remarks.append), expected) for source in sources]
    if len(frames) == 1:
        return replace(frames[0], remarks=remarks)
    stems = [Path(source.name).stem for source in sources]
    labels = stems if len(set(stems)) == len(stems) else [source.name for source in sources]
    if len(set(labels)) < len(labels):
        raise ValueError("a file is given twice")
    if len({frame.delimiter == ";" for frame in frames}) > 1 and sources[0].decimal is None:
        raise ValueError(
            "only some of the files have semicolons, so they may differ in their decimal mark; give --decimal"
        )
    joined, lines = dict[str, list[str]](), list[int | str]()
    for source, label, frame in zip(sources, labels, frames, strict=True):
        own = [column for column in frame.columns if column.name or column.levels]
        check_distinct([*(column.name for column in own), FILE], 1)
        for column in [Column(FILE, [label] * len(frame.lines)), *own]:
            cells = joined.setdefault(column.name, [])
            cells += [""] * (len(lines) - len(cells)) + column.cells
        lines += [f"{line} of {source.name}" for line in frame.lines]
    columns = [Column(name, cells + [""] * (len(lines) - len(cells))) for name, cells in joined.items()]
    return replace(frames[0], columns=columns, lines=lines, remarks=remarks)


def _of_file(source: Source, expected: Sequence[str]) -> Frame:
    known = (*names.LABELS, *names.REPLICATIONS, "[run number]", "[step]", *(name.casefold() for name in expected))
    with read_table(source, known, converters=[_hyperfine]) as table:
        if table.uncomputed:
            source.note(f"formulas with no stored value were taken as empty: {listing(table.uncomputed)}")
        frame = of_rows(table.header, table.rows, delimiter=table.delimiter, decimal=source.decimal)
    header = [column.name for column in frame.columns]
    if {"run", "type", "module", "name", "attrname", "attrvalue", "value"} <= set(header):
        frame = _omnet_scalars(frame)
    return replace(frame, tool=table.tool or _tool_of(header))


def _tool_of(header: list[str]) -> str:
    shapes: dict[str, Callable[[], bool]] = {
        "a NetLogo BehaviorSpace table": lambda: {"[run number]", "[step]"} <= set(header),
        "the table of Mesa's batch_run": lambda: {"RunId", "iteration", "Step"} <= set(header),
        "OMNeT++ scalars": lambda: {"run", "module", "name", "value"} <= set(header),
        "a JaamSim run file": lambda: "Scenario" in header and any(re.search(r"\[.+\]\.", name) for name in header),
    }
    return next((tool for tool, fits in shapes.items() if fits()), "")


def _hyperfine(text: str) -> Table | None:
    if (
        text.lstrip().startswith('"BehaviorSpace')
        and '"[run number]"' in text
        and re.search(r'(?m)^"\[(initial & )?final values?\]"|^"\[(all run data|final)\]"', text)
    ):
        raise ValueError("this is BehaviorSpace's spreadsheet output; run the experiment with table output instead")
    if not re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return None
    try:
        results = json.loads(text)["results"]
        rows = [[cleaned(result["command"]), repr(float(time))] for result in results for time in result["times"]]
        failed = [result["command"] for result in results if any(result.get("exit_codes", ()))]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise ValueError("it is JSON, and only hyperfine's can be read; save the results as a table") from None
    if failed:
        raise ValueError(f"some runs of {failed[0]!r} failed, so their times say nothing; time it again")
    return Table(["system", "time"], 1, iter(enumerate(rows, 1)), ",", tool="hyperfine's JSON")


def _omnet_scalars(frame: Frame) -> Frame:
    """scavetool's own form has a row for each attribute of a run. Those that say what was run become columns."""
    run, kind, attribute, value = (frame.require(name).cells for name in ("run", "type", "attrname", "attrvalue"))
    variables = defaultdict[str, dict[str, str]](dict)
    for row, name in enumerate(attribute):
        if kind[row] == "itervar" or (kind[row] == "runattr" and name in ("configname", "repetition")):
            variables[name][run[row]] = value[row]
    scalars = frame.rows([row for row, text in enumerate(kind) if text == "scalar"])
    runs = scalars.require("run")
    added = [Column(name, [by_run.get(text, "") for text in runs.cells]) for name, by_run in variables.items()]
    return replace(scalars, columns=[runs, *added, *map(scalars.require, ("module", "name", "value"))])
