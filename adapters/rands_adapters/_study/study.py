"""A procedure kept in a file."""

from __future__ import annotations

import json
import os
import sqlite3
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from rands_asktell import Procedure, Request, Result, __version__, from_dict
from rands_asktell._basics.types import Floats, Label
from rands_asktell._protocol import snapshot as _snapshot
from rands_asktell._protocol.ledger import ConflictError, consecutive
from rands_asktell._protocol.streams import COMMON, Family
from rands_asktell._results.result import result_from_dict

from .._running.job import Job
from . import database
from .agenda import StoredAgenda
from .database import StudyError
from .parameters import comparable, storable

Run: TypeAlias = tuple[int, int, Sequence[float]]  # a system's position, a first replication, outputs
_ALWAYS_CHECKED = 1 << 22  # bytes; a larger file is checked only when all of it is read anyway


class Study:
    """The settings, every output and the final result. Any number of processes may share one.

    Decisions are made again from the outputs when they are needed.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._db = database.connect(self.path)
        self._procedure: Procedure | None = None
        self._read_at: int | None = None  # SQLite's data_version when the outputs were last read
        self._agenda = StoredAgenda(self._db)
        self._review: Callable[[Result], Result] = lambda result: result
        try:
            with self._transaction(writing=False):
                if self.path.stat().st_size < _ALWAYS_CHECKED:
                    database.check_pages(self._db, self.path)
                systems = self._db.execute("SELECT label, parameters FROM systems ORDER BY position").fetchall()
                self.labels: list[Label] = [json.loads(label) for label, _ in systems]
                self.parameters: list[Any] = [json.loads(parameters) for _, parameters in systems]
                self.name, self.seed = self._meta("procedure"), int(self._meta("seed"))
                self.settings: dict[str, Any] = json.loads(self._meta("settings"))
                self._crn, self._budget = self.settings["crn"], self.settings["budget"]
        except BaseException as error:
            self._db.close()
            if isinstance(error, ValueError | TypeError | KeyError) and not isinstance(error, StudyError):
                raise database.damaged(self.path, "its settings cannot be read") from None
            raise

    def __enter__(self) -> Study:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    @classmethod
    def create(cls, path: str | os.PathLike[str], procedure: Procedure, scenarios: Mapping[Any, Any] | None) -> Study:
        header = _snapshot.header(procedure)
        meta = {"procedure": header["procedure"], "seed": header["seed"], "settings": json.dumps(header["settings"])}
        meta |= {"package_version": __version__, "numpy_version": np.__version__}
        systems = [
            (i, json.dumps(label), json.dumps(None if scenarios is None else storable(scenarios[label])))
            for i, label in enumerate(procedure.systems)
        ]

        def fill(db: sqlite3.Connection) -> None:
            db.executemany("INSERT INTO meta VALUES (?, ?)", meta.items())
            db.executemany("INSERT INTO systems VALUES (?, ?, ?)", systems)

        database.create(Path(path), fill)
        return cls(path)

    def attach(self, procedure: Procedure, job: Job) -> None:
        """Make `procedure` this study's own: each gets the outputs that the other has."""
        scenarios, self._review = job.scenarios, job.reviewed
        source = {"metric": job.metric, **job.timing()}
        adopt_seed = procedure._seed_was_drawn and not procedure._ledger.told
        for what, stored, given in self._comparisons(procedure, scenarios, adopt_seed):
            self._must_match(what, stored, given)
        own = list(procedure._ledger.runs())
        with self._transaction(writing=True):
            for name, value in source.items():
                if self._meta(name) is not None and self._told():
                    self._must_match(name, json.loads(self._meta(name)), value)
                self._set_meta(name, json.dumps(value))
            if adopt_seed:
                procedure._reseed(self.seed)
            procedure._seed_was_drawn = False
            self._procedure, self._read_at = procedure, None
            self._write(self._current(), own)

    def _comparisons(
        self, procedure: Procedure, scenarios: Mapping[Any, Any] | None, adopt_seed: bool
    ) -> Iterator[tuple[str, Any, Any]]:
        header = _snapshot.header(procedure)
        yield "procedure", self.name, header["procedure"]
        yield "the number of systems", len(self.labels), len(procedure.systems)
        for i, labels in enumerate(zip(self.labels, procedure.systems, strict=True)):
            yield f"the label at position {i} of systems", *labels
        for name, value in header["settings"].items():
            yield name, self.settings.get(name, value), value
        if not adopt_seed:
            yield "seed", self.seed, int(header["seed"])
        for label, stored in zip(self.labels, self.parameters, strict=True):
            if scenarios is not None and stored is not None and (given := storable(scenarios[label])) is not None:
                yield f"scenario {label!r}", comparable(stored), comparable(given)

    def _must_match(self, what: str, stored: Any, given: Any) -> None:
        if stored != given:
            raise StudyError(
                f"{self.path} has other settings: {what} is {stored!r} there, but {given!r} here; "
                "use the same settings to resume, or a new file"
            )

    def hurry(self) -> None:
        """From now on, wait only a moment for another process. The user has asked to stop."""
        self._db.patience = 1

    # Reading

    def family(self, i: int) -> Family:
        return self.seed, COMMON if self._crn else i

    def procedure(self) -> Procedure:
        with self._transaction(writing=False):
            return self._current()

    def ask(self, ahead: int = 0) -> list[Request]:
        with self._transaction(writing=False):
            if self._meta("result") is not None:
                return []
            if self._procedure is None and (spans := self._agenda.read(len(self.labels), ahead, self._budget)):
                return [Request(self.labels[i], start, stop - start, self.family(i)) for i, start, stop in spans]
            return self._current().ask(ahead)

    def told(self) -> list[int]:
        """How many outputs each system has."""
        with self._transaction(writing=False):
            counts = dict(self._db.execute("SELECT system, count(*) FROM outputs GROUP BY system"))
        return [counts.get(i, 0) for i in range(len(self.labels))]

    def final_result(self, *, with_outputs: bool = False) -> Result | None:
        """The result as it was stored, whatever a later release would make of the same outputs."""
        with self._transaction(writing=False):
            if (text := self._meta("result")) is None:
                return None
            outputs: Mapping[Label, Floats] = self._current()._used() if with_outputs else {}
            try:
                stored = json.loads(text)
                return result_from_dict(stored | {"surplus": self._told() - stored["total"]}, outputs)
            except (ValueError, TypeError, KeyError):
                raise database.damaged(self.path, "its result cannot be read") from None

    def result(self, *, with_outputs: bool = False) -> Result:
        return self.final_result(with_outputs=with_outputs) or self.procedure().result()

    def _told(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM outputs").fetchone()[0])

    def _meta(self, key: str) -> Any:
        row = self._db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row and row[0]

    def _current(self) -> Procedure:
        """The procedure, with all that any process has stored."""
        if self._procedure is None:
            header = {"format": _snapshot.FORMAT, "version": 1, "procedure": self.name, "systems": self.labels}
            self._procedure = from_dict(header | {"seed": self.seed, "settings": self.settings, "outputs": []})
            self._read_at = None
        [version] = self._db.execute("PRAGMA data_version").fetchone()
        if version != self._read_at:
            database.check_pages(self._db, self.path)
            rows = self._db.execute("SELECT system, replication, output FROM outputs ORDER BY system, replication")
            _snapshot.load(self._procedure, consecutive(rows))
            self._read_at = version
            self._agenda.doubt()
        return self._procedure

    # Writing

    def tell(self, runs: Sequence[Run]) -> tuple[int, bool]:
        """Store checked outputs, all or none. Returns how many were new, and whether the study is done."""
        try:
            with self._transaction(writing=True):
                procedure = self._current()
                before = procedure._ledger.told
                for i, start, values in runs:
                    _record(procedure, i, start, values)
                self._write(procedure, runs)
                return procedure._ledger.told - before, self._meta("result") is not None
        except BaseException:
            self._procedure = None  # It may hold outputs that the file does not.
            raise

    def save(self, runs: Sequence[Run]) -> None:
        """Store outputs that the attached procedure has been told."""
        with self._transaction(writing=True):
            self._write(self._current(), runs)

    def _write(self, procedure: Procedure, runs: Sequence[Run]) -> None:
        rows = ((i, r, value) for i, start, values in runs for r, value in enumerate(values, start))
        self._db.executemany("INSERT OR IGNORE INTO outputs VALUES (?, ?, ?)", rows)
        self._agenda.write(procedure, {i for i, _, _ in runs})
        if procedure.done and self._meta("result") is None:
            self._set_meta("result", json.dumps(self._review(procedure.result()).to_dict()))

    def _set_meta(self, key: str, value: str) -> None:
        self._db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[None]:
        try:
            with database.transaction(self._db, writing=writing):
                yield
        except BaseException:
            self._agenda.doubt()
            raise


def _record(procedure: Procedure, i: int, start: int, values: Sequence[float]) -> None:
    """Tell the procedure. If its evaluation fails, the outputs are still good, and `ask` gives the error."""
    try:
        procedure._record(i, start, array("d", values))
    except ValueError as error:
        if isinstance(error, ConflictError) or not procedure._interrupted:
            raise


def open_or_create(path: str | os.PathLike[str], procedure: Procedure, scenarios: Mapping[Any, Any] | None) -> Study:
    return Study(path) if os.path.lexists(path) else Study.create(path, procedure, scenarios)
