"""The exports of known tools. docs/tables.md lists them.

Each module has FORMATS. A `Format` recognises its own files, and gives a tidy frame that says what its columns are,
or raises ValueError with what to export instead. It gives None for any other file.
"""

import json
import re
from typing import Any

from rands_asktell._bridge import listing

from ..frame import Frame
from . import (
    arena,
    google_benchmark,
    hyperfine,
    jaamsim,
    jmh,
    mesa,
    netlogo,
    omnet,
    optuna,
    pytest_benchmark,
    simio,
    wandb,
)
from .base import Form

_MODULES = (
    arena,
    google_benchmark,
    hyperfine,
    jaamsim,
    jmh,
    mesa,
    netlogo,
    omnet,
    optuna,
    pytest_benchmark,
    simio,
    wandb,
)
_FORMATS = [own for module in _MODULES for own in module.FORMATS]
HEADINGS = [name for own in _FORMATS for name in own.headings]


def _tidy(form: Form, content: Any) -> Frame | None:
    return next(filter(None, (own.tidy(content) for own in _FORMATS if own.form == form)), None)


def of_table(frame: Frame) -> Frame:
    return _tidy("table", frame) or frame


def of_text(text: str) -> Frame | None:
    """None if it may be a table."""
    if not re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return _tidy("text", text)
    try:
        found = _tidy("json", json.loads(text))
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON, or was cut short: {error}") from None
    except (TypeError, KeyError, AttributeError, IndexError, ZeroDivisionError, OverflowError):
        found = None
    if found is None:
        tools = listing([own.name for own in _FORMATS if own.form == "json"], 9)
        raise ValueError(f"it is JSON, and only that of {tools} can be read; save the results as a table")
    return found
