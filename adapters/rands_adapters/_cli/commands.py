"""The commands that work on a study file."""

import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from rands_asktell import Result
from rands_asktell._bridge import display, shown

from .._basics.files import replacing
from .._basics.warnings import say
from .._reporting import report as _report
from .._study import database
from .._study import export as exporting
from .._study.store import Store
from .._study.study import Study
from . import deliveries, gate, open_work
from .arguments import (
    DecimalOption,
    EncodingOption,
    FileArgument,
    SheetOption,
    StudyArgument,
    TitleOption,
    check_is_no_input,
    source,
)
from .output import Format, FormatOption, RowFormat, print_json, print_result, write_objects, write_rows
from .stand_ins import MissingOption, with_stand_ins


def ask(
    path: StudyArgument,
    ahead: Annotated[int, typer.Option(min=0, help="Add up to this many more of each system in contention.")] = 0,
    limit: Annotated[int | None, typer.Option(min=1, help="Print at most this many rows.")] = None,
    style: Annotated[RowFormat, typer.Option("--format", help="How to print them.")] = RowFormat.csv,
) -> None:
    """Print the open replications: system, replication, seed and any parameters. None are left when it is done."""
    with Study(path) as study:
        rows = open_work.open_replications(study, ahead, limit, in_memory=style is RowFormat.json)
    if style is RowFormat.json:
        write_objects(sys.stdout, (open_work.as_object(study, *row) for row in rows))
        return
    names = open_work.parameter_names(study)
    values = [[own.get(name) if isinstance(own, Mapping) else None for name in names] for own in study.parameters]
    table = ([study.labels[i], replication, seed, *values[i]] for i, replication, seed in rows)
    write_rows(sys.stdout, ["system", "replication", "seed", *names], table, sys.stdout.isatty())


def tell(
    path: StudyArgument,
    file: FileArgument,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    missing: MissingOption = None,
) -> None:
    """Store a table of system, replication and output, or a column for each metric. One bad row stops them all."""
    with with_stand_ins(path, missing) as study:
        say(deliveries.tell_file(study, source(file, encoding, decimal, sheet)))


def status(path: StudyArgument, style: FormatOption = Format.text) -> None:
    """Show how far a study has come."""
    with Study(path) as study:
        state = open_work.status(study)
    if style is Format.json:
        print_json(state)
        return
    stage = f"done ({state['stop_reason']})" if state["done"] else f"{state['open']:,} open"
    print(f"{state['procedure']} with seed {state['seed']}: {state['told']:,} outputs told, {stage}")
    for system in state["systems"][: display.ROWS]:
        print(f"  {shown(system['system'])}: {system['told']:,} told, {system['open']:,} open")
    if len(state["systems"]) > display.ROWS:
        print(f"  ... and {len(state['systems']) - display.ROWS:,} more systems")


def result(
    path: StudyArgument,
    style: FormatOption = Format.text,
    every: Annotated[bool, typer.Option("--all", help="The answers to earlier questions too.")] = False,
    fail_on: gate.FailOnOption = None,
) -> None:
    """Print the result, or the standing so far."""
    words = gate.verdicts(fail_on)
    with Study(path) as study:
        results = _answers(study, with_outputs=False) if every else [study.result()]
    print_result(results if every else results[0], style)
    gate.close([own for own in results if own.verdicts is not None] or results, words)


def _answers(study: Study, with_outputs: bool) -> list[Result]:
    """Every answer, and the standing of the current question."""
    with study.store.transaction(writing=False):
        others = [question for question in study.store.questions() if question.number != study.question.number]
    earlier = (Study(study.store, question).final_result(with_outputs=with_outputs) for question in others)
    return [*filter(None, earlier), study.result(with_outputs=with_outputs)]


def report(
    path: StudyArgument,
    page: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    title: TitleOption = None,
) -> None:
    """Write every answer and its pictures as one self-contained page."""
    _report.check_can_report(page)
    with Study(path) as study:
        _report.report_all(_answers(study, with_outputs=True), page, title)
    say(f"Wrote {page}.")


def export(
    path: StudyArgument,
    style: Annotated[RowFormat, typer.Option("--format", help="How to write them.")] = RowFormat.csv,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write, in place of stdout.")
    ] = None,
    retracted: Annotated[bool, typer.Option("--retracted", help="Print what was retracted instead.")] = False,
) -> None:
    """Print every replication, with its seed, its scenario's parameters and all of its outputs."""
    if output is not None:
        check_is_no_input(output, [path])
        database.check_is_no_database(output)
    # A pager may take for ever to read it, so it is written aside while the study is locked, and handed on afterwards.
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as draft:
        with closing(Store.open(path)) as store, store.transaction(writing=False):
            header, rows = exporting.replications(store, retracted)
            if style is RowFormat.json:
                write_objects(draft, (dict(zip(header, row, strict=True)) for row in rows))
            else:
                write_rows(draft, header, rows, output is None and sys.stdout.isatty())
        draft.seek(0)
        with nullcontext(sys.stdout) if output is None else replacing(output) as file:
            shutil.copyfileobj(draft, file)
