"""Settings that several procedures share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule
from .._protocol.view import View


class IndifferenceZone(Procedure):
    """A procedure that starts with `n0` replications of each system.

    Args:
        delta: The smallest difference that matters.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, metric=metric, seed=seed, budget=budget
        )


class PairedIndifferenceZone(Procedure):
    """The same, with common random numbers unless they are turned off.

    Args:
        delta: The smallest difference that matters.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, metric=metric, seed=seed, budget=budget
        )


class SubsetSizes(Procedure):
    """A procedure that selects m systems, to hold at least c of the v best.

    Args:
        delta: The smallest difference that matters.
        m: How many systems to select.
        v: How many count as the best; m unless given.
        c: How many of those must be selected; min(m, v) unless given.
    """


@dataclass(kw_only=True)
class ZoneRule(Rule):
    delta: float
    alpha: float
    n0: int

    def check(self, labels: Sequence[Label]) -> None:
        self.n0 = check.whole("n0", self.n0, 2)
        self.delta = check.between("delta", self.delta, 0)
        self.alpha = check.error_rate(self.alpha, len(labels))


@dataclass(kw_only=True)
class SubsetRule(ZoneRule):
    m: int = 1
    v: int = 1
    c: int = 1

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.m, self.v, self.c = check.subset_sizes(len(labels), self.m, self.v, self.c)

    def koenig_law(self, k: int) -> float:
        from .._inference.constants import koenig_law

        return koenig_law(k, self.n0, 1 - self.alpha, self.m, self.v, self.c)


def up_to(view: View, systems: Sequence[int], roots: Floats, least: int) -> list[int]:
    """How many more replications bring each of `systems` to max(least, ceil(root^2))."""
    totals = np.ceil(np.square(np.minimum(roots, 1e100))).tolist()
    return [max(0, max(least, int(total)) - view.count(i)) for i, total in zip(systems, totals, strict=True)]
