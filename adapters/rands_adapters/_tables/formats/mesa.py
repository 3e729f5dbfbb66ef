"""The table of Mesa's batch_run. A run may have a row for each step, and for each agent."""

from dataclasses import replace

from ..frame import Frame, Known
from .base import Format


def _tidy(frame: Frame) -> Frame | None:
    known = Known("the table of Mesa's batch_run", more="give batch_run more iterations")
    return replace(frame, known=known) if {"RunId", "iteration", "Step"} <= set(frame.header) else None


FORMATS = [Format("Mesa", "table", _tidy)]
