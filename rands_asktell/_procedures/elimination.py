"""What the fully sequential procedures share: one replication at a time, fed to the engine."""

import sys
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._inference.boundary import Boundary
from .._kernels.codes import BEATEN, FINISHED
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View

if TYPE_CHECKING:
    from .._inference.engine import Engine

MOST_PAIRED = 2000  # systems, where a variance is updated for every pair
_BLOCK = 1 << 22  # outputs in one call of the kernel


class Elimination(Rule):
    allows_crn = True
    engine: "Engine | None"

    def start(self, view: View) -> Sample:
        return self.start_round([list(view.everyone)], 0)

    def start_round(self, groups: list[list[int]], origin: int) -> Sample:
        """Race each group on the replications from `origin` on."""
        self.groups, self.origin, self.engine = groups, origin, None
        self.alive = [i for group in groups for i in group]
        self.is_behind = False  # whether the engine has seen more than was asked for
        return Sample(self.alive, self.n0, start=origin)

    def decide(self, view: View) -> Sample | Verdict:
        engine, alive = self.engine or self.new_engine(view), self.alive
        if not self.is_behind:
            stop = view.count(alive[0])
            limit = min(stop + _BLOCK // len(alive), self.next_pause(stop))
            if engine.feed(view.peek(alive, self.origin + engine.seen, limit)):
                self.alive = engine.members.tolist()
            if self.origin + engine.seen > stop and any(used := (engine.counts[alive] + (self.origin - stop)).tolist()):
                self.is_behind = True
                return Sample(alive, used, steps=max(used))
        self.is_behind = False
        return self.go_on(view, engine) if self.alive else self.end_round(view, engine)

    def new_engine(self, view: View) -> "Engine":
        from .._inference.engine import Engine

        boundaries = [self.boundary(len(group)) for group in self.groups]
        first = view.block(self.alive, self.origin, self.origin + self.n0)
        self.engine = Engine(view.k, self.sign, self.groups, boundaries, first, self.known_variances())
        return self.engine

    def known_variances(self) -> Sequence[float] | None:
        return None

    def next_pause(self, stop: int) -> int:
        """A replication at or after `stop` at which `go_on` must have its say."""
        return sys.maxsize

    def go_on(self, view: View, engine: "Engine") -> Sample | Verdict:
        return Sample(self.alive, 1)

    def winner(self, view: View, engine: "Engine", group: Iterable[int]) -> int:
        return min((i for i in group if engine.status[i] == FINISHED), key=view.lots.__getitem__)

    def end_round(self, view: View, engine: "Engine") -> Sample | Verdict:
        return Verdict([self.winner(view, engine, view.everyone)], self.guarantee(view))

    def survivors(self, view: View) -> Sequence[int]:
        return self.alive

    def trace(self, view: View, ended: bool) -> Iterable[Mapping[str, Any]]:
        """An entry for each replication at which systems were dropped, and one for the end."""
        if self.engine is None:
            return
        counts = self.engine.counts
        dropped: dict[int, list[int]] = {}
        for i in np.flatnonzero(self.engine.status == BEATEN).tolist():
            dropped.setdefault(int(counts[i]), []).append(i)
        if ended:
            dropped.setdefault(int(counts.max()), [])
        left, spent = view.k, 0
        for n, systems in sorted(dropped.items()):
            total, left, spent = spent + left * n, left - len(systems), spent + len(systems) * n
            eliminated = [view.labels[i] for i in systems]
            yield {"stage": n - self.n0 + 1, "total": total, "contenders": left, "n": n, "eliminated": eliminated}

    @abstractmethod
    def boundary(self, size: int) -> Boundary:
        """The boundary for a group of `size` systems."""

    @abstractmethod
    def guarantee(self, view: View) -> str: ...
