"""One runner at a time on a question, since a second would only repeat the work of the first."""

import os
import socket
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import sleep
from typing import Any

from .._basics.warnings import say
from .database import StudyError
from .study import Study

_POLL = 0.2  # seconds
_OURS: set[str] = set()  # the claims that this process holds


@contextmanager
def claimed(study: Study, is_late: Callable[[], bool]) -> Iterator[bool]:
    """Wait for any other runner to end or die, and say so. Gives whether there is then still work, and time, to do."""
    store, key, token = study.store, f"runner/{study.question.number}", uuid.uuid4().hex
    if not store.is_on_disk:
        yield True
        return
    _OURS.add(token)
    try:
        has_said = False
        while True:
            with store.transaction(writing=True):
                if not _is_alive(other := store.meta(key)):
                    store.set_meta(key, {"token": token, "pid": os.getpid(), **_identity(os.getpid())})
                    break
            if not has_said:
                has_said = True
                say(
                    f"Process {other['pid']} is running this question of {store.path} already, so this one waits for "
                    "it, and takes over if it stops. For more speed, give one run more workers."
                )
            if is_late():
                yield False
                return
            sleep(_POLL)
        try:
            study.catch_up()
            yield not study.driver.done
        finally:
            with suppress(StudyError), store.transaction(writing=True):  # A claim that is left ends with its process.
                store.db.execute("DELETE FROM meta WHERE key = ?", (key,))
    finally:
        _OURS.discard(token)


def _identity(pid: int) -> dict[str, Any]:
    """What tells a live process from a later one with its number. It is empty if there is none."""
    import psutil

    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return {"host": socket.gethostname(), "since": process.create_time()}
    return {}


def _is_alive(claim: dict[str, Any] | None) -> bool:
    if claim is None or not (now := _identity(claim["pid"])):
        return False
    is_same = now["host"] == claim.get("host") and abs(now["since"] - claim["since"]) < 2
    return is_same and (claim["pid"] != os.getpid() or claim["token"] in _OURS)
