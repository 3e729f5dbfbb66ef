"""The tables of an `Estimate`: for reading, and in tidy form."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from .._basics.text import shown
from .._basics.types import Label
from .digits import numbers, with_intervals
from .findings import Findings
from .tables import Column, Table, count_columns, first_columns, parameter_columns, unused_name, with_missing


def estimate_tables(result: Findings, labels: Sequence[Label]) -> Iterator[Table]:
    table, level, base = (result.details[key] for key in ("table", "level", "against"))
    positions, first = {label: i for i, label in enumerate(result.counts)}, first_columns(result, labels)

    def column(name: str, key: str, among: Sequence[Label]) -> list[Any]:
        return [table[name][key][positions[label]] for label in among]

    def cells(name: str, key: str, among: Sequence[Label]) -> list[str]:
        known = (result.bounds if key == "estimates" else result.differences).get(name, {})
        return with_intervals(column(name, key, among), [known.get(label) for label in among], key != "estimates")

    what = "mean" if result.statistic == "ratio" else result.statistic
    columns = [
        Column(shown(name), with_missing(result, name, labels, cells(name, "estimates", labels))) for name in table
    ]
    yield Table(f"The {what}, and its {level} interval:", [*first, *count_columns(result, labels), *columns])
    if base is not None and table and (others := [label for label in labels if label != base]):
        columns = [Column(shown(name), cells(name, "differences", others)) for name in table]
        yield Table(f"Minus {shown(base)}, and the {level} interval:", [first_columns(result, others)[0], *columns])
    if needed := [name for name in table if "needed" in table[name]]:
        columns = [Column(shown(name), numbers(column(name, "needed", labels), ",.0f")) for name in needed]
        yield Table("About how many replications the precision takes:", [first[0], *columns])


def tidy_columns(result: Findings) -> dict[str, list[Any]]:
    """A row for each system and metric."""
    table, labels, none = result.details["table"], list(result.counts), (math.nan, math.nan)
    rows = [(i, label, name) for i, label in enumerate(labels) for name in table]
    columns: dict[str, list[Any]] = {"system": [s for _, s, _ in rows], "metric": [name for _, _, name in rows]}

    def add(head: str, key: str, intervals: Any = None, prefix: str = "") -> None:
        values = (table[name][key][i] if key in table[name] else None for i, _, name in rows)
        columns[head] = [math.nan if value is None else value for value in values]
        for side, end in enumerate(("low", "high") if intervals is not None else ()):
            columns[prefix + end] = [intervals.get(name, {}).get(label, none)[side] for _, label, name in rows]

    add("estimate", "estimates", result.bounds)
    columns["count"] = [result.counts[label] for _, label, _ in rows]
    if result.missing:
        columns["missing"] = [result.missing.get(name, {}).get(label, 0) for _, label, name in rows]
    if result.failures:
        columns["failed"] = [result.failures.get(label, 0) for _, label, _ in rows]
    if result.details["against"] is not None:
        add("difference", "differences", result.differences, "difference_")
    if any("needed" in own for own in table.values()):
        add("needed", "needed")
    for name, values in parameter_columns(result.parameters, labels).items():
        columns[unused_name(name, "parameter", columns)] = [values[i] for i, _, _ in rows]
    return columns
