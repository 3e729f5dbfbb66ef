"""Optuna's trials_dataframe. The complete trials with the same parameters are the replications of one system."""

import re
from collections import Counter
from dataclasses import replace

from .. import names
from ..frame import Frame, Known
from .base import NONE, Format


def _tidy(frame: Frame) -> Frame | None:
    parameters = [column for column in frame.columns if column.name.startswith("params_")]
    metrics = tuple(name for name in frame.header if re.fullmatch(r"values?(_.+)?", name))
    if not (parameters and metrics and {"number", "state"} & set(frame.header)):
        return None
    factors = tuple(column.name for column in parameters if names.replication_rank(column.name) is None)
    known = Known("Optuna's trials", "a complete trial is a replication", factors, metrics=metrics)
    known = replace(known, may_lack_repeats=True, more="try the same parameters several times, or use a search")
    # A conditional parameter is empty in the trials that did not use it.
    columns = [replace(c, cells=[x or NONE for x in c.cells]) if c.name in factors else c for c in frame.columns]
    frame = replace(frame, columns=[c for c in columns if c.name and c.name != "number"], known=known)
    if (state := frame.find("state")) is not None:
        others = {row: cell for row, cell in enumerate(state.cells) if not cell.upper().endswith("COMPLETE")}
        counts = ", ".join(f"{count:,} {word}" for word, count in Counter(others.values()).items())
        bias = "If they were the poor ones, their parameters look better than they are."
        frame = frame.leave_out(others, f"the trials that are not complete ({counts})", bias)
    return frame


FORMATS = [Format("Optuna", "table", _tidy)]
