"""A picture for each question: limits, costs, differences from a baseline, and trade-offs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rands_asktell import Result
from rands_asktell._bridge import Label, display, shown, tables

from .._basics.types import Floats
from .drawing import BAD, GOOD, OTHER, SELECTED, axes, name_colours, name_rows, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"better": GOOD, "fails": BAD, "worse": BAD}
_OF_LIMITS = {SELECTED: "selected", GOOD: "meets the limits", BAD: "fails a limit", OTHER: "other"}


def _detail(result: Result, key: str, plot: str, needs: str) -> Any:
    if key not in result.details:
        raise ValueError(f"plots.{plot} needs a result {needs}, but this one of {result.procedure} has none")
    return result.details[key]


def _by_label(result: Result, values: list[Any], labels: list[Label]) -> Floats:
    known = dict(zip(result.counts, values, strict=True))
    return np.array([known[label] for label in labels], float)


def _against_the_limit(
    ax: Axes, limit: Mapping[str, Any], points: Floats, colours: list[str], is_upright: bool
) -> Floats:
    """`points` has a row of places, one of estimates and one of errors. Returns where the estimates are drawn."""
    (places, values, errors), level = points, limit["limit"]
    sign, own = 1 if limit["side"] == "at most" else -1, np.array(colours)
    # One overloaded system must not squeeze all the others into a dot.
    distances = np.abs(values[np.isfinite(values)] - level)
    reach = max(5 * limit["tolerance"], 4 * float(np.quantile(distances, 0.3)) if len(distances) else 0)
    low, middle, high = (
        sign * np.minimum(sign * (values + x), sign * level + reach) for x in (-2 * errors, 0, 2 * errors)
    )
    is_far, is_cut = (sign * (values - level) + extra > reach for extra in (0, 2 * np.nan_to_num(errors)))
    span, line, bars = (ax.axhspan, ax.axhline, ax.vlines) if is_upright else (ax.axvspan, ax.axvline, ax.hlines)
    span(level - sign * limit["tolerance"], level, color="#fef0c7", linewidth=0)
    line(level, color="black", linewidth=0.8)
    bars(places, low, high, colors=colours)
    edge, arrow = np.full(len(places), level + sign * reach), ("12" if is_upright else "34")[sign > 0]
    for where, at, marker in ((~is_far, middle, "o"), (is_cut, edge, arrow)):
        x, y = (places[where], at[where]) if is_upright else (at[where], places[where])
        ax.scatter(x, y, c=list(own[where]), marker=marker, s=36 if marker == "o" else 90, zorder=3)
    name_colours(ax, colours, _OF_LIMITS, arrow * bool(is_cut.any()))
    drawn: Floats = middle
    return drawn


def _limit_colours(result: Result, labels: list[Label]) -> list[str]:
    words = result.verdicts or {}
    known = {"meets": GOOD, "fails": BAD}
    return [SELECTED if label in result.selected else known.get(words.get(label, ""), OTHER) for label in labels]


def limits(result: Result, ax: Axes | None = None, *, which: int = 0) -> Axes:
    """A metric against its limit, with the tolerance shaded. `which` counts among the result's limits.

    What lies far past the limit is an arrow at the edge.
    """
    result = tables.among_finalists(result)
    limit = _detail(result, "limits", "limits", "with limits")[which]
    labels = [label for label in tables.ranking(result) if result.counts[label]][: display.ROWS]
    points = [np.arange(len(labels)), *(_by_label(result, limit[key], labels) for key in ("estimates", "errors"))]
    ax = axes(ax, result, f"{limit['name'][:1].upper()}{limit['name'][1:]}: {limit['side']} {limit['limit']:g}")
    _against_the_limit(ax, limit, np.array(points), _limit_colours(result, labels), False)
    ax.set_xlabel("estimate, with two standard errors; the band is the tolerance")
    name_rows(ax, result, labels, False)
    return ax


def costs(result: Result, ax: Axes | None = None, *, which: int = 0) -> Axes:
    """For `Cheapest`: a limited metric against the cost, which shows what one step up or down would buy."""
    return costs_beside({}, result, ax, which)


def costs_beside(known: Mapping[str, Mapping[Label, Any]], result: Result, ax: Axes | None, which: int) -> Axes:
    """`known` has what other answers know of each mean and its error, for systems that this one did not run."""
    result = tables.among_finalists(result)
    prices, limit = (_detail(result, key, "costs", "of Cheapest") for key in ("costs", "limits"))
    limit = limit[which]
    others = next((own for name, own in known.items() if tables.measure("mean", name) == limit["name"]), {})
    rows = zip(result.counts.items(), prices, limit["estimates"], limit["errors"], strict=True)
    found = {s: [price, *(own if n else others[s])] for (s, n), price, *own in rows if n or s in others}
    labels, points = list(found), np.array(list(found.values()), float).reshape(-1, 3).T
    ax = axes(
        ax, result, f"{limit['name'][:1].upper()}{limit['name'][1:]} against cost: {limit['side']} {limit['limit']:g}"
    )
    drawn = _against_the_limit(ax, limit, points, _limit_colours(result, labels), True)
    ax.margins(0.1)
    start = points[0][labels.index(result.best)] if result.best in found else np.inf
    order = np.argsort(np.abs(points[0] - start), kind="stable")[: display.ROWS].tolist()
    _name_points(
        ax,
        sorted((labels[at] for at in order), key=lambda s: s != result.best),
        dict(zip(labels, zip(points[0], drawn, strict=True), strict=True)),
    )
    ax.set_xlabel("cost; the band is the tolerance")
    ax.set_ylabel("± 2 standard errors")
    return ax


def _name_points(ax: Axes, labels: list[Label], points: Mapping[Label, Any]) -> None:
    """A name is left out where it would lie on an earlier one."""
    limits, named = np.array([ax.get_xlim(), ax.get_ylim()]), list[Floats]()
    for label in labels:
        place = (np.array(points[label]) - limits[:, 0]) / np.ptp(limits, axis=1)
        if all(abs(place[0] - other[0]) > 0.45 or abs(place[1] - other[1]) > 0.06 for other in named):
            named.append(place)
            side, align = (1, "left") if place[0] < 0.6 else (-1, "right")
            style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8, "ha": align, "parse_math": False}
            ax.annotate(short(label), tuple(points[label]), (5 * side, 5), **style)


def differences(result: Result, ax: Axes | None = None) -> Axes:
    """Each system's difference from the baseline, with its interval. Green is better, and red worse."""
    baseline = _detail(result, "baseline", "differences", "with a baseline")
    labels = [label for label in tables.ranking(result) if label != baseline][: display.ROWS]
    values, colours = (
        _by_label(result, result.details["differences"], labels),
        [_COLOURS.get((result.verdicts or {})[label], OTHER) for label in labels],
    )
    bounds = np.array([(result.intervals or {}).get(label, (np.nan, np.nan)) for label in labels], float)
    ax = axes(ax, result, f"Against {short(baseline)}")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.hlines(range(len(labels)), bounds[:, 0], bounds[:, 1], colors=colours)
    ax.scatter(values, range(len(labels)), c=colours, zorder=3)
    ax.set_xlabel(f"difference in {tables.measure(result.statistic, result.metric)}", parse_math=False)
    name_colours(
        ax,
        colours,
        {GOOD: "better", BAD: "worse" + " or fails" * ("limits" in result.details), OTHER: "not shown to differ"},
    )
    name_rows(ax, result, labels, False)
    return ax


def front(result: Result, ax: Axes | None = None, *, which: tuple[int, int] = (0, 1)) -> Axes:
    """Every system on two of the metrics, with the selected ones named. `which` counts among the goals."""
    goals = [_detail(result, "goals", "front", "with several goals")[number] for number in which]
    chosen, others = list(result.selected), [label for label in result.counts if label not in result.selected]
    ax = axes(ax, result, "The best trade-offs")
    x, y = (_by_label(result, goal["estimates"], others) for goal in goals)
    ax.scatter(x, y, c=OTHER, s=14)
    x, y = (_by_label(result, goal["estimates"], chosen) for goal in goals)
    errors = [2 * np.nan_to_num(_by_label(result, goal["errors"], chosen)) for goal in goals]
    ax.errorbar(x, y, xerr=errors[0], yerr=errors[1], fmt="o", color=SELECTED, zorder=3)
    ax.margins(0.12)
    name_colours(ax, [SELECTED, *[OTHER] * bool(others)], {SELECTED: "selected, ± 2 standard errors", OTHER: "others"})
    _name_points(ax, chosen, dict(zip(chosen, zip(x, y, strict=True), strict=True)))
    for axis, goal in zip((ax.xaxis, ax.yaxis), goals, strict=True):
        axis.set_label_text(f"{shown(goal['name'])} ({tables.AIMS[goal['goal']]})", parse_math=False)
    return ax
