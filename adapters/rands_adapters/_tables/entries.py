"""What every form of table is read into: each system's outputs, by replication."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rands_asktell._bridge import listing

from . import numbers
from .frame import Column, Frame
from .roles import keys
from .table import cleaned

Sample = dict[int, float]  # by replication
SOURCE = "\0"  # stands in a reading for where the metric is


@dataclass(frozen=True)
class Wishes:
    """What the user said about a table. `wide` means a column for each system. `fewest` is of systems.

    `is_offer` says that some of it is only our own suggestion, which must not overrule the evidence.
    """

    by: Sequence[str] = ()
    replication: str | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    wide: bool = False
    header: bool = True
    fewest: int = 2
    baseline: str | None = None
    is_offer: bool = False


class Samples(NamedTuple):
    """`outputs` is by label. `reading` says how the table was read, and `pairing` what the replications go by."""

    outputs: dict[str, Sample]
    metric: str | None
    parameters: dict[str, dict[str, str]]
    reading: str
    pairing: str
    source: str = ""
    unit: str = ""


class Entry(NamedTuple):
    label: str
    replication: Any
    value: float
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


def entries_of(frame: Frame, cells: Sequence[tuple[str, int, str, int]]) -> list[Entry]:
    """From a label, a replication, a cell and a row for each. Those with no value are left out."""
    kept = [own for own in cells if not numbers.is_missing(own[2])]
    if gaps := Counter(label for label, _, cell, _ in cells if cell and numbers.is_missing(cell)):
        frame.remarks.append(f"Missing values were left out: {listing([f'{n} of {s}' for s, n in gaps.items()])}.")
    values = frame.values([cell for _, _, cell, _ in kept], [row for *_, row in kept])
    return [Entry(label, number, value, row) for (label, number, _, row), value in zip(kept, values, strict=True)]


def outputs_of(frame: Frame, entries: Sequence[Entry], fewest: int = 2) -> dict[str, Sample]:
    """Replications are numbered in the order of their keys, which is the same for every system."""
    order = sorted(dict.fromkeys(entry.replication for entry in entries), key=_sortable)
    numbered, outputs = {key: number for number, key in enumerate(order)}, defaultdict[str, Sample](dict)
    for label, replication, value, row in entries:
        if outputs[label].setdefault(numbered[replication], value) != value:
            which = " ".join(f"{part:.15g}" if isinstance(part, float) else str(part) for part in replication)
            raise ValueError(
                f"line {frame.lines[row]}: system {label!r} already has another output for replication {which}. The "
                "rows of one run are not independent, so average them; or if another column tells them apart, name "
                "it among the factors, or keep only one of its values"
            )
    lone = [entry for entry in entries if len(outputs[entry.label]) < 2]
    if lone and frame.known.may_lack_repeats and len(outputs) - len(lone) >= fewest:
        text = f"Left out: {len(lone):,} tried only once ({listing([entry.label for entry in lone], 2, '; ')})."
        frame.remarks.append(text)
        frame.warnings.append(f"{text} The best may be among those.")
    elif lone:
        raise ValueError(
            f"line {frame.lines[lone[0].row]}: this is the only output of system {lone[0].label!r}, which needs at "
            f"least 2 replications"
            + f"; {frame.known.how}" * bool(frame.known.how)
            + f"; {frame.known.more}" * bool(frame.known.more)
        )
    return {label: sample for label, sample in outputs.items() if len(sample) > 1}


def _sortable(key: Any) -> tuple[float, ...]:
    """Numbers go by size. Names keep the order in which they came."""
    return tuple(part if isinstance(part, int | float) else 0 for part in (key if isinstance(key, tuple) else (key,)))
