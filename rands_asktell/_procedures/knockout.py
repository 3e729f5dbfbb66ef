"""A knockout tournament for very many systems (after Zhong and Hong)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._basics import checks as check
from .._basics.types import Goal, Label, Systems
from .._inference.boundary import Boundary, kim_nelson
from .._kernels.codes import BEATEN
from .._protocol.procedure import Procedure
from .._protocol.rule import Sample, Verdict
from .._protocol.view import View
from .sequential import Sequential

if TYPE_CHECKING:
    from .._inference.engine import Engine


@dataclass(kw_only=True)
class _Knockout(Sequential):
    group: int

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.group = check.whole("group", self.group, 2)

    def start(self, view: View) -> Sample:
        self.details["rounds"] = 0
        return self.next_round(view, list(view.everyone))

    def next_round(self, view: View, survivors: list[int]) -> Sample:
        self.details["rounds"] += 1
        self.players = survivors
        # Dealing them out like cards keeps neighbours, which are often alike, in different groups.
        count = math.ceil(len(survivors) / self.group)
        groups = [group for first in range(count) if len(group := survivors[first::count]) > 1]
        self.byes = sorted(set(survivors).difference(*groups))
        # Under common random numbers a replication is no longer fresh once any system has used it.
        return self.start_round(groups, max(view.counts()))

    def boundary(self, size: int) -> Boundary:
        return kim_nelson(self.alpha / 2 ** self.details["rounds"], size, self.n0, self.delta)

    def end_round(self, view: View, engine: "Engine") -> Sample | Verdict:
        winners = sorted([self.winner(view, engine, group) for group in self.groups] + self.byes)
        self.log(view, contenders=len(winners), round=self.details["rounds"])
        return Verdict(winners, self.guarantee(view)) if len(winners) == 1 else self.next_round(view, winners)

    def survivors(self, view: View) -> Sequence[int]:
        return [i for i in self.players if self.engine is None or self.engine.status[i] != BEATEN]

    def trace(self, view: View, ended: bool) -> Iterable[Mapping[str, Any]]:
        return self.history

    def aligned(self) -> float:
        return self.n0


class Knockout(Procedure):
    """Select the best of very many normal systems, in time and memory linear in k.

    In round r the survivors are put in groups. Each group runs `KN` at alpha / 2^r on replications
    not used before, and its winner goes on. The best system plays once in each round, so the
    chances of losing it sum to less than alpha.

    Args:
        delta: The smallest difference that matters.
        group: The most systems in one group.
    """

    rule = _Knockout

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            group=group,
            alpha=alpha,
            n0=n0,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
