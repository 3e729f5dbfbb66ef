"""A study's note of what its procedure last asked for, so that asking need not read the outputs."""

import json
import sqlite3
from collections.abc import Iterable

import numpy as np

from rands_asktell import Procedure, __version__
from rands_asktell._protocol.agenda import Span, gaps, open_spans

_RELEASE = f"{__version__} on NumPy {np.__version__}"


class StoredAgenda:
    """Its methods run inside the study's transactions."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._stage: int | None = None  # the stage that the table is known to describe

    def doubt(self) -> None:
        """Write the whole table next time: a write failed, or another process has been at it."""
        self._stage = None

    def read(self, k: int, ahead: int, budget: int | None) -> list[tuple[int, int, int]]:
        """The open (system, start, stop), or nothing if only the procedure itself can say."""
        row = self._db.execute("SELECT value FROM meta WHERE key = 'agenda'").fetchone()
        state = json.loads(row[0]) if row else {}
        entries = self._db.execute("SELECT system, complete, needed FROM agenda ORDER BY system").fetchall()
        if not entries or state.get("release") != _RELEASE:  # Another release might decide otherwise.
            return []
        complete, needed = [0] * k, [0] * k
        for i, reached, target in entries:
            complete[i], needed[i] = reached, target

        def missing(i: int, stop: int) -> list[Span]:
            query = "SELECT replication, replication + 1 FROM outputs WHERE system = ? AND replication >= ? ORDER BY 1"
            return gaps(complete[i], stop, self._db.execute(query, (i, complete[i])).fetchall())

        unspent = None if budget is None else budget - state["told"]
        systems = [i for i, _, _ in entries]
        return list(open_spans(systems, needed, missing, ahead if state["look_ahead"] else 0, unspent))

    def write(self, procedure: Procedure, touched: Iterable[int]) -> None:
        rows = procedure._ledger.rows
        if procedure._stages != self._stage:
            self._db.execute("DELETE FROM agenda")
            entries = ((i, len(rows[i]), procedure._needed[i]) for i in procedure._asked)
            self._db.executemany("INSERT INTO agenda VALUES (?, ?, ?)", entries)
        else:
            self._db.executemany(
                "UPDATE agenda SET complete = ? WHERE system = ?", ((len(rows[i]), i) for i in touched)
            )
        self._stage = None if procedure._interrupted else procedure._stages
        state = {"release": _RELEASE, "told": procedure._ledger.told, "look_ahead": procedure._look_ahead}
        value = json.dumps({} if procedure._interrupted else state)
        self._db.execute("INSERT OR REPLACE INTO meta VALUES ('agenda', ?)", (value,))
