"""``rands demo``: the examples registered under the entry-point group ``rands_asktell.demos``.

A demo is a function that returns a Result, or a list of them. Its keyword arguments become options, and it hands
any others on to `run` or `Experiment`.
"""

from collections.abc import Callable
from importlib.metadata import entry_points
from inspect import getdoc
from typing import Any

import typer

from rands_asktell import Result

from .._reporting.report import check_can_report, report_all
from .arguments import ReportOption, SchedulerOption, WorkersOption, dask_client
from .options import add_options, converted, described, keywords, option
from .output import Format, FormatOption, print_result


def demos() -> typer.Typer:
    group = typer.Typer(help="Run a bundled example.", no_args_is_help=True, rich_markup_mode=None)
    for entry in sorted(entry_points(group="rands_asktell.demos"), key=lambda entry: entry.name):
        demo = entry.load()
        group.command(entry.name, help=(getdoc(demo) or "").partition("\n\n")[0])(_command(demo))
    return group


def _command(demo: Callable[..., Result | list[Result]]) -> Callable[..., None]:
    parameters = keywords(demo)

    def command(
        style: FormatOption = Format.text,
        page: ReportOption = None,
        workers: WorkersOption = 1,
        scheduler: SchedulerOption = None,
        **given: Any,
    ) -> None:
        if page is not None:
            check_can_report(page)
        settings = {name: converted(parameters[name], value) for name, value in given.items() if value is not None}
        with dask_client(scheduler) as client:
            result = demo(**settings, workers=workers, executor=client)
        print_result(result, style)
        if page is not None:
            report_all(result if isinstance(result, list) else [result], page)

    options = []
    for name, parameter in parameters.items():
        default = "" if parameter.default is None else f" Default: {parameter.default}."
        options.append(option(parameter, described(demo, name) + default))
    add_options(command, options)
    return command
