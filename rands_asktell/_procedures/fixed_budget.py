"""Heuristics that spend a fixed budget where it should help most. They guarantee nothing."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Systems
from .._protocol.procedure import Procedure, Verdict
from .sample_means import distances

if TYPE_CHECKING:
    from .._inference.moments import Moments


class _FixedBudget(Procedure):
    """Add replications in increments, towards proportions that follow from the means and variances.

    Args:
        increment: Replications to share out at each stage. Unless given, BudgetSRS takes half of what
            is left, and the others take a tenth of what is spent.
    """

    _budget: int
    _moments: "Moments"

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
        seed: int | None = None,
    ) -> None:
        self._n0 = check.whole("n0", n0, 2)
        super().__init__(systems, goal, seed, check.whole("budget", budget, 0), crn, self._n0)
        self._m = check.whole("m", m, 1, self._k - 1)
        self._increment = None if increment is None else check.whole("increment", increment, 1)
        self._restart()

    def _begin(self) -> None:
        # No stage offers work ahead, since any surplus would be spent beyond the budget.
        self._sample(self._everyone, self._n0, look_ahead=False)

    def _decide(self) -> None:
        self._log_sparsely()
        left = self._budget - self._total
        if not left:
            self._finish(Verdict(self._leaders(self._estimates())))
            return
        if self._stages == 1:
            from .._inference.moments import Moments

            self._moments = Moments(self._ledger, self._sign)
        weights = self._weights(*self._moments.update(self._needed))
        size = min(left, self._increment or self._usual_increment(left))
        self._sample(self._everyone, self._moments.share_out(weights, size, self._lots), look_ahead=False)

    def _usual_increment(self, left: int) -> int:
        return max(self._k, self._total // 10)

    @abstractmethod
    def _weights(self, scores: Floats, variances: Floats) -> Floats:
        """The proportions to aim for."""


class BudgetSRS(_FixedBudget):
    """Select the m best with a fixed budget, in the proportions of Chen's equation (8) (Section 3.4)."""

    def _usual_increment(self, left: int) -> int:
        return max(math.ceil(left / 2), 5 * self._k)

    def _weights(self, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import closeness

        gaps = distances(scores, self._ranked(self._sign * scores), self._m, self._m)
        return variances * closeness(gaps, variances)


class OCBAm(_FixedBudget):
    """Select the m best with a fixed budget (Chen, He and Fu's OCBA-m, as Chen's Section 3.2 gives it)."""

    def _weights(self, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import closeness

        cut = np.sort(scores)[-self._m - 1 :][:2].mean()
        return variances * closeness(scores - cut, variances)


class OCBA(_FixedBudget):
    """Select the best with a fixed budget (Chen, Lin, Yucesan and Chick, 2000).

    A rival's share goes as (S_i / gap_i)^2, and the leader's is S_b sqrt(sum of N_i^2 / S_i^2).
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        n0: int = 20,
        increment: int | None = None,
        crn: bool = False,
        seed: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, budget=budget, n0=n0, increment=increment, crn=crn, seed=seed)

    def _weights(self, scores: Floats, variances: Floats) -> Floats:
        from .._kernels.allocation import ocba_weights

        return ocba_weights(scores, variances, self._lots)
