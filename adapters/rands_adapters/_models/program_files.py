"""The files of an external program: what it is given, what it gives back, and a folder that it should not share."""

import csv
import json
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO, Any

from rands_asktell._bridge import as_number, shown

from .._basics.cautions import caution
from .._tables.decoding import wide_encoding

_TAIL = 1 << 16  # bytes read from the end of what a program wrote
_SETTING = re.compile(r"\s*([^=:,;\t]+?)\s*[=:]\s*(\S+)\s*")
_WATCHED = 8  # replications, after which a shared folder is taken to be safe


def last_lines(file: IO[bytes]) -> list[str]:
    file.seek(0)
    encoding = wide_encoding(file.read(400)) or "utf-8"
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL) // 4 * 4)  # not inside a wide character
    text = file.read().decode(encoding, "replace").replace("\ufeff", "")
    return [line for line in text.splitlines() if line.strip()]


def printed_output(lines: list[str]) -> Any:
    """The last line: a number, or a JSON object."""
    if not lines:
        raise ValueError("it printed no output")
    last = lines[-1].strip().removeprefix("[1] ")  # as R prints a number
    if last.lower() in ("true", "false"):
        return float(last.lower() == "true")
    try:
        value = json.loads(last) if last.startswith("{") else float(last)
    except ValueError:
        raise ValueError(f"its last line, {last!r:.80}, is not a number or a JSON object") from None
    return value if isinstance(value, dict) else as_number(value)


def written_output(lines: list[str]) -> Any:
    """A JSON object, lines of ``name = value``, a header and one row, or else as `printed_output`."""
    if not lines:
        raise ValueError("its output file is empty")
    with suppress(ValueError):
        if isinstance(whole := json.loads("\n".join(lines)), dict):
            return whole
    if not lines[-1].lstrip().startswith("{"):
        if all(settings := [_SETTING.fullmatch(line) for line in lines]):
            return {match[1]: _number_or_text(match[2]) for match in settings if match}
        delimiter = max("\t;,", key=lines[0].count)
        head, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        if len(head) > 1 and rows and {len(row) for row in rows} == {len(head)}:
            if len(rows) > 1:
                raise ValueError(f"its output file is a table of {len(rows)} rows, but one replication must give one")
            return {name.strip(): _number_or_text(cell) for name, cell in zip(head, rows[0], strict=True)}
    return printed_output(lines)


def _number_or_text(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell


def stamp(path: str | os.PathLike[str]) -> tuple[int, int, int] | None:
    """Something that changes whenever the file is written; None if there is none."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


class SharedFolder:
    """Notices a file in the working folder that is written again and again while a program runs."""

    def __init__(self, ours: Collection[str]) -> None:
        self._ours, self._runs, self._changes = set(ours), 0, Counter[str]()

    @contextmanager
    def watched(self) -> Iterator[None]:
        self._runs += 1
        before = self._stamps() if self._runs <= _WATCHED else {}
        yield
        self._changes.update(name for name, old in before.items() if stamp(name) != old)
        if rewritten := [name for name, count in self._changes.items() if count > 1]:
            caution(
                f"The workers share one folder, and the program seems to write {shown(min(rewritten))} in it, so one "
                "replication's output may be stored as another's. Give each its own folder with --isolate "
                "(isolate=True), "
                "in a new study."
            )

    def _stamps(self) -> dict[str, Any]:
        logs = set()  # Our own stdout and stderr may go to files here.
        for descriptor in (1, 2):
            with suppress(OSError):
                logs.add(os.fstat(descriptor).st_ino)
        with os.scandir() as entries:
            stamps = {entry.name: stamp(entry.path) for entry in islice(entries, 2000) if entry.is_file()}
        return {
            name: s
            for name, s in stamps.items()
            if s and s[0] not in logs and name.removesuffix("-journal") not in self._ours
        }
