"""A result as text and as HTML."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import TYPE_CHECKING

from .._basics.types import Label

if TYPE_CHECKING:
    from .result import Result

ROWS = 30
_WIDTH = 100


def shown(label: Label) -> str:
    """A label with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def listing(labels: Sequence[Label], most: int = 5) -> str:
    names = ", ".join(map(shown, labels[:most]))
    return names if len(labels) <= most else f"{names} and {len(labels) - most:,} more"


def _eliminates(result: Result) -> bool:
    return bool(result.history) and not {"eliminated", "round"}.isdisjoint(result.history[0])


def ranking(result: Result) -> list[Label]:
    """The selected systems, then the others from best to worst, or from the last dropped to the first."""
    others = list(result.estimates)
    if result.goal is not None:
        sign = -1 if result.goal == "max" else 1
        estimates = result.estimates
        others.sort(key=lambda label: math.inf if math.isnan(estimates[label]) else sign * estimates[label])
    if _eliminates(result):
        others.sort(key=lambda label: -result.counts[label])
    return list(dict.fromkeys([*result.selected, *others]))


def interval_name(result: Result) -> str:
    return "interval" if result.goal is None else "minus best of others"


def _headline(result: Result) -> str:
    if result.goal is None:
        return f"Intervals for the {result.statistic}" + ("" if result.stop_reason else " (not finished)")
    if not result.selected:
        return "No outputs yet"
    aim = f"{'largest' if result.goal == 'max' else 'smallest'} {result.statistic}"
    if result.stop_reason in (None, "budget"):
        return f"Leading so far: {listing(result.selected)} ({aim})"
    return f"{'Best' if len(result.selected) == 1 else 'Selected'}: {listing(result.selected)} ({aim})"


def _summary(result: Result) -> list[str]:
    effort = f"{result.procedure} used {result.total:,} replications"
    if result.surplus:
        effort += f" ({result.surplus:,} more were not needed)"
    effort += f" in {result.stages:,} stage{'s' * (result.stages != 1)}"
    effort += "." if result.seed is None else f", with seed {result.seed}."
    fallback = "No guarantee." if result.stop_reason else "Not finished, so no guarantee yet."
    if _eliminates(result) and result.best is not None:
        top = (max if result.goal == "max" else min)(result.estimates.values())
        if top != result.estimates[result.best]:
            effort += " A dropped system may show a better estimate, but it trailed on the replications that both had."
    return [result.guarantee or fallback, effort]


def _table(result: Result, most: int) -> list[list[str]]:
    labels = ranking(result)[:most]
    values = [result.estimates[label] for label in labels if not math.isnan(result.estimates[label])]
    size = max(map(abs, values), default=0) or 1
    # Enough digits to show the differences, even between estimates near 1e9.
    spread = max((abs(a - b) for a, b in pairwise(values)), default=0) or size
    places = max(0, 3 - math.floor(math.log10(min(spread, size))))
    style = f",.{places}f" if places <= 9 and size < 1e15 else ".6g"
    rows = [["system", result.statistic, "replications"]]
    if result.intervals is not None:
        rows[0].append(interval_name(result))
    for label in labels:
        estimate = result.estimates[label]
        row = [
            shown(label),
            "-" if math.isnan(estimate) else f"{estimate:{style}}",
            f"{result.counts[label]:,}",
        ]
        if result.intervals is not None:
            pair = result.intervals.get(label)
            row.append("-" if pair is None else f"{pair[0]:{style}} to {pair[1]:{style}}")
        rows.append(row)
    return rows


def _rest(result: Result, most: int) -> list[str]:
    hidden = len(result.counts) - most
    return [f"... and {hidden:,} more systems"] if hidden > 0 else []


def text(result: Result) -> str:
    rows = _table(result, ROWS)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [_headline(result), *(textwrap.fill(line, _WIDTH) for line in _summary(result)), ""]
    for number, (name, *cells) in enumerate(rows):
        mark = "*" if 0 < number <= len(result.selected) else " "
        padded = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("  ".join([f"{mark} {name.ljust(widths[0])}", *padded]))
    lines += _rest(result, ROWS)
    lines += ["\n" + textwrap.fill(f"Warning: {warning}", _WIDTH) for warning in result.warnings]
    return "\n".join(lines)


def html(result: Result) -> str:
    # The class names keep a notebook from typesetting labels such as "$5 or $10" as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<h3>{escape(_headline(result))}</h3>"]
    parts += [f"<p>{escape(line)}</p>" for line in _summary(result)]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(line)}</p>' for line in result.warnings]
    return "\n".join([*parts, html_table(result, ROWS), "</div>"])


def html_table(result: Result, most: int) -> str:
    head, *rows = _table(result, most)
    parts = ["<table><thead><tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in head) + "</tr></thead>"]
    for number, row in enumerate(rows):
        style = ' style="font-weight:bold"' if number < len(result.selected) else ""
        parts.append(f"<tr{style}>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>")
    parts += ["</table>", *(f"<p>{line}</p>" for line in _rest(result, most))]
    return "\n".join(parts)
