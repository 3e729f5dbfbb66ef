"""What the plots share."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from rands_asktell import Result
from rands_asktell._bridge import Label, display, require, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SELECTED, OTHER, BAD, GOOD = "#0b6bcb", "#98a2b3", "#d92d20", "#12b76a"
_ACROSS = 4  # entries in a row of a legend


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


def legend(ax: Axes, entries: Mapping[str, tuple[str, str]]) -> None:
    """Above the axes: each name, with its colour and marker."""
    if entries:
        line = require("matplotlib.lines", "plot").Line2D
        marks = [line([], [], color=colour, marker=marker, linestyle="") for colour, marker in entries.values()]
        style: dict[str, Any] = {"frameon": False, "fontsize": 8, "handletextpad": 0, "columnspacing": 0.8}
        box = ax.legend(
            marks, list(entries), loc="lower right", bbox_to_anchor=(1, 1), ncols=_ACROSS, borderaxespad=0, **style
        )
        for text in box.get_texts():
            text.set_parse_math(False)
        retitle(ax, 70)


def retitle(ax: Axes, width: int, **style: Any) -> None:
    """Wrap the title, and keep it clear of the legend."""
    box = ax.get_legend()
    rows = -(-len(box.get_texts()) // _ACROSS) if box else 0
    ax.set_title(textwrap.fill(ax.get_title("left"), width), loc="left", pad=6 + 13 * rows, parse_math=False, **style)


def name_colours(ax: Axes, colours: Iterable[str], names: Mapping[str, str], arrow: str = "") -> None:
    """A legend of those that are used, and of any `arrow`."""
    used = set(colours)
    entries = {name: (colour, "o") for colour, name in names.items() if colour in used}
    legend(ax, entries | ({"past the edge": ("black", arrow)} if arrow else {}))


def colours_of(result: Result, labels: list[Label]) -> list[str]:
    selected = set(result.selected or labels)
    return [SELECTED if label in selected else OTHER for label in labels]


def short(label: Label) -> str:
    name = shown(label)
    return name if len(name) <= 32 else name[:31] + "…"


def name_rows(ax: Axes, result: Result, labels: list[Label], by_selection: bool = True) -> None:
    ax.set_yticks(range(len(labels)), list(map(short, labels)), parse_math=False)  # "$5 or $9" stays text.
    if result.selected and by_selection:
        name_colours(ax, colours_of(result, labels), {SELECTED: "selected", OTHER: "not selected"})
    ax.set_ylim(len(labels) - 0.5, -0.5)
    if len(labels) < len(result.counts) - ("baseline" in result.details):
        ax.set_ylabel(f"{len(labels)} of {len(result.counts):,} systems")
