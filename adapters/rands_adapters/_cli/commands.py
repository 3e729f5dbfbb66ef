"""The commands that work on a study file, and ``analyze``."""

import csv
import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from rands_asktell._bridge import Context, Goal, display, listing, screen_existing, shown

from .._basics.cautions import say
from .._reporting import report as _report
from .._study.study import Study
from .._tables.samples import read_samples
from .._tables.table import guarded
from . import exchange
from .arguments import DecimalOption, EncodingOption, FileArgument, ReportOption, StudyArgument, source
from .output import Format, FormatOption, RowFormat, print_json, print_result


def ask(
    path: StudyArgument,
    ahead: Annotated[int, typer.Option(min=0, help="Add up to this many more of each system in contention.")] = 0,
    limit: Annotated[int | None, typer.Option(min=1, help="Print at most this many rows.")] = None,
    style: Annotated[RowFormat, typer.Option("--format", help="How to print them.")] = RowFormat.csv,
) -> None:
    """Print the open replications: system, replication, seed and any parameters. None are left when it is done."""
    with Study(path) as study:
        rows = exchange.open_replications(study, ahead, limit)
    if style is RowFormat.json:
        print("[" + ",\n ".join(json.dumps(exchange.as_object(study, *row)) for row in rows) + "]")
        return
    names = exchange.parameter_names(study)
    labels = [guarded(str(label)) for label in study.labels]
    values = [[_cell(parameters, name) for name in names] for parameters in study.parameters]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["system", "replication", "seed", *map(guarded, names)])
    writer.writerows([labels[i], replication, seed, *values[i]] for i, replication, seed in rows)


def _cell(parameters: Any, name: str) -> str:
    value = parameters.get(name, "") if isinstance(parameters, Mapping) else ""
    return guarded(value) if isinstance(value, str) else json.dumps(value)


def tell(
    path: StudyArgument, file: FileArgument, encoding: EncodingOption = None, decimal: DecimalOption = None
) -> None:
    """Store a table of system, replication and output. If any row is bad, none is stored."""
    with Study(path) as study:
        say(exchange.tell_file(study, source(file, encoding, decimal)))


def status(path: StudyArgument, style: FormatOption = Format.text) -> None:
    """Show how far a study has come."""
    with Study(path) as study:
        state = exchange.status(study)
    if style is Format.json:
        print_json(state)
        return
    stage = f"done ({state['stop_reason']})" if state["done"] else f"{state['open']:,} open"
    print(f"{state['procedure']} with seed {state['seed']}: {state['told']:,} outputs told, {stage}")
    for system in state["systems"][: display.ROWS]:
        print(f"  {shown(system['system'])}: {system['told']:,} told, {system['open']:,} open")
    if len(state["systems"]) > display.ROWS:
        print(f"  ... and {len(state['systems']) - display.ROWS:,} more systems")


def result(path: StudyArgument, style: FormatOption = Format.text) -> None:
    """Print the result, or the standing so far."""
    with Study(path) as study:
        print_result(study.result(), style)


def report(
    path: StudyArgument, page: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")]
) -> None:
    """Write the result and its plots as one self-contained page."""
    _report.check_can_report(page)
    with Study(path) as study:
        _report.report(study.result(with_outputs=True), page)
    say(f"Wrote {page}.")


def analyze(
    file: FileArgument,
    goal: Annotated[str, typer.Option(help="max or min.")],
    delta: Annotated[float | None, typer.Option(help="Estimate what selecting to within this would take.")] = None,
    alpha: Annotated[float, typer.Option(help="The accepted chance of being wrong.")] = 0.05,
    paired: Annotated[
        bool, typer.Option(help="Whether the systems shared random numbers in each replication.")
    ] = False,
    metric: Annotated[str | None, typer.Option(help="In a long table, the column to use in place of output.")] = None,
    style: FormatOption = Format.text,
    page: ReportOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Screen and compare outputs that already exist: columns system and output, or a column for each system."""
    samples = read_samples(source(file, encoding, decimal), metric)
    context = Context(with_crn="--paired", without_crn="--no-paired")
    found = screen_existing(samples, goal=cast(Goal, goal), alpha=alpha, delta=delta, paired=paired, context=context)
    print_result(found, style)
    if delta is not None and style is Format.text:
        more = {label: count for label, count in found.details["more"].items() if count}
        shares = listing([f"{count:,} of {label}" for label, count in more.items()], display.ROWS)
        need = f"about {sum(more.values()):,} more replications: {shares}" if more else "no more replications"
        print(f"\nSelecting to within {delta:g} needs {need}.")
    if page is not None:
        _report.report(found, page)
