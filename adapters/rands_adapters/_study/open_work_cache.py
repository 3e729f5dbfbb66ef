"""A study's note of what its procedure last asked for, so that asking need not read the outputs."""

from collections.abc import Iterable, Sequence

import numpy as np

from rands_asktell import __version__
from rands_asktell._bridge import Driver, spans

from .store import Store
from .stored_question import Question

_RELEASE = f"{__version__} on NumPy {np.__version__}"


class OpenWorkCache:
    """Its methods run inside the study's transactions. Systems are positions among the question's own."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._stage: int | None = None  # the stage that the table is known to describe

    def distrust(self) -> None:
        """Write the whole table next time: a write failed, or another process has been at it."""
        self._stage = None

    def read(self, question: Question, positions: Sequence[int], ahead: int) -> list[tuple[int, int, int]]:
        """The open (system, start, stop), or nothing if only the procedure itself can say."""
        db, note = self._store.db, self._store.meta("agenda", {})
        if (note.get("release"), note.get("question")) != (_RELEASE, question.number):
            return []  # Another release might decide otherwise.
        entries = db.execute("SELECT system, complete, needed FROM agenda ORDER BY system").fetchall()
        complete, needed = [0] * len(positions), [0] * len(positions)
        for i, reached, target in entries:
            complete[i], needed[i] = reached, target

        def missing(i: int, stop: int) -> list[spans.Span]:
            query = "SELECT replication, replication + 1 FROM outputs WHERE system = ? AND replication >= ? ORDER BY 1"
            return spans.gaps(complete[i], stop, db.execute(query, (positions[i], complete[i])).fetchall())

        budget, systems = question.settings["budget"], [i for i, _, _ in entries]
        unspent = None if budget is None else budget - note["told"]
        return list(spans.open_spans(systems, needed, missing, ahead if note["look_ahead"] and systems else 0, unspent))

    def write(self, question: Question, driver: Driver, touched: Iterable[int], is_whole: bool) -> None:
        """`is_whole` says that every stored replication has what the question needs, as `read` assumes.

        Within a stage, only the systems in `touched` are brought up to date. For any other, `read` has more to look up.
        """
        db = self._store.db
        if driver.stage != self._stage:
            db.execute("DELETE FROM agenda")
            db.executemany("INSERT INTO agenda VALUES (?, ?, ?)", ((i, *driver.reach(i)) for i in driver.contenders))
        else:
            db.executemany(
                "UPDATE agenda SET complete = ? WHERE system = ?", ((driver.reach(i)[0], i) for i in touched)
            )
        self._stage = None if driver.is_stuck else driver.stage
        note = {"release": _RELEASE, "question": question.number, "told": driver.told, "look_ahead": driver.works_ahead}
        self._store.set_meta("agenda", note if is_whole and not driver.is_stuck else {})
