"""From files, a DataFrame or a mapping of columns to one frame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rands_asktell._bridge import listing

from . import formats, names
from .frame import FILE, Column, Frame, Known, of_rows
from .table import Source, check_distinct, located, named_errors, read_content


def of_data_frame(table: Any) -> Frame:
    levels = 0
    if table.index.inferred_type != "integer" or any(name is not None for name in table.index.names):
        levels, table = table.index.nlevels, table.reset_index()
    cells = table.astype(object).where(table.notna(), "").itertuples(index=False)
    frame = of_rows(
        [str(name) for name in table.columns], enumerate(([str(cell) for cell in row] for row in cells), 1), decimal="."
    )
    columns = [replace(column, is_index=at < levels) for at, column in enumerate(frame.columns)]
    return formats.of_table(replace(frame, columns=columns))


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
    remarks += [remark for frame in frames for remark in frame.remarks]
    if len(frames) == 1:
        return replace(frames[0], remarks=remarks)
    stems = [Path(source.name).stem.removesuffix(frames[0].known.suffix) for source in sources]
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
    warnings = [warning for frame in frames for warning in frame.warnings]
    return replace(frames[0], columns=columns, lines=lines, known=_joined(frames), remarks=remarks, warnings=warnings)


def _of_file(source: Source, expected: Sequence[str]) -> Frame:
    known = (*names.LABELS, *names.REPLICATIONS, *formats.HEADINGS, *(name.casefold() for name in expected))
    with named_errors(source):
        if isinstance(content := read_content(source), str) and (frame := formats.of_text(content)) is not None:
            return replace(frame, decimal=frame.decimal or source.decimal)
        table = located(content, known, source)
        del content
        if table.uncomputed:
            source.note(f"formulas with no stored value were taken as empty: {listing(table.uncomputed)}")
        return formats.of_table(of_rows(table.header, table.rows, delimiter=table.delimiter, decimal=source.decimal))


def _joined(frames: Sequence[Frame]) -> Known:
    first = frames[0].known
    if len(tools := {frame.tool for frame in frames} - {""}) > 1:
        raise ValueError(f"the files are of different kinds: {listing(sorted(tools))}")
    if len(clocks := {frame.known.clock for frame in frames} - {""}) > 1:
        raise ValueError(f"the files' units of time differ: {listing(sorted(clocks))}; run them all in one")
    if first.factors is None:
        return first
    return replace(first, factors=tuple(dict.fromkeys(name for frame in frames for name in frame.known.factors or ())))
