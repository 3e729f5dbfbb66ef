"""What commands print."""

import csv
import json
from collections.abc import Iterable, Sequence
from enum import StrEnum
from itertools import chain
from typing import Annotated, Any, TextIO

import typer

from rands_asktell import Result
from rands_asktell._bridge import display, listing, shown

from .._tables.table import guarded


class Format(StrEnum):
    text = "text"
    json = "json"


class RowFormat(StrEnum):
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print it.")]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_result(result: Result | list[Result], style: Format) -> None:
    if style is Format.json:
        print_json([each.to_dict() for each in result] if isinstance(result, list) else result.to_dict())
    else:
        results = result if isinstance(result, list) else [result]
        print(*(display.text(each, "--format json") + _more(each) for each in results), sep="\n\n\n")


def _more(result: Result) -> str:
    """What a table lacks, for a selection to within delta."""
    if "more" not in result.details:
        return ""
    more = {label: count for label, count in result.details["more"].items() if count}
    shares = listing([f"{count:,} of {label}" for label, count in more.items()], display.ROWS)
    need = f"about {sum(more.values()):,} more replications: {shares}" if more else "no more replications"
    return f"\n\nSelecting to within {result.details['delta']:g} needs {need}."


def write_objects(file: TextIO, objects: Iterable[Any]) -> None:
    """A JSON list, one object at a time."""
    file.write("[")
    for number, item in enumerate(objects):
        file.write(",\n " * bool(number) + json.dumps(item))
    file.write("]\n")


def write_rows(file: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]], is_terminal: bool) -> None:
    """CSV whose text stays text in a spreadsheet, and on a terminal."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return shown(guarded(value)) if is_terminal else guarded(value)
        return value if value is None or type(value) in (int, float) else json.dumps(value)

    # A bare carriage return in a cell would end its row, unless the cell is quoted.
    plain, quoting = (
        csv.writer(file, lineterminator="\n", quoting=way) for way in (csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC)
    )
    for row in chain([header], rows):
        cells = list(map(cell, row))
        (quoting if any(type(text) is str and "\r" in text for text in cells) else plain).writerow(cells)
