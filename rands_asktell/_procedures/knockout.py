"""A knockout tournament for very many systems (after Zhong and Hong)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._basics import checks as check
from .._basics.types import Goal, Systems
from .._inference.boundary import BEATEN, Boundary, kim_nelson
from .._protocol.procedure import Verdict
from .sequential import Sequential

if TYPE_CHECKING:
    from .._inference.engine import Engine


class Knockout(Sequential):
    """Select the best of very many normal systems, in time and memory linear in k.

    In round r the survivors are put in groups. Each group runs `KN` at alpha / 2^r on replications
    not used before, and its winner goes on. The best system plays once in each round, so the
    chances of losing it sum to less than alpha.

    Args:
        group: The most systems in one group.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        group: int = 20,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._group = check.whole("group", group, 2)
        super().__init__(systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, seed=seed, budget=budget)

    def _begin(self) -> None:
        self._details["rounds"] = 0
        self._aligned = self._n0
        self._next_round(self._everyone)

    def _next_round(self, survivors: list[int]) -> None:
        self._details["rounds"] += 1
        self._players = survivors
        # Dealing them out like cards keeps neighbours, which are often alike, in different groups.
        count = math.ceil(len(survivors) / self._group)
        groups = [group for first in range(count) if len(group := survivors[first::count]) > 1]
        self._byes = sorted(set(survivors).difference(*groups))
        # Under common random numbers a replication is no longer fresh once any system has used it.
        origin = max(self._needed)
        for group in groups:
            for i in group:
                if self._needed[i] < origin:
                    self._ledger.skip(i, self._needed[i], origin)
                    self._needed[i] = origin
        self._start_round(groups, origin)

    def _boundary(self, size: int) -> Boundary:
        return kim_nelson(self._alpha / 2 ** self._details["rounds"], size, self._n0, self._delta)

    def _end_round(self, engine: "Engine") -> None:
        winners = sorted([self._winner(engine, group) for group in self._groups] + self._byes)
        self._log(contenders=len(winners), round=self._details["rounds"])
        if len(winners) == 1:
            self._finish(Verdict(winners, self._guarantee()))
        else:
            self._next_round(winners)

    def _survivors(self) -> Sequence[int]:
        return [i for i in self._players if self._engine is None or self._engine.status[i] != BEATEN]

    def _trace(self) -> Iterable[Mapping[str, Any]]:
        return self._history
