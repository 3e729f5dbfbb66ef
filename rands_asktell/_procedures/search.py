"""Search: propose designs, and then decide among the finalists on fresh replications. See docs/search.md."""

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent
from .._basics.formula import formula
from .._basics.space import Design, Space, label_of
from .._basics.text import shown
from .._basics.types import Assumption, Floats, Goal, Label
from .._inference import moves
from .._inference.candidates import Aim
from .._inference.limits import Limit, checked_limits
from .._inference.moves import Codes
from .._inference.proposer import Proposer
from .._inference.schedule import least_budget, schedule
from .._inference.statistics import Custom
from .._protocol.procedure import Procedure
from .._protocol.rule import Outlook, Rule, Sample, Verdict
from .._protocol.view import View
from . import search_columns as columns
from .feasibility import limited_metrics
from .finals import Finals
from .question import STARTS
from .thrifty import thrifty

_LISTED = 3  # A space is listed if the budget pays for this many first stages of all of it.
_LATE = 0.75  # the progress after which a gain is late
_NOTABLE = 0.01  # the share of a value that makes a gain, with no delta
_NEAR, _BATCHES = 4, 8  # The noise at a limit is judged by so many leading designs, in so many batches.
_SLOTS, _FURTHEST = 64, 200_000  # stretches of replications that finals with a start may take; about where they end
_ATTEMPT = 0.5  # the share of the finals that one proof can count on


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass(kw_only=True)
class _Search(Rule):
    space: Space
    budget: int
    delta: float | Percent | None
    metric_asked: str | None
    cost: Callable[[Design], float] | str | None
    subject_to: Sequence[Limit]
    starts: Any
    assume: Assumption | None
    alpha: float
    n0: int
    floor: int | None

    has_goal = assumes_normal = False
    allows_crn = _takes_ratios = _checks_itself = True
    fewest_systems = 0

    def check(self, labels: Sequence[Label]) -> None:
        if not isinstance(self.space, Space):
            raise TypeError(f"a search takes a Space, such as Space(batch=range(1, 61)), not {self.space!r:.60}")
        self.subject_to = checked_limits(self.subject_to, 0)
        if (self.goal is None) == (self.cost is None):
            raise ValueError('a search needs either a goal, "max" or "min", or a cost with limits, and not both')
        if self.cost is not None and (not self.subject_to or self.delta is not None):
            raise ValueError("a search for the least cost needs limits in subject_to, and takes no delta")
        if not (self.cost is None or callable(self.cost) or isinstance(self.cost, str)):
            raise TypeError(f'cost must be a function of a design, or a text such as "40*batch", not {self.cost!r:.60}')
        if any(isinstance(limit.statistic, Custom) for limit in self.subject_to):
            raise ValueError("a search runs too few replications of a design for a limit on a Custom statistic")
        self._price()
        given = [self.starts] if isinstance(self.starts, Mapping) else self.starts
        self.starts = tuple({label_of(own): own for own in (self.space._member(x)[0] for x in given)}.values())
        self.floor = None if self.floor is None else check.whole("floor", self.floor, 0)
        asked = self.question({"a": 0, "b": 0}, n0=self.n0).settings  # It checks the rest.
        self.n0, self.alpha, self.delta = asked["n0"], asked["alpha"], asked.get("delta")
        if self.budget < (least := least_budget(len(self.starts), self.n0)):
            raise ValueError(
                f"the budget must be at least {least:,}, since {self.budget:,} is too small to search and decide"
                + '; with assume="normal", half as much will do' * (self.n0 == STARTS[None]["n0"] and not self.assume)
            )

    def least_budget(self, k: int) -> int:
        return 0

    def metrics(self, metric: str | None) -> Sequence[str | None]:
        return limited_metrics(self.subject_to, metric, compared=self.cost is None)

    def question(self, costs: Mapping[Label, Any], **more: Any) -> Procedure:
        settings = {"subject_to": self.subject_to, "assume": self.assume, "alpha": self.alpha, "crn": self.crn}
        return thrifty(costs, self.goal, self.delta, **{"metric": self.metric_asked, **settings, **more})

    def _price(self) -> Callable[[Design], float]:
        own = formula(self.cost, self.space.factors, "cost") if isinstance(self.cost, str) else self.cost
        return lambda design: (
            0.0 if own is None else check.between(f"the cost of {label_of(design)}", own(dict(design)))
        )

    def start(self, view: View) -> Sample:
        self.finals: Finals | None = None
        self.given = {tuple(self.space._member(design)[1]): design for design in self.starts}
        self.progress, self.lately, self.notes = list[float](), list[tuple[Floats, int]](), list[str]()
        self.reached, self.price, rng = 0, self._price(), view.rng("search")
        fewest = columns.fewest_replications(self.metrics(view.metric), self.subject_to)
        self.plan = schedule(self.budget, len(self.starts), self.n0, bool(self.subject_to), fewest)
        (size, n), everything = self.plan.batches[0], moves.listed(self.space, self.budget // (_LISTED * self.n0))
        self.about = {"space": repr(self.space), "is_listed": everything is not None}
        first = moves.scattered(self.space, size, rng) if everything is None else everything
        if not (first := list(dict.fromkeys([*self.given, *first]))):
            found = "seems to have no valid design, or too few to find" if everything is None else "has no valid design"
            raise ValueError(
                f"the space {found}: where ruled out all that were tried. If some factors must have a given sum, leave "
                "one out, and work it out in the model"
            )
        if everything is not None:
            return self.begin_finals(view, first)
        cost = None if self.cost is None else lambda codes: self.price(self.design(codes))
        aim = Aim(cost, columns.levels(self.subject_to), np.zeros(len(self.subject_to)))
        self.proposer = Proposer(self.space, aim, self.crn, rng)
        return self.run(view, first[:size], n)

    def design(self, codes: Codes) -> Design:
        return self.given.get(codes) or self.space._design(codes)

    def run(self, view: View, batch: list[Codes], n: int) -> Sample:
        """Each group has replications of its own, so that no lucky seed bends the whole search."""
        self.systems = view.add({label_of(design): design for design in map(self.design, batch)})
        self.since = [self.reached + n * group for group in self.proposer.groups(len(batch), self.budget)]
        self.batch, self.n, self.reached = batch, n, max(self.since) + n
        return Sample(self.systems, n, ahead=False, start=self.since)

    def decide(self, view: View) -> Sample | Verdict:
        if self.finals is not None:
            sample = self.finals.step(view)
            self.log(view)
            return sample or self.standing(view)
        # Matrices this small are quickest on one thread, and their last digits then do not depend on the cores.
        with _libraries().limit(limits=1, user_api="blas"):
            self.learn(view)
            if view.stage < len(self.plan.batches):
                size, n = self.plan.batches[view.stage]
                return self.run(view, self.proposer.propose(size, n, self.progress[-1]), n)
            self.notes += self.still_improving()
            found = self.proposer.finalists(self.plan.finalists, view.room // self.plan.finalists)
        return self.begin_finals(view, found)

    def learn(self, view: View) -> None:
        proposer, limits = self.proposer, self.subject_to
        values = columns.values(view, self.systems, self.since, self.n, self.goal and self.sign, limits)
        if limits and view.stage > 1:
            self.lately = [*self.lately[1 - _BATCHES :], (values[:_NEAR, -len(limits) :], self.n)]
            n = _ATTEMPT * (self.budget - self.plan.searching)
            proposer.aim = proposer.aim._replace(margins=columns.margins(limits, self.lately, n, bool(self.assume)))
        self.progress.append(min(1.0, view.total / self.plan.searching))
        proposer.learn(self.batch, self.since, self.n, values, self.progress[-1])
        leader = self.design(proposer.leader)
        value = self.price(leader) if self.cost else float(view.outputs(view.labels.index(label_of(leader))).mean())
        self.log(view, leader=label_of(leader), value=float(f"{value:.8g}"))

    def still_improving(self) -> Iterator[str]:
        earlier = self.proposer.leaders[: max(1, bisect(self.progress, _LATE))]
        size = abs(self.history[-1]["value"])
        matters = size * self.delta.value / 100 if isinstance(self.delta, Percent) else self.delta or size * _NOTABLE
        if (gain := self.proposer.gain(earlier)) > matters:
            yield (
                f"The search was still improving when its budget ran out: in its last quarter it gained about "
                f"{gain:.2g}. A larger budget may find better."
            )

    def begin_finals(self, view: View, found: list[Codes]) -> Sample:
        designs: dict[Label, Design] = {label_of(own): own for own in (*map(self.design, found), *self.starts)}
        if len(designs) < 2 and self.cost is None:
            raise ValueError(f"only one valid design was found, {shown(min(designs))}, so there is nothing to decide")
        floor = min(STARTS[self.assume]["floor"], view.room // 3) if self.floor is None else self.floor
        question = self.question(
            {label: self.price(own) for label, own in designs.items()},
            n0=self.n0,
            floor=floor,
            budget=view.room,
            seed=int(view.rng("finals").integers(2**53)),
            metric=view.metric if self.cost is None or any(x.metric is None for x in self.subject_to) else None,
        )
        # A start may have won an earlier search with this seed, so it must not meet that one's finals again.
        lots = view.rng("finals of " + "; ".join(map(label_of, self.starts)))
        slot = self.starts and 1 + int(lots.integers(max(1, min(_SLOTS, _FURTHEST // view.room))))
        self.finals = Finals(view, designs, question, self.reached + (slot or 0) * view.room)
        sample = self.finals.step(view)
        assert sample is not None
        return sample

    def leading(self, view: View) -> list[int]:
        return [view.labels.index(entry["leader"]) for entry in self.history[-1:]]

    def standing(self, view: View) -> Verdict:
        if self.finals is not None:
            return self.finals.verdict(view, self.space, self.about, self.notes)
        leading = self.leading(view)
        words: list[Any] = ["undecided" if i in leading else None for i in view.everyone]
        answer = "Still searching" + "".join(f". Leading so far: {shown(view.labels[i])}" for i in leading)
        return Verdict([], answer=answer, verdicts=words, details={"search": self.about})

    def _outlook(self, view: View) -> Outlook:
        return Outlook(self.leading(view), self.budget) if self.finals is None else self.finals.outlook()


class Search(Procedure):
    """Search a `Space` for the best `metric`, or for the least known `cost`, within any limits; then decide.

    Its systems appear as it goes, and each request has their `parameters`. `Best` or `Cheapest` decides among the
    finalists on replications that the search never saw. The guarantee is that question's, among the finalists alone.
    The same seed repeats a search within a release.

    Args:
        budget: The most replications in all, deciding included.
        delta: The smallest difference that matters, or a Percent of the best value.
        cost: A function of a design, or a text such as 40*batch + 5*vans.
        subject_to: Limits that the selected design must meet.
        start: Designs to try first, such as today's. They are among the finalists.
        assume: With normal, the finalists are compared as normal outputs, which shows more from few replications.
        floor: The fewest replications of the finalist that is accepted: 340, or a third of those left for deciding.
    """

    rule = _Search

    def __init__(
        self,
        space: Space,
        *,
        budget: int,
        goal: Goal | None = None,
        delta: float | Percent | None = None,
        metric: str | None = None,
        cost: Callable[[Design], float] | str | None = None,
        subject_to: Sequence[Limit] = (),
        start: Sequence[Mapping[str, Any]] = (),
        assume: Assumption | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        crn: bool = True,
        seed: int | None = None,
    ) -> None:
        super().__init__(
            (),
            space=space,
            budget=budget,
            goal=goal,
            delta=delta,
            metric=metric,
            metric_asked=metric,
            cost=cost,
            subject_to=subject_to,
            starts=start,
            assume=assume,
            alpha=alpha,
            n0=n0,
            floor=floor,
            crn=crn,
            seed=seed,
        )

    @property
    def space(self) -> Space:
        """What is searched."""
        return self._rule.space

    @property
    def _rule(self) -> _Search:
        assert isinstance(self._settings, _Search)
        return self._settings

    @property
    def settings(self) -> dict[str, Any]:
        """Every keyword argument, with defaults and the seed filled in."""
        return super().settings | {"start": self._rule.starts}
