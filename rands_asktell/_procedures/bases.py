"""Arguments that several procedures share."""

from .._basics import checks as check
from .._basics.types import Goal, Systems
from .._protocol.procedure import Procedure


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
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._n0 = check.whole("n0", n0, 2)
        super().__init__(systems, goal, seed, budget, crn, self._n0)
        self._delta = check.between("delta", delta, 0)
        self._alpha = check.error_rate(alpha, self._k)
        self._check_own()
        self._restart()

    def _check_own(self) -> None:
        """Check a subclass's own arguments, now that k is known."""

    def _begin(self) -> None:
        self._sample(self._everyone, self._n0)


class PairedIndifferenceZone(IndifferenceZone):
    """The same, with common random numbers unless they are turned off."""

    _allows_crn = True

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        alpha: float = 0.05,
        n0: int = 20,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, delta=delta, alpha=alpha, n0=n0, crn=crn, seed=seed, budget=budget)


class SubsetSizes(IndifferenceZone):
    """A procedure that selects m systems, to hold at least c of the v best.

    Args:
        m: How many systems to select.
        v: How many count as the best; m unless given.
        c: How many of those must be selected; min(m, v) unless given.
    """

    _sizes: tuple[int, int | None, int | None] = (1, 1, 1)

    def _check_own(self) -> None:
        self._m, self._v, self._c = check.subset_sizes(self._k, *self._sizes)

    def _koenig_law(self) -> float:
        from .._inference.constants import koenig_law

        return koenig_law(self._k, self._n0, 1 - self._alpha, self._m, self._v, self._c)
