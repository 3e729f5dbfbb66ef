"""Arguments and options that several commands take."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from rands_asktell._bridge import require

from .._basics.cautions import say
from .._tables.table import Source

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
FileArgument = Annotated[str, typer.Argument(metavar="FILE", help="A CSV or xlsx table, or - for stdin.")]
EncodingOption = Annotated[str | None, typer.Option(help="The table's encoding, such as cp1250, if it is not Unicode.")]
DecimalOption = Annotated[str | None, typer.Option(help="The table's decimal mark, . or , if that is ambiguous.")]
ReportOption = Annotated[Path | None, typer.Option("--report", help="Also write an HTML report here.")]
WorkersOption = Annotated[int, typer.Option(min=1, help="How many processes to simulate on.")]
SchedulerOption = Annotated[str | None, typer.Option(help="The address of a Dask scheduler to simulate on.")]


def source(path: str, encoding: str | None, decimal: str | None) -> Source:
    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal must be . or , and not {decimal!r}")
    return Source(path, encoding, decimal, say)


@contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
    else:
        with require("distributed", "dask").Client(address) as client:
            yield client
