"""The tables of a result, as columns of text."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._basics.text import shown
from .._basics.types import Label
from .claims import measure as measure
from .digits import column_style, is_number, numbers, with_intervals
from .digits import with_errors as with_errors
from .finalists import among_finalists as among_finalists
from .findings import Findings
from .findings import ranking as ranking

AIMS = {"max": "more is better", "min": "less is better"}
_LONGEST = 24  # characters of a parameter


class Column(NamedTuple):
    head: str
    cells: list[str]
    is_text: bool = False


class Table(NamedTuple):
    """If it is too wide, it is shown in blocks that each have its first column. `notes` go below it."""

    caption: str
    columns: list[Column]
    notes: Sequence[str] = ()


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


def first_columns(result: Findings, labels: Sequence[Label]) -> list[Column]:
    return [Column("system", [shown(label) for label in labels], True), *_parameters(result, labels)]


def count_columns(result: Findings, labels: Sequence[Label]) -> list[Column]:
    counts = {"replications": result.counts} | ({"failed": result.failures} if result.failures else {})
    return [Column(head, [f"{own.get(label, 0):,}" for label in labels]) for head, own in counts.items()]


def with_missing(result: Findings, metric: str, labels: Sequence[Label], cells: Sequence[str]) -> list[str]:
    gaps = result.missing.get(metric, {})
    return [cell + f" ({gaps.get(s, 0):,} missing)" * (s in gaps) for s, cell in zip(labels, cells, strict=True)]


def main_table(result: Findings, labels: Sequence[Label]) -> list[Column]:
    """What the answer rests on. Standard errors are shown only where there are no intervals."""
    details, positions = result.details, {label: i for i, label in enumerate(result.counts)}

    def own(values: Sequence[Any] | None) -> list[Any]:
        return [values[positions[label]] if values else None for label in labels]

    def cells(values: Sequence[Any], errors: Sequence[Any] | None) -> list[str]:
        has_errors = errors and result.intervals is None
        return with_errors(values, own(errors)) if has_errors else numbers(values, column_style(values))

    estimates, columns = [result.estimates[label] for label in labels], first_columns(result, labels)
    if "costs" in details:
        columns.append(Column("cost", numbers(own(details["costs"]), "z,.10g")))
    if result.verdicts is None:
        columns.append(Column(result.statistic, cells(estimates, None)))
    elif result.goal is not None or not details.keys() & {"limits", "goals"}:
        columns.append(Column(measure(result.statistic, result.metric), cells(estimates, details.get("errors"))))
    for watched in (*details.get("limits", ()), *details.get("goals", ())):
        aim = AIMS[watched["goal"]] if "goal" in watched else f"{watched['side']} {watched['limit']:g}"
        columns.append(Column(f"{shown(watched['name'])} ({aim})", cells(own(watched["estimates"]), watched["errors"])))
    columns += count_columns(result, labels)
    pairs, style = [(result.intervals or {}).get(label) for label in labels], column_style(estimates)
    if "differences" in details:
        changes = with_intervals(own(details["differences"]), pairs, signed=True)
        shares = [f"{share:+z,.1f}%" if is_number(share) else "" for share in own(details["percents"])]
        for head, texts in ((f"{interval_name(result)} (interval)", changes), ("change", shares)):
            columns.append(
                Column(head, [text * (s != details["baseline"]) for s, text in zip(labels, texts, strict=True)])
            )
    elif result.intervals is not None:
        texts = ["-" if pair is None else f"{pair[0]:{style}} to {pair[1]:{style}}" for pair in pairs]
        columns.append(Column(interval_name(result), texts))
    if result.verdicts is not None:
        words = [result.verdicts[label] if result.counts[label] else "not run" for label in labels]
        reasons = zip(words, own(details.get("reasons")), strict=True)
        columns.append(Column("verdict", [word if why is None else f"{word}: {why}" for word, why in reasons], True))
    return columns


def _parameters(result: Findings, labels: Sequence[Label]) -> list[Column]:
    """Those that differ between the systems, unless the labels already spell them out."""
    columns = []
    for name, values in (
        parameter_columns(result.parameters, labels).items() if result.answer or result.verdicts else ()
    ):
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
    said = {watched["name"] for key in ("limits", "goals") for watched in result.details.get(key, ())}
    if result.goal is not None:
        said.add(measure(result.statistic, result.metric or next(iter(result.metrics), None)))
    labels = [label for label in labels if result.counts[label]]
    columns = []
    for name, means in result.metrics.items():
        if said.isdisjoint([measure("mean", name), measure("ratio", name)]):
            cells = with_errors([means[label] for label in labels], [result.errors[name][label] for label in labels])
            columns.append(Column(shown(name), with_missing(result, name, labels, cells)))
    failed = count_columns(result, labels)[1:]
    return [first_columns(result, labels)[0], *failed, *columns] if columns else []
