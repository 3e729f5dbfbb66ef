"""Ending processes that we started."""

import os
import uuid
from contextlib import suppress
from time import time


def kill_descendants(pid: int) -> None:
    """Kill all that a process has started. Do this first: once it is dead they cannot be found."""
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


class Family:
    """A program and all that it starts, known by a variable in their environment.

    A child whose parent has ended is no one's descendant. A process group would hold it, but would also cut the
    program off from the terminal, and a daemon leaves its group.
    """

    def __init__(self) -> None:
        self._mark, self._born = f"RANDS_RUN_{uuid.uuid4().hex.upper()}", time()
        self.environment = os.environ | {self._mark: "1"}

    def kill(self, pid: int) -> None:
        import psutil

        kill_descendants(pid)
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                # The system's record of a start is good only to a second or two.
                if process.create_time() > self._born - 5 and self._mark in process.environ():
                    process.kill()
