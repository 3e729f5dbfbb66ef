"""The outputs told so far, by system and replication."""

import math
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._basics.text import where
from .._basics.types import Floats, Label
from .open_spans import Span, consecutive, gaps
from .outputs import ConflictError


class Ledger:
    """Stores each output once, in whatever order it arrives.

    ``rows[i]`` holds system i's outputs from replication 0 up to the first that is missing.
    Outputs past that gap wait in `_early`. Replications that a procedure skips are NaN in `rows`.
    """

    def __init__(self, labels: Sequence[Label]) -> None:
        self.labels = labels
        self.rows = [array("d") for _ in labels]
        self.told = 0
        self._early: dict[int, dict[int, float]] = {}
        self._skipped: dict[int, set[Span]] = {}

    def fresh(self, i: int, start: int, values: "array[float]") -> Sequence[int]:
        """The replications among these that have no output yet. A conflict with one that has is an error."""
        row = self.rows[i]
        if start == len(row) and i not in self._early:
            return range(start, start + len(values))
        early, fresh = self._early.get(i, {}), []
        for replication, value in enumerate(values, start):
            known = row[replication] if replication < len(row) else early.get(replication, math.nan)
            if known != known:
                fresh.append(replication)
            elif known != value:
                raise self.conflict(i, replication, value, known)
        return fresh

    def conflict(self, i: int, replication: int, value: float, known: float) -> ConflictError:
        error = ConflictError(
            f"{where(self.labels[i], replication)}: the output {value!r} conflicts with {known!r}, "
            "told before; a replication must give the same output whenever it is run"
        )
        error.place = i, replication
        return error

    def add(self, i: int, start: int, values: "array[float]") -> None:
        """Store outputs from replication `start` on, or store nothing if one conflicts."""
        row = self.rows[i]
        if start == len(row) and i not in self._early:
            row.extend(values)
            self.told += len(values)
            return
        fresh = self.fresh(i, start, values)
        early = self._early.setdefault(i, {})
        for replication in fresh:
            if replication < len(row):
                row[replication] = values[replication - start]
            else:
                early[replication] = values[replication - start]
        self.told += len(fresh)
        self._close_gap(i)

    def _close_gap(self, i: int) -> None:
        row, early = self.rows[i], self._early.get(i, {})
        while len(row) in early:
            row.append(early.pop(len(row)))
        if not early:
            self._early.pop(i, None)

    def skip(self, i: int, start: int, stop: int) -> None:
        """Pass over these replications: they are neither waited for nor used."""
        self._skipped.setdefault(i, set()).add((start, stop))
        row, early = self.rows[i], self._early.get(i, {})
        row.extend([early.pop(replication, math.nan) for replication in range(len(row), stop)])
        self._close_gap(i)

    def missing(self, i: int, stop: int) -> list[Span]:
        """The stretches of replications below `stop` that have no output."""
        start = len(self.rows[i])
        if i in self._early:
            return gaps(start, stop, ((r, r + 1) for r in sorted(self._early[i])))
        return [(start, stop)] if start < stop else []

    def skips(self) -> list[list[int]]:
        """[system, start, stop] of all that is passed over."""
        return [[i, *span] for i, spans in sorted(self._skipped.items()) for span in sorted(spans)]

    def forget_skips(self) -> None:
        for i in self._skipped:
            row = self.rows[i]
            if (hole := next((r for r, value in enumerate(row) if value != value), None)) is not None:
                later = {r: value for r, value in enumerate(row[hole:], hole) if value == value}
                self._early[i] = later | self._early.get(i, {})
                del row[hole:]
                self._close_gap(i)
        self._skipped.clear()

    def stop_after(self, i: int, count: int) -> int:
        """Pass over the gaps among system i's first `count` outputs, and return the replication after the last."""
        row = self.rows[i]
        while self.size(i, len(row)) < count and i in self._early:
            self.skip(i, len(row), min(self._early[i]))
        return len(row) - max(0, self.size(i, len(row)) - count)

    def spans(self, i: int, stop: int) -> list[Span]:
        """The stretches of replications below `stop` that are in, and not passed over."""
        return gaps(0, min(stop, len(self.rows[i])), sorted(self._skipped.get(i, ())))

    def size(self, i: int, stop: int) -> int:
        if i not in self._skipped:
            return min(stop, len(self.rows[i]))
        return sum(last - first for first, last in self.spans(i, stop))

    def used(self, i: int, stop: int) -> Floats:
        """A copy of system i's outputs below `stop`, without the skipped ones."""
        values = np.frombuffer(self.rows[i][:stop])
        if i not in self._skipped:
            return values
        return np.concatenate([values[:0], *(values[a:b] for a, b in self.spans(i, stop))])

    def block(self, systems: Sequence[int], start: int, stop: int) -> Floats:
        """A copy of replications `start` to `stop`, with a row for each of `systems`."""
        rows = self.rows
        if stop - start > 1000:  # Long rows are worth copying only once.
            return np.array([np.frombuffer(rows[i])[start:stop] for i in systems])
        flat = bytearray().join([rows[i][start:stop] for i in systems])
        return np.ndarray((len(systems), stop - start), np.float64, flat)

    def runs(self) -> Iterator[tuple[int, int, list[float]]]:
        """Every output, as (system, first replication, consecutive outputs)."""
        for i, row in enumerate(self.rows):
            if i in self._skipped:
                yield from consecutive((i, r, value) for r, value in enumerate(row) if value == value)
            elif row:
                yield i, 0, row.tolist()
            if i in self._early:
                yield from consecutive((i, r, value) for r, value in sorted(self._early[i].items()))


class UsedOutputs(Mapping[Label, Floats]):
    """The outputs behind a result, copied from the ledger only when they are read."""

    def __init__(
        self, used: Callable[[int, int], Floats], positions: Mapping[Label, int], stops: Sequence[int]
    ) -> None:
        self._used, self._positions, self._stops = used, positions, stops

    def __getitem__(self, label: Label) -> Floats:
        i = self._positions[label]
        return self._used(i, self._stops[i])

    def __iter__(self) -> Iterator[Label]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
