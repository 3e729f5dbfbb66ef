"""Every number of every replication: a ledger for each metric that is used, and a plain store for the others."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from .._basics.ratio import Ratio, linearised
from .._basics.types import Floats, Label
from .._results.bounds import PLAIN
from .ledger import Ledger
from .outputs import STOOD_IN, UNNAMED, Batch, Column, Metrics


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

    def __init__(self, labels: Sequence[Label], wanted: Metrics) -> None:
        self.want(wanted)
        self.ledgers = [Ledger(labels) for _ in self.metrics or [None]]
        self.ledger = self.ledgers[0]
        self._others: dict[int, _Others] = {}
        self.positions = {label: i for i, label in enumerate(labels)}
        self.given, self.added = len(labels), dict[Label, Any]()

    def want(self, wanted: Metrics) -> None:
        """`wanted` are what the rule reads, and `metrics` the outputs that those are made of."""
        self.wanted, self.first = wanted, next(iter(wanted), None)
        self.ratios = {str(name): name for name in wanted if isinstance(name, Ratio)}
        parts = ([name.numerator, name.denominator] if isinstance(name, Ratio) else [name] for name in wanted)
        self.metrics: Metrics = list(dict.fromkeys(part for own in parts for part in own))

    def used(self, i: int, stop: int, metric: str | None = None) -> Floats:
        """A system's outputs below `stop`, of the first metric unless one is named. A Ratio's are `linearised`."""
        if not self.metrics:
            values = next(iter(self.table(i, stop).values()), np.empty(0))
            return values[~np.isnan(values)]
        if (ratio := self.ratios.get(metric or self.first or "")) is not None:
            return linearised(self.used(i, stop, ratio.numerator), self.used(i, stop, ratio.denominator))
        return self.ledgers[0 if metric is None else self.metrics.index(metric)].used(i, stop)

    def table(self, i: int, stop: int) -> dict[str, Floats]:
        """Each output that has ever been a number, with NaN where it is missing. A plain number goes by "output"."""
        rows = zip(*self.named(i, stop), strict=True)
        return {name: row for name, row in rows if not name.startswith(STOOD_IN) and not np.isnan(row).all()}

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
        if not self.metrics and len(fresh) < len(used[0]):
            self._check_repeats(i, start, others)
        if others and fresh:
            if len(fresh) < len(used[0]):
                others = {name: array("d", [values[r - start] for r in fresh]) for name, values in others.items()}
            self._others.setdefault(i, _Others()).add(fresh, others)
        # The first goes last: once it holds a replication, the others do, even after Ctrl-C.
        for ledger, values in zip(self.ledgers[::-1], used[::-1], strict=True):
            ledger.add(i, start, values)

    def _check_repeats(self, i: int, start: int, others: dict[str, Column]) -> None:
        kept = self._others.get(i, _Others())
        for name, known in zip(
            kept.columns, kept.table(range(start, start + max(map(len, others.values()), default=0))), strict=True
        ):
            for at in np.flatnonzero(np.abs(known - others.get(name, known)) > 0).tolist():
                raise self.ledger.conflict(i, start + at, others[name][at], float(known[at]))

    def skip(self, i: int, start: int, stop: int) -> None:
        for ledger in self.ledgers:
            ledger.skip(i, start, stop)

    def named(self, i: int, stop: int) -> tuple[list[str], Floats]:
        """The metrics that have names, and a row of each one's values in the replications used below `stop`."""
        used = {name: ledger for name, ledger in zip(self.metrics, self.ledgers, strict=False) if name is not None}
        rows = [ledger.used(i, stop) for ledger in used.values()]
        if i not in self._others:
            return list(used), np.array(rows)
        others = self._others[i]
        table = others.table([r for first, last in self.ledger.spans(i, stop) for r in range(first, last)])
        kept = {name: row for name, row in zip(others.columns, table, strict=True) if name not in used}
        if (
            (plain := kept.pop(UNNAMED, None)) is not None
            and not used
            and all(name.startswith(STOOD_IN) for name in kept)
        ):
            kept[PLAIN] = plain  # Beside named outputs, it is only another name for one of them.
        return [*used, *kept], np.array([*rows, *kept.values()])

    def other_names(self) -> set[str]:
        return {name for others in self._others.values() for name in others.columns} - {UNNAMED}

    def has_names(self) -> bool:
        return bool(self._others) or self.first is not None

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
