"""Best: good selection for any statistic, valid whenever it is read. See docs/evidence.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Goal, Ints, Label, Systems
from .._inference.bets import UNSEEN
from .._inference.boundary import PATIENCE
from .._inference.evidence import Comparison, Price, shortfalls
from .._inference.limits import Limit, checked_limits
from .._inference.mcb import best_of_others
from .._inference.plan import Plan
from .._inference.statistics import MEAN, Statistic, checked_statistic
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .feasibility import ROOM, Feasibility, limited_metrics
from .question import Question, QuestionProcedure

_INTERVALS = 0.1  # their share of alpha, and that of a Percent's base
_BOUNDS = 0.8  # of that share, for the intervals themselves
_UNSEEN_SPREADS = 5  # Without delta, an unseen jump is at least this many standard deviations.
_DOUBT = 0.5  # standard errors by which a rival with far fewer replications must lead, to take the lead


@dataclass(kw_only=True)
class _Best(Question):
    """The leaders must beat every rival, by a bet against "this rival leads me by delta". Nobody is dropped for
    good: a beaten rival rests, and comes back if a change of leader undoes that.
    """

    delta: float | Percent | None
    statistic: Statistic
    m: int
    subject_to: Sequence[Limit]

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.delta = None if self.delta is None else amount("delta", self.delta)
        self.statistic = checked_statistic(self.statistic)
        self.alpha = check.error_rate(self.alpha, len(labels))
        self.m = check.whole("m", self.m, 1, len(labels) - 1)
        self.subject_to = checked_limits(self.subject_to, 0)

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return limited_metrics(self.subject_to, metric, compared=True)

    def prepare(self, view: View) -> None:
        self.scores = self.evidence_for(view, self.statistic, self.sign)
        share = 0.5 if self.subject_to else 1.0
        # With limits, a proof must also allow for one of the best m that is passed over for another of them.
        leaders = view.k - (1 if self.subject_to and self.assume else self.m)
        self.price = Price.contest(share * self.alpha * (1 - _INTERVALS), self.m, leaders)
        # Any system may be passed wrongly, but only the best that truly meet the limits matter if they are failed.
        prices = Price.each(self.alpha / 4, view.k), Price.each(self.alpha / 4, self.m * max(1, len(self.subject_to)))
        self.limits = Feasibility(view.k, self.subject_to, partial(self.evidence_on, view), prices)
        self.top: list[int] = []
        self.is_out = np.zeros(view.k, bool)  # shown not to be the best by a system other than the leader

    def assess(self, view: View, plan: Plan) -> None:
        limits = self.limits
        limits.assess()
        if self.m == 1 and not self.subject_to:
            is_out = self.scores.outclassed(self.price)
            self.is_out = is_out & ~is_out.all()  # If all are, a bound has failed, and the contests must decide.
        self.contests = self.lead(view, plan)
        self.is_rival = ~limits.fails
        self.is_rival[self.top] = False
        # While a place is empty, a rival is settled only by failing a limit.
        self.is_open = self.is_rival & (len(self.top) < self.m)
        by_limits = self.is_open.copy()
        for contest in self.contests if len(self.top) == self.m else ():
            shortfall = shortfalls(contest.widths, self.margin - contest.estimates)
            may_tie = self.scores.is_bounded or self.assume is not None
            unbeaten = self.is_rival & ~self.is_out & (shortfall > 1) & ~((contest.bounds <= 0) & may_tie)
            may_fail = limits.to_fail < shortfall
            plan.narrow(contest, shortfall, unbeaten & ~may_fail)
            plan.scout(contest, unbeaten & ~may_fail)
            self.is_open |= unbeaten
            by_limits |= unbeaten & may_fail
        by_limits[self.top] = self.is_open[self.top] = limits.is_open[self.top]
        plan.grow(systems := np.flatnonzero(by_limits), limits.shortfalls(systems))
        plan.towards(np.array(self.top, np.int64), self.least_count())

    def lead(self, view: View, plan: Plan) -> list[Comparison]:
        """Settle who leads, among those that may meet the limits, and compare everyone with each leader."""
        everyone, scores = np.arange(view.k), self.scores
        is_eligible = ~self.is_out & (self.limits.meets | (self.limits.is_plausible & (self.counts < self.truncate)))
        self.top = [i for i in self.top if is_eligible[i]]
        if not self.top:
            self.top = view.ranked(np.flatnonzero(is_eligible).tolist(), self.sign * scores.estimates)[: self.m]
        if not self.top:
            return []
        self.tune(view, plan)
        first = scores.compare(everyone, self.top[0], 1, self.price)
        if (top := self.choose(view, first, np.flatnonzero(is_eligible))) != self.top:
            self.top = top
            self.tune(view, plan)
        return [first if i == first.other else scores.compare(everyone, i, 1, self.price) for i in top]

    def tune(self, view: View, plan: Plan) -> None:
        """Set `margin`, which is delta in the metric's units, and fit the bets to it."""
        scores = self.scores
        if self.delta is not None:
            # A Percent is of the m-th best value, which may lie below the last leader's but not below all of theirs.
            bases = self.top if self.assume and scores.estimates[self.top[-1]] > 0 else self.top[-1:]
            self.margin = min(self.tuned(view, self.delta, scores, i, plan) for i in bases)
            return
        # The runner-up's distance, or else the outputs' spread, stands in for the difference that matters.
        leading = np.sort(np.nan_to_num(scores.estimates[~self.limits.fails], nan=-np.inf))[-self.m - 1 :][:2]
        gap, spread = float(np.ptp(leading)) if np.isfinite(leading).all() else 0.0, scores.spreads()[self.top[-1]]
        self.margin, scores.unseen = (
            0.0,
            max(UNSEEN * gap, _UNSEEN_SPREADS * float(spread) if spread < math.inf else 0.0),
        )

    def choose(self, view: View, contest: Comparison, eligible: Ints) -> list[int]:
        """The m that lead. A lucky start on few replications is not enough to take a place."""
        behind = np.maximum(0, 1 - self.counts / max(1, self.counts[self.top].min()))
        doubt = _DOUBT * np.where(behind > 0, contest.errors, 0) * behind
        standing = np.nan_to_num(contest.estimates - doubt, nan=-np.inf, neginf=-np.inf)
        standing[contest.other], places = 0, min(self.m, len(eligible))
        near = eligible[standing[eligible] >= np.partition(standing[eligible], -places)[-places]]
        top: list[int] = near[np.lexsort((view.lots[near], ~np.isin(near, self.top), -standing[near]))][
            :places
        ].tolist()
        return top

    def is_futile(self, view: View) -> bool:
        """Without delta, rivals whose outputs are a leader's own can never be beaten."""
        if self.delta is not None or not self.top or self.is_open[self.top].any() or not self.is_open.any():
            return False
        systems = [self.top[-1], *np.flatnonzero(self.is_open).tolist()]
        n = int(self.counts[systems].min())
        return n >= PATIENCE and not np.ptp(view.block(systems, 0, n), axis=0).any()

    def likely(self, view: View) -> Sequence[int]:
        # Differences from one system are comparable, where means of different replications are not.
        scores = self.contests[0].estimates if self.contests else self.scores.estimates
        eligible = np.flatnonzero(self.limits.seem_met & ~np.isnan(scores))
        likely: list[int] = eligible[
            np.lexsort((view.lots[eligible], ~np.isin(eligible, self.top), -scores[eligible]))
        ][: self.m].tolist()
        return likely

    def verdict(self, view: View) -> Verdict:
        limits, selected = self.limits, [i for i in self.top if self.limits.meets[i]]
        behind = np.full(view.k, np.inf)  # how far a rival can lead a leader
        if len(selected) == self.m:
            behind = np.nan_to_num(
                np.max([contest.bounds for contest in self.contests], axis=0), nan=np.inf, posinf=np.inf
            )
        behind[self.is_out] = np.minimum(behind[self.is_out], -1e-300)
        gap = float(behind[~limits.fails & ~np.isin(view.everyone, selected)].max(initial=0))
        words = np.select([limits.fails, behind < 0], ["fails", "worse"], "close").astype(object)
        words[selected] = "selected"
        words[limits.is_open & (words == "close")] = "undecided"
        found = Verdict(
            selected,
            estimates=self.sign * self.scores.estimates + 0,
            answer=self.answer(view, selected, np.flatnonzero((words == "close") | (words == "undecided"))),
            verdicts=words.tolist(),
            details={"errors": self.scores.errors().tolist()} | (limits.details() if self.subject_to else {}),
        )
        if gap == math.inf:
            return found
        guarantee = self.promise(self.claim(gap, len(selected)), selected, has_intervals=not self.subject_to)
        intervals = None if self.subject_to else self.intervals(view, behind, gap)
        summary = self.plainly(self.plain_claim(view, gap, len(selected)))
        return replace(found, guarantee=guarantee, summary=summary, intervals=intervals, gap=gap if selected else None)

    def distance(self, gap: float) -> str:
        return "" if not gap else f"{self.delta:g}" if gap <= self.margin else f"{claims.rounded(gap, 3):g}"

    def plain_claim(self, view: View, gap: float, count: int) -> str:
        what, who = (
            claims.measure(self.statistic, view.metric),
            "the one selected" if self.m == 1 else "each one selected",
        )
        if not self.subject_to:
            best = "the best" if self.m == 1 else f"{'one of' if gap else 'among'} the {self.m} best"
            return f"the {what} of {who} is {f'within {self.distance(gap)} of ' * bool(gap)}{best}"
        if not count:
            return f"none meets the limits {ROOM}"
        by = f" by more than {self.distance(gap)}" * bool(gap)
        return f"{who} meets the limits, and no other that meets them {ROOM} has a better {what}{by}"

    def claim(self, gap: float, count: int) -> str:
        distance = self.distance(gap)
        who = "the selected system" if self.m == 1 else "each selected system"
        if self.subject_to and not count:
            return "no system meets every limit by its tolerance"
        if self.subject_to:
            by = f" by more than {distance}" if gap else ""
            return f"{who} meets every limit, and no system left out that meets them by their tolerance is better{by}"
        intervals = "and the intervals hold" + " as far as their counts support" * (
            not self.scores.is_bounded and not self.assume
        )
        if self.m == 1:
            return f"{who} is {f'within {distance} of ' * bool(gap)}the best, {intervals}"
        near = f", or within {distance} of the last of them" * bool(gap)
        return f"{who} is among the {self.m} best{near}, {intervals}"

    def answer(self, view: View, selected: list[int], close: Ints) -> str:
        """The word Best is kept for a system that has been shown to be better than every other."""
        if not selected:
            return self.limits.nearest_miss(view.labels, self.is_settled(), self.likely(view))
        aim = f"{'largest' if self.sign > 0 else 'smallest'} {claims.measure(self.statistic, view.metric)}"
        aim += " among those shown to meet the limits" * bool(self.subject_to)
        names = f"{listing([view.labels[i] for i in selected], 5, '; ')} ({aim})"
        if not len(close):
            return f"{'Best' if len(selected) == 1 else f'The {len(selected)} best'}: {names}"
        nearest = view.labels[close[np.nan_to_num(self.contests[-1].estimates[close], nan=-np.inf).argmax()]]
        start = "Selected" if self.is_settled() else "Leading so far"
        return f"{start}: {names}, but not shown to be better than {shown(nearest)}"

    def intervals(self, view: View, behind: Floats, gap: float) -> dict[int, tuple[float, float]]:
        """For each system less the best of the others, through bounds on its difference from the leader."""
        everyone, leader = np.arange(view.k), self.top[0]
        price = Price.each(self.alpha * _INTERVALS * _BOUNDS, view.k * (view.k - 1))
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
        subject_to: Limits that they must meet.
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
        subject_to: Sequence[Limit] = (),
        assume: Assumption | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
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
            subject_to=subject_to,
            assume=assume,
            alpha=alpha,
            n0=n0,
            floor=floor,
            truncate=truncate,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
