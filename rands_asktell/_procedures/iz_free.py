"""Selection without an indifference zone (Fan and Hong)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.boundary import KNOWN, PATIENCE, WIDENING, Boundary, fan_hong_a, fan_hong_distance
from .._protocol.procedure import CEILING, Verdict
from .._results import claims
from .._results.assumptions import FEWEST, SPREAD, larger_variances, small_start
from .._results.display import listing
from .elimination import MOST_PAIRED, Elimination

if TYPE_CHECKING:
    from .._inference.engine import Engine


class IZFree(Elimination):
    """Select the very best mean, with no delta, one replication at a time (Fan and Hong).

    A system is dropped if its sum trails another's by more than sqrt(S^2 (a + log(n + 1)) (n + 1)).
    `n0` is 20, or 1 with known variances. `crn` is True, or False with known variances.

    Args:
        variances: The known variances: one for all, or one for each system.
        truncate: The most replications of one system. If several are left then, the result states
            how far from the best the selected one can be.
    """

    _allows_crn = True
    _most_systems = (MOST_PAIRED, "Knockout, with a delta")

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        variances: Sequence[float] | Mapping[Any, float] | float | None = None,
        truncate: int | None = 100_000,
        alpha: float = 0.05,
        n0: int | None = None,
        crn: bool | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        known = variances is not None
        if known and crn is not None and check.flag("crn", crn):
            raise ValueError("known variances assume independent systems, so they cannot go with crn=True")
        self._n0 = (1 if known else 20) if n0 is None else check.whole("n0", n0, 1 if known else 2)
        super().__init__(systems, goal, seed, budget, not known if crn is None else crn, self._n0)
        self._variances = None if variances is None else self._one_each(variances)
        self._truncate = None if truncate is None else check.whole("truncate", truncate, self._n0)
        self._alpha = check.error_rate(alpha, self._k)
        self._restart()

    def _one_each(self, variances: Any) -> list[float]:
        if isinstance(variances, Mapping):
            values = [variances[label] for label in self._labels if label in variances]
        else:
            values = list(variances) if isinstance(variances, Iterable) else [variances]
            values *= self._k if len(values) == 1 else 1
        if len(values) != self._k:
            raise ValueError(f"variances must have one value for each of the {self._k} systems, not {len(values)}")
        return [0.0 if value == 0 else check.between("unless it is 0, a variance", value, 0) for value in values]

    def _boundary(self, size: int) -> Boundary:
        a = self._details["a"] = fan_hong_a(self._alpha, size)
        return Boundary(WIDENING if self._variances is None else KNOWN, a)

    def _next_pause(self, stop: int) -> int:
        return min(math.ceil(stop / PATIENCE) * PATIENCE, self._truncate or CEILING)

    def _go_on(self, engine: "Engine") -> None:
        n = engine.seen
        if n == self._truncate or (n % PATIENCE == 0 and self._identical(engine)):
            self._finish(self._truncated(engine))
        else:
            super()._go_on(engine)

    def _identical(self, engine: "Engine") -> bool:
        if np.ptp(engine.sums[self._asked]):
            return False
        return not np.ptp(self._ledger.block(self._asked, 0, engine.seen), axis=0).any()

    def _truncated(self, engine: "Engine") -> Verdict:
        """Theorem 3. Unknown variances are estimated on the survivors."""
        n, alive = engine.seen, self._asked
        if self._variances is None:
            variance = float(engine.spread[np.ix_(alive, alive)].max()) / (n - 1)
        else:
            variance = sum(sorted(self._variances)[-2:])
        distance = self._details["distance"] = math.sqrt(variance) * fan_hong_distance(self._details["a"], n)
        # A distance of 0 would rest on never having seen the survivors differ.
        guarantee = f"{claims.within_distance(self._alpha, distance)} ({self._validity()})." if distance else None
        note = claims.truncated(n, listing([self._labels[i] for i in alive]))
        return Verdict(self._leaders(self._estimates()), guarantee, reason="truncated", warnings=[note])

    def _guarantee(self) -> str:
        return f"{claims.the_very_best(self._alpha)} ({self._validity()})."

    def _validity(self) -> str:
        if self._variances is None:
            return "asymptotic as alpha shrinks and n0 grows; assumes independent replications with finite variance"
        unchecked = ", which so few outputs cannot confirm" * (max(self._needed) < FEWEST)
        return f"asymptotic as alpha shrinks; assumes {claims.normal(False)} with the given variances{unchecked}"

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        if self._variances is None:
            return small_start(self._n0)
        assumed = dict(zip(self._labels, self._variances, strict=True))
        return larger_variances(leading, assumed, SPREAD, "Leave out variances, so that they are estimated.")
