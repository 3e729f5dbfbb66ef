"""A result as text and as HTML."""

import math
import textwrap
from html import escape
from itertools import pairwise

from .._basics.text import listing, shown
from .findings import Findings, eliminates, ranking

ROWS = 30
_WIDTH = 100


def interval_name(result: Findings) -> str:
    return "interval" if result.goal is None else "minus best of others"


def _headline(result: Findings) -> str:
    if result.answer is not None:
        return result.answer
    if result.goal is None:
        return f"Intervals for the {result.statistic}" + ("" if result.stop_reason else " (not finished)")
    if not result.selected:
        return "No outputs yet"
    aim = f"{'largest' if result.goal == 'max' else 'smallest'} {result.statistic}"
    if result.stop_reason in (None, "budget", "time_limit"):
        return f"Leading so far: {listing(result.selected)} ({aim})"
    return f"{'Best' if len(result.selected) == 1 else 'Selected'}: {listing(result.selected)} ({aim})"


def _summary(result: Findings) -> list[str]:
    effort = f"{result.procedure} used {result.total:,} replications"
    if result.surplus:
        effort += f" ({result.surplus:,} more were not needed)"
    effort += f" in {result.stages:,} stage{'s' * (result.stages != 1)}"
    effort += "." if result.seed is None else f", with seed {result.seed}."
    fallback = "No guarantee." if result.stop_reason else "Not finished, so no guarantee yet."
    if eliminates(result) and result.best is not None:
        top = (max if result.goal == "max" else min)(result.estimates.values())
        if top != result.estimates[result.best]:
            effort += " A dropped system may show a better estimate, but it trailed on the replications that both had."
    return [result.guarantee or fallback, effort]


def _table(result: Findings, most: int) -> list[list[str]]:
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


def _rest(result: Findings, most: int) -> list[str]:
    hidden = len(result.counts) - most
    return [f"... and {hidden:,} more systems"] if hidden > 0 else []


def text(result: Findings) -> str:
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


def html(result: Findings) -> str:
    # The class names keep a notebook from typesetting labels such as "$5 or $10" as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<h3>{escape(_headline(result))}</h3>"]
    parts += [f"<p>{escape(line)}</p>" for line in _summary(result)]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(line)}</p>' for line in result.warnings]
    return "\n".join([*parts, html_table(result, ROWS), "</div>"])


def html_table(result: Findings, most: int) -> str:
    head, *rows = _table(result, most)
    parts = ["<table><thead><tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in head) + "</tr></thead>"]
    for number, row in enumerate(rows):
        style = ' style="font-weight:bold"' if number < len(result.selected) else ""
        parts.append(f"<tr{style}>" + "".join(f"<td>{escape(cell)}</td>" for cell in row) + "</tr>")
    parts += ["</table>", *(f"<p>{line}</p>" for line in _rest(result, most))]
    return "\n".join(parts)
