"""Best: good selection for any statistic, valid whenever it is read. See docs/evidence.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.text import listing
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.boundary import PATIENCE
from .._inference.evidence import UNSEEN, Comparison, Price
from .._inference.mcb import best_of_others
from .._inference.plan import Plan, shortfalls
from .._inference.statistics import MEAN, Statistic, checked_statistic
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .question import FLOOR, Question, QuestionProcedure

_INTERVALS = 0.1  # their share of alpha, and that of a Percent's base
_DOUBT = 0.5  # standard errors by which a rival with far fewer replications must lead, to take the lead


@dataclass(kw_only=True)
class _Best(Question):
    """The leaders must beat every rival, by a bet against "this rival leads me by delta". Nobody is dropped for
    good: a beaten rival rests, and comes back if a change of leader undoes that.
    """

    delta: float | Percent | None
    statistic: Statistic
    m: int

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.delta = None if self.delta is None else amount("delta", self.delta)
        self.statistic = checked_statistic(self.statistic)
        self.alpha = check.error_rate(self.alpha, len(labels))
        self.m = check.whole("m", self.m, 1, len(labels) - 1)

    def prepare(self, view: View) -> None:
        self.scores = self.evidence(view, self.statistic, self.sign)
        self.price = Price.contest(self.alpha * (1 - _INTERVALS), self.m, view.k - self.m)
        self.top: list[int] = []

    def assess(self, view: View, plan: Plan) -> None:
        everyone = np.arange(view.k)
        if not self.top:
            self.top = view.ranked(by=self.sign * self.scores.estimates)[: self.m]
        self.tune(view, plan)
        first = self.scores.compare(everyone, self.top[0], 1, self.price)
        if (top := self.choose(view, first)) != self.top:
            self.top = top
            self.tune(view, plan)
        self.contests = [first if i == first.other else self.scores.compare(everyone, i, 1, self.price) for i in top]
        self.is_rival = np.ones(view.k, bool)
        self.is_rival[top] = False
        self.is_open = np.zeros(view.k, bool)
        for contest in self.contests:
            shortfall = shortfalls(contest.widths, self.margin - contest.estimates)
            unbeaten = self.is_rival & (shortfall > 1) & ~((contest.bounds <= 0) & self.scores.is_bounded)
            plan.narrow(contest, shortfall, unbeaten)
            plan.scout(contest, unbeaten)
            self.is_open |= unbeaten
        plan.towards(np.array(top), self.least_count())

    def tune(self, view: View, plan: Plan) -> None:
        """Set `margin`, which is delta in the metric's units, and fit the bets to it."""
        scores = self.scores
        if self.delta is None:
            # The runner-up's distance, or else the outputs' spread, stands in for the difference that matters.
            leading = np.sort(np.nan_to_num(scores.estimates, nan=-np.inf))[-self.m - 1 :][:2]
            gap, spread = float(np.ptp(leading)) if np.isfinite(leading).all() else 0.0, scores.spreads()[self.top[-1]]
            self.margin, scores.unseen = 0.0, max(UNSEEN * gap, 5 * float(spread) if spread < math.inf else 0.0)
            return
        self.margin = self.in_units(view, self.delta, scores, self.top[-1], plan)
        if isinstance(self.delta, Percent) and scores.estimates[self.top[-1]] < 0:
            self.margin /= 1 + self.delta.value / 100  # A better value is a smaller one in size.
        scores.scale, scores.unseen = self.margin, UNSEEN * self.margin

    def choose(self, view: View, contest: Comparison) -> list[int]:
        """The m that lead. A lucky start on few replications is not enough to take a place."""
        behind = np.maximum(0, 1 - self.counts / max(1, self.counts[self.top].min()))
        doubt = _DOUBT * np.where(behind > 0, contest.errors, 0) * behind
        standing = np.nan_to_num(contest.estimates - doubt, nan=-np.inf, neginf=-np.inf)
        standing[contest.other] = 0
        near = np.flatnonzero(standing >= np.partition(standing, -self.m)[-self.m])
        top: list[int] = near[np.lexsort((view.lots[near], ~np.isin(near, self.top), -standing[near]))][
            : self.m
        ].tolist()
        return top

    def unsettled(self) -> int:
        return int(self.is_open.sum()) + self.m

    def is_settled(self) -> bool:
        return not self.is_open.any()

    def is_futile(self, view: View) -> bool:
        """Without delta, rivals whose outputs are a leader's own can never be beaten."""
        systems = [self.top[-1], *np.flatnonzero(self.is_open).tolist()]
        n = int(self.counts[systems].min())
        return (
            not self.margin
            and n >= PATIENCE
            and len(systems) > 1
            and not np.ptp(view.block(systems, 0, n), axis=0).any()
        )

    def verdict(self, view: View) -> Verdict:
        behind = np.max([contest.bounds for contest in self.contests], axis=0)  # how far a rival can lead a leader
        behind[np.isnan(behind)] = np.inf
        gap = max(0.0, float(behind[self.is_rival].max()))
        words = np.where(self.is_rival, np.where(behind < 0, "worse", "close"), "selected").tolist()
        guarantee = self.promise(f"{self.claim(gap)}, and all the intervals hold", self.top) if gap < math.inf else None
        found = Verdict(
            self.top, estimates=self.sign * self.scores.estimates + 0, answer=self.answer(view, behind), verdicts=words
        )
        if guarantee is None:
            return found
        return replace(found, guarantee=guarantee, intervals=self.intervals(view, behind, gap), gap=gap)

    def claim(self, gap: float) -> str:
        if gap == 0:
            return "the selected system is the best" if self.m == 1 else f"the selected systems are the {self.m} best"
        distance = f"{self.delta:g}" if gap <= self.margin else f"{claims.rounded(gap, 3):g}"
        if self.m == 1:
            return f"the selected system is within {distance} of the best"
        return f"each selected system is among the {self.m} best, or within {distance} of the last of them"

    def answer(self, view: View, behind: Floats) -> str:
        """The word Best is kept for a system that has been shown to be better than every other."""
        names = listing([view.labels[i] for i in self.top])
        aim = f"{'largest' if self.sign > 0 else 'smallest'} {self.statistic}"
        close = np.flatnonzero(self.is_rival & (behind >= 0))
        if not len(close):
            return f"{'Best' if self.m == 1 else f'The {self.m} best'}: {names} ({aim})"
        nearest = close[np.argsort(-self.contests[-1].estimates[close], kind="stable")].tolist()
        start = "Selected" if self.is_settled() else "Leading so far"
        return (
            f"{start}: {names} ({aim}), but not shown to be better than {listing([view.labels[i] for i in nearest], 3)}"
        )

    def intervals(self, view: View, behind: Floats, gap: float) -> dict[int, tuple[float, float]]:
        """For each system less the best of the others, through bounds on its difference from the leader."""
        everyone, leader = np.arange(view.k), self.top[0]
        price = Price.each(self.alpha * _INTERVALS * 0.8, view.k * (view.k - 1))
        above, below = (self.scores.compare(everyone, leader, side, price).bounds for side in (1, -1))
        above[leader] = below[leader] = 0
        # The best of the others is at least the one that can be least below the leader, and at most the highest.
        highest, lowest = best_of_others(above), best_of_others(-below)
        low, high = -below - highest, above - lowest
        if self.m == 1:  # The contest itself says more: how far the leader can trail, and who is not the best.
            low = np.maximum(low, np.minimum(0, -below - gap))
            high = np.where(self.is_rival, np.minimum(high, np.maximum(0, behind)), high)
        low, high = (low, high) if self.sign > 0 else (0.0 - high, 0.0 - low)
        known = np.flatnonzero(np.isfinite(low + high))
        return dict(zip(known.tolist(), zip(low[known].tolist(), high[known].tolist(), strict=True), strict=True))


class Best(QuestionProcedure):
    """Select a system within `delta` of the best, whatever the gaps, on any statistic and any distribution.

    Its evidence is valid whenever it is read, so a standing result says how far from the best the leader can be.

    Args:
        delta: The smallest difference that matters, or a Percent of the best value. Without it, the very
            best is sought.
        m: How many systems to select.
    """

    rule = _Best

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float | Percent | None = None,
        statistic: Statistic = MEAN,
        m: int = 1,
        alpha: float = 0.05,
        n0: int = 10,
        floor: int = FLOOR,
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
            m=m,
            alpha=alpha,
            n0=n0,
            floor=floor,
            truncate=truncate,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
