"""OMNeT++'s scalars, as scavetool exports them. A run has a row for each module and name."""

from collections import defaultdict
from dataclasses import replace

from ..frame import Column, Frame, Known
from .base import Format


def _tidy(frame: Frame) -> Frame | None:
    if not {"run", "module", "name", "value"} <= set(frame.header):
        return None
    frame = _scalars(frame) if {"type", "attrname", "attrvalue"} <= set(frame.header) else frame
    return replace(frame, known=Known("OMNeT++ scalars", within="module", more="raise its repeat"))


def _scalars(frame: Frame) -> Frame:
    """scavetool's own form has a row for each attribute of a run. Those that say what was run become columns."""
    run, kind, attribute, value = (frame.require(name).cells for name in ("run", "type", "attrname", "attrvalue"))
    variables = defaultdict[str, dict[str, str]](dict)
    for row, name in enumerate(attribute):
        if kind[row] == "itervar" or (kind[row] == "runattr" and name in ("configname", "repetition")):
            variables[name][run[row]] = value[row]
    scalars = frame.rows([row for row, text in enumerate(kind) if text == "scalar"])
    runs = scalars.require("run")
    added = [Column(name, [by_run.get(text, "") for text in runs.cells]) for name, by_run in variables.items()]
    return replace(scalars, columns=[runs, *added, *map(scalars.require, ("module", "name", "value"))])


FORMATS = [Format("OMNeT++", "table", _tidy)]
