"""Noticing files that an external program writes, and that its workers would share."""

import os
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from rands_asktell._bridge import shown

from .._basics.warnings import warn

_WATCHED = 8  # replications of a worker, after which folders are taken to be safe
_MOST_ENTRIES, _MOST_FOLDERS = 2000, 50  # of a folder, and under one that is named

Stamp = tuple[int, int, int]


class SharedFileError(Exception):
    """The program wrote a file that it can be given a copy of."""


def stamp(path: str | os.PathLike[str]) -> Stamp | None:
    """Something that changes whenever the file is written; None if there is none."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


class SharedFolder:
    """Watches the working folder, and the files and folders that a command names.

    Attributes:
        written: The files that an isolated program names, or names a folder of, and has been seen to write.
    """

    def __init__(self, home: str, ours: Collection[str], isolates: bool) -> None:
        self._home, self._ours, self._isolates = home, set(ours), isolates
        self._runs, self._changes = 0, Counter[str]()
        self.written: set[str] = set()
        self._began = time.time_ns()

    @contextmanager
    def watched(self, arguments: Sequence[str], own_folder: str | None) -> Iterator[None]:
        self._runs += 1
        named = [path for path in arguments if own_folder is None or not path.startswith(own_folder)]
        files = {path: stamp(path) for path in named if os.path.isfile(path)}
        before = {}
        if self._runs <= _WATCHED:
            inner = self._stamps(folder for path in named for folder, _, _ in islice(os.walk(path), _MOST_FOLDERS))
            # A newer file may be one that another worker is still writing, under a name of its own.
            files |= {path: old for path, old in inner.items() if old[1] < self._began}
            before = inner | self._stamps([self._home, *map(os.path.dirname, files)])
        try:
            yield
        finally:  # It may have failed only because another worker had the file.
            written = {path for path, old in files.items() if self._isolates and stamp(path) != old} - self.written
            if written and not isinstance(sys.exception(), KeyboardInterrupt):
                self.written |= written
                warn(
                    f"The program writes {shown(os.path.basename(min(written)))}, which was there already, so each "
                    "replication got a copy of its own. What they wrote in those was not kept."
                )
                raise SharedFileError
        copied = set(map(os.path.abspath, self.written))
        self._changes.update(path for path, old in before.items() if stamp(path) != old and path not in copied)
        if rewritten := [path for path, count in self._changes.items() if count > 1]:
            warn(self._warning(shown(os.path.relpath(min(rewritten), self._home))))

    def own_copy(self, path: str, folder: str) -> str:
        """The same path; or if the program writes it, or something in it, a stand-in for it in that folder."""
        written, whole = set(map(os.path.abspath, self.written)), os.path.abspath(path)

        def is_written(place: str) -> bool:
            return any(Path(own).is_relative_to(place) for own in written)

        def mirror(source: str, target: str) -> None:
            if not is_written(source):
                with suppress(OSError):  # Windows may not allow a link.
                    return os.symlink(source, target)
            if os.path.isdir(source):
                os.mkdir(target)
                for name in os.listdir(source):
                    mirror(os.path.join(source, name), os.path.join(target, name))
            else:
                with suppress(FileNotFoundError):
                    shutil.copy(source, target)

        if not is_written(whole):
            return path
        mirror(whole, own := os.path.join(tempfile.mkdtemp(dir=folder), os.path.basename(whole)))
        return own + os.sep * path.endswith(("/", os.sep))

    def _warning(self, name: str) -> str:
        risk = "so one replication's output may be stored as another's"
        if self._isolates:
            return (
                f"The program seems to write {name}, which is outside its fresh folder, {risk}. Have it write in the "
                "folder that it starts in, and begin a new study."
            )
        return (
            f"The workers share one folder, and the program seems to write {name} in it, {risk}. Give each its own "
            "folder with --isolate (isolate=True), in a new study."
        )

    def _stamps(self, folders: Iterable[str]) -> dict[str, Stamp]:
        logs, found = set(), {}  # Our own stdout and stderr may go to files here.
        for descriptor in (1, 2):
            with suppress(OSError):
                logs.add(os.fstat(descriptor).st_ino)
        for folder in set(map(os.path.abspath, folders)):
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in islice(entries, _MOST_ENTRIES):
                    if entry.is_file() and entry.name.removesuffix("-journal") not in self._ours:
                        found[entry.path] = stamp(entry.path)
        return {path: own for path, own in found.items() if own and own[0] not in logs}
