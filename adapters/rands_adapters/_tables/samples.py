"""Tables of outputs that already exist."""

import re
from collections import Counter, defaultdict

from rands_asktell._bridge import listing

from . import numbers
from .table import LABEL_NAMES, Source, Table, check_distinct, label_in, read_table

_REPLICATION_NAMES = ("replication", "rep", "run")
_ROW_NAMES = ("", "unnamed: 0", "index", "seed", *_REPLICATION_NAMES)
_COUNTER = re.compile(r"rep|run|trial|obs|row|iter|#|(x|n|no|nr|id)\.?$", re.IGNORECASE)


def read_samples(source: Source, metric: str | None) -> dict[str, dict[int, float]]:
    """Label -> replication -> output, from a long table or a wide one."""
    with read_table(source, (*LABEL_NAMES, *_REPLICATION_NAMES, (metric or "output").casefold())) as table:
        is_long = metric is not None or table.column(*LABEL_NAMES, "output") is not None
        entries = _long(table, metric or "output", source) if is_long else _wide(table, source)
        cells, lines = [entry[2] for entry in entries], [entry[3] for entry in entries]
        samples: dict[str, dict[int, float]] = defaultdict(dict)
        for (label, replication, _, line), value in zip(
            entries, numbers.outputs(cells, lines, table.delimiter, source.decimal), strict=True
        ):
            if samples[label].setdefault(replication, value) != value:
                raise ValueError(
                    f"line {line}: system {label!r} already has another output for replication {replication}"
                )
        if len(samples) < 2:
            raise ValueError("there must be outputs of at least 2 systems: columns system and output, or one for each")
        for label, sample in samples.items():
            if len(sample) < 2:
                line = next(entry[3] for entry in entries if entry[0] == label)
                raise ValueError(f"line {line}: this is the only output of system {label!r}, which needs at least 2")
        return samples


_Entry = tuple[str, int, str, int]  # a label, a replication, the cell and its line


def _long(table: Table, metric: str, source: Source) -> list[_Entry]:
    system, output = table.require(*LABEL_NAMES), table.require(metric)
    replication, seed = table.column(*_REPLICATION_NAMES), table.column("seed")
    entries, seen, empty, seeds = [], Counter[str](), Counter[str](), dict[str, int]()
    for line, cells in table.rows:
        label = label_in((line, cells), system)
        seen[label] += 1
        if replication is not None:
            number = numbers.whole_number(cells[replication], line, "replication")
        elif seed is not None and cells[seed].strip():
            number = seeds.setdefault(cells[seed].strip(), len(seeds))
        else:
            number = seen[label] if seed is None else seeds.setdefault(f"none {seen[label]}", len(seeds))
        if cells[output].strip():
            entries.append((label, number, cells[output], line))
        else:
            empty[label] += 1
    if empty:
        source.note(f"rows with an empty output were left out: {listing([f'{n} of {s}' for s, n in empty.items()])}")
    if absent := [label for label in empty if empty[label] == seen[label]]:
        source.note(f"no outputs are left for {listing(absent)}, so the comparison is without them")
    return entries


def _wide(table: Table, source: Source) -> list[_Entry]:
    rows, entries = list(table.rows), []
    names = [name for name in table.header if name.casefold() not in _ROW_NAMES]
    if names and all(map(numbers.is_number, names)) and (max(map(len, names)) > 5 or len(set(names)) < len(names)):
        raise ValueError(f"line {table.line}: these are numbers; the first row must name the systems")
    check_distinct(names, table.line)
    for i, name in enumerate(table.header):
        column = [(name, number, cells[i], line) for number, (line, cells) in enumerate(rows) if cells[i].strip()]
        if _numbers_the_rows(name, [(line, cells[i].strip()) for line, cells in rows]):
            continue
        if not any(numbers.is_number(entry[2]) for entry in column):
            if name:
                source.note(f"the column {name!r} has no numbers, and was left out")
        elif not name:
            raise ValueError(f"line {table.line}: column {i + 1} has outputs but no name")
        else:
            while column[-1][2].strip().lower() in numbers.MISSING:  # R pads short columns with NA.
                column.pop()
            entries += column
    if len(table.header) == 2 and _looks_long([cells for _, cells in rows]):
        raise ValueError(
            f"line {table.line}: {table.header[0]!r} seems to hold labels; name the columns system and output, "
            "or add a replication column if each column is a system"
        )
    source.note(f"read as a column for each system: {listing(list(dict.fromkeys(entry[0] for entry in entries)))}")
    return entries


def _numbers_the_rows(name: str, cells: list[tuple[int, str]]) -> bool:
    """Whether a column only counts the rows. If so, a row without a number, such as totals, is refused."""
    texts = [text for _, text in cells]
    counting = texts[:1] in (["0"], ["1"]) and texts[:3] == [
        str(int(texts[0]) + step) for step in range(len(texts[:3]))
    ]
    if not (name.casefold() in _ROW_NAMES or (counting and _COUNTER.match(name))):
        return False
    if not texts or not texts[0].isdigit() or any(numbers.is_number(text) and not text.isdigit() for text in texts):
        return False
    for line, text in cells:
        if not text.isdigit():
            raise ValueError(f"line {line}: {text!r:.60} is not a replication; remove the row, or number it")
    return True


def _looks_long(rows: list[list[str]]) -> bool:
    firsts, seconds = ({cells[i].strip() for cells in rows} - {""} for i in (0, 1))
    whole_firsts, whole_seconds = (all(text.isdigit() for text in texts) for texts in (firsts, seconds))
    filled = sum(bool(cells[0].strip()) for cells in rows)
    return 1 < len(firsts) <= filled / 2 and whole_firsts and not whole_seconds
