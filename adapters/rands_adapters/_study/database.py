"""The SQLite file behind a study. docs/external.md states the format."""

import os
import sqlite3
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

from .._basics.warnings import say

VERSION = 2
_APPLICATION = int.from_bytes(b"RAND")
TABLES = {
    "meta": "(key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "systems": "(position INTEGER PRIMARY KEY, label TEXT NOT NULL, parameters TEXT NOT NULL)",
    "outputs": "(system INTEGER NOT NULL, replication INTEGER NOT NULL, output REAL, metrics TEXT, "
    "PRIMARY KEY (system, replication)) WITHOUT ROWID",
    "questions": "(number INTEGER PRIMARY KEY, procedure TEXT NOT NULL, systems TEXT NOT NULL, "
    "settings TEXT NOT NULL, terms TEXT NOT NULL)",
    "answers": "(question INTEGER PRIMARY KEY, state TEXT NOT NULL)",
    "agenda": "(system INTEGER PRIMARY KEY, complete INTEGER NOT NULL, needed INTEGER NOT NULL)",
}
_SCHEMA = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {VERSION};" + "".join(
    f"CREATE TABLE {name} {columns};" for name, columns in TABLES.items()
)
_HEADER = ("application_id", "user_version")
# Seconds: one wait inside SQLite; a pause that lets readers by; and the wait after which the user is told.
_ONE_TRY, _BREATH, _SILENCE = 0.2, 0.03, 2


class StudyError(ValueError):
    """A study file cannot be used as asked."""


def damaged(path: Path, cause: object) -> StudyError:
    return StudyError(f"{path} is damaged ({cause}); it was left as it is")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Put SQLite's errors in the user's terms."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        lacks_a_part = name == "SQLITE_ERROR" and str(error).startswith(("no such", "unsupported file format"))
        if lacks_a_part or name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
            raise damaged(path, error) from None
        raise StudyError(f"cannot use {path}: {error}; what it held before is safe") from None


def create(path: Path, fill: Callable[[sqlite3.Connection], None]) -> None:
    """Build the file aside and move it into place, so that it is whole or absent, and replaces nothing."""
    if not path.absolute().parent.is_dir():
        raise StudyError(f"cannot create {path}: its folder does not exist")
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with explained(path), closing(sqlite3.connect(draft)) as connection:
            connection.executescript(_SCHEMA)
            with connection:
                fill(connection)
        try:
            os.link(draft, path)
        except OSError:  # The path is taken, which the next line will find too, or the disk has no hard links.
            path.touch(exist_ok=False)
            draft.replace(path)
    except FileExistsError:
        raise StudyError(f"{path} already exists, and is never overwritten") from None
    finally:
        draft.unlink(missing_ok=True)


def header(path: Path) -> tuple[int, int] | None:
    """The application and version of an SQLite file, or None for any other file. Nothing is written or locked.

    Closing any descriptor of a file drops all of this process's POSIX locks on it. SQLite keeps track of its
    own, so the file is read through SQLite and never opened directly.
    """
    if not path.is_file() or path.stat().st_size < 100:
        return None
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as peek:
            peek.execute("PRAGMA writable_schema = ON")  # so that a file in the middle of a write is not refused
            application, version = (peek.execute(f"PRAGMA {name}").fetchone()[0] for name in _HEADER)
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_NOTADB"):
            return None
        with explained(path):
            raise
    return application, version


def check_is_no_database(path: Path) -> None:
    if header(path) is not None:
        raise ValueError(f"{path} is a study or another database, so the output will not overwrite it")


class Connection(sqlite3.Connection):
    """Waits for other processes in Python, where Ctrl-C is heard, and not inside SQLite."""

    path: Path
    is_on_disk = True
    owner: object = None  # of the latest transaction
    patience: float = 600  # seconds

    def patiently(self, *statements: str) -> None:
        started, announced = monotonic(), False
        while True:
            try:
                for statement in statements:
                    self.execute(statement).fetchall()
                return
            except sqlite3.OperationalError as error:
                if self.in_transaction:
                    self.execute("ROLLBACK")
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or monotonic() > started + self.patience:
                    raise
            if not announced and monotonic() > started + _SILENCE:
                announced = True
                say(f"Waiting for {self.path}: another program is using it, such as a database viewer. Ctrl-C stops.")
            sleep(_BREATH)


def in_memory(fill: Callable[[sqlite3.Connection], None]) -> Connection:
    # An experiment may be made on one thread and asked on another.
    connection = sqlite3.connect(":memory:", isolation_level=None, factory=Connection, check_same_thread=False)
    connection.path, connection.is_on_disk = Path("this experiment"), False
    connection.executescript(_SCHEMA)
    with transaction(connection, writing=True):
        fill(connection)
    return connection


def check_version(path: Path, version: int) -> None:
    if not 1 <= version <= VERSION:
        raise StudyError(
            f"{path} has format version {version}, but this release reads versions up to {VERSION}; "
            "upgrade rands-asktell to open a newer format"
        )


def connect(path: Path) -> Connection:
    # SQLite may write to a database just to open it, so a stranger's file is turned away by its header.
    if not path.exists():
        raise StudyError(f"there is no study at {path}; create one with `rands init`")
    if (found := header(path)) is None:
        raise StudyError(f"{path} is not a study file, or it is damaged; it was left as it is")
    application, version = found
    if application != _APPLICATION:
        raise StudyError(f"{path} is some other database, not a study file; it was left as it is")
    check_version(path, version)
    with explained(path):
        connection = sqlite3.connect(path, timeout=_ONE_TRY, isolation_level=None, factory=Connection)
        connection.path = path
        try:
            # A rollback journal, unlike a write-ahead log, leaves every committed output in the one file.
            connection.patiently("PRAGMA trusted_schema = OFF", "PRAGMA synchronous = EXTRA", "PRAGMA fullfsync = ON")
            code = f"type = 'trigger' OR (type = 'view' AND name IN {tuple(TABLES)})"
            with transaction(connection, writing=False):
                if connection.execute(f"SELECT 1 FROM sqlite_master WHERE {code}").fetchone():
                    raise damaged(path, "it holds a trigger or a view in place of a table")
        except BaseException:
            connection.close()
            raise
    return connection


@contextmanager
def transaction(connection: Connection, *, writing: bool) -> Iterator[None]:
    """All locks are taken at the start, so that nothing later has to wait."""
    own = connection.owner = object()
    with explained(connection.path):
        try:
            if connection.in_transaction:  # Ctrl-C came just as the last one began or ended.
                connection.execute("ROLLBACK")
            connection.patiently(*(["BEGIN EXCLUSIVE"] if writing else ["BEGIN", "PRAGMA schema_version"]))
            yield
            connection.execute("COMMIT")
        except BaseException:
            if connection.owner is own:
                with suppress(sqlite3.Error):  # After a failed write, SQLite has rolled back by itself.
                    connection.execute("ROLLBACK")
            raise


def check_pages(connection: sqlite3.Connection, path: Path) -> None:
    [verdict] = connection.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, verdict.splitlines()[-1])
