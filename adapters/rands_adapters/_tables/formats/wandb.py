"""A chart's data from Weights & Biases, which holds no replications."""

from ..frame import Frame
from .base import Format


def _refuse(frame: Frame) -> None:
    if any(name.endswith(("__MIN", "__MAX")) for name in frame.header):
        raise ValueError(
            "this is a chart from Weights & Biases. Its rows are steps, and the final value of each run is needed. "
            "Export the table of runs instead"
        )


FORMATS = [Format("Weights & Biases", "table", _refuse)]
