"""Plots of any result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rands_asktell import Result
from rands_asktell._bridge import Label, display, shown, tables

from .._basics.types import Floats
from . import metric_plots
from .drawing import OTHER, SELECTED, axes, colours_of, name_colours, name_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def estimates(result: Result, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    """The result's simultaneous intervals or, if it has none, its estimates.

    Means without intervals get bars of two standard errors, which are a guide and no guarantee. With a `metric`, or
    for an `Estimate`, each system has its own interval.
    """
    result = tables.among_finalists(result)
    if metric is not None or "table" in result.details:
        return metric_plots.intervals(result, ax, metric=metric)
    intervals = result.intervals
    labels = [label for label in tables.ranking(result) if (label in intervals if intervals else result.counts[label])]
    values = np.array([result.estimates[label] for label in labels])
    title, name, bounds = "Estimates", result.statistic, np.array([values, values]).T
    if intervals:
        title, bounds = "Simultaneous intervals", np.array([intervals[label] for label in labels])
        if result.goal is not None:
            name = f"{tables.measure(name, result.metric)} {tables.interval_name(result)}"
            values = _differences(result, labels, values).clip(*bounds.T)
    labels, values, bounds = labels[: display.ROWS], values[: display.ROWS], bounds[: display.ROWS]
    if not intervals and result.statistic == "mean" and all(len(result.outputs.get(label, ())) > 1 for label in labels):
        errors = np.array([result.outputs[label].std(ddof=1) / np.sqrt(result.counts[label]) for label in labels])
        title, bounds = "Estimates, with two standard errors as a guide", bounds + errors[:, None] * [-2, 2]
    ax = axes(ax, result, title)
    if intervals and result.goal is not None:
        ax.axvline(0, color="black", linewidth=0.8)
    ax.hlines(range(len(labels)), bounds[:, 0], bounds[:, 1], colors=colours_of(result, labels))
    ax.scatter(values, range(len(labels)), c=colours_of(result, labels), zorder=3)
    ax.set_xlabel(name, parse_math=False)
    name_rows(ax, result, labels)
    return ax


def _differences(result: Result, labels: list[Label], values: Floats) -> Floats:
    if "differences" in result.details:
        known = dict(zip(result.counts, result.details["differences"], strict=True))
        return np.array([known[label] for label in labels], float)
    leads: Floats = values - np.where(np.arange(len(values)) == 0, values[min(1, len(values) - 1)], values[0])
    return leads


def replications(result: Result, ax: Axes | None = None) -> Axes:
    """The replications used, for every system."""
    labels, ax = tables.ranking(result), axes(ax, result, f"Replications by system ({result.total:,} in all)")
    counts = [result.counts[label] for label in labels]
    if len(labels) <= display.ROWS:
        ax.barh(range(len(labels)), counts, color=colours_of(result, labels))
        ax.set_xlabel("replications")
        name_rows(ax, result, labels)
    else:
        ax.plot(range(1, len(labels) + 1), counts, ".", color=OTHER, rasterized=True)
        ax.plot(range(1, len(result.selected) + 1), counts[: len(result.selected)], "o", color=SELECTED)
        ax.set(xlabel="system, by rank", ylabel="replications", xscale="log")
        ax.set_ylim(bottom=0)
        name_colours(ax, [SELECTED, OTHER] * bool(result.selected), {SELECTED: "selected", OTHER: "not selected"})
    return ax


def path(result: Result, ax: Axes | None = None) -> Axes:
    """The course of the run: coverage against N for the bootstrap, or else the systems left."""
    history = result.history
    if history and "coverage" in history[0]:
        ax = axes(ax, result, "Estimated coverage at each evaluation")
        ax.plot([entry["n"] for entry in history], [entry["coverage"] for entry in history], ".-", color=SELECTED)
        ax.set(xlabel="replications of each system", ylabel="coverage", ylim=(-0.02, 1.02))
    else:
        ax = axes(ax, result, "Systems in contention")
        left = [len(result.counts), *(entry["contenders"] for entry in history)]
        spent = [0, *(entry["total"] for entry in history)]
        ax.step([*spent, result.total], [*left, left[-1]], where="post", color=SELECTED)
        ax.set(xlabel="replications in all", ylabel="systems")
        if left[0] > 100:
            ax.set_yscale("log")
        else:
            ax.set_ylim(0, left[0] * 1.05)
            ax.locator_params(axis="y", integer=True)
    ax.set_xlim(left=0)
    return ax


def distributions(result: Result, ax: Axes | None = None) -> Axes:
    """A box plot of each system's outputs, with whiskers at the 5th and 95th percentiles."""
    result = tables.among_finalists(result)
    labels = [label for label in tables.ranking(result) if len(result.outputs.get(label, ()))][: display.ROWS]
    ax = axes(ax, result, "Outputs: median, quartiles, 5% to 95%, extremes")
    rows, colours = range(len(labels)), colours_of(result, labels)
    marks: Any = [np.percentile(result.outputs[label], [0, 5, 25, 50, 75, 95, 100]) for label in labels]
    least, low, lower, median, upper, high, most = np.reshape(marks, (-1, 7)).T
    ax.hlines(rows, low, high, colors=colours)
    ax.hlines(rows, lower, upper, colors=colours, linewidths=9)
    ax.scatter(median, rows, marker="|", c="black", zorder=3)
    ax.scatter([*least, *most], [*rows, *rows], marker=".", c=colours * 2)
    ax.set_xlabel(shown(result.metric or "output"), parse_math=False)
    name_rows(ax, result, labels)
    return ax
