"""What the fully sequential procedures share: one replication at a time, fed to the engine."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inference.boundary import BEATEN, FINISHED, Boundary
from .._protocol.procedure import CEILING, Procedure, Verdict

if TYPE_CHECKING:
    from .._inference.engine import Engine

MOST_PAIRED = 2000  # systems, where a variance is updated for every pair
_BLOCK = 1 << 22  # outputs in one call of the kernel


class Elimination(Procedure):
    _eliminates = True
    _n0: int
    _variances: list[float] | None = None
    _engine: "Engine | None"

    def _begin(self) -> None:
        self._start_round([self._everyone], 0)

    def _start_round(self, groups: list[list[int]], origin: int) -> None:
        """Race each group on the replications from `origin` on."""
        self._groups, self._origin, self._engine = groups, origin, None
        self._sample([i for group in groups for i in group], self._n0)

    def _decide(self) -> None:
        alive, ledger, origin, engine = self._asked, self._ledger, self._origin, self._engine
        stop = self._needed[alive[0]]
        if engine is None:
            from .._inference.engine import Engine

            boundaries = [self._boundary(len(group)) for group in self._groups]
            first = ledger.block(alive, origin, stop)
            engine = self._engine = Engine(self._k, self._sign, self._groups, boundaries, first, self._variances)
        reach = self._reach(stop) if len(ledger.rows[alive[-1]]) > stop else stop
        someone_left = engine.feed(ledger.block(alive, origin + engine.seen, reach))
        if reach > stop:  # Count what the kernel used of the outputs told ahead.
            used = (engine.counts[alive] + (origin - stop)).tolist()
            self._sample(alive, used)
            self._stages += max(used)
        if someone_left:
            alive = self._asked = engine.members.tolist()
        if alive:
            self._go_on(engine)
        else:
            self._end_round(engine)

    def _reach(self, stop: int) -> int:
        """How far the engine may run through outputs that were told ahead."""
        rows, alive = self._ledger.rows, self._asked
        room = _BLOCK if self._budget is None else min(_BLOCK, self._budget - self._total)
        return min(min([len(rows[i]) for i in alive]), stop + room // len(alive), self._next_pause(stop))

    def _next_pause(self, stop: int) -> int:
        """A replication at or after `stop` at which `_go_on` must have its say."""
        return CEILING

    def _go_on(self, engine: "Engine") -> None:
        self._sample(self._asked, 1)

    def _winner(self, engine: "Engine", group: list[int]) -> int:
        return min((i for i in group if engine.status[i] == FINISHED), key=self._lots.__getitem__)

    def _end_round(self, engine: "Engine") -> None:
        self._finish(Verdict([self._winner(engine, self._everyone)], self._guarantee()))

    def _trace(self) -> Iterable[Mapping[str, Any]]:
        """An entry for each replication at which systems were dropped."""
        if self._engine is None:
            return
        counts = self._engine.counts
        dropped: dict[int, list[int]] = {}
        for i in np.flatnonzero(self._engine.status == BEATEN).tolist():
            dropped.setdefault(int(counts[i]), []).append(i)
        if self.done:
            dropped.setdefault(int(counts.max()), [])
        left, spent = self._k, 0
        for n, systems in sorted(dropped.items()):
            total, left, spent = spent + left * n, left - len(systems), spent + len(systems) * n
            eliminated = [self._labels[i] for i in systems]
            yield {"stage": n - self._n0 + 1, "total": total, "contenders": left, "n": n, "eliminated": eliminated}

    @abstractmethod
    def _boundary(self, size: int) -> Boundary:
        """The boundary for a group of `size` systems."""

    @abstractmethod
    def _guarantee(self) -> str: ...
