"""The tables of a result, as columns of text."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from .._basics.text import shown
from .._basics.types import Label
from .claims import measure as measure
from .findings import Findings
from .findings import ranking as ranking

AIMS = {"max": "more is better", "min": "less is better"}
_LONGEST = 24  # characters of a parameter


class Column(NamedTuple):
    head: str
    cells: list[str]
    is_text: bool = False


def interval_name(result: Findings) -> str:
    if "baseline" in result.details:
        return "minus baseline"
    return "interval" if result.goal is None else "minus best of others"


def parameter_columns(parameters: Mapping[Label, Any], labels: Sequence[Label]) -> dict[str, list[Any]]:
    """Each parameter's value for these systems. Parameters that are no mapping make one column."""
    given = [parameters.get(label) for label in labels]
    if all(
        isinstance(row, tuple | list) and str(tuple(row)) == label for row, label in zip(given, labels, strict=True)
    ):
        return {}  # The labels say it all.
    rows = [row if isinstance(row, Mapping) else {} if row is None else {"parameters": row} for row in given]
    return {str(name): [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


def unused_name(name: str, kind: str, taken: Mapping[str, Any]) -> str:
    """A user's name for a column, which must not replace one of ours."""
    while name in taken:
        name = f"{name} ({kind})"
    return name


def _is_number(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def _style(values: Sequence[float]) -> str:
    """Enough digits to show the differences, even between estimates near 1e9."""
    size = max(map(abs, values), default=0) or 1
    spread = max((abs(a - b) for a, b in pairwise(values)), default=0) or size
    places = max(0, 3 - math.floor(math.log10(min(spread, size))))
    return f",.{places}f" if places <= 9 and size < 1e15 else ".6g"


def _numbers(values: Sequence[Any], style: str) -> list[str]:
    return [f"{value:{style}}" if _is_number(value) else "-" for value in values]


def with_error(value: Any, error: Any) -> str:
    """A value and two standard errors, to the digits that those leave."""
    if not _is_number(value):
        return "-"
    if not _is_number(error) or error <= 1e-12 * abs(value):
        return f"{value:,.6g}"
    places = max(0, 1 - math.floor(math.log10(2 * error)))
    return f"{value:,.{places}f} ± {2 * error:,.{places}f}" if places <= 9 else f"{value:.6g} ± {2 * error:.2g}"


def main_table(result: Findings, labels: Sequence[Label]) -> list[Column]:
    """What the answer rests on."""
    details, positions = result.details, {label: i for i, label in enumerate(result.counts)}
    rows = [positions[label] for label in labels]
    estimates = [result.estimates[label] for label in labels]
    style = _style([value for value in estimates if _is_number(value)])
    columns = [Column("system", [shown(label) for label in labels], True), *_parameters(result, labels)]
    if "costs" in details:
        columns.append(Column("cost", _numbers([details["costs"][i] for i in rows], ",.10g")))
    if result.verdicts is None:
        columns.append(Column(result.statistic, _numbers(estimates, style)))
    elif result.goal is not None or not details.keys() & {"limits", "goals"}:
        errors = details.get("errors") or [None] * len(positions)
        cells = [with_error(value, errors[i]) for value, i in zip(estimates, rows, strict=True)]
        columns.append(Column(measure(result.statistic, result.metric), cells))
    for watched in (*details.get("limits", ()), *details.get("goals", ())):
        aim = AIMS[watched["goal"]] if "goal" in watched else f"{watched['side']} {watched['limit']:g}"
        cells = [with_error(watched["estimates"][i], watched["errors"][i]) for i in rows]
        columns.append(Column(f"{shown(watched['name'])} ({aim})", cells))
    columns.append(Column("replications", [f"{result.counts[label]:,}" for label in labels]))
    if "differences" in details:
        changes = _numbers([details["differences"][i] for i in rows], f"+{style}")
        shares = _numbers([details["percents"][i] for i in rows], "+.1f")
        cells = [
            change if share == "-" else f"{change} ({share}%)" for change, share in zip(changes, shares, strict=True)
        ]
        cells = ["" if label == details["baseline"] else cell for label, cell in zip(labels, cells, strict=True)]
        columns.append(Column("difference", cells))
    if result.intervals is not None:
        pairs = [result.intervals.get(label) for label in labels]
        cells = ["-" if pair is None else f"{pair[0]:{style}} to {pair[1]:{style}}" for pair in pairs]
        cells = ["" if label == details.get("baseline") else cell for label, cell in zip(labels, cells, strict=True)]
        columns.append(Column(interval_name(result), cells))
    if result.verdicts is not None:
        reasons = details.get("reasons") or [None] * len(positions)
        words = [result.verdicts[label] if result.counts[label] else "not run" for label in labels]
        cells = [word if reasons[i] is None else f"{word}: {reasons[i]}" for word, i in zip(words, rows, strict=True)]
        columns.append(Column("verdict", cells, True))
    return columns


def _parameters(result: Findings, labels: Sequence[Label]) -> list[Column]:
    """Those that differ between the systems, unless the labels already spell them out."""
    columns = []
    for name, values in parameter_columns(result.parameters, labels).items() if result.verdicts else ():
        cells = ["-" if value is None else shown(str(value)) for value in values]
        is_said = all(
            f"{name}={cell}" in str(label) or cell.strip("[]") == str(label).strip("()")
            for label, cell in zip(labels, cells, strict=True)
        )
        if len(set(cells)) > 1 and not is_said and max(map(len, cells)) <= _LONGEST:
            columns.append(Column(shown(name), cells))
    return columns


def metrics_table(result: Findings, labels: Sequence[Label]) -> list[Column]:
    """Every other metric's mean. It is empty if there is none."""
    said = {watched["name"] for watched in result.details.get("limits", ())}
    said |= {measure("mean", watched["name"]) for watched in result.details.get("goals", ())}
    if result.goal is not None:
        said.add(measure(result.statistic, result.metric or next(iter(result.metrics), None)))
    labels = [label for label in labels if result.counts[label]]
    columns = []
    for name, means in result.metrics.items():
        if measure("mean", name) not in said:
            gaps = result.missing.get(name, {})
            cells = [
                with_error(means[label], result.errors[name][label])
                + f" ({gaps.get(label, 0):,} missing)" * (label in gaps)
                for label in labels
            ]
            columns.append(Column(shown(name), cells))
    return [Column("system", [shown(label) for label in labels], True), *columns] if columns else []
