"""Selection without an indifference zone (Fan and Hong)."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics import checks as check
from .._basics.text import listing
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.boundary import PATIENCE, Boundary, fan_hong_a, fan_hong_distance
from .._kernels.codes import KNOWN, WIDENING
from .._protocol.procedure import Procedure
from .._protocol.rule import Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import FEWEST, SPREAD, larger_variances, small_start
from .elimination import MOST_PAIRED, Elimination

if TYPE_CHECKING:
    from .._inference.engine import Engine


@dataclass(kw_only=True)
class _IZFree(Elimination):
    variances: list[float] | None
    truncate: int | None
    alpha: float
    n0: int

    most_systems = (MOST_PAIRED, "Knockout, with a delta")

    def check(self, labels: Sequence[Label]) -> None:
        known = self.variances is not None
        self.crn = not known if self.crn is None else check.flag("crn", self.crn)
        if known and self.crn:
            raise ValueError("known variances assume independent systems, so they cannot go with crn=True")
        self.n0 = (1 if known else 20) if self.n0 is None else check.whole("n0", self.n0, 1 if known else 2)
        self.variances = _one_each(self.variances, labels) if known else None
        self.truncate = None if self.truncate is None else check.whole("truncate", self.truncate, self.n0)
        self.alpha = check.error_rate(self.alpha, len(labels))

    def known_variances(self) -> Sequence[float] | None:
        return self.variances

    def boundary(self, size: int) -> Boundary:
        a = self.details["a"] = fan_hong_a(self.alpha, size)
        return Boundary(WIDENING if self.variances is None else KNOWN, a)

    def next_pause(self, stop: int) -> int:
        return min(math.ceil(stop / PATIENCE) * PATIENCE, self.truncate or sys.maxsize)

    def go_on(self, view: View, engine: "Engine") -> Sample | Verdict:
        n = engine.seen
        if n == self.truncate or (n % PATIENCE == 0 and self.are_identical(view, engine)):
            return self.truncated(view, engine)
        return Sample(self.alive, 1)

    def are_identical(self, view: View, engine: "Engine") -> bool:
        if np.ptp(engine.sums[self.alive]):
            return False
        return not np.ptp(view.block(self.alive, 0, engine.seen), axis=0).any()

    def truncated(self, view: View, engine: "Engine") -> Verdict:
        """Theorem 3. Unknown variances are estimated on the survivors."""
        n, alive = engine.seen, self.alive
        if self.variances is None:
            variance = float(engine.spread[np.ix_(alive, alive)].max()) / (n - 1)
        else:
            variance = sum(sorted(self.variances)[-2:])
        distance = self.details["distance"] = math.sqrt(variance) * fan_hong_distance(self.details["a"], n)
        # A distance of 0 would rest on never having seen the survivors differ.
        guarantee = f"{claims.within_distance(self.alpha, distance)} ({self.validity(view)})." if distance else None
        note = claims.truncated(n, listing([view.labels[i] for i in alive]))
        return Verdict(self.leaders(view), guarantee, truncated=True, warnings=[note])

    def guarantee(self, view: View) -> str:
        return f"{claims.the_very_best(self.alpha)} ({self.validity(view)})."

    def validity(self, view: View) -> str:
        if self.variances is None:
            return "asymptotic as alpha shrinks and n0 grows; assumes independent replications with a finite variance"
        unchecked = ", which so few outputs cannot confirm" * (max(view.counts()) < FEWEST)
        return f"asymptotic as alpha shrinks; assumes {claims.normal(False)} with the given variances{unchecked}"

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        if self.variances is None:
            return small_start(self.n0)
        assumed = dict(zip(view.labels, self.variances, strict=True))
        return larger_variances(leading, assumed, SPREAD, "Leave out variances, so that they are estimated.")


def _one_each(variances: Any, labels: Sequence[Label]) -> list[float]:
    if isinstance(variances, Mapping):
        values = [variances[label] for label in labels if label in variances]
    else:
        values = list(variances) if isinstance(variances, Iterable) else [variances]
        values *= len(labels) if len(values) == 1 else 1
    if len(values) != len(labels):
        raise ValueError(f"variances must have one value for each of the {len(labels)} systems, not {len(values)}")
    return [0.0 if value == 0 else check.between("unless it is 0, a variance", value, 0) for value in values]


class IZFree(Procedure):
    """Select the very best mean, with no delta, one replication at a time (Fan and Hong).

    A system is dropped if its sum trails another's by more than sqrt(S^2 (a + log(n + 1)) (n + 1)).
    `n0` is 20, or 1 with known variances. `crn` is True, or False with known variances.

    Args:
        variances: The known variances: one for all, or one for each system.
        truncate: The most replications of one system. If several are left then, the result states
            how far from the best the selected one can be.
    """

    rule = _IZFree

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            variances=variances,
            truncate=truncate,
            alpha=alpha,
            n0=n0,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
