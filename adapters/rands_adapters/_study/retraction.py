"""Withdrawing outputs that were wrong. The study keeps them, and the answers that rested on them, in `meta`."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from .store import Store
from .stored_question import Question

_COUNT = "retractions"


def retractions(store: Store) -> int:
    return int(store.meta(_COUNT, 0))


def _records(store: Store) -> Iterator[dict[str, Any]]:
    return (store.meta(f"retracted/{number}") for number in range(1, retractions(store) + 1))


def withdrawn(store: Store) -> Iterator[tuple[int, int, float | None, str | None]]:
    """As rows of the table of outputs."""
    return (tuple(row) for record in _records(store) for row in record["outputs"])


def retract(store: Store, systems: Sequence[int], spans: Sequence[range] | None) -> tuple[int, list[Question]]:
    """Inside a transaction that writes. Returns the number of outputs, and the questions whose answers are void."""
    query = "SELECT system, replication, output, metrics FROM outputs WHERE system = ?"
    rows = [row for position in systems for row in store.db.execute(query, (position,))]
    rows = [row for row in rows if spans is None or any(row[1] in span for span in spans)]
    if not rows:
        return 0, []
    store.db.executemany("DELETE FROM outputs WHERE system = ? AND replication = ?", (row[:2] for row in rows))
    firsts = {position: replication for position, replication, *_ in sorted(rows, key=lambda row: -row[1])}
    void, answers = [], {}
    for question in store.questions():
        positions, state = [*question.systems, *store.added(question)], store.state(question) or {}
        if "result" in state and _used(state, positions, firsts):
            void.append(question)
            answers[str(question.number)] = state["result"]
        if question in void or ("result" not in state and not firsts.keys().isdisjoint(positions)):
            store.set_state(question, None)
    store.set_meta(_COUNT, number := retractions(store) + 1)
    store.set_meta(f"retracted/{number}", {"date": str(date.today()), "outputs": rows, "answers": answers})
    store.set_meta("agenda", {})
    return len(rows), void


def _used(state: Mapping[str, Any], positions: Sequence[int], firsts: Mapping[int, int]) -> bool:
    """A version 1 study does not say how far an answer went, so any output of its systems may have counted."""
    stops = state.get("stops") or [float("inf")] * len(positions)
    return any(firsts.get(position, stop) < stop for position, stop in zip(positions, stops, strict=False))


def remarks(store: Store, positions: Sequence[int]) -> tuple[str, ...]:
    own = set(positions) if retractions(store) else set()
    count = sum(row[0] in own for row in withdrawn(store))
    return (f"Retracted earlier, and not used: {count:,} output{'s' * (count > 1)}.",) * bool(count)
