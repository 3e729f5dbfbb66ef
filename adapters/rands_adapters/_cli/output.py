"""What commands print."""

import json
from enum import StrEnum
from typing import Annotated, Any

import typer

from rands_asktell import Result


class Format(StrEnum):
    text = "text"
    json = "json"


class RowFormat(StrEnum):
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print it.")]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_result(result: Result, style: Format) -> None:
    if style is Format.json:
        print_json(result.to_dict())
    else:
        print(result)
