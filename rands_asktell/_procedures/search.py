"""Search: propose designs, and then decide among the finalists on fresh replications. See docs/search.md."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent
from .._basics.formula import formula
from .._basics.ratio import Ratio
from .._basics.space import Design, Space, label_of
from .._basics.text import listing, shown
from .._basics.types import Assumption, Floats, Goal, Label
from .._inference import moves
from .._inference.limits import Limit, checked_limits
from .._inference.moves import Codes
from .._inference.proposer import Aim, Proposer
from .._inference.schedule import Schedule, least_budget, schedule
from .._inference.statistics import Custom, Probability, Quantile, Variance
from .._protocol.procedure import Procedure, driver_of
from .._protocol.request import Request
from .._protocol.rule import Outlook, Rule, Sample, Verdict
from .._protocol.view import View
from .._results.result import Result
from .feasibility import limited_metrics
from .finals import final
from .question import STARTS

_LISTED = 3  # A space is listed if the budget pays for this many first stages of all of it.
_LATE, _NOTABLE = (
    0.75,
    0.01,
)  # the progress after which a gain is late; the share of a value that makes one, with no delta
_SCOPE = (
    " This holds among the {} finalists, on replications that the search never saw. Nothing is claimed of the rest of "
    "the space."
)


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
    allows_crn = takes_ratios = checks_itself = True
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
        return final(costs, self.goal, self.delta, **{"metric": self.metric_asked, **settings, **more})

    def _price(self) -> Callable[[Design], float]:
        own = formula(self.cost, self.space.factors, "cost") if isinstance(self.cost, str) else self.cost
        return lambda design: (
            0.0 if own is None else check.between(f"the cost of {label_of(design)}", own(dict(design)))
        )

    # Searching

    def start(self, view: View) -> Sample:
        self.deciding: Procedure | None = None
        self.given = {tuple(self.space._member(design)[1]): design for design in self.starts}
        self.leaders_so_far: list[tuple[float, Codes]] = []
        self.notes: list[str] = []
        self.reached, self.price, rng = 0, self._price(), view.rng("search")
        everything = moves.listed(self.space, self.budget // (_LISTED * self.n0))
        self.is_listed = everything is not None
        self.plan: Schedule = schedule(
            self.budget, len(self.starts), self.n0, bool(self.subject_to), self._fewest(view)
        )
        first = moves.scattered(self.space, self.plan.batches[0][0], rng) if everything is None else everything
        if not first and not self.given:
            found = "has no valid design" if self.is_listed else "seems to have no valid design, or too few to find"
            raise ValueError(
                f"the space {found}: where ruled out all that were tried. If some factors must have a given sum, leave "
                "one out, and work it out in the model"
            )
        first = list(dict.fromkeys([*self.given, *first]))
        if self.is_listed or len(first) < 2:
            return self.begin_deciding(view, list(map(self.design, first)))
        cost = None if self.cost is None else lambda codes: self.price(self.design(codes))
        levels = [
            -own.sign * own.limit if not isinstance(own.statistic, Quantile) else _share(own) for own in self.subject_to
        ]
        self.proposer = Proposer(self.space, Aim(cost, levels), self.crn, rng)
        return self.run(view, first[: self.plan.batches[0][0]], self.plan.batches[0][1])

    def _fewest(self, view: View) -> int:
        """Replications that give one value of each column."""
        is_ratio = any(isinstance(name, Ratio) for name in self.metrics(view.metric))
        return 3 if is_ratio or any(isinstance(limit.statistic, Variance) for limit in self.subject_to) else 1

    def design(self, codes: Codes) -> Design:
        return self.given.get(codes) or self.space._design(codes)

    def run(self, view: View, batch: list[Codes], n: int) -> Sample:
        """Each group has replications of its own, so that no lucky seed bends the whole search."""
        systems = view.add({label_of(design): design for design in map(self.design, batch)})
        groups = self.proposer.groups(len(batch), self.budget)
        self.batch, self.systems, self.n = batch, systems, n
        self.since = [self.reached + n * group for group in groups]
        self.reached = max(self.since) + n
        return Sample(systems, n, ahead=False, start=self.since)

    def values(self, view: View) -> Floats:
        """A row for each design of the batch."""

        def means(metric: str | None, change: Callable[[Floats], Floats] | None = None) -> Floats:
            if isinstance(metric := metric or view.metric, Ratio):
                with np.errstate(divide="ignore", invalid="ignore"):
                    return means(metric.numerator) / means(metric.denominator)
            rows = zip(self.systems, self.since, strict=True)
            block = np.vstack([view.block([i], start, start + self.n, metric) for i, start in rows])
            found: Floats = (block if change is None else change(block)).mean(axis=1)
            return found

        columns = [self.sign * means(None)] if self.cost is None else []
        for limit in self.subject_to:
            columns.append(-limit.sign * means(limit.metric, _as_a_mean(limit)))
        return np.transpose(columns)

    def decide(self, view: View) -> Sample | Verdict:
        if self.deciding is not None:
            return self.go_on_deciding(view)
        # Matrices this small are quickest on one thread, and their last digits then do not depend on the cores.
        with _libraries().limit(limits=1, user_api="blas"):
            proposer, progress = self.proposer, min(1.0, view.total / self.plan.searching)
            proposer.learn(self.batch, self.since, self.n, self.values(view), progress)
            self.leaders_so_far.append((progress, proposer.leader))
            self.note_progress(view)
            if view.stage < len(self.plan.batches):
                size, n = self.plan.batches[view.stage]
                return self.run(view, proposer.propose(size, n, progress), n)
            self.notes += self.still_improving()
            found = proposer.finalists(self.plan.finalists, view.room // self.plan.finalists)
        return self.begin_deciding(view, list(map(self.design, found)))

    def note_progress(self, view: View) -> None:
        leader = self.design(self.proposer.leader)
        value = (
            self.price(leader) if self.cost else self.sign * float(self.proposer.believed([self.proposer.leader])[0, 0])
        )
        self.log(view, leader=label_of(leader), value=float(f"{value:.8g}"))

    def still_improving(self) -> Iterator[str]:
        earlier = [leader for progress, leader in self.leaders_so_far if progress <= _LATE] or [
            self.leaders_so_far[0][1]
        ]
        size = abs(self.history[-1]["value"])
        matters = size * self.delta.value / 100 if isinstance(self.delta, Percent) else self.delta or size * _NOTABLE
        if (gain := self.proposer.gain(earlier[-1])) > matters or len(self.leaders_so_far) < 3:
            by = f": in its last quarter it gained about {gain:.2g} or more" * (gain > matters)
            yield f"The search was still improving when its budget ran out{by}. A larger budget may find better."

    # Deciding

    def begin_deciding(self, view: View, found: list[Design]) -> Sample:
        designs: dict[Label, Design] = {label_of(own): own for own in (*found, *self.starts)}
        if len(designs) < 2 and self.cost is None:
            raise ValueError(
                f"only one valid design was found, {shown(next(iter(designs)))}, so there is nothing to search"
            )
        self.designs = designs
        self.finalists = dict(zip(designs, view.add(designs), strict=True))
        floor = min(STARTS[self.assume]["floor"], view.room // 3) if self.floor is None else self.floor
        more: dict[str, Any] = {
            "n0": self.n0,
            "floor": floor,
            "budget": view.room,
            "seed": int(view.rng("finals").integers(2**53)),
        }
        more["metric"] = view.metric if self.cost is None or any(x.metric is None for x in self.subject_to) else None
        self.deciding = self.question({label: self.price(own) for label, own in designs.items()}, **more)
        self.searched, self.asked = view.total, list[Request]()
        sample = self.go_on_deciding(view)
        assert isinstance(sample, Sample)
        return sample

    def go_on_deciding(self, view: View) -> Sample | Verdict:
        assert self.deciding is not None
        for request in self.asked:
            i, names = self.finalists[request.system], driver_of(self.deciding).metrics
            span = self.reached + request.start, self.reached + request.start + request.count
            columns = {name: view.block([i], *span, name)[0] for name in names}
            self.deciding.tell(
                request, columns[None] if list(names) == [None] else {name or "": x for name, x in columns.items()}
            )
        self.asked = self.deciding.ask()
        self.log(view, contenders=len(self.asked) or 1)
        if not self.asked:
            return self.standing(view)
        systems = [self.finalists[request.system] for request in self.asked]
        return Sample(systems, [request.count for request in self.asked], start=self.reached)

    def standing(self, view: View) -> Verdict:
        positions = {label: i for i, label in enumerate(view.labels)}
        estimates, words = view.estimates(), [None] * view.k
        about: dict[str, Any] = {"space": repr(self.space), "is_listed": self.is_listed}
        if self.deciding is None:
            leader = [positions[entry["leader"]] for entry in self.history[-1:]]
            answer = (
                f"Still searching. Leading so far: {shown(view.labels[leader[0]])}" if leader else "Still searching"
            )
            verdicts: list[Any] = ["undecided" if i in leader else None for i in view.everyone]
            return Verdict([], estimates=estimates, answer=answer, verdicts=verdicts, details={"search": about})
        found = self.deciding.result()
        for label, i in self.finalists.items():
            estimates[i], words[i] = found.estimates[label], (found.verdicts or {})[label]  # type: ignore[call-overload]
        about |= {"searched": self.searched, "first": self.reached, "finalists": list(found.counts.items())}
        about["question"] = found.details
        count = len(self.finalists)
        scope = (
            f" The space has only {count:,} designs, so all were compared." if self.is_listed else _SCOPE.format(count)
        )
        among = f"Of all {count:,} designs" if self.is_listed else f"Among the search's {count} finalists"
        return Verdict(
            [self.finalists[label] for label in found.selected],
            found.guarantee and found.guarantee + scope,
            {self.finalists[label]: pair for label, pair in (found.intervals or {}).items()},
            truncated=found.stop_reason == "truncated",
            is_cut=found.stop_reason == "budget",
            warnings=[*self.notes, *self.on_an_edge(found), *self.own_warnings(found)],
            estimates=estimates,
            statistic=found.statistic,
            answer=f"{among}: {found.answer or 'nothing has been shown yet'}",
            summary=found.summary and found.summary + scope,
            gap=found.gap,
            verdicts=words,  # type: ignore[arg-type]
            details={"search": about},
            fresh={i: found.counts[label] for label, i in self.finalists.items()},
        )

    def own_warnings(self, found: Result) -> Iterator[str]:
        """The question's, but that the first of a cut one names only its own part of the budget."""
        if found.stop_reason == "budget":
            effect = "nothing is guaranteed" if found.guarantee is None else "this is what was shown by then"
            yield f"The budget of {self.budget:,} replications ran out, so {effect}."
        yield from found.warnings[found.stop_reason == "budget" :]

    def on_an_edge(self, found: Result) -> Iterator[str]:
        if found.best is not None and (edges := list(self.space._edges(self.designs[found.best]))):
            yield (
                f"The selected design lies on the edge of a range ({listing(edges, 6)}). If the range can be widened, "
                "a better design may lie beyond it."
            )

    def _outlook(self, view: View) -> Outlook:
        if self.deciding is None:
            return Outlook([view.labels.index(entry["leader"]) for entry in self.history[-1:]], self.budget)
        own, systems = driver_of(self.deciding).outlook(), list(self.finalists.values())
        if self.deciding.done:
            found = self.deciding.result()
            own = Outlook(
                [list(self.finalists).index(s) for s in found.likely or ()], found.total + (found.remaining or 0)
            )
        return Outlook([systems[i] for i in own.likely or ()], self.searched + own.total if own.total else self.budget)


def _as_a_mean(limit: Limit) -> Callable[[Floats], Floats] | None:
    """What turns a block of outputs into values whose mean is to be limited."""
    if isinstance(limit.statistic, Quantile):
        return lambda block: (block > limit.limit) * 1.0
    if isinstance(limit.statistic, Variance):
        return lambda block: block.var(axis=1, ddof=1, keepdims=True)
    return limit.statistic._compared if isinstance(limit.statistic, Probability) else None


def _share(limit: Limit) -> float:
    """A limit on a quantile is one on the share of outputs above it."""
    assert isinstance(limit.statistic, Quantile)
    return -limit.sign * (1 - limit.statistic.q)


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

    def _setting(self, name: str) -> Any:
        return self._rule.starts if name == "start" else super()._setting(name)

    def _question(self) -> dict[str, Any]:
        return {"space": self.space, **self.settings}
