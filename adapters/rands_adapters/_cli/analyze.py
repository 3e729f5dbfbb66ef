"""``rands analyze``."""

import shlex
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import typer

from rands_asktell._bridge import Context, display, listing

from .._basics.warnings import say
from .._experiment.analysis import analyzed
from .._reporting import report as reporting
from .._tables.entries import Wishes
from .._tables.frame import UnclearError
from . import parsing
from .arguments import DecimalOption, EncodingOption, ReportOption, SheetOption, TitleOption, check_is_no_input
from .output import Format, FormatOption, print_result
from .parsing import AtLeastOption, AtMostOption, CostOption


def analyze(
    context: typer.Context,
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="CSV or xlsx tables, or - for stdin.")],
    goal: Annotated[str | None, typer.Option(help="max or min.")] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMNS", help="The columns that tell the systems apart.")
    ] = None,
    metric: Annotated[str | None, typer.Option(help="The column, or the rows' metric, to compare.")] = None,
    replication: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that numbers the replications.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep only these rows. It may be repeated.")
    ] = None,
    paired: Annotated[
        bool, typer.Option(help="Whether the systems shared random numbers in each replication.")
    ] = False,
    delta: Annotated[str | None, typer.Option(help="The smallest difference that matters.")] = None,
    statistic: Annotated[str | None, typer.Option(help=f"What to compare: {parsing.STATISTICS}.")] = None,
    baseline: Annotated[str | None, typer.Option(metavar="LABEL", help="Compare the others with this system.")] = None,
    assume: Annotated[
        str | None, typer.Option(metavar="normal", help="Use exact bounds for normal outputs, which show far more.")
    ] = None,
    at_most: AtMostOption = None,
    at_least: AtLeastOption = None,
    cost: CostOption = None,
    alpha: Annotated[float, typer.Option(help="The accepted chance of being wrong.")] = 0.05,
    wide: Annotated[
        bool, typer.Option("--wide", help="Each column is a system, and the first row names them.")
    ] = False,
    no_header: Annotated[bool, typer.Option("--no-header", help="The first row is data.")] = False,
    sheet: SheetOption = None,
    style: FormatOption = Format.text,
    page: ReportOption = None,
    title: TitleOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Estimate or compare outputs that already exist, and say how the table was read.

    With no goal and no limits, it gives a table of estimates. With only a goal it assumes normal outputs. With a
    statistic or a baseline too, or with limits, it assumes no distribution, unless you give --assume normal.
    """
    if page is not None:
        check_is_no_input(page, files)
        reporting.check_can_report(page)
    conditions = _conditions(where or [])
    wishes = Wishes(list(dict.fromkeys(parsing.items("\n".join(by or ())))), replication, conditions, wide)
    question = {"goal": goal, "alpha": alpha, "baseline": baseline, "delta": delta and parsing.amount(delta, "--delta")}
    question["statistic"] = statistic and parsing.statistic(statistic)  # type: ignore[assignment]
    question["assume"] = parsing.assumption(assume)
    reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "header": not no_header}
    limits, costs = parsing.limits(at_most, at_least), cost and partial(parsing.cost, cost, "a system")
    wording = Context(with_crn="--paired", without_crn="--no-paired", any_outputs="--statistic mean")
    try:
        found = analyzed(
            files, wishes, reading, metric and parsing.metric(metric), paired, limits, costs, question, wording
        )
    except UnclearError as error:
        commands = (shlex.join(["rands", *context.obj, *_as_options(choice)]) for choice in error.choices)
        raise ValueError(error.problem + "".join(f"\n  {command}" for command in commands)) from None
    print_result(found, style)
    if "more" in found.details and style is Format.text:
        more = {label: count for label, count in found.details["more"].items() if count}
        shares = listing([f"{count:,} of {label}" for label, count in more.items()], display.ROWS)
        need = f"about {sum(more.values()):,} more replications: {shares}" if more else "no more replications"
        print(f"\nSelecting to within {found.details['delta']:g} needs {need}.")
    if page is not None:
        reporting.report(found, page, title)


def _conditions(texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = map(str.strip, text.partition("="))
        if not equals:
            raise ValueError(f"--where must be COLUMN=VALUE, not {text!r}")
        if found.get(name, value) != value:
            say(f"Warning: --where keeps one value of a column, so {name}={found[name]} was not used.")
        found[name] = value
    return found


def _as_options(choice: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in choice.items():
        if isinstance(value, bool):
            words.append(f"--{'' if value else 'no-'}{name}")
        elif isinstance(value, dict):
            words += [word for pair in value.items() for word in (f"--{name}", "=".join(pair))]
        else:
            words += [
                f"--{name}",
                ",".join(f'"{x}"' if "," in x else x for x in value) if isinstance(value, list) else value,
            ]
    return words
