"""Every number of every replication: a ledger for each metric that is used, and a plain store for the others."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from .._basics.types import Floats, Label
from .ledger import Ledger
from .outputs import Batch, Column, Metrics


class _Others:
    """One system's unused metrics, in the order of their arrival."""

    __slots__ = ("columns", "replications")

    def __init__(self) -> None:
        self.replications: list[int] = []
        self.columns: defaultdict[str, Column] = defaultdict(lambda: array("d"))

    def add(self, replications: Sequence[int], columns: dict[str, Column]) -> None:
        before = len(self.replications)
        self.replications += replications
        for name, values in columns.items():
            column = self.columns[name]
            if len(column) < before:
                column.extend([math.nan] * (before - len(column)))
            column.extend(values)

    def table(self, replications: Sequence[int]) -> Floats:
        """A row for each metric, with its value in each of `replications`, or NaN."""
        size = len(self.replications)
        padded = np.full((len(self.columns), size + 1), np.nan)
        for row, column in zip(padded, self.columns.values(), strict=True):
            row[: len(column)] = column
        places = dict(zip(self.replications, range(size), strict=True))
        return padded[:, [places.get(replication, size) for replication in replications]]


class Records:
    """The ledgers always hold the same replications, so the first, `ledger`, speaks for all.

    The first `given` systems are the user's. A rule has `added` the others, each with its parameters.
    """

    def __init__(self, labels: Sequence[Label], metrics: Metrics) -> None:
        self.metrics = metrics
        self.ledgers = [Ledger(labels) for _ in metrics]
        self.ledger = self.ledgers[0]
        self._others: dict[int, _Others] = {}
        self.positions = {label: i for i, label in enumerate(labels)}
        self.given, self.added = len(labels), dict[Label, Any]()

    def admit(self, systems: Mapping[Label, Any]) -> None:
        """Add those that are new."""
        fresh = {label: own for label, own in systems.items() if label not in self.positions}
        labels = (*self.ledger.labels, *fresh)
        self.positions.update(zip(fresh, count(len(self.positions))))
        self.added |= fresh
        for ledger in self.ledgers:
            ledger.labels = labels
            ledger.rows += [array("d") for _ in fresh]

    def forget_added(self) -> None:
        """While there are no outputs."""
        while self.added:
            del self.positions[self.added.popitem()[0]]
        for ledger in self.ledgers:
            ledger.labels, ledger.rows[self.given :] = ledger.labels[: self.given], []

    def add(self, i: int, start: int, batch: Batch) -> None:
        """Store outputs from replication `start` on, or store nothing if a metric that is used conflicts."""
        used, others = batch
        if len(used) == 1 and not others:
            self.ledger.add(i, start, used[0])
            return
        fresh, *_ = (ledger.fresh(i, start, values) for ledger, values in zip(self.ledgers, used, strict=True))
        if others and fresh:
            if len(fresh) < len(used[0]):
                others = {name: array("d", [values[r - start] for r in fresh]) for name, values in others.items()}
            self._others.setdefault(i, _Others()).add(fresh, others)
        # The first goes last: once it holds a replication, the others do, even after Ctrl-C.
        for ledger, values in zip(self.ledgers[::-1], used[::-1], strict=True):
            ledger.add(i, start, values)

    def skip(self, i: int, start: int, stop: int) -> None:
        for ledger in self.ledgers:
            ledger.skip(i, start, stop)

    def named(self, i: int, stop: int) -> tuple[list[str], Floats]:
        """The metrics that have names, and a row of each one's values in the replications used below `stop`."""
        used = {name: ledger for name, ledger in zip(self.metrics, self.ledgers, strict=True) if name is not None}
        rows = [ledger.used(i, stop) for ledger in used.values()]
        if i not in self._others:
            return list(used), np.array(rows)
        others = self._others[i]
        table = others.table([r for first, last in self.ledger.spans(i, stop) for r in range(first, last)])
        kept = {name: row for name, row in zip(others.columns, table, strict=True) if name not in used}
        return [*used, *kept], np.array([*rows, *kept.values()])

    def other_names(self) -> set[str]:
        return {name for others in self._others.values() for name in others.columns}

    def has_names(self) -> bool:
        return bool(self._others) or self.metrics[0] is not None

    def runs(self) -> Iterator[tuple[int, int, list[float], dict[str, list[float]]]]:
        """Everything, as (system, first replication, the first metric's values, the other metrics' by name)."""
        for (i, start, values), *more in zip(*(ledger.runs() for ledger in self.ledgers), strict=True):
            others = {}
            if (kept := self._others.get(i)) is not None:
                table = kept.table(range(start, start + len(values))).tolist()
                others = dict(zip(kept.columns, table, strict=True))
            yield (
                i,
                start,
                values,
                {str(name): run[2] for name, run in zip(self.metrics[1:], more, strict=True)} | others,
            )
