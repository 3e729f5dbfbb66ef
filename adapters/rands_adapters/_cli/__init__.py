"""The ``rands`` command. Data goes to stdout, and messages to stderr."""

import io
import os
import sys
import traceback
import warnings
from typing import Annotated

import typer

from rands_asktell import __version__

from .._basics.errors import AdapterError, ModelError
from .._basics.warnings import say
from .amend import amend
from .analyze import analyze
from .commands import ask, export, report, result, status, tell
from .demo import demos
from .init import init
from .question_options import EPILOG
from .retract import retract
from .run import run
from .serve import serve

_HELP = """Answer a question about several simulated systems, with a stated probability of being right.

\b
See it work:        rands demo clinic
Outputs you have:   rands analyze results.csv --goal min

\b
To let it choose what to simulate:
  1. Ask:       rands init s.db --procedure best --systems A,B,C --goal min --delta 0.5
  2. Simulate:  rands run s.db --command "./sim {system} {seed}"
     or, with your own loop:  rands ask s.db > todo.csv  and  rands tell s.db done.csv
  3. Read:      rands result s.db,  rands report s.db -o report.html
  4. Ask more:  rands amend s.db --procedure compare --baseline A
"""

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"rands-asktell {__version__}")
        raise typer.Exit


@app.callback(help=_HELP)
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


for command in (init, run, ask, tell, retract, serve, status, result, report, amend, export, analyze):
    app.command(epilog=EPILOG if command in (init, amend) else None)(command)
app.add_typer(demos(), name="demo")


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and turn a user's mistake into one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Any label can then be piped, on any system.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            code = app(
                arguments,
                prog_name="rands",
                standalone_mode=False,
                obj=sys.argv[1:] if arguments is None else arguments,
            )
        sys.stdout.flush()
        return int(code or 0)
    except BrokenPipeError:  # As in `rands ask study | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ModelError as error:
        if error.__cause__ and not isinstance(error.__cause__, AdapterError):
            traceback.print_exception(error.__cause__)  # It points into the user's own model.
        say(f"error: {error}")
    except MemoryError:
        say("error: there is not enough memory for this")
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except (ValueError, TypeError, ImportError, AdapterError) as error:
        say(f"error: {error}")
    except Exception as error:
        # Typer's usage errors have no public base class that is the same in all its versions.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message()
        say(message if message.startswith("Usage") else f"error: {message}")
        return 2
    return 1
