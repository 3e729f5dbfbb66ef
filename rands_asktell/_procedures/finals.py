"""The end of a search: a question among its finalists, on replications that the search never saw."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._basics.space import Design, Space
from .._basics.text import listing
from .._basics.types import Label
from .._protocol.procedure import Procedure, driver_of
from .._protocol.request import Request
from .._protocol.rule import Outlook, Sample, Verdict
from .._protocol.view import View
from .._results.result import Result

_SCOPE = (
    " This holds among the {} finalists, on replications that the search never saw. Nothing is claimed of the rest of "
    "the space."
)


class Finals:
    """It drives a `question` of its own, whose replication 0 is the search's replication `first`."""

    def __init__(self, view: View, designs: Mapping[Label, Design], question: Procedure, first: int) -> None:
        self._designs, self._question, self._first = designs, question, first
        self._systems = dict(zip(designs, view.add(designs), strict=True))
        self._searched, self._budget, self._asked = view.total, view.total + view.room, list[Request]()

    def step(self, view: View) -> Sample | None:
        """Pass on what was asked for. None means that the question has ended."""
        names = driver_of(self._question).metrics
        for request in self._asked:
            start = self._first + request.start
            rows = [view.block([self._systems[request.system]], start, start + request.count, x)[0] for x in names]
            self._question.tell(
                request, rows[0] if len(rows) == 1 else {x or "": row for x, row in zip(names, rows, strict=True)}
            )
        self._asked = self._question.ask()
        systems = [self._systems[request.system] for request in self._asked]
        return Sample(systems, [request.count for request in self._asked], start=self._first) if systems else None

    def verdict(self, view: View, space: Space, about: dict[str, Any], notes: list[str]) -> Verdict:
        found, estimates, words = self._question.result(), view.estimates(), list[Any]([None] * view.k)
        for label, i in self._systems.items():
            estimates[i], words[i] = found.estimates[label], (found.verdicts or {})[label]
        about = about | {"searched": self._searched, "first": self._first, "finalists": list(found.counts.items())}
        among, scope = f"The search found {len(self._systems)} finalists", _SCOPE.format(len(self._systems))
        if about["is_listed"]:
            among = f"All {len(self._systems):,} designs were compared"
            scope = " The space is small enough to list, so the question was asked of all of it."
        return Verdict(
            [self._systems[label] for label in found.selected],
            found.guarantee and found.guarantee + scope,
            {self._systems[label]: pair for label, pair in (found.intervals or {}).items()},
            truncated=found.stop_reason == "truncated",
            _is_cut=found.stop_reason == "budget",
            warnings=[*notes, *self._warnings(found, space)],
            estimates=estimates,
            statistic=found.statistic,
            answer=f"{among}. {found.answer or 'Nothing has been shown yet.'}",
            summary=found.summary and found.summary + scope,
            gap=found.gap,
            verdicts=words,
            details={"search": about | {"question": found.details}},
            _fresh={i: found.counts[label] for label, i in self._systems.items()},
        )

    def _warnings(self, found: Result, space: Space) -> Iterator[str]:
        if found.best is not None and (edges := list(space._edges(self._designs[found.best]))):
            yield (
                f"The selected design lies at or next to the edge of a range ({listing(edges, 6)}). If the "
                "range can be widened, a better design may lie beyond it."
            )
        if is_cut := found.stop_reason == "budget":  # The question's own first warning has only its part of that.
            effect = "nothing is guaranteed" if found.guarantee is None else "this is what was shown by then"
            yield f"The budget of {self._budget:,} replications ran out, so {effect}."
        yield from found.warnings[is_cut:]

    def outlook(self) -> Outlook:
        if self._question.done:
            found = self._question.result()
            likely, total = found.likely or (), found.total + (found.remaining or 0)
        else:
            own = driver_of(self._question).outlook()
            likely, total = tuple(self._question.systems[i] for i in own.likely or ()), own.total or 0
        return Outlook([self._systems[label] for label in likely], self._searched + total if total else self._budget)
