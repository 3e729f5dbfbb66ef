"""A table of results as columns of text."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from rands_asktell._bridge import listing

from . import names, numbers

FILE = "file"  # the column that says which of several files a row is from


class UnclearError(ValueError):
    """A table has more than one plausible reading. Each choice has options that may read it in one way."""

    def __init__(self, problem: str, choices: Iterable[dict[str, Any]]) -> None:
        super().__init__(problem)
        self.problem, self.choices = problem, list(choices)


class SeveralMetricsError(UnclearError):
    """All that is unclear is which of these to read."""

    def __init__(self, problem: str, metrics: Sequence[str], others: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(problem, [*others, *({"metric": name} for name in metrics)])
        self.metrics, self.others = metrics, others


class SuiteError(UnclearError):
    """The table holds a comparison for each of several benchmarks. `parts` has what tells each apart, and its rows."""

    def __init__(self, parts: Sequence[tuple[dict[str, str], "Frame"]]) -> None:
        problem = f"it has a comparison for each {' and '.join(parts[0][0])}, and those cannot be pooled; choose one"
        super().__init__(problem, [{"where": where} for where, _ in parts])
        self.parts = parts


@dataclass(frozen=True)
class Known:
    """What a known format says about its tidy table. Columns go by their names.

    Attributes:
        tool, how: Its name, and what it takes as a replication, for the reading.
        factors: Those that vary of these tell the systems apart.
        parts: For timings, more columns whose values are never compared with each other. None for other formats.
        metrics: The columns to offer, unless all are.
        within: Tells the rows of one run apart.
        may_lack_repeats: Whether it is usual for some systems to have only one replication.
        more: How to get more replications from the tool.
        clock: The unit of its times, which all the files must share.
        is_nested: Whether a replication has several rows, whose mean is its output.
        suffix: What the tool adds to a file's name.
    """

    tool: str = ""
    how: str = ""
    factors: tuple[str, ...] | None = None
    parts: tuple[str, ...] | None = None
    replication: str | None = None
    metrics: tuple[str, ...] | None = None
    within: str | None = None
    may_lack_repeats: bool = False
    more: str = ""
    clock: str = ""
    is_nested: bool = False
    suffix: str = ""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: list[str]
    is_index: bool = False  # of a DataFrame
    unit: str = ""  # from a row below the header
    values: Mapping[int, float] | None = None  # by row, where they are no longer those of the cells

    def with_values(self, values: Mapping[int, float]) -> "Column":
        return replace(self, values={row: float(f"{x:.15g}") for row, x in values.items()})

    @cached_property
    def plain(self) -> str:
        return names.plain(self.name)

    @cached_property
    def levels(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of its values are numbers."""
        filled = [cell for cell in self.cells[:2000] if cell and cell.lower() not in numbers.MISSING] or list(
            self.levels
        )[:50]
        return 2 * sum(map(numbers.is_number, filled)) > len(filled)

    @cached_property
    def is_whole(self) -> bool:
        return all(cell.isdecimal() for cell in self.levels)


@dataclass(frozen=True)
class Frame:
    """`lines` says where each row is, for messages."""

    columns: list[Column]
    lines: Sequence[int | str]
    delimiter: str = ","
    decimal: str | None = None
    known: Known = Known()
    remarks: list[str] = field(default_factory=list)  # on how it was read; frames that are cut from it share them
    warnings: list[str] = field(default_factory=list)

    @property
    def tool(self) -> str:
        return self.known.tool

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]

    def leave_out(self, rows: Collection[int], what: str, warning: str = "") -> "Frame":
        """Without those rows, which the reading then tells of."""
        if not rows:
            return self
        self.remarks.append(f"Left out: {what}.")
        self.warnings.extend([f"Left out: {what}. {warning}"] * bool(warning))
        unwanted = set(rows)
        return self.rows([row for row in range(len(self.lines)) if row not in unwanted])

    def find(self, name: str) -> Column | None:
        for is_it in (
            lambda c: c.name == name,
            lambda c: c.name.casefold() == name.casefold(),
            lambda c: c.plain == names.plain(name),
        ):
            if found := [column for column in self.columns if is_it(column)]:  # type: ignore[no-untyped-call]
                if len(found) > 1:
                    raise ValueError(f"{len(found)} columns are named {name!r}")
                return found[0]
        return None

    def require(self, name: str) -> Column:
        if (found := self.find(name)) is None:
            raise ValueError(f"no column is named {name!r}; the header is {self.header[:12]}")
        return found

    def rows(self, kept: Sequence[int]) -> "Frame":
        if len(kept) == len(self.lines):
            return self
        columns = [replace(column, cells=[column.cells[row] for row in kept]) for column in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    def without(self, *unwanted: Column | None) -> "Frame":
        return replace(self, columns=[column for column in self.columns if column not in unwanted])

    def where(self, name: str, value: Any) -> "Frame":
        column, wanted = self.require(name), _as_compared(str(value))
        matching = {level for level in column.levels if _as_compared(level) == wanted}
        if isinstance(value, str) and isinstance(wanted, float) and value in matching:
            matching = {value}  # Version 1.10 is not 1.1.
        if not matching:
            raise ValueError(f"no row has {column.name} = {value}; it has {listing(sorted(column.levels), 8)}")
        self.remarks.append(f"Only rows with {column.name} = {value} were used.")
        return self.rows([row for row, cell in enumerate(column.cells) if cell in matching])

    def values(self, cells: Sequence[str], rows: Sequence[int]) -> list[float]:
        return numbers.outputs(cells, [self.lines[row] for row in rows], self.delimiter, self.decimal)


def _as_compared(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text.strip().casefold()


def of_rows(header: Sequence[str], rows: Iterable[tuple[int | str, Sequence[str]]], **more: Any) -> Frame:
    lines, cells = list[int | str](), [list[str]() for _ in header]
    for line, row in rows:
        lines.append(line)
        for column, cell in zip(cells, row, strict=False):
            column.append(cell.strip())
    return Frame([Column(*pair) for pair in zip(header, cells, strict=True)], lines, **more)


def of_records(records: Sequence[Mapping[str, Any]], known: Known) -> Frame:
    """From a format's rows. Numbers have a decimal point, and None is an empty cell."""
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = (["" if record.get(name) is None else str(record[name]) for name in header] for record in records)
    return of_rows(header, enumerate(rows, 1), decimal=".", known=known)
