"""Reading the output that an external program printed or wrote."""

import csv
import json
import os
import re
from contextlib import suppress
from typing import IO, Any

from rands_asktell._bridge import forms

from .._tables.decoding import wide_encoding

_TAIL, _LONGEST = 1 << 16, 1 << 24  # bytes read from the end of what a program wrote: at first, and at most
_SETTING = re.compile(r"\s*([^=:,;\t]+?)\s*[=:]\s*(\S+)\s*")


def last_lines(file: IO[bytes], size: int = _TAIL) -> list[str]:
    file.seek(0)
    encoding = wide_encoding(file.read(400)) or "utf-8"
    file.seek(max(0, file.seek(0, os.SEEK_END) - size) // 4 * 4)  # not inside a wide character
    text = file.read().decode(encoding, "replace").replace("\ufeff", "")
    return [line for line in text.splitlines() if line.strip()]


def output_lines(file: IO[bytes], whole: bool) -> list[str]:
    """Enough of the end to hold all of the last line; or of a file whose every line may matter, all that is allowed."""
    size = file.seek(0, os.SEEK_END)
    for reach in [_TAIL] * (not whole) + [_LONGEST]:
        if len(lines := last_lines(file, reach)) > 1 or size <= reach:
            return lines
    raise ValueError(f"its last line is over {_LONGEST >> 20} MiB, which is the most that is read")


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
    return value if isinstance(value, dict) else forms.as_number(value)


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
