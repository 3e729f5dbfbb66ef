"""Study format 1, which held one question and one number for each replication."""

import json
import sqlite3
from typing import Any

from .database import TABLES
from .stored_question import Question

OUTPUTS = "SELECT system, replication, output, NULL FROM outputs"


def _meta(db: sqlite3.Connection) -> dict[str, str]:
    return dict(db.execute("SELECT key, value FROM meta"))


def question(db: sqlite3.Connection) -> Question:
    meta, [k] = _meta(db), db.execute("SELECT count(*) FROM systems").fetchone()
    settings = json.loads(meta["settings"]) | {"metric": json.loads(meta.get("metric", "null"))}
    return Question(meta["procedure"], list(range(k)), settings, number=1)


def state(db: sqlite3.Connection) -> dict[str, Any] | None:
    """Its result or, failing that, what its agenda says had been decided."""
    meta = _meta(db)
    if "result" in meta:
        return {"result": json.loads(meta["result"])}
    told = json.loads(meta.get("agenda", "{}")).get("told")
    needed = [list(row) for row in db.execute("SELECT system, needed FROM agenda ORDER BY system")]
    return None if told is None else {"told": told, "needed": needed}


def migrate(db: sqlite3.Connection) -> None:
    """Make it format 2. The caller's transaction makes that all or nothing."""
    asked, reached = question(db), state(db)
    db.execute(f"CREATE TABLE wider {TABLES['outputs']}")
    db.execute(f"INSERT INTO wider {OUTPUTS}")
    db.execute("DROP TABLE outputs")
    db.execute("PRAGMA legacy_alter_table = ON")  # A user's own view of the outputs must not stop the renaming.
    db.execute("ALTER TABLE wider RENAME TO outputs")
    for name in ("questions", "answers"):
        db.execute(f"CREATE TABLE {name} {TABLES[name]}")
    row = asked.procedure, json.dumps(asked.systems), json.dumps(asked.settings)
    db.execute("INSERT INTO questions VALUES (1, ?, ?, ?, '{}')", row)
    db.execute("INSERT INTO answers VALUES (1, ?)", (json.dumps(reached),))
    db.execute("DELETE FROM meta WHERE key IN ('procedure', 'settings', 'result', 'agenda')")
    db.execute("INSERT INTO meta VALUES ('question', '1'), ('crn', ?)", (json.dumps(asked.settings["crn"]),))
    db.execute("PRAGMA user_version = 2")
