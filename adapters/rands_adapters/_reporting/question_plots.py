"""A picture for each question: limits, differences from a baseline, trade-offs, and a map over two factors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rands_asktell import Result
from rands_asktell._bridge import Label, display, shown, tables

from .._basics.types import Floats
from .drawing import BAD, GOOD, OTHER, SELECTED, axes, name_rows, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 60  # of a factor on a map
_COLOURS = {"meets": GOOD, "better": GOOD, "fails": BAD, "worse": BAD, "baseline": "black"}


def _detail(result: Result, key: str, plot: str, needs: str) -> Any:
    if key not in result.details:
        raise ValueError(f"plots.{plot} needs a result {needs}, but this one of {result.procedure} has none")
    return result.details[key]


def _by_label(result: Result, values: list[Any], labels: list[Label]) -> Floats:
    known = dict(zip(result.counts, values, strict=True))
    return np.array([known[label] for label in labels], float)


def _colours(result: Result, labels: list[Label], marked: bool) -> list[str]:
    verdicts = result.verdicts or {}
    return [SELECTED if marked and s in result.selected else _COLOURS.get(verdicts.get(s, ""), OTHER) for s in labels]


def limits(result: Result, ax: Axes | None = None, *, which: int = 0) -> Axes:
    """A metric against its limit, with the tolerance shaded. `which` counts among the result's limits.

    Blue is selected, green meets every limit, and red fails one. A value far past the limit is an arrow at the edge.
    """
    limit = _detail(result, "limits", "limits", "with limits")[which]
    level, sign = limit["limit"], 1 if limit["side"] == "at most" else -1
    labels = [label for label in tables.ranking(result) if result.counts[label]][: display.ROWS]
    values, errors = (_by_label(result, limit[key], labels) for key in ("estimates", "errors"))
    ax = axes(ax, result, f"{limit['name'][:1].upper()}{limit['name'][1:]}: {limit['side']} {level:g}")
    # One overloaded system must not squeeze all the others into a dot.
    distances = np.abs(values[np.isfinite(values)] - level)
    reach = max(5 * limit["tolerance"], 4 * float(np.quantile(distances, 0.3)) if len(distances) else 0)
    is_far = sign * (values - level) > reach
    rows, colours = np.arange(len(labels)), np.array(_colours(result, labels, True))
    low, high = (sign * np.minimum(sign * (values + way * errors), sign * level + reach) for way in (-2, 2))
    ax.axvspan(level - sign * limit["tolerance"], level, color="#fef0c7", linewidth=0)
    ax.axvline(level, color="black", linewidth=0.8)
    ax.hlines(rows[~is_far], low[~is_far], high[~is_far], colors=list(colours[~is_far]))
    ax.scatter(values[~is_far], rows[~is_far], c=list(colours[~is_far]), zorder=3)
    ax.scatter(np.full(is_far.sum(), level + sign * reach), rows[is_far], c=BAD, marker=">" if sign > 0 else "<")
    ax.set_xlabel("estimate, with two standard errors")
    name_rows(ax, result, labels)
    return ax


def differences(result: Result, ax: Axes | None = None) -> Axes:
    """Each system's difference from the baseline, with its interval. Green is better, and red worse."""
    baseline = _detail(result, "baseline", "differences", "with a baseline")
    labels = [label for label in tables.ranking(result) if label != baseline][: display.ROWS]
    values, colours = _by_label(result, result.details["differences"], labels), _colours(result, labels, False)
    bounds = np.array([(result.intervals or {}).get(label, (np.nan, np.nan)) for label in labels], float)
    ax = axes(ax, result, f"Against {short(baseline)}")
    ax.axvline(0, color="black", linewidth=0.8)
    ax.hlines(range(len(labels)), bounds[:, 0], bounds[:, 1], colors=colours)
    ax.scatter(values, range(len(labels)), c=colours, zorder=3)
    ax.set_xlabel(f"difference in {tables.measure(result.statistic, result.metric)}", parse_math=False)
    name_rows(ax, result, labels)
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
    corner, size, named = (
        np.array([ax.get_xlim()[0], ax.get_ylim()[0]]),
        np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1),
        list[Any](),
    )
    for label, point in zip(chosen, np.column_stack([x, y]), strict=True):
        # A name is left out where it would lie on another.
        place = (point - corner) / size
        if all(abs(place[0] - other[0]) > 0.45 or abs(place[1] - other[1]) > 0.06 for other in named):
            named.append(place)
            side = 1 if place[0] < 0.6 else -1
            style: dict[str, Any] = {
                "textcoords": "offset points",
                "fontsize": 8,
                "ha": "left" if side > 0 else "right",
            }
            ax.annotate(short(label), tuple(point), (5 * side, 5), parse_math=False, **style)
    for axis, goal in zip((ax.xaxis, ax.yaxis), goals, strict=True):
        axis.set_label_text(f"{shown(goal['name'])} ({tables.AIMS[goal['goal']]})", parse_math=False)
    return ax


def factors(result: Result) -> dict[str, list[Any]]:
    """The parameters that could be the axes of a map, with each system's value."""
    columns = tables.parameter_columns(result.parameters, list(result.counts))
    simple = {n: v for n, v in columns.items() if all(isinstance(x, str | int | float) for x in v)}
    return {name: values for name, values in simple.items() if 1 < len(set(values)) <= _MOST_LEVELS}


def heat_map(
    result: Result, ax: Axes | None = None, *, x: str | None = None, y: str | None = None, metric: str | None = None
) -> Axes:
    """The estimates, or the means of `metric`, over two factors: `x` and `y`, or else the first two that vary.

    Selected systems are framed, and those that were not run are blank. Where other factors vary too, a cell
    shows the one of its systems that ranks highest.
    """
    known = factors(result)
    spare = [name for name in known if name not in (x, y)]
    names = [name or (spare.pop(0) if spare else "") for name in (x, y)]
    if not set(names) <= known.keys():
        raise ValueError(f"a heat map needs two parameters that vary; this result has {list(known)}")
    if metric is not None and metric not in result.metrics:
        raise ValueError(f"there is no metric {metric!r}; choose from {list(result.metrics)}")
    values = result.estimates if metric is None else result.metrics[metric]
    levels = [sorted(set(known[name]), key=lambda level: (isinstance(level, str), level)) for name in names]
    cells = {
        label: (levels[1].index(b), levels[0].index(a))
        for label, a, b in zip(values, *map(known.__getitem__, names), strict=True)
    }
    table = np.full((len(levels[1]), len(levels[0])), np.nan)
    for label in reversed(tables.ranking(result)):
        if result.counts[label]:
            table[cells[label]] = values[label]
    title = tables.measure(result.statistic, result.metric) if metric is None else tables.measure("mean", metric)
    ax, seen = axes(ax, result, title[:1].upper() + title[1:]), table[np.isfinite(table)]
    is_wide = bool(len(seen)) and 0 < 30 * seen.min() < seen.max()
    image = ax.imshow(table, origin="lower", aspect="auto", cmap="YlOrBr", norm="log" if is_wide else None)
    ax.figure.colorbar(image, ax=ax)
    for (row, column), value in np.ndenumerate(table) if max(table.shape) <= 10 else ():
        if np.isfinite(value):
            colour = "white" if np.greater(image.norm(value), 0.6) else "black"
            ax.text(
                column,
                row,
                f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}",
                ha="center",
                va="center",
                fontsize=7,
                color=colour,
            )
    for row, column in {cells[label] for label in result.selected}:
        ax.plot(
            column + 0.47 * np.array([-1, 1, 1, -1, -1]),
            row + 0.47 * np.array([-1, -1, 1, 1, -1]),
            color="#2e90fa",
            linewidth=2,
        )
    for axis, name, ticks in zip((ax.xaxis, ax.yaxis), names, levels, strict=True):
        places = range(0, len(ticks), -(-len(ticks) // 10))
        axis.set_ticks(places, [short(str(ticks[place])) for place in places], parse_math=False)
        axis.set_label_text(shown(name), parse_math=False)
    return ax
