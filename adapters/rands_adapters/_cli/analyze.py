"""``rands analyze``."""

import shlex
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import typer

from rands_asktell._bridge import Context

from .._basics.warnings import say
from .._experiment.analysis import Asked, analyzed
from .._experiment.reading import Given
from .._reporting import report as reporting
from .._tables.entries import Wishes
from .._tables.frame import UnclearError
from . import gate, parsing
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
    fail_on: gate.FailOnOption = None,
    style: FormatOption = Format.text,
    page: ReportOption = None,
    title: TitleOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
) -> None:
    """Estimate or compare outputs that already exist, and say how the table was read.

    With no goal and no limits, it gives a table of estimates. With only a goal it assumes normal outputs. With a
    statistic or a baseline too, or with limits, it assumes no distribution, unless you give --assume normal.
    A suite of benchmarks gets an answer for each.
    """
    if page is not None:
        check_is_no_input(page, files)
        reporting.check_can_report(page)
    conditions = _conditions(where or [])
    columns, words = list(dict.fromkeys(parsing.items("\n".join(by or ())))), gate.verdicts(fail_on)
    asked = Asked(
        metric and parsing.metric(metric),
        paired,
        parsing.limits(at_most, at_least),
        cost and partial(parsing.cost, cost, "a system"),
        goal,
        delta and parsing.amount(delta, "--delta"),
        alpha,
        parsing.statistic(statistic) if statistic else None,
        baseline,
        parsing.assumption(assume),
        each=True,
        shares_alpha=bool(words),
    )
    given = Given(files, {"encoding": encoding, "decimal": decimal, "sheet": sheet})
    wording = Context(with_crn="--paired", without_crn="--no-paired", any_outputs="--statistic mean")
    try:
        results = analyzed(given, Wishes(columns, replication, conditions, wide, not no_header), asked, wording)
    except UnclearError as error:
        commands = (shlex.join(["rands", *context.obj, *_as_options(choice, columns)]) for choice in error.choices)
        raise ValueError(error.problem + "".join(f"\n  {command}" for command in commands)) from None
    gate.check_has_verdicts(results[0], words)
    results.sort(key=lambda result: not gate.failing(result, words))
    print_result(results if len(results) > 1 else results[0], style)
    if page is not None:
        reporting.report_all(results, page, title)
    gate.close(results, words)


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


def _as_options(choice: Mapping[str, Any], by: list[str]) -> list[str]:
    words = []
    for name, value in choice.items():
        value = [column for column in value if column not in by] if name == "by" else value
        if isinstance(value, bool):
            words.append(f"--{'' if value else 'no-'}{name}")
        elif isinstance(value, dict):
            words += [word for pair in value.items() for word in (f"--{name}", "=".join(pair))]
        elif value:
            words += [
                f"--{name}",
                ",".join(f'"{x}"' if "," in x else x for x in value) if isinstance(value, list) else value,
            ]
    return words
