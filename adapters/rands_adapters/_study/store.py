"""The tables of a study: systems, replications, questions and answers. It knows nothing of deciding."""

import json
import math
import os
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np

from rands_asktell import __version__
from rands_asktell._bridge import Label, Output, forms

from .._basics.warnings import ModelWarning
from . import database, version1
from .database import StudyError
from .parameters import encoded
from .stored_question import Question

_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_LONG = 2000  # characters of one scenario's parameters
_ALWAYS_CHECKED = 1 << 22  # bytes; a larger file is checked only when all of it is read anyway


class Store:
    """Any number of processes may share one. But for the constructors, its methods run inside a `transaction`.

    A version 1 file is read as it is, and becomes version 2 in the first transaction that writes.
    """

    def __init__(self, db: database.Connection) -> None:
        self.db, self.path = db, db.path
        self.is_on_disk = db.is_on_disk
        self.is_kept = True  # whether outputs and answers are stored
        self.labels: list[Label] = []
        self.texts: list[str] = []
        self._parameters: list[Any] = []
        try:
            with self.transaction(writing=False), self.readable("settings"):
                if not self.is_on_disk or self.path.stat().st_size < _ALWAYS_CHECKED:
                    database.check_pages(db, self.path)
                self.seed = int(self.meta("seed"))
                self.crn = bool(version1.question(db).settings["crn"] if self._is_old else self.meta("crn"))
                self.read_systems()
        except BaseException:
            db.close()
            raise

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        return cls(database.connect(Path(path)))

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str] | None,
        seed: int,
        crn: bool,
        scenarios: Mapping[Label, Any],
        question: Question | None = None,
    ) -> Self:
        """A new file, or with no path a study in memory."""

        def fill(db: sqlite3.Connection) -> None:
            meta = {"seed": str(seed), "crn": json.dumps(crn)}
            meta |= {"package_version": __version__, "numpy_version": np.__version__}
            db.executemany("INSERT INTO meta VALUES (?, ?)", meta.items())
            _insert_systems(db, 0, scenarios)
            if question is not None:
                _put_question(db, question)

        if path is None:
            return cls(database.in_memory(fill))
        database.create(Path(path), fill)
        return cls.open(path)

    def close(self) -> None:
        self.db.close()

    @contextmanager
    def transaction(self, *, writing: bool) -> Iterator[None]:
        with database.transaction(self.db, writing=writing):
            [version] = self.db.execute("PRAGMA user_version").fetchone()  # Another process may have migrated it.
            database.check_version(self.path, version)
            if version == 1 and writing:
                database.check_pages(self.db, self.path)
                with self.readable("settings"):
                    version1.migrate(self.db)
            self._is_old, known = version == 1 and not writing, len(self.labels)
            try:
                yield
            except BaseException:
                if writing:  # Any systems that it added are gone.
                    del self.labels[known:], self.texts[known:], self._parameters[known:]
                raise

    @contextmanager
    def readable(self, what: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError, AttributeError, IndexError) as error:
            if isinstance(error, StudyError):
                raise
            raise database.damaged(self.path, f"its {what} cannot be read") from None

    def meta(self, key: str, absent: Any = None) -> Any:
        row = self.db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return absent if row is None else json.loads(row[0])

    def set_meta(self, key: str, value: Any) -> None:
        self.db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, json.dumps(value)))

    def warnings(self, keys: str) -> set[ModelWarning]:
        """Under the keys of `meta` that match a pattern."""
        with self.readable("warnings"):
            rows = self.db.execute("SELECT value FROM meta WHERE key GLOB ?", (keys,))
            return {ModelWarning(*warning) for [value] in rows for warning in json.loads(value)}

    def add_warnings(self, key: str, warnings: Iterable[ModelWarning]) -> None:
        with self.readable("warnings"):
            self.set_meta(key, sorted({*(ModelWarning(*old) for old in self.meta(key, ())), *warnings}, key=str))

    def changes(self) -> int:
        """A number that is different after any other process has written."""
        return int(self.db.execute("PRAGMA data_version").fetchone()[0])

    # Systems

    def read_systems(self) -> None:
        """Add those that are new to `labels`, and to `texts`, which has their parameters in JSON."""
        query = "SELECT label, parameters FROM systems WHERE position >= ? ORDER BY position"
        for label, text in self.db.execute(query, (len(self.labels),)).fetchall():
            self.labels.append(json.loads(label))
            self.texts.append(text)

    @property
    def parameters(self) -> list[Any]:
        with self.readable("scenarios"):
            self._parameters += map(json.loads, self.texts[len(self._parameters) :])
        return self._parameters

    def has_long_parameters(self) -> bool:
        return max(map(len, self.texts), default=0) > _LONG

    def add_systems(self, scenarios: Mapping[Label, Any]) -> None:
        _insert_systems(self.db, len(self.labels), scenarios)
        self.read_systems()

    # Questions and answers

    def questions(self) -> list[Question]:
        """In the order in which they were first asked."""
        return self._questions("ORDER BY number")

    def current(self) -> Question | None:
        """The question that was asked last."""
        return next(iter(self._questions("WHERE number = ?", self.meta("question"))), None)

    def _questions(self, clause: str, *values: Any) -> list[Question]:
        with self.readable("settings"):
            if self._is_old:
                return [version1.question(self.db)]
            rows = self.db.execute(
                f"SELECT procedure, systems, settings, terms, number FROM questions {clause}", values
            )
            found = [Question(row[0], *map(json.loads, row[1:4]), number=row[4]) for row in rows.fetchall()]  # type: ignore[misc]
            if any(not 0 <= position < len(self.labels) for question in found for position in question.systems):
                self.read_systems()
                if any(not 0 <= position < len(self.labels) for question in found for position in question.systems):
                    raise IndexError
            return found

    def put_question(self, question: Question) -> None:
        """Store it, and make it the current one."""
        _put_question(self.db, question)

    def forget(self, question: Question) -> None:
        """Remove a question that will never be answered. Its replications stay."""
        self.db.execute("DELETE FROM answers WHERE question = ?", (question.number,))
        self.db.execute("DELETE FROM questions WHERE number = ?", (question.number,))
        self.set_aside(question, {})
        self.db.execute("DELETE FROM meta WHERE key = ?", (f"added/{question.number}",))
        self.set_meta("question", self.db.execute("SELECT max(number) FROM questions").fetchone()[0])
        self.set_meta("agenda", {})

    def added(self, question: Question) -> list[int]:
        """The positions of the systems that its procedure has added."""
        if positions := list(self.meta(f"added/{question.number}", ())):
            self.read_systems()
        return positions

    def set_added(self, question: Question, positions: Sequence[int]) -> None:
        self.set_meta(f"added/{question.number}", positions)

    def aside(self, question: Question) -> dict[str, str]:
        """For each system that failed and was left out of it, by label, the warning that its answer must carry."""
        with self.readable("warnings"):
            return dict(self.meta(f"aside/{question.number}", {}))

    def set_aside(self, question: Question, warnings: Mapping[str, str]) -> None:
        if warnings != self.aside(question):
            self.set_meta(f"aside/{question.number}", warnings)

    def state(self, question: Question) -> dict[str, Any] | None:
        """As `Driver.state` gave it."""
        with self.readable("result"):
            if self._is_old:
                return version1.state(self.db)
            row = self.db.execute("SELECT state FROM answers WHERE question = ?", (question.number,)).fetchone()
            state: dict[str, Any] | None = row and json.loads(row[0])
            return state and dict(state)

    def set_state(self, question: Question, state: Mapping[str, Any] | None) -> None:
        self.db.execute("INSERT OR REPLACE INTO answers VALUES (?, ?)", (question.number, json.dumps(state)))

    # Replications

    def counts(self) -> dict[int, int]:
        """How many replications each position has."""
        return dict(self.db.execute("SELECT system, count(*) FROM outputs GROUP BY system"))

    def is_empty(self) -> bool:
        return self.db.execute("SELECT 1 FROM outputs LIMIT 1").fetchone() is None

    def outputs(self) -> Iterator[tuple[int, int, Output]]:
        """(position, replication, output) of everything, in that order."""
        database.check_pages(self.db, self.path)
        return self._outputs("")

    def outputs_of(self, position: int) -> Iterator[tuple[int, int, Output]]:
        return self._outputs(f"WHERE system = {position:d}")

    def first_outputs(self) -> dict[int, Output]:
        """Replication 0, by position."""
        return {position: output for position, _, output in self._outputs("WHERE replication = 0")}

    def _outputs(self, clause: str) -> Iterator[tuple[int, int, Output]]:
        query = version1.OUTPUTS if self._is_old else "SELECT system, replication, output, metrics FROM outputs"
        return self.decoded(self.db.execute(f"{query} {clause} ORDER BY system, replication"))

    def decoded(self, rows: Iterable[tuple[int, int, Any, Any]]) -> Iterator[tuple[int, int, Output]]:
        """From rows of the table of outputs."""
        name = self.meta("metric")  # what the plain number is also known as
        with self.readable("outputs"):
            for position, replication, plain, named in rows:
                if named is None and name is None:
                    yield position, replication, math.nan if plain is None else plain
                    continue
                output = {key: math.nan if x is None else x for key, x in json.loads(named or "{}").items()}
                if plain is not None:
                    output |= dict.fromkeys([forms.UNNAMED] if name is None else [forms.UNNAMED, name], plain)
                if len(output) > 1:  # It was run again for another question, and did not fail.
                    output.pop(forms.FAILED, None)
                yield position, replication, output

    def put_outputs(self, runs: Iterable[tuple[int, int, Sequence[Output]]]) -> None:
        """A replication that is already there keeps its numbers, and gains those that it lacked."""
        rows = [
            (position, replication, *_cells(output)) if type(output) is dict else (position, replication, output, "")
            for position, start, outputs in runs
            for replication, output in enumerate(outputs, start)
        ]
        insert = "INSERT OR IGNORE INTO outputs VALUES (?, ?, ?, nullif(?, ''))"  # Python binds None slowly.
        if self.db.executemany(insert, rows).rowcount == len(rows):
            return
        where = "WHERE system = ? AND replication = ?"
        for position, replication, plain, named in rows:
            place = position, replication
            old_plain, old = self.db.execute(f"SELECT output, metrics FROM outputs {where}", place).fetchone()
            cells = plain if old_plain is None else old_plain, _merged(old, named or None)
            if cells != (old_plain, old):
                self.db.execute(f"UPDATE outputs SET output = ?, metrics = ? {where}", (*cells, *place))


def _cells(output: Mapping[str, float]) -> tuple[float | None, str]:
    named = {name: value if value == value else None for name, value in output.items() if name != forms.UNNAMED}
    return output.get(forms.UNNAMED), _compact(named)


def _merged(old: str | None, new: str | None) -> str | None:
    if old is None or new is None or old == new:
        return old or new
    kept = json.loads(old)
    gained = {name: value for name, value in json.loads(new).items() if kept.get(name) is None}
    return _compact(kept | gained)


def _insert_systems(db: sqlite3.Connection, first: int, scenarios: Mapping[Label, Any]) -> None:
    rows = zip(count(first), map(json.dumps, scenarios), encoded(scenarios.values()), strict=False)
    db.executemany("INSERT INTO systems VALUES (?, ?, ?)", rows)


def _put_question(db: sqlite3.Connection, question: Question) -> None:
    row = question.number, question.procedure, *map(json.dumps, (question.systems, question.settings, question.terms))
    question.number = db.execute("INSERT OR REPLACE INTO questions VALUES (?, ?, ?, ?, ?)", row).lastrowid
    db.execute("INSERT OR REPLACE INTO meta VALUES ('question', ?)", (str(question.number),))
