"""Simio's grid of responses, which holds no replications."""

import re

from ..frame import Frame
from .base import Format

_MARKS = re.compile(r"_Experiment(Response|Control)$|^Replications ?(Required|Completed)$")


def _refuse(frame: Frame) -> None:
    # Its header has two rows, and either may have been taken for the header.
    if any(_MARKS.search(text) for column in frame.columns for text in (column.name, *column.cells[:1])):
        raise ValueError(
            "this is Simio's grid of responses. Each row is a mean over a scenario's replications, and the output of "
            "each replication is needed. Use Export Details on the experiment's results instead"
        )


FORMATS = [Format("Simio", "table", _refuse)]
