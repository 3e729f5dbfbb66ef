"""Race: eliminating, for any statistic and any distribution. It is this project's own; see docs/race.md."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._basics import checks as check
from .._basics.text import listing
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.boundary import PATIENCE, fan_hong_a, fan_hong_distance
from .._inference.influence import influence, on_a_step
from .._inference.statistics import MEAN, Quantile, Statistic, checked_statistic
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import heavy_tails, small_start, thin_tail

# The kernels' arguments, by rank: scores, own and rival influence values, reach, bootstrap errors.
_Look = tuple[Floats, Floats, Floats, Floats, Floats]


@dataclass(kw_only=True)
class _Race(Rule):
    delta: float | None
    statistic: Statistic
    alpha: float
    n0: int
    truncate: int

    allows_crn = True
    assumes_normal = False
    most_systems = (2000, "Knockout for a mean with a delta, or else Bootstrap")
    unfounded = False  # whether a system was dropped on outputs that never varied

    def check(self, labels: Sequence[Label]) -> None:
        self.n0 = check.whole("n0", self.n0, 2)
        self.delta = None if self.delta is None else check.between("delta", self.delta, 0)
        self.statistic = checked_statistic(self.statistic)
        self.alpha = check.error_rate(self.alpha, len(labels))
        self.truncate = check.whole("truncate", self.truncate, self.n0 if self.delta is None else 1)

    def decide(self, view: View) -> Sample | Verdict:
        n = view.count(view.contenders[0])
        ranked, data, look = self.look(view, n)
        progress = self.progress(view.k, look, n)
        alive = sorted(i for i, step in zip(ranked, progress, strict=True) if step < 1)
        dropped = [view.labels[i] for i in sorted(set(ranked) - set(alive))]
        self.log(view, n=n, contenders=len(alive), eliminated=dropped)
        if len(alive) == 1:
            return Verdict(alive, None if self.unfounded else self.guarantee(view))
        if self.is_stuck(data[progress < 1], n):
            note = claims.truncated(n, listing([view.labels[i] for i in alive]))
            return Verdict(ranked[:1], self.truncated(view, look, progress < 1, n), truncated=True, warnings=[note])
        return Sample(alive, self.next_look(view.stage, n, float(progress[progress < 1].max())) - n)

    def look(self, view: View, n: int) -> tuple[list[int], Floats, _Look]:
        """The systems in contention from best to worst, their outputs, and what the kernels need."""
        estimates = view.estimates(view.contenders)
        ranked = view.ranked(view.contenders, estimates)
        data = view.block(ranked, 0, n)
        up, down, reach, errors = influence(self.statistic, data, self.crn, view.rng(f"resample/{n}"))
        own, rival = (up, down) if self.sign > 0 else (-down, -up)
        return ranked, data, (self.sign * estimates[ranked], own, rival, reach, errors)

    def progress(self, k: int, look: _Look, n: int) -> Floats:
        """How near each system is to being dropped; 1 is enough."""
        from .._kernels.race import betting_progress, boundary_progress

        def measure(trust: bool) -> Floats:
            if self.delta is None:
                return boundary_progress(*look, trust, self.distance(k, look, n))
            return betting_progress(*look, trust, self.delta, (k - 1) / self.alpha)

        # A quantile with no spread around it is known. Elsewhere no variation may hide a rare event.
        progress = measure(isinstance(self.statistic, Quantile))
        if n >= self.patience() and np.count_nonzero(look[3] == 0) > 1:
            doubtful = measure(True)
            self.unfounded |= bool(((doubtful >= 1) & (progress < 1)).any())
            return doubtful
        return progress

    def patience(self) -> float:
        """How long to wait for any variation: 3 / delta replications would show a rate of failures of delta."""
        return min(self.truncate, max(PATIENCE, 3 / (self.delta or 1)))

    def distance(self, k: int, look: _Look, n: int) -> float:
        """Fan and Hong's boundary, for influence values that may each stand for a group of replications."""
        return fan_hong_distance(fan_hong_a(self.alpha, k), n) * math.sqrt(n / look[1].shape[1])

    def next_look(self, stage: int, n: int, progress: float) -> int:
        """Take long steps while no system is near the line. The shortest step grows, which bounds the looks."""
        shortest = 1.1 + (stage / 45) ** 4
        following = math.ceil(n * max(shortest, min(2.0, max(progress, 1e-9) ** -0.4)))
        return min(following, self.truncate) if self.delta is None else following

    def is_stuck(self, data: Floats, n: int) -> bool:
        if self.delta is None:
            return n >= self.truncate or (n >= PATIENCE and not np.ptp(data, axis=0).any())
        # Where the distribution function equals q on a whole step, no sample settles the quantile.
        return n >= self.truncate and on_a_step(self.statistic, data, self.delta)

    def truncated(self, view: View, look: _Look, alive: NDArray[np.bool_], n: int) -> str | None:
        """The guarantee on a tie. Without delta, it states the distance of Fan and Hong's Theorem 3."""
        from .._kernels.race import guarded_variance

        if self.delta is not None:
            return None
        variance = max(guarded_variance(*look[1:], i, 0) for i in np.flatnonzero(alive)[1:].tolist())
        distance = self.details["distance"] = math.sqrt(variance) * self.distance(view.k, look, n)
        if 0 < distance < math.inf and not self.unfounded:
            return f"{claims.within_distance(self.alpha, distance)} (asymptotic; {self.assumptions(view)})."
        return None

    def assumptions(self, view: View) -> str:
        # Steps in a quantile's distribution are allowed for, and end the run if they cannot be settled.
        regular = claims.regular(self.statistic, steps=True)
        return (
            f"assumes {regular}, and that no event that matters is too rare to show in {min(view.counts()):,} of them"
        )

    def guarantee(self, view: View) -> str:
        if self.delta is None:
            claim, limit = claims.the_very_best(self.alpha), "alpha shrinks and n0 grows"
        else:
            claim, limit = claims.correct_selection(self.alpha, self.delta), "delta shrinks"
        return f"{claim} (asymptotic as {limit}; {self.assumptions(view)})."

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        n = min(view.counts())
        return (*thin_tail(self.statistic, n), *small_start(n), *heavy_tails(self.statistic, leading, slack=1.3))


class Race(Procedure):
    """Select the best system on any statistic, assuming no distribution, and drop losers early.

    It looks at the data a few dozen times at most, so its requests suit slow or parallel simulators.

    Args:
        delta: The smallest difference that matters. Without it, the very best is sought, which
            takes longer when the leaders are close.
        truncate: The most replications of one system when a tie cannot be resolved: without `delta`,
            or for a quantile that falls in a gap between values.
    """

    rule = _Race

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float | None = None,
        statistic: Statistic = MEAN,
        alpha: float = 0.05,
        n0: int = 100,
        truncate: int = 100_000,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            statistic=statistic,
            alpha=alpha,
            n0=n0,
            truncate=truncate,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
