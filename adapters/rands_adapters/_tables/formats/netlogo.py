"""NetLogo's BehaviorSpace. In its table, the variables lie between the run's number and the step."""

import re
from dataclasses import replace

from ..frame import FILE, Frame, Known
from .base import Format


def _of_table(frame: Frame) -> Frame | None:
    if not {"[run number]", "[step]"} <= set(frame.header):
        return None
    factors = (FILE, *frame.header[: frame.header.index("[step]")])
    return replace(frame, known=Known("a NetLogo BehaviorSpace table", factors=factors, more="raise its repetitions"))


def _of_spreadsheet(text: str) -> None:
    if (
        text.lstrip().startswith('"BehaviorSpace')
        and '"[run number]"' in text
        and re.search(r'(?m)^"\[(initial & )?final values?\]"|^"\[(all run data|final)\]"', text)
    ):
        raise ValueError("this is BehaviorSpace's spreadsheet output; run the experiment with table output instead")


FORMATS = [
    Format("NetLogo", "table", _of_table, ("[run number]", "[step]")),
    Format("NetLogo", "text", _of_spreadsheet),
]
