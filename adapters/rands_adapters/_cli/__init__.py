"""The ``rands`` command. Data goes to stdout, and messages to stderr."""

import io
import os
import sys
import traceback
import warnings

import typer

from .._basics.cautions import say
from .._basics.errors import AdapterError, ModelError
from .commands import analyze, ask, report, result, status, tell
from .demo import demos
from .drive import run
from .init import init
from .serve import serve

app = typer.Typer(
    help="Find the best of several simulated systems, with a stated probability of being right.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (init, ask, tell, status, result, run, serve, analyze, report):
    app.command()(command)
app.add_typer(demos(), name="demo")


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and turn a user's mistake into one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Any label can then be piped, on any system.
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            code = app(arguments, prog_name="rands", standalone_mode=False)
        sys.stdout.flush()
        return int(code or 0)
    except BrokenPipeError:  # As in `rands ask study | head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except ModelError as error:
        if error.__cause__ and not isinstance(error.__cause__, AdapterError):
            traceback.print_exception(error.__cause__)  # It points into the user's own model.
        say(f"error: {error}")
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
