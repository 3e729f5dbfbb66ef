"""Pareto: the systems that offer the best trade-offs among several means. See docs/evidence.md."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Goal, Ints, Label, Systems
from .._inference.evidence import Price, shortfalls
from .._inference.limits import Limit, checked_limits
from .._inference.plan import Plan
from .._inference.statistics import MEAN
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .feasibility import ROOM, Feasibility, half_for_limits
from .question import Question, QuestionProcedure

_CONTESTS = 0.9  # their share of alpha; the rest is for the bases of Percents


@dataclass(kw_only=True)
class _Pareto(Question):
    """Take the front of the estimates. Show that no system beats one on it by delta on every metric, and that each
    other system is matched within delta on every metric by one on it.
    """

    goals: dict[str, Goal]
    delta: dict[str, float | Percent]
    subject_to: Sequence[Limit]

    has_goal = False
    most_systems = (5000, "Best with limits on the other metrics")
    m = 0

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        if not isinstance(self.goals, Mapping) or len(self.goals) < 2:
            raise ValueError(f'goals must map two or more metrics to "max" or "min", not {self.goals!r:.80}')
        if not isinstance(self.delta, Mapping) or self.delta.keys() != self.goals.keys():
            raise ValueError(
                f"delta must be a mapping with an amount for each of {list(self.goals)}, not {self.delta!r:.80}"
            )
        for goal in self.goals.values():
            check.direction(goal)
        self.delta = {check.metric(name) or "": amount(f"delta for {name!r}", self.delta[name]) for name in self.goals}
        self.goals = dict(zip(self.delta, self.goals.values(), strict=True))
        self.subject_to = checked_limits(self.subject_to, 0)
        if any(limit.metric is None for limit in self.subject_to):
            raise ValueError("with several goals, each limit must name its metric")

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return list(dict.fromkeys([*self.goals, *(limit.metric for limit in self.subject_to)]))

    def prepare(self, view: View) -> None:
        self.scores = [self.evidence_for(view, MEAN, check.direction(goal), name) for name, goal in self.goals.items()]
        share = _CONTESTS / (2 if self.subject_to else 1)
        self.price = Price.each(share * self.alpha, view.k * (view.k - 1) * len(self.goals))
        prices = half_for_limits(self.alpha, view.k, self.subject_to)
        self.limits = Feasibility(view.k, self.subject_to, partial(self.evidence_on, view), prices)

    def assess(self, view: View, plan: Plan) -> None:
        everyone, anchor = np.arange(view.k), int(np.lexsort((view.lots, -self.counts))[0])
        (limits := self.limits).assess()
        plan.grow(systems := np.flatnonzero(limits.is_open), limits.shortfalls(systems))
        self.is_open, self.front, hopes = limits.is_open.copy(), list[int](), np.flatnonzero(limits.is_plausible)
        if not len(hopes):
            return
        self.margins = np.array(
            [
                self.tuned(
                    view, delta, scores, int(hopes[np.nan_to_num(scores.estimates[hopes], nan=-np.inf).argmax()]), plan
                )
                for delta, scores in zip(self.delta.values(), self.scores, strict=True)
            ]
        )
        # Differences from one system are comparable, where means of different replications are not.
        places = np.array([scores.compare(everyone, anchor, 1, self.price).estimates for scores in self.scores])
        self.front = hopes[_front(places.T[hopes], view.lots[hopes])].tolist()
        contests = [[scores.compare(everyone, i, 1, self.price) for scores in self.scores] for i in self.front]
        # These are by member of the front, metric and system.
        widths = np.array([[contest.widths for contest in row] for row in contests])
        leads = np.array([[contest.estimates for contest in row] for row in contests])
        shortfall = shortfalls(widths, self.margins[:, None] - leads)
        self.bounds = np.nan_to_num(leads + widths, nan=np.inf, posinf=np.inf)
        shortfall[range(len(self.front)), :, self.front] = 0
        self.bounds[range(len(self.front)), :, self.front] = 0
        is_easiest = np.arange(len(self.scores))[:, None] == shortfall.argmin(axis=1)[:, None]
        is_nearest = np.arange(len(self.front))[:, None, None] == shortfall.max(axis=1).argmin(axis=0)
        is_open = (is_easiest | is_nearest) & (shortfall > 1) & limits.is_plausible
        for row, contests_of_one in enumerate(contests):
            for metric, contest in enumerate(contests_of_one):
                plan.narrow(contest, shortfall[row, metric], is_open[row, metric])
        self.is_open |= is_open.any(axis=(0, 1))
        plan.towards(np.array(self.front), self.least_count())

    def likely(self, view: View) -> Sequence[int]:
        return sorted(self.front, key=lambda i: -self.scores[0].estimates[i])

    def verdict(self, view: View) -> Verdict:
        limits = self.limits
        front = [i for i in self.likely(view) if limits.meets[i]]
        bounds = self.bounds[limits.meets[self.front]] if front else np.full((1, 1, view.k), np.inf)
        cases = [np.isin(view.everyone, front), limits.fails, self.is_open, (bounds < 0).all(axis=1).any(axis=0)]
        words = np.select(cases, ["selected", "fails", "undecided", "worse"], "close")
        guarantee = summary = None
        if limits.fails.all():
            guarantee = self.promise("no system meets every limit by its tolerance", [])
            summary = self.plainly(f"none meets {limits.names()} {ROOM}")
        elif front and (within := self.within(bounds[:, :, ~limits.fails])):
            claim = f"no selected system is beaten on every metric by the margins ({within}), and every other"
            claim += " is matched within them by a selected one"
            plain = f"each of the others is matched by one selected, to within {within}"
            if self.subject_to:
                among = "among those that meet them by their tolerance"
                claim = f"each selected system meets every limit; and {among}, {claim}"
                plain = f"those selected meet the limits, and each that does so {ROOM} is matched by one of them"
                plain += f", to within {within}"
            guarantee, summary = self.promise(claim, front), self.plainly(plain)
        goals = [
            {
                "name": name,
                "goal": goal,
                "estimates": (own.sign * own.estimates + 0).tolist(),
                "errors": own.errors().tolist(),
            }
            for (name, goal), own in zip(self.goals.items(), self.scores, strict=True)
        ]
        start = "The best trade-offs" if self.is_settled() else "The best trade-offs so far"
        names = listing([view.labels[i] for i in front], 4, "; ")
        answer = f"{start} of {' and '.join(map(shown, self.goals))}{', to within delta' * self.is_settled()}: {names}."
        estimates = np.array(goals[0]["estimates"])
        details = {"goals": goals} | (limits.details() if self.subject_to else {})
        answer = answer if front else limits.nearest_miss(view.labels, self.is_settled(), self.likely(view))
        found = Verdict(front, guarantee, estimates=estimates, answer=answer, verdicts=words.tolist(), details=details)
        return replace(found, summary=summary)

    def within(self, bounds: Floats) -> str:
        """The margins to which these bounds show both claims, or nothing if they are unbounded."""
        with np.errstate(divide="ignore", invalid="ignore"):
            multiples = np.nan_to_num(bounds / self.margins[:, None], nan=0, posinf=np.inf)
        stretch = max(1.0, float(multiples.min(axis=1).max()), float(multiples.max(axis=1).min(axis=0).max()))
        if stretch == math.inf:
            return ""
        sizes = self.delta.values() if self.is_settled() else (claims.rounded(m * stretch, 3) for m in self.margins)
        return ", ".join(f"{size:g} in {shown(name)}" for name, size in zip(self.goals, sizes, strict=True))


def _front(points: Floats, lots: Ints) -> list[int]:
    """The rows that no other matches or beats in every column. Of equal rows, one is taken by lot."""
    known = np.nan_to_num(points, nan=-np.inf)
    left, front = np.lexsort((lots, *-known.T)), []
    while len(left):
        front.append(int(left[0]))
        left = left[(known[left] > known[left[0]]).any(axis=1)]
    return front


class Pareto(QuestionProcedure):
    """Select the systems that offer the best trade-offs among the means of several metrics.

    Args:
        goals: For each metric, max or min.
        delta: For each metric, the smallest difference that matters, or a Percent of its best value.
        subject_to: Limits. A system that breaks one fails, and is no part of the front.
    """

    rule = _Pareto

    def __init__(
        self,
        systems: Systems,
        *,
        goals: Mapping[str, Goal],
        delta: Mapping[str, float | Percent],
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
            goal=None,
            goals=goals,
            delta=delta,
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
