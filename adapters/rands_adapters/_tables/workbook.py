"""The rows of one sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple

from rands_asktell._bridge import listing, require

from .decoding import check_size

_LAST_ROW, _MOST_CELLS = 1_048_576, 50_000_000
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"')
_FILLED = re.compile(rb'<(?:\w+:)?c\b(?:[^>]*?\br="([A-Z]+)\d+")?[^>]*(?<!/)>')
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c (?![^>]*\bt="str")[^>]*?\br="(\w+)"[^>]*><(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>"
)


class Sheet(NamedTuple):
    """`rows` have their numbers, and none is empty. `uncomputed` names the cells with a formula but no value."""

    title: str
    rows: list[tuple[int, list[str]]]
    uncomputed: list[str]
    numbers: int


class _RefusalError(ValueError):
    pass


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, name: str | None, note: Callable[[str], None]) -> Sheet:
    """The named sheet, or else the first visible one that holds a table of numbers, or anything at all."""
    openpyxl = require("openpyxl", "excel")
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, OSError) as error:
        raise ValueError(f"it is not a readable .xlsx workbook ({error})") from None
    check_size(size)
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            chosen = _chosen(sheets, name)
    except _RefusalError:
        raise
    except Exception as error:  # openpyxl raises whatever its parsers do.
        raise ValueError(f"it is not a readable .xlsx workbook ({error})") from None
    if len(sheets) > 1 and name is None:
        others = [sheet.title for sheet in sheets if sheet.title != chosen.title]
        note(f"only the sheet {chosen.title!r} was read; the others are {listing(others)}")
    return chosen


def _chosen(sheets: list[Any], name: str | None) -> Sheet:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return _read(sheet)
        raise _RefusalError(f"it has no sheet {name!r}; choose from {listing([sheet.title for sheet in sheets], 20)}")
    found = []
    for sheet in sheets:
        if sheet.sheet_state == "visible":
            found.append(_read(sheet))
            if found[-1].numbers >= 4:
                return found[-1]
    return max(
        found,
        key=lambda sheet: (any(len(cells) > 1 for _, cells in sheet.rows), len(sheet.rows) > 1),
        default=Sheet("", [], [], 0),
    )


def _read(sheet: Any) -> Sheet:
    # openpyxl fills in every row and column up to the last that is mentioned, so first see how far the values go.
    with sheet._get_source() as source:
        xml = source.read()
    if (last := max((int(row[1]) for row in _ROW.finditer(xml)), default=0)) > _LAST_ROW:
        raise _RefusalError(f"the sheet {sheet.title!r} has a row numbered {last:,}, past Excel's last, {_LAST_ROW:,}")
    columns = {cell[1] for cell in _FILLED.finditer(xml)}
    width = None if None in columns else max(map(_column_number, columns), default=1)
    if (width or 1) * last > _MOST_CELLS * 20:
        raise _RefusalError(
            f"the sheet {sheet.title!r} spreads over more than {_MOST_CELLS:,} cells; remove the stray ones"
        )
    sheet.reset_dimensions()  # Some programs store a wrong size.
    rows, cells, numbers = [], 0, 0
    for number, row in enumerate(sheet.iter_rows(max_col=width, values_only=True), 1):
        if row.count(None) < len(row):
            rows.append((number, ["" if cell is None else str(cell) for cell in row]))
            numbers += sum(isinstance(cell, int | float) for cell in row)
            if (cells := cells + len(row)) > _MOST_CELLS:
                raise _RefusalError(f"the sheet {sheet.title!r} has more than {_MOST_CELLS:,} cells")
    return Sheet(sheet.title, rows, [cell[1].decode() for cell in _UNCOMPUTED.finditer(xml)], numbers)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
