"""Arguments and options that several commands take."""

import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from rands_asktell._bridge import require

from .._basics.warnings import say
from .._tables.table import Source

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
FileArgument = Annotated[str, typer.Argument(metavar="FILE", help="A CSV or xlsx table, or - for stdin.")]
EncodingOption = Annotated[str | None, typer.Option(help="The table's encoding, such as cp1250, if it is not Unicode.")]
DecimalOption = Annotated[str | None, typer.Option(help="The table's decimal mark, . or , if that is ambiguous.")]
SheetOption = Annotated[str | None, typer.Option(help="The sheet to read, if the table is a workbook.")]
ReportOption = Annotated[Path | None, typer.Option("--report", help="Also write an HTML report here.")]
TitleOption = Annotated[str | None, typer.Option(help="The report's title.")]
WorkersOption = Annotated[int, typer.Option(min=1, max=1024, help="How many processes to simulate on.")]
SchedulerOption = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to simulate on.")]


def source(path: str, encoding: str | None, decimal: str | None, sheet: str | None) -> Source:
    return Source(path, encoding, decimal, say, sheet)


def check_is_no_input(output: Path, inputs: Iterable[str | Path]) -> None:
    for given in inputs:
        with suppress(OSError, ValueError, io.UnsupportedOperation):
            is_same = os.path.samestat(
                os.stat(output), os.fstat(sys.stdin.fileno()) if given == "-" else os.stat(given)
            )
            if is_same and output.is_file():
                break
    else:
        return
    raise ValueError(f"{output} is an input, so the output will not overwrite it")


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
    else:
        with require("distributed", "dask").Client(address) as client:
            yield client
