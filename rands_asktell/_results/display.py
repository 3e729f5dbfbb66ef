"""A result as text and as HTML."""

import textwrap
from collections.abc import Sequence
from html import escape

from .._basics.text import listing, shown
from .._basics.types import Label
from .claims import rounded
from .estimate_tables import estimate_tables
from .finalists import among_finalists
from .findings import Findings, eliminates, ranking
from .tables import Column, Table, main_table, metrics_table

ROWS = 30
_WIDTH, _OPEN = 100, 2  # characters in a block of columns, and the blocks that a page shows unasked
_UNITS = ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
_BARS = "± is two standard errors, as a guide."
_SHORT = {
    None: "Not finished.",
    "budget": "Cut short by the budget.",
    "time_limit": "Cut short by the time limit.",
    "truncated": "Cut short, with some of it unsettled.",
}


def headline(result: Findings) -> str:
    part = ", ".join(f"{name}={value}" for name, value in result.details.get("part", {}).items())
    text = f"For {shown(part)}: " * bool(part) + _answer(result)
    return f"{text.removesuffix('.')}. {_SHORT[result.stop_reason]}" if result.stop_reason in _SHORT else text


def _answer(result: Findings) -> str:
    if result.answer is not None:
        return result.answer
    if result.goal is None:
        return f"Intervals for the {result.statistic}"
    if not result.selected:
        return "No outputs yet"
    aim = f"{'largest' if result.goal == 'max' else 'smallest'} {result.statistic}"
    names = listing(result.selected, 5, "; " if any("," in str(label) for label in result.selected) else ", ")
    if result.stop_reason in (None, "budget", "time_limit"):
        return f"Leading so far: {names} ({aim})"
    return f"{'Best' if _is_shown_best(result) else 'Selected'}: {names} ({aim})"


def _is_shown_best(result: Findings) -> bool:
    """Whether its interval against all the others lies on the winning side."""
    if len(result.selected) > 1 or result.guarantee is None or len(result.intervals or ()) < len(result.counts):
        return False
    low, high = (result.intervals or {})[result.selected[0]]
    return low >= 0 if result.goal == "max" else high <= 0


def _claim(result: Findings) -> str:
    fallback = "No guarantee." if result.stop_reason else "Not finished, so no guarantee yet."
    return (result.guarantee and result.summary) or result.guarantee or fallback


def _effort(result: Findings) -> list[str]:
    effort = f"{result.procedure} used {result.total:,} replications"
    if result.surplus:
        effort += f" ({result.surplus:,} more were not {'used' if result.seed is None else 'needed'})"
    effort += f" in {result.stages:,} stage{'s' * (result.stages != 1)}"
    effort += "." if result.seed is None else f", with seed {result.seed}."
    if (about := result.details.get("search", {})).get("searched"):
        effort += f" The search took {about['searched']:,}, and the rest decided among its finalists."
    result = among_finalists(result)
    if result.best is not None and (eliminates(result) or (result.gap is not None and "limits" not in result.details)):
        top = (max if result.goal == "max" else min)(result.estimates.values())
        if top != result.estimates[result.best]:
            effort += _why_not_the_top(result)
    return [*_prospects(result), effort, *result.reading]


def _prospects(result: Findings) -> list[str]:
    """After what has been shown: what is likely, and what is left to do."""
    if result.stop_reason in ("complete", "truncated") or result.remaining is None:
        return []
    likely = f"Likely answer, on the estimates alone: {listing(result.likely or ['none'], 5, '; ')}."
    return [
        *[likely] * (result.verdicts is not None),
        *[f"Left to do: {left_to_do(result.remaining, result.pace)}."] * bool(result.remaining),
    ]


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
    if others := result.details.get("others"):
        rest.append(f"{others:,} other designs were tried.")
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


def _tables(result: Findings, most: int) -> list[Table]:
    labels, rest = _listed(result := among_finalists(result), most)
    if not labels and "space" in result.details:
        return []
    if "table" in result.details:
        first, *others = estimate_tables(result, labels)
        return [first._replace(notes=rest), *others]
    main, metrics = main_table(result, labels), metrics_table(result, labels)
    has_bars = any("±" in cell for column in main for cell in column.cells if not column.is_text)
    tables = [Table("", main, [*rest, *[_BARS] * has_bars])]
    return tables + [Table("Means of the other metrics." + f" {_BARS}" * (not has_bars), metrics)] * bool(metrics)


def _blocks(table: Table, width: int) -> list[list[Column]]:
    """The columns in groups that fit the width, each with the first. The main table, with no caption, stays whole."""
    first, *others = table.columns
    blocks = [[first]]
    for column in others:
        used = sum(2 + max(map(len, [own.head, *own.cells])) for own in (*blocks[-1], column))
        if table.caption and used > width and len(blocks[-1]) > 1:
            blocks.append([first])
        blocks[-1].append(column)
    return blocks


def text(result: Findings, terms: str = "result.guarantee") -> str:
    """`terms` says where the reader finds the whole guarantee."""
    claim = _claim(result) + f" (Exact terms: {terms})" * bool(result.guarantee and result.summary)
    lines = [textwrap.fill(line, _WIDTH) for line in (headline(result), claim, *_effort(result))]
    for table in _tables(result, ROWS):
        for number, block in enumerate(_blocks(table, _WIDTH)):
            lines += ["", *[table.caption] * bool(table.caption and not number), *_lines(block, len(result.selected))]
        lines += table.notes
    lines += ["\n" + textwrap.fill(f"Warning: {warning}", _WIDTH) for warning in result.warnings]
    return "\n".join(lines)


def html(result: Findings, picture: str = "", scope: str = "", is_brief: bool = False) -> str:
    """`picture` is HTML to put under the answer, and `scope` text before it. `is_brief` omits the other metrics."""
    # The class names keep a notebook from typesetting labels such as "$5 or $10" as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<h3>{escape(scope + headline(result))}</h3>", picture]
    parts.append(f"<p>{escape(_claim(result))}</p>")
    if result.guarantee and result.summary:
        parts.append(f"<details class=terms><summary>Exact terms</summary><p>{escape(result.guarantee)}</p></details>")
    parts += [f"<p>{escape(line)}</p>" for line in _effort(result)]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(line)}</p>' for line in result.warnings]
    return "\n".join([*filter(None, parts), html_tables(result, ROWS, is_brief), "</div>"])


def html_tables(result: Findings, most: int, is_brief: bool = False) -> str:
    tables = _tables(result, most)[: 1 if is_brief else None]
    return "\n".join(html_table(table, len(result.selected)) for table in tables)


def html_table(table: Table, marked: int = 0) -> str:
    parts = [f"<p class=caption>{escape(table.caption)}</p>"] * bool(table.caption)
    blocks = [_html_block(block, marked) for block in _blocks(table, _WIDTH)]
    more = f"<details class=terms><summary>More columns</summary>{''.join(blocks[_OPEN:])}</details>"
    parts += [*blocks[:_OPEN], *[more] * (len(blocks) > _OPEN)]
    return "\n".join([*parts, *(f"<p>{escape(line)}</p>" for line in table.notes)])


def _html_block(columns: Sequence[Column], marked: int) -> str:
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
