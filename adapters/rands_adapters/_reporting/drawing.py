"""What the plots share."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from rands_asktell import Result
from rands_asktell._bridge import Label, display, require, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SELECTED, OTHER, BAD, GOOD = "#0b6bcb", "#98a2b3", "#d92d20", "#12b76a"


def height(result: Result) -> float:
    return max(2.6, 1.3 + 0.22 * min(len(result.counts), display.ROWS))


def axes(ax: Axes | None, result: Result, title: str) -> Axes:
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        ax = pyplot.subplots(figsize=(7, height(result)), layout="constrained")[1]
    # Matplotlib's own wrapping reads text between two $ as a formula, whatever `parse_math` says.
    ax.set_title(textwrap.fill(title, 70), loc="left", parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colours_of(result: Result, labels: list[Label]) -> list[str]:
    selected = set(result.selected or labels)
    return [SELECTED if label in selected else OTHER for label in labels]


def short(label: Label) -> str:
    name = shown(label)
    return name if len(name) <= 32 else name[:31] + "…"


def name_rows(ax: Axes, result: Result, labels: list[Label]) -> None:
    ax.set_yticks(
        range(len(labels)), list(map(short, labels)), parse_math=False
    )  # A label such as "$5 or $9" stays text.
    ax.set_ylim(len(labels) - 0.5, -0.5)
    if len(labels) < len(result.counts):
        ax.set_ylabel(f"{len(labels)} of {len(result.counts):,} systems")
