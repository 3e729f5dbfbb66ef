"""The tables of a study: systems, replications, questions and answers. It knows nothing of deciding."""

import json
import math
import os
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from rands_asktell import __version__
from rands_asktell._bridge import UNNAMED, Label, Output

from .._basics.warnings import Caution
from . import database, version1
from .database import StudyError
from .parameters import storable
from .stored_question import Question

_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_ALWAYS_CHECKED = 1 << 22  # bytes; a larger file is checked only when all of it is read anyway


class Store:
    """Any number of processes may share one. But for the constructors, its methods run inside a `transaction`.

    A version 1 file is read as it is, and becomes version 2 in the first transaction that writes.
    """

    def __init__(self, db: database.Connection) -> None:
        self.db, self.path = db, db.path
        db.create_function("merged", 2, _merged, deterministic=True)
        try:
            with self.transaction(writing=False), self.readable("settings"):
                if not self.path.is_file() or self.path.stat().st_size < _ALWAYS_CHECKED:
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
            self._is_old = version == 1 and not writing
            yield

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

    def cautions(self) -> set[Caution]:
        """The doubts about the model that came with the stored outputs."""
        with self.readable("warnings"):
            rows = self.db.execute("SELECT value FROM meta WHERE key GLOB 'cautions*'")
            return {Caution(*caution) for [value] in rows for caution in json.loads(value)}

    def add_cautions(self, cautions: Iterable[Caution]) -> None:
        """Each system's signs of a trend have a row of their own, so that a save need not rewrite all the others."""
        rows = defaultdict[str, set[Caution]](set)
        for caution in cautions:
            rows["cautions" if caution.system is None else f"cautions/{caution.system}"].add(caution)
        for key, own in rows.items():
            if not own <= (known := self._cautions_at(key)):
                self.set_meta(key, sorted(known | own, key=str))

    def unrepeated(self) -> set[Caution]:
        """On replications that gave other outputs when they were run again."""
        return self._cautions_at("unrepeated")

    def add_unrepeated(self, cautions: Iterable[Caution]) -> None:
        """A metric keeps those of the first check that it failed."""
        known = self.unrepeated()
        failed = {caution.metric for caution in known}
        self.set_meta("unrepeated", sorted(known | {own for own in cautions if own.metric not in failed}, key=str))

    def _cautions_at(self, key: str) -> set[Caution]:
        with self.readable("warnings"):
            return {Caution(*caution) for caution in self.meta(key, ())}

    def changes(self) -> int:
        """A number that is different after any other process has written."""
        return int(self.db.execute("PRAGMA data_version").fetchone()[0])

    # Systems

    def read_systems(self) -> None:
        systems = self.db.execute("SELECT label, parameters FROM systems ORDER BY position").fetchall()
        self.labels: list[Label] = [json.loads(label) for label, _ in systems]
        self.parameters: list[Any] = [json.loads(parameters) for _, parameters in systems]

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
        self.set_meta("question", self.db.execute("SELECT max(number) FROM questions").fetchone()[0])
        self.set_meta("agenda", {})

    def aside(self, question: Question) -> dict[str, str]:
        """For each system that failed and was left out of it, by label, the warning that its answer must carry."""
        with self.readable("warnings"):
            return dict(self.meta(f"aside/{question.number}", {}))

    def set_aside(self, question: Question, warnings: dict[str, str]) -> None:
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

    def first_outputs(self) -> dict[int, Output]:
        """Replication 0, by position."""
        return {position: output for position, _, output in self._outputs("WHERE replication = 0")}

    def _outputs(self, clause: str) -> Iterator[tuple[int, int, Output]]:
        query = version1.OUTPUTS if self._is_old else "SELECT system, replication, output, metrics FROM outputs"
        name = self.meta("metric")  # what the plain number is also known as
        with self.readable("outputs"):
            for position, replication, plain, named in self.db.execute(
                f"{query} {clause} ORDER BY system, replication"
            ):
                if named is None and name is None:
                    yield position, replication, math.nan if plain is None else plain
                    continue
                output = {key: math.nan if x is None else x for key, x in json.loads(named or "{}").items()}
                if plain is not None:
                    output |= dict.fromkeys([UNNAMED] if name is None else [UNNAMED, name], plain)
                yield position, replication, output

    def put_outputs(self, runs: Iterable[tuple[int, int, Sequence[Output]]]) -> None:
        """A replication that is already there keeps its numbers, and gains those that it lacked."""
        rows = (
            (position, replication, *_cells(output)) if type(output) is dict else (position, replication, output, "")
            for position, start, outputs in runs
            for replication, output in enumerate(outputs, start)
        )
        self.db.executemany(
            "INSERT INTO outputs VALUES (?, ?, ?, nullif(?, '')) ON CONFLICT DO UPDATE "  # Python binds None slowly.
            "SET output = coalesce(output, excluded.output), metrics = merged(metrics, excluded.metrics) "
            "WHERE output IS NULL OR excluded.metrics IS NOT NULL",
            rows,
        )


def _cells(output: Mapping[str, float]) -> tuple[float | None, str]:
    named = {name: value if value == value else None for name, value in output.items() if name != UNNAMED}
    return output.get(UNNAMED), _compact(named)


def _merged(old: str | None, new: str | None) -> str | None:
    if old is None or new is None or old == new:
        return old or new
    kept = json.loads(old)
    gained = {name: value for name, value in json.loads(new).items() if kept.get(name) is None}
    return _compact(kept | gained)


def _insert_systems(db: sqlite3.Connection, first: int, scenarios: Mapping[Label, Any]) -> None:
    rows = ((i, json.dumps(label), json.dumps(storable(scenarios[label]))) for i, label in enumerate(scenarios, first))
    db.executemany("INSERT INTO systems VALUES (?, ?, ?)", rows)


def _put_question(db: sqlite3.Connection, question: Question) -> None:
    row = question.number, question.procedure, *map(json.dumps, (question.systems, question.settings, question.terms))
    question.number = db.execute("INSERT OR REPLACE INTO questions VALUES (?, ?, ?, ?, ?)", row).lastrowid
    db.execute("INSERT OR REPLACE INTO meta VALUES ('question', ?)", (str(question.number),))
