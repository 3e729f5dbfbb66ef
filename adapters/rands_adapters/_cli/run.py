"""``rands run``."""

import os
import shlex
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .._basics.warnings import say
from .._models.base import Model
from .._models.command import Command
from .._running import run as _run
from .._study.parameters import clashes, is_whole
from . import gate, parsing
from .arguments import SchedulerOption, StudyArgument, WorkersOption, dask_client
from .options import flag
from .output import Format, FormatOption, print_result
from .stand_ins import MissingOption, with_stand_ins


def run(
    path: StudyArgument,
    command: Annotated[
        str | None,
        typer.Option(help="A program that prints its output last. {system}, {seed} and the like are filled in."),
    ] = None,
    model: Annotated[str | None, typer.Option(help="A Python model (params, stream), as module:name.")] = None,
    metric: Annotated[str | None, typer.Option(help="Which of the model's several outputs to compare.")] = None,
    timeout: Annotated[
        float | None, typer.Option(help="Seconds that one replication, or one try of the command, may take.")
    ] = None,
    retries: Annotated[int, typer.Option(min=0, help="How often to try a failed command again.")] = 2,
    isolate: Annotated[bool, typer.Option("--isolate", help="Run each replication in a fresh folder.")] = False,
    template: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An input file to fill in and put in that folder; {input} names it."),
    ] = None,
    output_file: Annotated[str | None, typer.Option(metavar="FILE", help="Read the output from this file.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Stop after this many seconds, with what has been shown.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Run two replications again, and warn if they differ.")
    ] = False,
    missing: MissingOption = None,
    on_failure: Annotated[
        str,
        typer.Option(help="raise; drop, to set aside a system that fails; or what a failure counts as: wait=600."),
    ] = "raise",
    fail_on: gate.FailOnOption = None,
    workers: WorkersOption = 1,
    scheduler: SchedulerOption = None,
    style: FormatOption = Format.text,
) -> None:
    """Drive a program or a Python model to the end of the study. Run it again to resume."""
    if (command is None) == (model is None):
        raise ValueError("give either --command or --model")
    files = {"isolate": isolate, "template": template, "output_file": output_file}
    if model is not None and (given := [name for name, value in files.items() if value]):
        raise ValueError(f"{flag(given[0])} applies only to --command")
    program = None if command is None else Command(_words(command), retries=retries, **files)  # type: ignore[arg-type]
    if program is not None and (hint := program._shell_hint()):
        say(hint)
    failure = parsing.outputs(on_failure, "--on-failure") if on_failure not in ("raise", "drop") else None
    with with_stand_ins(path, missing, failure) as study:
        procedure, terms = study.catch_up(), study.question.terms
        if words := gate.verdicts(fail_on):
            gate.check_has_verdicts(study.result(), words)
    if on_failure == "drop" and "on_failure" in terms:
        raise ValueError(f"{path} counts a failure as {terms['on_failure']}, so no system can be dropped for one")
    if not is_whole(study.parameters):
        raise ValueError(f"the scenarios of {path} hold Python objects, which are not stored; resume it from Python")
    scenarios = None
    if any(parameters is not None for parameters in study.parameters):
        # A program gets parameters as they were written, and a Python model gets numbers as numbers.
        scenarios = dict(zip(study.labels, study.parameters if command else study.typed_parameters, strict=True))
        for name, (one, other) in () if command else clashes(study.store.parameters).items():
            say(f"Warning: {name} has both {one} and {other}, which are one value as numbers, so the model gets text.")
    try:
        with _stdout_to_stderr(), _terminate_as_interrupt(), dask_client(scheduler) as client:
            found = _run.run(
                procedure,
                program or _imported(model or ""),
                scenarios,
                metric=metric,
                workers=workers,
                executor=client,
                study=path,
                time_limit=time_limit,
                timeout=timeout,
                check=check,
                missing=terms.get("missing"),
                on_failure=terms.get("on_failure", on_failure),
            )
    except KeyboardInterrupt:
        say("Stopped. Run the same command to go on from what is saved.")
        raise typer.Exit(130) from None
    print_result(found, style)
    if found.stop_reason is None:
        say("The time limit was reached. Run the same command to go on.")
    gate.close([found], words)


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
    except ValueError as error:
        raise ValueError(f"--command: {error}") from None


def _imported(name: str) -> Model:
    module, _, attribute = name.rpartition(":")
    if not module or not attribute:
        raise ValueError(f"--model must be module:name, not {name!r}")
    sys.path.insert(0, os.getcwd())
    try:
        model: Model = getattr(import_module(module.removesuffix(".py")), attribute)
    except Exception as error:
        raise ValueError(f"cannot load --model {name}: {error!r}") from None
    return model


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A batch queue's SIGTERM then saves the study and ends the simulator, as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what a model prints, here or in a worker, out of the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
