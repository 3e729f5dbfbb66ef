"""What a rule may see."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Ints, Label
from .._inference.statistics import Statistic
from .ledger import Ledger
from .open_spans import Stage
from .records import Records
from .streams import own_rng


class View:
    """The outputs that a rule has asked for. They cannot be changed through it: every array is a copy.

    Systems are known by their positions, 0 to k - 1. `metric` is needed only by a rule that uses several.
    """

    def __init__(self, records: Records, stage: Stage, stops: list[int], seed: int, sign: float, statistic: Statistic):
        self._records, self._stage, self._stops = records, stage, stops
        self._seed, self._sign, self._statistic = seed, sign, statistic

    @property
    def labels(self) -> Sequence[Label]:
        """The systems' labels, by position."""
        return self._records.ledger.labels[: self.k]

    @property
    def metric(self) -> str | None:
        """The name of the first metric, if it has one."""
        return self._records.first

    @property
    def k(self) -> int:
        """The number of systems."""
        return self._stage.k

    @property
    def everyone(self) -> range:
        """Every system."""
        return range(self._stage.k)

    @property
    def contenders(self) -> Sequence[int]:
        """The systems that the last `Sample` named."""
        return self._stage.contenders

    @property
    def stage(self) -> int:
        """How many times the rule has been asked to decide, this time included."""
        return self._stage.number

    @property
    def total(self) -> int:
        """The replications asked for so far, over all systems."""
        return self._stage.total

    @property
    def room(self) -> int:
        """How many more replications the budget allows. With none, it is vast."""
        return self._stage.room()

    def add(self, systems: Mapping[Label, Any]) -> list[int]:
        """Add systems, by label, with the parameters to simulate, in JSON types. Returns their positions.

        A label that is known already keeps its position, its parameters and its outputs.
        """
        check.labels(systems, 0)
        self._records.admit(systems)
        self._stops += [0] * (len(self._records.positions) - len(self._stops))
        positions = [self._records.positions[label] for label in systems]
        self._stage.k = max(self.k, max(positions, default=0) + 1)
        vars(self).pop("lots", None)
        return positions

    def count(self, system: int) -> int:
        """The replication that a system has reached. It is its number of outputs, unless some were passed over."""
        return self._stops[system]

    def counts(self) -> list[int]:
        """`count` of every system."""
        return self._stops[: self.k]

    def outputs(self, system: int, metric: str | None = None) -> Floats:
        """All of a system's outputs."""
        return self._records.used(system, self._stops[system], metric)

    def table(self, system: int) -> dict[str, Floats]:
        """All of a system's named outputs, with NaN where one is missing."""
        return self._records.table(system, self._stops[system])

    def block(self, systems: Sequence[int], start: int, stop: int, metric: str | None = None) -> Floats:
        """Replications `start` to `stop` - 1, with a row for each of `systems`."""
        if stop > min(map(self._stops.__getitem__, systems)):
            raise ValueError(f"the rule has not asked for {stop} replications of all those systems")
        if self._is_ratio(metric):
            return np.array([self.outputs(i, metric)[start:stop] for i in systems])
        return self._ledger(metric).block(systems, start, stop)

    def since(self, counts: Sequence[int], systems: Iterable[int], metric: str | None = None) -> Floats:
        """The outputs of each of `systems` from replication ``counts[system]`` on, joined end to end."""
        if self._is_ratio(metric):
            return np.concatenate([self.outputs(i, metric)[counts[i] :] for i in systems])
        rows, stops = self._ledger(metric).rows, self._stops
        return np.frombuffer(bytearray().join([rows[i][counts[i] : stops[i]] for i in systems]))

    def peek(self, systems: Sequence[int], start: int, limit: int) -> Floats:
        """As `block` for systems that are level, and on towards `limit` through outputs that were told early.

        This spares a rule that takes one replication at a time from being called for each. It must decide
        exactly as if it had been, and then ask for what it used, in a `Sample` with `steps`.
        """
        rows, reach = self._records.ledger.rows, self._stops[systems[0]]
        if len(rows[systems[-1]]) > reach:
            affordable = reach + self._stage.room() // len(systems)
            reach = max(reach, min(min([len(rows[i]) for i in systems]), affordable, limit))
        return self._records.ledger.block(systems, start, reach)

    def estimates(self, systems: Iterable[int] | None = None) -> Floats:
        """The rule's statistic, by position. It is NaN without outputs, and for any that `systems` leaves out."""
        estimates = np.full(self.k, np.nan)
        for i in self.everyone if systems is None else systems:
            if len(outputs := self.outputs(i)):
                estimates[i] = self._statistic._estimate(outputs)
        return estimates

    def ranked(self, systems: Sequence[int] | None = None, by: Floats | None = None) -> list[int]:
        """`systems`, or all, from best to worst on their estimates or on `by`. Ties are settled by lot."""
        values = self.estimates(systems) if by is None else by
        among = np.array(self.everyone if systems is None else systems, np.int64)
        order: list[int] = among[np.lexsort((self.lots[among], -self._sign * values[among]))].tolist()
        return order

    def rng(self, purpose: str) -> np.random.Generator:
        """A fresh generator that depends only on the seed and `purpose`, apart from every simulation stream."""
        return own_rng(self._seed, purpose)

    @cached_property
    def lots(self) -> Ints:
        """A random order of the systems, which settles ties."""
        return self.rng("ties").permutation(self.k)

    def _is_ratio(self, metric: str | None) -> bool:
        return bool(self._records.ratios) and (metric or self.metric) in self._records.ratios

    def _ledger(self, metric: str | None) -> Ledger:
        return self._records.ledgers[0 if metric is None else self._records.metrics.index(metric)]
