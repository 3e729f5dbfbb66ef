"""The one reader for users' tables, however they were saved."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import TypeAlias

from . import decoding, workbook

Row: TypeAlias = tuple[int, list[str]]  # a line number, and the cells
LABEL_NAMES = ("system", "scenario", "label")
RESERVED = ("system", "replication", "seed", "output")  # the columns of `ask` and `tell` that are not parameters
_DELIMITERS = "\t;,|"
_SAMPLE = 60  # rows in which to look for the header
_END = "\uffff"  # a last line, which an open quotation mark would swallow
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Source:
    """A file, or ``-`` for stdin, with what the user said about it and where to send remarks."""

    path: str
    encoding: str | None = None
    decimal: str | None = None
    say: Callable[[str], None] = lambda _: None
    sheet: str | None = None
    header: bool = True
    data: bytes | None = None  # its content, if that has been read already

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be . or , and not {self.decimal!r}")

    @property
    def name(self) -> str:
        return "stdin" if self.path == "-" else self.path

    def note(self, message: str) -> None:
        self.say(f"{self.name}: {message}")


@dataclass(frozen=True)
class Table:
    """`rows` are as wide as `header`, and none is empty. They can be read once."""

    header: list[str]
    line: int
    rows: Iterator[Row]
    delimiter: str
    uncomputed: Sequence[str] = ()  # a workbook's cells with a formula but no stored value

    def column(self, *names: str) -> int | None:
        """The column with the first of `names` that is there, in any letter case."""
        for name in names:
            found = [i for i, cell in enumerate(self.header) if cell.casefold() == name.casefold()]
            if len(found) > 1:
                raise ValueError(f"line {self.line}: {len(found)} columns are named {name!r}")
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> int:
        found = self.column(*names)
        if found is None:
            raise ValueError(f"line {self.line}: no column is named {names[0]!r}; the header is {self.header[:12]}")
        return found


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def cleaned(cell: str) -> str:
    """A label without padding or the guard against formulas, in one Unicode form."""
    cell = unicodedata.normalize("NFC", cell.strip())
    return cell[1:].strip() if cell.startswith("'") and _FORMULA.match(cell) else cell


def check_distinct(names: list[str], line: int | None) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"line {line}: " * (line is not None) + f"{count} columns are named {name!r}")


def label_in(row: Row, column: int) -> str:
    label = cleaned(row[1][column])
    if not label:
        raise ValueError(f"line {row[0]}: the system's label is empty")
    return label


@contextmanager
def named_errors(source: Source) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source.name}: {error}") from None


def read_content(source: Source, expected: Iterable[str] = ()) -> str | workbook.Sheet:
    """`expected` words, such as labels, settle a code page."""
    data = decoding.read_bytes(source.path) if source.data is None else source.data
    if workbook.is_workbook(data):
        return workbook.read_sheet(data, source.sheet, source.note)
    if source.sheet is not None:
        raise ValueError("it is not a workbook, so it has no sheets")
    return decoding.decode(data, source.encoding, expected, source.note)


def located(content: str | workbook.Sheet, names: Collection[str], source: Source) -> Table:
    if isinstance(content, str):
        return _locate(_text_readers(content), names, source)
    return replace(_locate({",": lambda: _filled(content.rows)}, names, source), uncomputed=content.uncomputed)


@contextmanager
def read_table(source: Source, names: Collection[str], expected: Iterable[str] = ()) -> Iterator[Table]:
    """Open a table whose header may hold `names`. A ValueError raised meanwhile gets the file's name."""
    with named_errors(source):
        yield located(read_content(source, expected), names, source)


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    """Without the empty rows, and the fence around a table that was copied from Markdown."""
    return (row for row in rows if any(map(str.strip, row[1])) and not (len(row[1]) == 1 and row[1][0][:3] == "```"))


def _text_readers(text: str) -> dict[str, Callable[[], Iterator[Row]]]:
    delimiters = _DELIMITERS + " "
    if declared := re.match(r'"?sep=(.)"?(?=\r|\n)', text):  # Excel's way to state the delimiter
        delimiters, text = declared[1], text[declared.end() :]
    stream = io.StringIO(f"{text}\n{_END}", newline="")

    def rows(delimiter: str) -> Iterator[Row]:
        stream.seek(0)
        reader, line = csv.reader(stream, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                if cells == [_END]:
                    return
                if reader.line_num > line and (reader.line_num - line > 20 or cells[-1].endswith(_END)):
                    raise csv.Error("a quotation mark is never closed")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}") from None

    return {delimiter: lambda d=delimiter: _filled(rows(d)) for delimiter in delimiters}  # type: ignore[misc]


def _sample(rows: Iterator[Row]) -> list[list[str]]:
    sample: list[list[str]] = []
    with suppress(ValueError):  # It will be raised again if this delimiter is the one.
        sample.extend(cells for _, cells in islice(rows, _SAMPLE))
    return sample


def _usual_width(sample: list[list[str]]) -> tuple[int, int]:
    """How many rows have the commonest number of cells above 1, and that number."""
    widths = Counter(len(cells) for cells in sample if len(cells) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 1))


def _locate(readers: dict[str, Callable[[], Iterator[Row]]], names: Collection[str], source: Source) -> Table:
    """Choose the delimiter and the header: by the most known names in one row, or else by shape."""
    samples = {delimiter: _sample(read()) for delimiter, read in readers.items()}
    named = [
        (_known(cells, names), -at, delimiter)
        for delimiter, sample in samples.items()
        for at, cells in enumerate(sample)
        # Words in a title are no header, so spaces count only where they split the rows below alike.
        if delimiter != " " or _is_spaced(sample[at:], samples)
    ]
    hits, before, delimiter = max(named, key=lambda found: found[:2], default=(0, 0, ","))
    at = -before
    if hits < 2:  # One word may as well be a title or a value.
        delimiter = max((d for d in samples if d != " " or len(samples) == 1), key=lambda d: _split_rows(samples[d]))
        at = _header_by_shape(samples[delimiter], names)
    rows = readers[delimiter]()
    line, header = next(islice(rows, at, None), (0, []))
    if not header:
        raise ValueError("it is empty")
    if not source.header:
        numbered = [f"column {number}" for number in range(1, len(header) + 1)]
        return Table(numbered, line, _body(chain([(line, header)], rows), numbered, len(header)), delimiter)
    if at and hits < 2:
        source.note(f"line {line} was taken as the header")
    pad = [""] * _lacks_row_names(samples[delimiter][at:])
    return Table([cleaned(cell) for cell in pad + header], line, _body(rows, header, len(pad + header)), delimiter)


def _known(cells: list[str], names: Collection[str]) -> int:
    return len({cell.strip().casefold() for cell in cells}.intersection(names))


def _lacks_row_names(sample: list[list[str]]) -> bool:
    """Whether the first row is a header from R's write.table, which has no cell above the row numbers."""
    body = sample[1:]
    numbered = len({cells[0] for cells in body if cells[0].isdigit()}) == len(body) > 0
    return numbered and all(len(cells) == len(sample[0]) + 1 and cells[-1].strip() != "" for cells in body)


def _header_by_shape(sample: list[list[str]], names: Collection[str]) -> int:
    """The first row that is as wide and as full as the table, unless the next such row is plainly the header."""
    count, width = _usual_width(sample)
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in sample]
    usual = sorted(filled)[len(filled) // 2] if sample else 0
    wide = [
        at
        for at, cells in enumerate(sample)
        if filled[at] >= max(min(2, usual), usual - 1)
        and (len(cells) >= width or count < len(sample) / 3 or _lacks_row_names(sample[at:]))
        and not cells[0].startswith("# ")
    ]
    if len(wide) > 1 and not _known(sample[wide[0]], names) and _known(sample[wide[1]][:2], names):
        is_data = sum(bool(_PLAIN_NUMBER.fullmatch(cell.replace(",", "."))) for cell in sample[wide[1]]) > width / 2
        return wide[0] if is_data and all(sample[wide[0]][1:]) else wide[1]
    return wide[0] if wide else 0


def _split_rows(sample: list[list[str]]) -> int:
    return _usual_width(sample)[0]


def _is_spaced(sample: list[list[str]], samples: dict[str, list[list[str]]]) -> bool:
    others = any(_split_rows(other) > 1 for delimiter, other in samples.items() if delimiter != " ")
    return not others and len(sample) > 1 and all(len(cells) - len(sample[0]) in (0, 1) for cells in sample)


def _body(rows: Iterator[Row], header: list[str], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if len(cells) != width:
            if any(map(str.strip, cells[width:])):
                raise ValueError(
                    f"line {line}: it has {len(cells)} cells, but the header has {width}; "
                    "a value with a comma in it needs quotation marks, or semicolons between the cells"
                )
            if cells[0].startswith("# ") or cells == header:
                continue
            cells = (cells + [""] * width)[:width]
        if cells != header or all(map(_PLAIN_NUMBER.fullmatch, cells)):  # Files joined end to end repeat the header.
            yield line, cells
