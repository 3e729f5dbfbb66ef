"""Which replications are open, given what a procedure needs and what has been told."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

T = TypeVar("T")
Span: TypeAlias = tuple[int, int]  # start, stop


@dataclass(slots=True)
class Stage:
    """Where a run stands. `total` counts the replications that have been asked for."""

    budget: int | None
    k: int  # the systems that the rule knows of. When its decisions are made again, the records have more.
    number: int = 0
    total: int = 0
    contenders: Sequence[int] = ()
    works_ahead: bool = False

    def room(self) -> int:
        """How many more replications may be asked for."""
        return 2**62 if self.budget is None else self.budget - self.total


def gaps(start: int, stop: int, taken: Iterable[Span]) -> list[Span]:
    """What is left of `start`..`stop` without the sorted spans in `taken`."""
    found = []
    for first, last in taken:
        if first >= stop:
            break
        if first > start:
            found.append((start, first))
        start = max(start, last)
    if start < stop:
        found.append((start, stop))
    return found


def open_spans(
    systems: Sequence[int],
    needed: Sequence[int],
    missing: Callable[[int, int], list[Span]],
    ahead: int,
    unspent: int | None,
) -> Iterator[tuple[int, int, int]]:
    """(system, start, stop) for all that is needed, and up to `ahead` more of each system.

    `unspent` is the budget less the outputs told. Work ahead never goes beyond it.
    """
    if ahead and unspent is not None:
        owed = sum(stop - start for i in systems for start, stop in missing(i, needed[i]))
        ahead = min(ahead, max(0, unspent - owed) // len(systems))
    return ((i, start, stop) for i in systems for start, stop in missing(i, needed[i] + ahead))


def consecutive(outputs: Iterable[tuple[int, int, T]]) -> Iterator[tuple[int, int, list[T]]]:
    """Join (system, replication, output) rows that follow one another into runs."""
    system, start, run = -1, 0, list[T]()
    for i, replication, value in outputs:
        if i != system or replication != start + len(run):
            if run:
                yield system, start, run
            system, start, run = i, replication, []
        run.append(value)
    if run:
        yield system, start, run
