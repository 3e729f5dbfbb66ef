"""Which pictures a report has for a result, as HTML."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any, NamedTuple

from rands_asktell import Result
from rands_asktell._bridge import Label, display, require, tables

from . import metric_plots, plots, question_plots, search_plots
from .drawing import retitle

_METRICS_SHOWN, _METRICS_DRAWN = 2, 6  # of an Estimate
_SHOWN, _FACTORS = 4, 20  # pictures of a search that are shown unasked; the factors that get one


class _Picture(NamedTuple):
    draw: Callable[..., Any]
    rows: int = 0  # of systems, if it has one for each


def pictures(result: Result, means: Mapping[str, Mapping[Label, Any]]) -> tuple[list[str], list[str]]:
    """Those that show the answer, and those to keep one click away. `means` is what the whole report knows."""
    if not result.total:
        return [], []
    if "search" in result.details:
        own = [_Picture(partial(search_plots.factor, name=name)) for name in search_plots.varied(result)[:_FACTORS]]
        own[:0] = [_Picture(search_plots.progress)] * (not result.details["search"]["is_listed"])
        drawn = [_image(result, picture) for picture in own]
        first = pictures(tables.among_finalists(result), means)[0] if "finalists" in result.details["search"] else []
        return first + drawn[:_SHOWN], drawn[_SHOWN:]
    rows = min(sum(map(bool, result.counts.values())), display.ROWS)
    main, others = _of_estimates(result, rows) if "table" in result.details else _of_a_question(result, rows, means)
    return [_image(result, picture) for picture in main], [_image(result, picture) for picture in others]


def _of_estimates(result: Result, rows: int) -> tuple[list[_Picture], list[_Picture]]:
    draw: Callable[..., Any] = metric_plots.intervals
    with suppress(ValueError):  # No factor varies.
        lines = metric_plots.response_lines(result)[1].values()
        if any(len(line) > 2 and not any(isinstance(level, str) for level in line.values()) for line in lines):
            draw, rows = metric_plots.response, 0
    found = [_Picture(partial(draw, metric=name), rows) for name in result.details["table"]]
    return found[:_METRICS_SHOWN], found[_METRICS_SHOWN:_METRICS_DRAWN]


def _of_a_question(result: Result, rows: int, means: Mapping[str, Any]) -> tuple[list[_Picture], list[_Picture]]:
    details, limits = result.details, range(len(result.details.get("limits", ())))
    main = [_Picture(partial(question_plots.limits, which=n), rows) for n in limits]
    if "costs" in details:
        main = [_Picture(partial(question_plots.costs_beside, means, which=n)) for n in limits]
    elif "baseline" in details:
        main.insert(0, _Picture(question_plots.differences, rows))
    elif "goals" in details:
        main[:0] = [_Picture(partial(question_plots.front, which=(0, n))) for n in range(1, len(details["goals"]))]
    elif result.goal is not None or not main:
        main.insert(0, _Picture(plots.estimates, rows))
    others = [_Picture(metric_plots.heat_map)] * (len(metric_plots.factors(result)) > 1)
    others.append(_Picture(plots.replications, len(result.counts) * (len(result.counts) <= display.ROWS)))
    return main, [*others, _Picture(plots.path), *[_Picture(plots.distributions, rows)] * bool(result.outputs)]


def _image(result: Result, picture: _Picture) -> str:
    """The picture in two widths, so that its text can be read on a phone."""
    sources = []
    for width in (4.4, 8):
        size = width, max(2.6, 1.5 + 0.22 * picture.rows) if picture.rows else 3.6
        # A bare Figure needs no display, and leaves the user's pyplot state alone.
        figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
        ax, image = picture.draw(result, ax=figure.subplots()), io.BytesIO()
        if width < 8:
            ax.tick_params(labelsize=8)
            retitle(ax, 36, fontsize=10)
            ax.xaxis.label.set(fontsize=8, text=textwrap.fill(ax.get_xlabel(), 45))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The table shows such labels in full.
            figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        sources.append(f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}")
    narrow = f'<source media="(max-width: 34rem)" srcset="{sources[0]}">'
    return f'<picture>{narrow}<img alt="{escape(ax.get_title("left"))}" src="{sources[1]}"></picture>'
