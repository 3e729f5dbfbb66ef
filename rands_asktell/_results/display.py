"""A result as text and as HTML."""

import textwrap
from collections.abc import Sequence
from html import escape

from .._basics.text import listing
from .._basics.types import Label
from .claims import rounded
from .findings import Findings, eliminates, ranking
from .tables import Column, main_table, metrics_table

ROWS = 30
_WIDTH = 100
_UNITS = ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
_BARS = "± is two standard errors, as a guide."
_OTHERS = f"Means of the other metrics. {_BARS}"


def headline(result: Findings) -> str:
    if result.answer is not None:
        return result.answer
    if result.goal is None:
        return f"Intervals for the {result.statistic}" + ("" if result.stop_reason else " (not finished)")
    if not result.selected:
        return "No outputs yet"
    aim = f"{'largest' if result.goal == 'max' else 'smallest'} {result.statistic}"
    if result.stop_reason in (None, "budget", "time_limit"):
        return f"Leading so far: {listing(result.selected)} ({aim})"
    return f"{'Best' if _is_shown_best(result) else 'Selected'}: {listing(result.selected)} ({aim})"


def _is_shown_best(result: Findings) -> bool:
    """Whether its interval against all the others lies on the winning side."""
    if len(result.selected) > 1 or result.guarantee is None or len(result.intervals or ()) < len(result.counts):
        return False
    low, high = (result.intervals or {})[result.selected[0]]
    return low >= 0 if result.goal == "max" else high <= 0


def _summary(result: Findings) -> list[str]:
    effort = f"{result.procedure} used {result.total:,} replications"
    if result.surplus:
        effort += f" ({result.surplus:,} more were not {'used' if result.seed is None else 'needed'})"
    effort += f" in {result.stages:,} stage{'s' * (result.stages != 1)}"
    effort += "." if result.seed is None else f", with seed {result.seed}."
    fallback = "No guarantee." if result.stop_reason else "Not finished, so no guarantee yet."
    if result.best is not None and (eliminates(result) or (result.gap is not None and "limits" not in result.details)):
        top = (max if result.goal == "max" else min)(result.estimates.values())
        if top != result.estimates[result.best]:
            effort += _why_not_the_top(result)
    return [result.guarantee or fallback, *_prospects(result), effort, *result.reading]


def _prospects(result: Findings) -> list[str]:
    """After what has been shown: what is likely, and what is left to do."""
    if result.stop_reason in ("complete", "truncated") or result.verdicts is None or result.remaining is None:
        return []
    likely = f"Likely answer, on the estimates alone: {listing(result.likely or ['none'], 5, '; ')}."
    return [likely, *[f"Left to do: {left_to_do(result.remaining, result.pace)}."] * bool(result.remaining)]


def left_to_do(count: int, pace: float | None) -> str:
    """`pace` is the seconds for each replication. A forecast is good to a digit or two."""
    text, seconds = f"about {rounded(count, 2):,.0f} more replication{'s' * (count > 1)}", count * (pace or 0)
    if seconds < 2:
        return text
    size, unit = next((size, unit) for size, unit in _UNITS if seconds >= 2 * size)
    return f"{text}, or {rounded(round(seconds / size), 2):,.0f} {unit} at this pace"


def _listed(result: Findings, most: int) -> tuple[list[Label], list[str]]:
    """The systems that get a row, and a line on the others."""
    labels = ranking(result)
    unrun = [label for label in labels if not result.counts[label]] if "costs" in result.details else []
    labels = [label for label in labels if result.counts[label]] if unrun else labels
    rest = [f"... and {len(labels) - most:,} more systems"] if len(labels) > most else []
    if unrun:
        rest.append(f"{len(unrun):,} dearer system{'s were' if len(unrun) > 1 else ' was'} not run.")
    if "fails" in (result.verdicts or {}).values():
        rest.append(
            "One that fails was shown, on its own, not to meet a limit by its tolerance. It may be just inside."
        )
    return labels[:most], rest


def _lines(columns: Sequence[Column], marked: int) -> list[str]:
    widths = [max(map(len, [column.head, *column.cells])) for column in columns]
    lines = []
    for number, row in enumerate(zip(*([column.head, *column.cells] for column in columns), strict=True)):
        cells = (
            cell.ljust(width) if column.is_text else cell.rjust(width)
            for cell, width, column in zip(row, widths, columns, strict=True)
        )
        lines.append(f"{'*' if 0 < number <= marked else ' '} {'  '.join(cells)}".rstrip())
    return lines


def _blocks(columns: Sequence[Column]) -> list[list[Column]]:
    """The columns in groups that fit the width, each with the first."""
    blocks: list[list[Column]] = []
    for column in columns[1:]:
        if blocks and len(_lines([*blocks[-1], column], 0)[0]) <= _WIDTH:
            blocks[-1].append(column)
        else:
            blocks.append([columns[0], column])
    return blocks


def text(result: Findings) -> str:
    (labels, rest), marked = _listed(result, ROWS), len(result.selected)
    lines = [textwrap.fill(line, _WIDTH) for line in (headline(result), *_summary(result))]
    lines += ["", *_lines(main_table(result, labels), marked), *rest]
    blocks = _blocks(metrics_table(result, labels))
    for number, block in enumerate(blocks):
        lines += ["", *([] if number else [_OTHERS]), *_lines(block, marked)]
    if not blocks and any("±" in line for line in lines[-len(labels) - len(rest) :]):
        lines.append(_BARS)
    lines += ["\n" + textwrap.fill(f"Warning: {warning}", _WIDTH) for warning in result.warnings]
    return "\n".join(lines)


def html(result: Findings, picture: str = "") -> str:
    """`picture` is HTML to put under the answer."""
    # The class names keep a notebook from typesetting labels such as "$5 or $10" as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<h3>{escape(headline(result))}</h3>", picture]
    parts += [f"<p>{escape(line)}</p>" for line in _summary(result)]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(line)}</p>' for line in result.warnings]
    return "\n".join([*filter(None, parts), html_tables(result, ROWS), "</div>"])


def html_tables(result: Findings, most: int) -> str:
    labels, rest = _listed(result, most)
    parts = [_html_table(main_table(result, labels), len(result.selected)), *(f"<p>{line}</p>" for line in rest)]
    if others := metrics_table(result, labels):
        parts += [f"<p>{_OTHERS}</p>", _html_table(others, len(result.selected))]
    elif "±" in parts[0]:
        parts.append(f"<p>{_BARS}</p>")
    return "\n".join(parts)


def _html_table(columns: Sequence[Column], marked: int) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "".join(
            f"<{tag}{' style=text-align:left' * column.is_text}>{escape(cell)}</{tag}>"
            for cell, column in zip(cells, columns, strict=True)
        )

    parts = ['<div style="overflow-x:auto"><table>', f"<thead><tr>{row('th', [c.head for c in columns])}</tr></thead>"]
    for number, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        parts.append(f"<tr{' style=font-weight:bold' * (number < marked)}>{row('td', cells)}</tr>")
    return "\n".join([*parts, "</table></div>"])


def _why_not_the_top(result: Findings) -> str:
    if result.gap is not None:
        return " A rival may show a better estimate, since their counts differ."
    if "round" in result.history[0]:
        return " A dropped system may show a better estimate, since each round goes by its own outputs alone."
    return " A dropped system may show a better estimate, but it trailed on the replications that both had."
