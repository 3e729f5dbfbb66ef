"""Pictures of a search: its progress, and each factor against the metric."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rands_asktell import Result
from rands_asktell._bridge import shown, tables

from .drawing import GOOD, OTHER, SELECTED, axes, name_colours, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {OTHER: "tried", GOOD: "finalist", SELECTED: "selected"}
_SHOWN = 0.85  # the share of the designs that the axis makes room for, since a few are often far worse


def _about(result: Result, plot: str) -> dict[str, Any]:
    if "search" not in result.details:
        raise ValueError(f"plots.{plot} needs the result of a search, and not of {result.procedure}")
    return dict(result.details["search"])


def varied(result: Result) -> list[str]:
    columns = tables.parameter_columns(result.parameters, list(result.counts))
    return [name for name, values in columns.items() if len(set(values)) > 1]


def progress(result: Result, ax: Axes | None = None) -> Axes:
    """The mean of the search's leader, or its cost, against the replications so far."""
    about, steps = _about(result, "progress"), [entry for entry in result.history if "leader" in entry]
    what = "cost" if result.goal is None else tables.measure(result.statistic, result.metric)
    ax = axes(ax, result, "The search's progress")
    ax.step([x["total"] for x in steps], [x["value"] for x in steps], where="post", color=OTHER, marker=".")
    finalists = tables.among_finalists(result)
    values = dict(zip(finalists.counts, finalists.details.get("costs") or finalists.estimates.values(), strict=True))
    colours = [SELECTED if label in result.selected else GOOD for label in values] if "finalists" in about else []
    ax.scatter([result.total] * len(colours), list(values.values())[: len(colours)], c=colours, zorder=3)
    if result.best is not None:
        ax.scatter([result.total], [values[result.best]], c=SELECTED, zorder=4)
    if "searched" in about:
        ax.axvspan(about["searched"], result.total, color="#f2f4f7", linewidth=0, zorder=0)
    name_colours(ax, [OTHER, *colours], _NAMES | {OTHER: "the leader at the time"})
    ax.set_xlabel("replications; those in the band decided")
    ax.set_ylabel(what, parse_math=False)
    return ax


def factor(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The mean of each design that was tried against one factor, the first unless named, with the finalists marked."""
    about, names = _about(result, "factor"), varied(result)
    if (name := name or next(iter(names), None)) not in names:
        raise ValueError(f"plots.factor takes a factor that varies, from {names}, not {name!r}")
    finalists = dict(about.get("finalists", ()))
    labels = [label for label, value in result.estimates.items() if np.isfinite(value)]
    labels.sort(key=lambda label: (label in finalists, label in result.selected))
    x, y = [result.parameters[label][name] for label in labels], np.array([result.estimates[s] for s in labels])
    ax = axes(ax, result, f"By {shown(name)}")
    if not all(type(value) in (int, float) for value in x):
        levels = {level: at for at, level in enumerate(sorted(set(x), key=str))}
        x = list(np.array([levels[value] for value in x]) + np.random.default_rng(0).uniform(-0.2, 0.2, len(x)))
        ax.set_xticks(range(len(levels)), [short(str(level)) for level in levels], parse_math=False)
    colours = np.array([SELECTED if s in result.selected else GOOD if s in finalists else OTHER for s in labels])
    is_marked = colours != OTHER
    limits = tables.among_finalists(result).details.get("limits", ())
    sign = -1 if result.goal == "max" or (result.goal is None and limits and limits[0]["side"] == "at least") else 1
    edge = max(np.quantile(sign * y, _SHOWN), (sign * y[is_marked]).max(initial=-np.inf)) if len(y) else 0
    is_far, arrow = sign * y > edge, "12"[sign > 0]
    for where, marker in ((~is_far, "o"), (is_far, arrow)):
        sizes = np.where(is_marked | is_far, 40, 10)[where]
        ax.scatter(
            np.array(x)[where], sign * np.minimum(sign * y, edge)[where], sizes, list(colours[where]), marker=marker
        )
    name_colours(ax, colours, _NAMES, arrow * bool(is_far.any()))
    ax.set_xlabel(shown(name), parse_math=False)
    ax.set_ylabel(tables.measure("mean", result.metric), parse_math=False)
    return ax
