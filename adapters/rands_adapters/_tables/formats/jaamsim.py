"""JaamSim's run output file. Below each scenario's replications is a row of means, which has no replication."""

import re
from dataclasses import replace

from ..frame import Frame, Known
from .base import Format


def _tidy(frame: Frame) -> Frame | None:
    is_it = "Scenario" in frame.header and any(re.search(r"\[.+\]\.", name) for name in frame.header)
    return replace(frame, known=Known("a JaamSim run file", more="raise NumberOfReplications")) if is_it else None


FORMATS = [Format("JaamSim", "table", _tidy)]
