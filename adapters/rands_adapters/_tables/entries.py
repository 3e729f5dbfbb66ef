"""What every form of table is read into: each system's outputs, by replication."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .frame import Column, Frame
from .roles import keys
from .table import cleaned

Sample = dict[int, float]  # by replication
SOURCE = "\0"  # stands in a reading for where the metric is


@dataclass(frozen=True)
class Wishes:
    """What the user said about a table. `wide` means a column for each system. `fewest` is of systems."""

    by: Sequence[str] = ()
    replication: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    wide: bool = False
    fewest: int = 2


class Samples(NamedTuple):
    """`outputs` is by label. `reading` says how the table was read, and `pairing` what the replications go by."""

    outputs: dict[str, Sample]
    metric: str | None
    parameters: dict[str, dict[str, str]]
    reading: str
    pairing: str
    source: str = ""


class Entry(NamedTuple):
    label: str
    replication: Any
    cell: str
    row: int


def labels_of(
    factors: Sequence[Column], frame: Frame, rows: Iterable[int]
) -> tuple[list[str], dict[str, dict[str, str]]]:
    """Each row's label, and each label's parameters."""
    known: dict[tuple[str, ...], str] = {}
    labels, parameters, rows = [], {}, list(rows)
    for row, key in zip(rows, keys(factors, rows), strict=True):
        if key not in known:
            if not all(values := [cleaned(cell) for cell in key]):
                raise ValueError(
                    f"line {frame.lines[row]}: the system's label is empty; if cells are merged, fill it in on every "
                    "row"
                )
            own = {column.name: value for column, value in zip(factors, values, strict=True)}
            known[key] = values[0] if len(own) == 1 else ", ".join(f"{name}={value}" for name, value in own.items())
            parameters[known[key]] = own
        labels.append(known[key])
    return labels, parameters


def names_of(columns: Sequence[Column]) -> str:
    return " and ".join(column.name or "the first column" for column in columns)


def outputs_of(frame: Frame, entries: Sequence[Entry]) -> dict[str, Sample]:
    """Replications are numbered in the order of their keys, which is the same for every system."""
    order = sorted(dict.fromkeys(entry.replication for entry in entries), key=_sortable)
    numbered, outputs = {key: number for number, key in enumerate(order)}, defaultdict[str, Sample](dict)
    for entry, value in zip(entries, frame.values([e.cell for e in entries], [e.row for e in entries]), strict=True):
        if outputs[entry.label].setdefault(numbered[entry.replication], value) != value:
            which = " ".join(f"{part:.15g}" if isinstance(part, float) else str(part) for part in entry.replication)
            raise ValueError(
                f"line {frame.lines[entry.row]}: system {entry.label!r} already has another output for replication "
                f"{which}; "
                "if another column tells those rows apart, name it among the factors, or keep only one of its values"
            )
    for entry in entries:
        if len(outputs[entry.label]) < 2:
            raise ValueError(
                f"line {frame.lines[entry.row]}: this is the only output of system {entry.label!r}, which needs at "
                "least 2"
            )
    return outputs


def _sortable(key: Any) -> tuple[float, ...]:
    """Numbers go by size. Names keep the order in which they came."""
    return tuple(part if isinstance(part, int | float) else 0 for part in (key if isinstance(key, tuple) else (key,)))
