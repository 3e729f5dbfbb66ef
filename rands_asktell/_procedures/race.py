"""Race: eliminating, for any statistic and any distribution. It is this project's own; see docs/race.md."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.boundary import PATIENCE, fan_hong_a, fan_hong_distance
from .._inference.influence import influence, on_a_step
from .._inference.statistics import MEAN, Quantile, Statistic, checked_statistic
from .._protocol.procedure import Procedure, Verdict
from .._results import claims
from .._results.assumptions import heavy_tails, small_start
from .._results.display import listing

# The kernels' arguments, by rank: scores, own and rival influence values, reach, bootstrap errors.
_Look = tuple[Floats, Floats, Floats, Floats, Floats]


class Race(Procedure):
    """Select the best system on any statistic, assuming no distribution, and drop losers early.

    It looks at the data a few dozen times at most, so its requests suit slow or parallel simulators.

    Args:
        delta: The smallest difference that matters. Without it, the very best is sought, which
            takes longer when the leaders are close.
        truncate: The most replications of one system when a tie cannot be resolved: without `delta`,
            or for a quantile that falls in a gap between values.
    """

    _allows_crn = _eliminates = True
    _assumes_normal = False
    _most_systems = (2000, "Knockout for a mean with a delta, or else Bootstrap")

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
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._n0 = check.whole("n0", n0, 2)
        super().__init__(systems, goal, seed, budget, crn, self._n0)
        self._delta = None if delta is None else check.between("delta", delta, 0)
        self._statistic = checked_statistic(statistic)
        self._alpha = check.error_rate(alpha, self._k)
        self._truncate = check.whole("truncate", truncate, self._n0 if delta is None else 1)
        self._restart()

    def _begin(self) -> None:
        self._unfounded = False  # whether a system was dropped on outputs that never varied
        self._sample(self._everyone, self._n0)

    def _decide(self) -> None:
        n = self._needed[self._asked[0]]
        ranked, data, look = self._look(n)
        progress = self._progress(look, n)
        alive = sorted(i for i, step in zip(ranked, progress, strict=True) if step < 1)
        dropped = [self._labels[i] for i in sorted(set(ranked) - set(alive))]
        self._log(n=n, contenders=len(alive), eliminated=dropped)
        if len(alive) == 1:
            self._finish(Verdict(alive, None if self._unfounded else self._guarantee()))
        elif self._is_stuck(data[progress < 1], n):
            self._asked = alive
            self._finish(self._truncated(ranked[0], look, progress < 1, n))
        else:
            self._sample(alive, self._next_look(n, float(progress[progress < 1].max())) - n)

    def _look(self, n: int) -> tuple[list[int], Floats, _Look]:
        """The systems in contention from best to worst, their outputs, and what the kernels need."""
        estimates = np.zeros(self._k)
        estimates[self._asked] = [self._statistic._estimate(self._ledger.used(i, n)) for i in self._asked]
        ranked = self._ranked(estimates, self._asked).tolist()
        data = self._ledger.block(ranked, 0, n)
        up, down, reach, errors = influence(self._statistic, data, self._crn, self._rng(f"resample/{n}"))
        own, rival = (up, down) if self._sign > 0 else (-down, -up)
        return ranked, data, (self._sign * estimates[ranked], own, rival, reach, errors)

    def _progress(self, look: _Look, n: int) -> Floats:
        """How near each system is to being dropped; 1 is enough."""
        from .._kernels.race import betting_progress, boundary_progress

        def measure(trust: bool) -> Floats:
            if self._delta is None:
                return boundary_progress(*look, trust, self._distance(look, n))
            return betting_progress(*look, trust, self._delta, (self._k - 1) / self._alpha)

        # A quantile with no spread around it is known. Elsewhere no variation may hide a rare event.
        progress = measure(isinstance(self._statistic, Quantile))
        if n >= self._patience() and np.count_nonzero(look[3] == 0) > 1:
            doubtful = measure(True)
            self._unfounded |= bool(((doubtful >= 1) & (progress < 1)).any())
            return doubtful
        return progress

    def _patience(self) -> float:
        """How long to wait for any variation: 3 / delta replications would show a rate of failures of delta."""
        return min(self._truncate, max(PATIENCE, 3 / (self._delta or 1)))

    def _distance(self, look: _Look, n: int) -> float:
        """Fan and Hong's boundary, for influence values that may each stand for a group of replications."""
        return fan_hong_distance(fan_hong_a(self._alpha, self._k), n) * math.sqrt(n / look[1].shape[1])

    def _next_look(self, n: int, progress: float) -> int:
        """Take long steps while no system is near the line. The shortest step grows, which bounds the looks."""
        shortest = 1.1 + (self._stages / 45) ** 4
        following = math.ceil(n * max(shortest, min(2.0, max(progress, 1e-9) ** -0.4)))
        return min(following, self._truncate) if self._delta is None else following

    def _is_stuck(self, data: Floats, n: int) -> bool:
        if self._delta is None:
            return n >= self._truncate or (n >= PATIENCE and not np.ptp(data, axis=0).any())
        # Where the distribution function equals q on a whole step, no sample settles the quantile.
        return n >= self._truncate and on_a_step(self._statistic, data, self._delta)

    def _truncated(self, leader: int, look: _Look, alive: NDArray[np.bool_], n: int) -> Verdict:
        """Stop on a tie. Without delta, state the distance of Fan and Hong's Theorem 3."""
        from .._kernels.race import guarded_variance

        guarantee = None
        if self._delta is None:
            variance = max(guarded_variance(*look[1:], i, 0) for i in np.flatnonzero(alive)[1:].tolist())
            distance = self._details["distance"] = math.sqrt(variance) * self._distance(look, n)
            if 0 < distance < math.inf and not self._unfounded:
                guarantee = f"{claims.within_distance(self._alpha, distance)} (asymptotic; {self._assumptions()})."
        note = claims.truncated(n, listing([self._labels[i] for i in self._asked]))
        return Verdict([leader], guarantee, reason="truncated", warnings=[note])

    def _assumptions(self) -> str:
        # Steps in a quantile's distribution are allowed for, and end the run if they cannot be settled.
        regular = (
            "independent replications" if isinstance(self._statistic, Quantile) else claims.regular(self._statistic)
        )
        return f"assumes {regular}, and that no event that matters is too rare to show in {min(self._needed):,} of them"

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        return (*small_start(min(self._needed)), *heavy_tails(self._statistic, leading, slack=1.3))

    def _guarantee(self) -> str:
        if self._delta is None:
            claim, limit = claims.the_very_best(self._alpha), "alpha shrinks and n0 grows"
        else:
            claim, limit = claims.correct_selection(self._alpha, self._delta), "delta shrinks"
        return f"{claim} (asymptotic as {limit}; {self._assumptions()})."
