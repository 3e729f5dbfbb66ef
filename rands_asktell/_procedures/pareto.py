"""Pareto: the systems that offer the best trade-offs among several means. See docs/evidence.md."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent, amount
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Goal, Ints, Label, Systems
from .._inference.evidence import Price, shortfalls
from .._inference.plan import Plan
from .._inference.statistics import MEAN
from .._protocol.rule import Verdict
from .._protocol.view import View
from .._results import claims
from .question import Question, QuestionProcedure

_CONTESTS = 0.9  # their share of alpha; the rest is for the bases of Percents


@dataclass(kw_only=True)
class _Pareto(Question):
    """Take the front of the estimates. Show that no system beats one on it by delta on every metric, and that each
    other system is matched within delta on every metric by one on it.
    """

    goals: dict[str, Goal]
    delta: dict[str, float | Percent]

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
        self.delta = {str(check.metric(name)): amount(f"delta for {name!r}", self.delta[name]) for name in self.goals}
        self.goals = dict(zip(self.delta, self.goals.values(), strict=True))

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return list(self.goals)

    def prepare(self, view: View) -> None:
        self.scores = [self.evidence_for(view, MEAN, check.direction(goal), name) for name, goal in self.goals.items()]
        self.price = Price.each(_CONTESTS * self.alpha, view.k * (view.k - 1) * len(self.goals))

    def assess(self, view: View, plan: Plan) -> None:
        everyone, anchor = np.arange(view.k), int(np.lexsort((view.lots, -self.counts))[0])
        self.margins = np.array(
            [
                self.tuned(view, delta, scores, int(np.nan_to_num(scores.estimates, nan=-np.inf).argmax()), plan)
                for delta, scores in zip(self.delta.values(), self.scores, strict=True)
            ]
        )
        # Differences from one system are comparable, where means of different replications are not.
        places = np.array([scores.compare(everyone, anchor, 1, self.price).estimates for scores in self.scores])
        self.front = _front(places.T, view.lots)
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
        is_open = (is_easiest | is_nearest) & (shortfall > 1)
        for row, contests_of_one in enumerate(contests):
            for metric, contest in enumerate(contests_of_one):
                plan.narrow(contest, shortfall[row, metric], is_open[row, metric])
        self.is_open = is_open.any(axis=(0, 1))
        plan.towards(np.array(self.front), self.least_count())

    def likely(self, view: View) -> Sequence[int]:
        return sorted(self.front, key=lambda i: -self.scores[0].estimates[i])

    def verdict(self, view: View) -> Verdict:
        is_worse = (self.bounds < 0).all(axis=1).any(axis=0)
        words = np.select(
            [np.isin(view.everyone, self.front), self.is_open, is_worse], ["selected", "undecided", "worse"], "close"
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            multiples = np.nan_to_num(self.bounds / self.margins[:, None], nan=0, posinf=np.inf)
        stretch = max(1.0, float(multiples.min(axis=1).max()), float(multiples.max(axis=1).min(axis=0).max()))
        guarantee = None
        if stretch < math.inf:
            sizes = self.delta.values() if self.is_settled() else (claims.rounded(m * stretch, 3) for m in self.margins)
            within = ", ".join(f"{size:g} in {shown(name)}" for name, size in zip(self.goals, sizes, strict=True))
            claim = f"no selected system is beaten on every metric by the margins ({within}), and every other"
            guarantee = self.promise(f"{claim} is matched within them by a selected one", self.front)
        goals = [
            {
                "name": name,
                "goal": goal,
                "estimates": (own.sign * own.estimates + 0).tolist(),
                "errors": own.errors().tolist(),
            }
            for (name, goal), own in zip(self.goals.items(), self.scores, strict=True)
        ]
        front = self.likely(view)
        start = "The best trade-offs" if self.is_settled() else "The best trade-offs so far"
        names = listing([view.labels[i] for i in front], 4, "; ")
        answer = f"{start} of {' and '.join(map(shown, self.goals))}{', to within delta' * self.is_settled()}: {names}."
        estimates = np.array(goals[0]["estimates"])
        return Verdict(
            front, guarantee, estimates=estimates, answer=answer, verdicts=words.tolist(), details={"goals": goals}
        )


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
    """

    rule = _Pareto

    def __init__(
        self,
        systems: Systems,
        *,
        goals: Mapping[str, Goal],
        delta: Mapping[str, float | Percent],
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
