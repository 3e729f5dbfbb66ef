"""Heuristics that spend a fixed budget where it should help most. They guarantee nothing."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .sample_means import distances, running_moments


@dataclass(kw_only=True)
class _Proportional(Rule):
    """Add replications in increments, towards proportions that follow from the means and variances."""

    budget: int
    m: int = 1
    n0: int
    increment: int | None

    def check(self, labels: Sequence[Label]) -> None:
        self.n0 = check.whole("n0", self.n0, 2)
        self.m = check.whole("m", self.m, 1, len(labels) - 1)
        self.increment = None if self.increment is None else check.whole("increment", self.increment, 1)

    def start(self, view: View) -> Sample:
        # No stage offers work ahead, since any surplus would be spent beyond the budget.
        return Sample(view.everyone, self.n0, ahead=False)

    def decide(self, view: View) -> Sample | Verdict:
        self.log_sparsely(view)
        left = self.budget - view.total
        if not left:
            return Verdict(self.leaders(view))
        if view.stage == 1:
            self.moments = running_moments(view, self.sign)
        weights = self.weights(view, *self.moments.beliefs(view.counts(), view.since))
        size = min(left, self.increment or self.usual_increment(view, left))
        return Sample(view.everyone, self.moments.share_out(weights, size, view.lots), ahead=False)

    def usual_increment(self, view: View, left: int) -> int:
        return max(view.k, view.total // 10)

    @abstractmethod
    def weights(self, view: View, scores: Floats, variances: Floats) -> Floats:
        """The proportions to aim for."""


@dataclass(kw_only=True)
class _BudgetSRS(_Proportional):
    v: int

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.v = check.subset_sizes(len(labels), self.m, self.v, None)[1]

    def usual_increment(self, view: View, left: int) -> int:
        return max(math.ceil(left / 2), 5 * view.k)

    def weights(self, view: View, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import closeness

        order = view.ranked(by=self.sign * scores)
        delta = scores[order[self.v - 1]] - scores[order[self.v]]  # Section 3.2 puts this in equation (6).
        return variances * closeness(np.maximum(delta, distances(scores, order, self.m, self.v)), variances)


class _OCBAm(_Proportional):
    def weights(self, view: View, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import closeness

        cut = np.sort(scores)[-self.m - 1 :][:2].mean()
        return variances * closeness(scores - cut, variances)


class _OCBA(_Proportional):
    def weights(self, view: View, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import ocba_weights

        return ocba_weights(scores, variances, view.lots)


class _FixedBudget(Procedure):
    """A procedure that shares out a fixed budget.

    Args:
        m: How many systems to select.
        v: How many count as the best; m unless given.
        increment: Replications to share out at each stage. Unless given, BudgetSRS takes half of what
            is left, and the others take a tenth of what is spent.
    """


class BudgetSRS(_FixedBudget):
    """Select m systems to hold the v best, or be among them, on a fixed budget.

    It samples in the proportions of Chen's equation (8) (Section 3.4). With v other than m, that can do worse than
    equal shares, or than leaving v out.
    """

    rule = _BudgetSRS

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        m: int = 1,
        v: int | None = None,
        n0: int = 20,
        increment: int | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, budget=budget, m=m, v=v, n0=n0, increment=increment, crn=crn, metric=metric, seed=seed
        )


class OCBAm(_FixedBudget):
    """Select the m best with a fixed budget (Chen, He and Fu's OCBA-m, as Chen's Section 3.2 gives it)."""

    rule = _OCBAm

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        m: int = 1,
        n0: int = 20,
        increment: int | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, budget=budget, m=m, n0=n0, increment=increment, crn=crn, metric=metric, seed=seed
        )


class OCBA(_FixedBudget):
    """Select the best with a fixed budget (Chen, Lin, Yucesan and Chick, 2000).

    A rival's share goes as (S_i / gap_i)^2, and the leader's is S_b sqrt(sum of N_i^2 / S_i^2).
    """

    rule = _OCBA

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        n0: int = 20,
        increment: int | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, budget=budget, n0=n0, increment=increment, crn=crn, metric=metric, seed=seed
        )
