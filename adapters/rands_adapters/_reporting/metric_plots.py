"""Any metric of a result: by system, against one factor, or as a map over two."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rands_asktell import Result
from rands_asktell._bridge import Label, display, shown, tables

from .._basics.types import Floats
from .drawing import SELECTED, axes, colours_of, legend, name_rows, short

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS = 60  # of a factor on a map
MOST_LINES = 8
# Okabe and Ito's colours, which the colour-blind can tell apart, with markers for print.
_LINES = list(
    zip(("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "black", "grey"), "os^Dv<>P", strict=True)
)


def _column(result: Result, metric: str | None) -> tuple[str, str, dict[Label, Floats]]:
    """What the metric is called, what its intervals are, and each system's estimate, low and high."""
    table = result.details.get("table")
    known = list(table or result.bounds)
    name = metric or (result.metric if result.metric in known else next(iter(known), None))
    if name not in known:
        raise ValueError(f"there are no intervals for the metric {name!r}; choose from {known}")
    bounds, statistic = result.bounds.get(name, {}), result.statistic if table else "mean"
    if table:
        values = dict(zip(result.counts, table[name]["estimates"], strict=True))
    else:
        values = {label: (low + high) / 2 for label, (low, high) in bounds.items()} | dict(result.metrics.get(name, {}))
    rows = {s: np.array([values.get(s), *bounds.get(s, (None, None))], float) for s in tables.ranking(result)}
    kind = f"{result.details['level']} intervals" if table else "intervals as a guide"
    measure = shown(name) if statistic == "ratio" else tables.measure(statistic, None if name == "output" else name)
    return measure[:1].upper() + measure[1:], kind, {s: row for s, row in rows.items() if np.isfinite(row[0])}


def _bars(ax: Axes, places: Any, rows: Floats, colours: Any, is_upright: bool) -> None:
    """A side with no bound runs to the edge, and ends in an arrow."""
    finite = rows[np.isfinite(rows)]
    margin = 0.1 * float(np.ptp(finite)) or 1 if len(finite) else 0
    ends = rows[:, 1:].clip(finite.min(initial=np.inf) - margin, finite.max(initial=-np.inf) + margin)
    (ax.vlines if is_upright else ax.hlines)(places, ends[:, 0], ends[:, 1], colors=colours)
    for side, marker in enumerate("12" if is_upright else "34"):
        if (is_cut := np.isinf(rows[:, 1 + side])).any():
            x, y = (np.asarray(places)[is_cut], ends[is_cut, side])[:: 1 if is_upright else -1]
            ax.scatter(x, y, marker=marker, c="black")


def intervals(result: Result, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
    name, kind, known = _column(result, metric)
    labels = list(known)[: display.ROWS]
    ax, rows = axes(ax, result, f"{name}, with {kind}"), np.reshape([known[label] for label in labels], (-1, 3))
    _bars(ax, range(len(labels)), rows, colours_of(result, labels), False)
    ax.scatter(rows[:, 0], range(len(labels)), c=colours_of(result, labels), zorder=3)
    name_rows(ax, result, labels)
    return ax


def response_lines(result: Result, x: str | None = None) -> tuple[str, dict[str, dict[Label, Any]]]:
    """The factor for the axis, and for each line its systems' levels of that. Each line has one level of any other."""
    columns = tables.parameter_columns(result.parameters, list(result.counts))
    known = {n: v for n, v in columns.items() if all(isinstance(x, str | int | float) for x in v) and len(set(v)) > 1}
    if not known and len(result.counts) > 1 and all(isinstance(label, int) for label in result.counts):
        known = {"system": list(result.counts)}
    x = x or max(known, key=lambda name: (_is_numeric(known[name]), len(set(known[name]))), default="")
    if x not in known:
        raise ValueError(f"plots.response needs a parameter that varies, as x; this result has {list(known)}")
    # One that follows from those before it, as a cost may, makes no lines of its own.
    used = [x]
    for name in known:
        if len(set(zip(*map(known.__getitem__, [*used, name]), strict=True))) > len(
            set(zip(*map(known.__getitem__, used), strict=True))
        ):
            used.append(name)
    lines: dict[str, dict[Label, Any]] = {}
    for at, label in enumerate(result.counts):
        lines.setdefault(", ".join(f"{name}={known[name][at]}" for name in used[1:]), {})[label] = known[x][at]
    return x, lines


def _is_numeric(levels: Any) -> bool:
    return not any(isinstance(level, str | bool) for level in levels)


def response(result: Result, metric: str | Axes | None = None, x: str | None = None, ax: Axes | None = None) -> Axes:
    """A metric and its interval against the factor `x`, with a line for each level of the others.

    Unless it is given, `x` is the numeric factor with the most levels.
    """
    if metric is not None and not isinstance(metric, str):  # The other plots take their axes second.
        return response(result, None, x, metric)
    (name, kind, known), (x, lines) = _column(result, metric), response_lines(result, x)
    levels = list(dict.fromkeys(level for line in lines.values() for level in line.values()))
    place = {level: level if _is_numeric(levels) else at for at, level in enumerate(levels)}
    # Of too many lines, an even sample is drawn.
    names = [list(lines)[at] for at in np.unique(np.linspace(0, len(lines) - 1, MOST_LINES).round().astype(int))]
    ax = axes(
        ax, result, f"{name}, with {kind}" + f" ({len(names)} of {len(lines):,} lines)" * (len(names) < len(lines))
    )
    step = 0.04 * float(np.diff(sorted(place.values())).min())  # so that the lines' bars do not hide each other
    for number, (line, (colour, marker)) in enumerate(zip(names, _LINES, strict=False)):
        labels = sorted(known.keys() & lines[line].keys(), key=lambda label: place[lines[line][label]])
        places = np.array([place[lines[line][label]] for label in labels]) + step * (number - (len(names) - 1) / 2)
        rows = np.reshape([known[label] for label in labels], (-1, 3))
        ax.plot(places, rows[:, 0], color=colour, marker=marker, markersize=4, linewidth=1, label=line)
        _bars(ax, places, rows, colour, True)
    if len(levels) <= 12 or not _is_numeric(levels):
        texts = [f"{level:g}" if isinstance(level, float) else short(str(level)) for level in place]
        every = -(-len(levels) // 12)
        ax.set_xticks(list(place.values())[::every], texts[::every], parse_math=False)
    ax.set_xlabel(shown(x), parse_math=False)
    legend(ax, {shown(line): style for line, style in zip(names, _LINES, strict=False) if line})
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
            color=SELECTED,
            linewidth=2,
        )
    legend(ax, {"selected": (SELECTED, "s")} if result.selected else {})
    for axis, name, ticks in zip((ax.xaxis, ax.yaxis), names, levels, strict=True):
        places = range(0, len(ticks), -(-len(ticks) // 10))
        axis.set_ticks(places, [short(str(ticks[place])) for place in places], parse_math=False)
        axis.set_label_text(shown(name), parse_math=False)
    return ax
