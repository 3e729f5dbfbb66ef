"""Feasible and Cheapest: which systems meet some limits, and which does so at the least cost. See docs/evidence.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.text import listing, shown
from .._basics.types import Assumption, Label, Systems
from .._inference.evidence import Price
from .._inference.limits import Limit, checked_limits
from .._inference.plan import Plan
from .._protocol.rule import Verdict
from .._protocol.view import View
from .feasibility import ROOM, Feasibility, limited_metrics
from .question import Question, QuestionProcedure

_FIRST = 4  # systems that Cheapest starts with
_MANY = 100  # systems that it has opened, after which it opens more at a time


@dataclass(kw_only=True)
class _Limited(Question):
    subject_to: Sequence[Limit]

    has_goal = False
    fewest_systems = 1
    compares = False
    m = 0

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.subject_to = checked_limits(self.subject_to, 1)

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return limited_metrics(self.subject_to, metric)

    def watch(self, view: View, meeting: Price, failing: Price) -> None:
        self.statistic = self.subject_to[0].statistic
        self.limits = Feasibility(view.k, self.subject_to, partial(self.evidence_on, view), (meeting, failing))

    def found(self, selected: list[int], answer: str, claim: str, plain: str, **details: Any) -> Verdict:
        return Verdict(
            selected,
            self.promise(claim, selected),
            summary=self.plainly(plain),
            estimates=self.limits.first_estimates(),
            statistic=str(self.statistic),
            answer=answer,
            verdicts=self.limits.words(),
            details=self.limits.details() | details,
        )


class _Feasible(_Limited):
    def prepare(self, view: View) -> None:
        # One bound can pass a system that breaks a limit, but any of them can fail one that meets them all.
        self.watch(view, Price.each(self.alpha, view.k), Price.each(self.alpha, view.k * len(self.subject_to)))

    def assess(self, view: View, plan: Plan) -> None:
        self.limits.assess()
        self.is_open = self.limits.is_open
        plan.grow(systems := np.flatnonzero(self.is_open), self.limits.shortfalls(systems))
        plan.towards(np.flatnonzero(self.limits.meets), self.least_count())
        plan.foresee(systems, self.limits.expected_shortfalls(systems))
        plan.expect(np.flatnonzero(self.is_open & (self.limits.to_meet < self.limits.to_fail)), self.least_count())

    def likely(self, view: View) -> Sequence[int]:
        inside: list[int] = np.flatnonzero(self.limits.seem_met).tolist()
        return inside

    def verdict(self, view: View) -> Verdict:
        selected, left = np.flatnonzero(self.limits.meets).tolist(), self.unsettled()
        among = "all that meet them by their tolerance are selected" + " or undecided" * bool(left)
        if selected:
            verb = "is" if len(selected) == 1 else "are"
            answer = f"{len(selected):,} of {view.k:,} systems {verb} shown to meet the limits: "
            answer += listing([view.labels[i] for i in selected], 3, "; ") + (
                f". Undecided: {left:,}." if left else "."
            )
        else:
            answer = self.limits.nearest_miss(view.labels, not left, self.likely(view))
        order = np.argsort(np.nan_to_num(self.limits.excess.max(axis=0), nan=np.inf), kind="stable").tolist()
        plain = f"those selected meet {self.limits.names()}, and none that fails does so {ROOM}"
        return self.found(selected, answer, f"every selected system meets every limit, and {among}", plain, order=order)


class Feasible(QuestionProcedure):
    """Select every system that meets some limits, on any statistics and any distributions.

    Args:
        subject_to: The limits.
    """

    rule = _Feasible

    def __init__(
        self,
        systems: Systems,
        *,
        subject_to: Sequence[Limit],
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
            goal=None,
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


@dataclass(kw_only=True)
class _Cheapest(_Limited):
    """Work upward from the lowest cost, and go no further than the cheapest system that seems to meet the limits."""

    costs: list[float]

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.costs = [
            check.between(f"the cost of {label!r}", cost) for label, cost in zip(labels, self.costs, strict=True)
        ]

    def least_budget(self, k: int) -> int:
        return min(k, _FIRST) * self.n0

    def prepare(self, view: View) -> None:
        # Any system may be passed wrongly, but only the cheapest that truly meets the limits matters if it is failed.
        self.watch(view, Price.each(self.alpha / 2, view.k), Price.each(self.alpha / 2, len(self.subject_to)))
        self.order = np.lexsort((view.lots, np.array(self.costs)))

    def first(self, view: View) -> Sequence[int]:
        return sorted(self.order[:_FIRST].tolist())

    def assess(self, view: View, plan: Plan) -> None:
        limits, costs, order = self.limits, np.array(self.costs), self.order
        limits.assess()
        accepted = order[limits.meets[order]][:1]
        self.selected: list[int] = accepted.tolist()
        self.is_open = limits.is_open & (costs < costs[accepted].min(initial=np.inf))
        hopes = order[(self.is_open & limits.is_plausible & (self.counts < self.truncate))[order]][:1]
        working = self.is_open & (self.counts > 0) & (costs < costs[hopes].min(initial=np.inf))
        working[hopes] = True
        plan.grow(systems := np.flatnonzero(working), limits.shortfalls(systems))
        if not len(hopes):
            # Steps of a quarter keep the waste small. Longer ones, later, keep the looks few.
            opened = int(np.count_nonzero(self.counts))
            fresh = order[(self.is_open & (self.counts == 0))[order]]
            plan.reach(fresh[: max(_FIRST - 1, opened // (4 if opened < _MANY else 2))], self.n0)
            plan.towards(accepted, self.least_count())
        self.foresee(plan)

    def foresee(self, plan: Plan) -> None:
        """All must be settled up to the first that is nearer to meeting the limits than to failing them."""
        limits, order = self.limits, self.order
        passing = np.flatnonzero((limits.meets | (limits.is_open & (limits.to_meet < limits.to_fail)))[order])
        before = order[: passing[0] + 1] if len(passing) else order
        systems = before[(limits.is_open & (self.counts > 0))[before]]
        ends = plan.foresee(systems, limits.expected_shortfalls(systems))
        if len(passing):
            plan.expect(before[-1], self.least_count())
        else:  # The answer is among those that have not been run. Guess at a few more, each like the hardest so far.
            fresh = order[self.counts[order] == 0][:_FIRST]
            plan.expect(fresh, float(ends.max(initial=self.counts.max())))
            plan.expect(fresh[:1], self.least_count())

    def likely(self, view: View) -> Sequence[int]:
        cheapest: list[int] = self.order[self.limits.seem_met[self.order]][:1].tolist()
        return cheapest

    def verdict(self, view: View) -> Verdict:
        left = self.unsettled()
        # The proof covers the cheapest that truly meets the limits. That one may be undecided, and hide dearer ones.
        other = ", among those that cost less than all the undecided" * bool(left)
        if self.selected:
            [i] = self.selected
            start = f"The cheapest shown{' so far' * bool(left)} to meet the limits"
            answer = f"{start} is {shown(view.labels[i])}, at a cost of {self.costs[i]:,.10g}."
            claim = (
                f"the selected system meets every limit, and no cheaper one meets them all by their tolerance{other}"
            )
        else:
            answer = self.limits.nearest_miss(view.labels, not left, self.likely(view))
            claim = f"no system meets every limit by its tolerance{other}"
        plain = f"none meets {self.limits.names()} {ROOM}{other}"
        if self.selected:
            plain = f"it meets {self.limits.names()}, and nothing cheaper does so {ROOM}{other}"
        # The cheaper systems come first, from the dearest down, since those are the ones to explain.
        place = self.order.tolist().index(self.selected[0]) if self.selected else view.k
        order = [*self.order[:place][::-1].tolist(), *self.order[place:].tolist()]
        return self.found(self.selected, answer, claim, plain, costs=self.costs, order=order)


class Cheapest(QuestionProcedure):
    """Select the cheapest system that meets some limits. `costs` maps labels to their known costs.

    It works upward from the lowest cost, and never simulates the systems that cost far more than its answer.

    Args:
        subject_to: The limits.
    """

    rule = _Cheapest

    def __init__(
        self,
        costs: Mapping[Any, float],
        *,
        subject_to: Sequence[Limit],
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
        if not hasattr(costs, "items"):
            raise TypeError(f"costs must map each system's label to its cost, not {costs!r:.60}")
        known = dict(costs.items())
        super().__init__(
            known,
            costs=list(known.values()),
            goal=None,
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
