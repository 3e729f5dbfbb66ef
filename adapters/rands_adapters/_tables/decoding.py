"""From a user's file to text, or to the rows of a workbook."""

import codecs
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

LIMIT = 256 * 2**20  # bytes; about seven million rows
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 949, 950, 850)),
    "mac_roman",
]


def check_size(size: int) -> None:
    if size > LIMIT:
        raise ValueError(f"it is larger than the limit of {LIMIT >> 20} MiB; split it into smaller files")


def _to_the_limit(file: BinaryIO) -> bytes:
    """One read of the limit's size would reserve all that memory, however small the file."""
    data = bytearray()
    while more := file.read(1 << 16):
        data += more
        check_size(len(data))
    return bytes(data)


def read_bytes(source: str) -> bytes:
    """The content of a file, or of stdin for ``-``."""
    if source == "-":
        data = _to_the_limit(sys.stdin.buffer)
    else:
        check_size(Path(source).stat().st_size)
        with open(source, "rb") as file:
            data = _to_the_limit(file)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old .xls or a protected workbook; save it as .xlsx or CSV")
    return data


def wide_encoding(start: bytes) -> str | None:
    """The form of UTF-16 or UTF-32 that text is in, by its mark or else its zero bytes; None for any other."""
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if marked is None and start.count(0) > len(start) // 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return marked


def decode(data: bytes, encoding: str | None, expected: Iterable[str], note: Callable[[str], None]) -> str:
    """Text, by `encoding` or the file's own marks. `expected` words, such as labels, settle a code page."""
    encoding = encoding or wide_encoding(data[:400])
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding} is not a known encoding") from None
    except UnicodeDecodeError as error:
        if encoding or data.startswith(codecs.BOM_UTF8):
            line = data.count(b"\n", 0, error.start) + 1
            raise ValueError(f"line {line}: this is not valid {encoding or 'UTF-8'}") from None
        text = _decode_code_page(data, [word for word in expected if not word.isascii()][:20], note)
    if "\0" in text:
        raise ValueError("it is not a text table or an .xlsx workbook")
    return text.replace("\ufeff", "").rstrip("\x1a")  # Files joined end to end have a mark each.


def _decode_code_page(data: bytes, words: list[str], note: Callable[[str], None]) -> str:
    def matches(page: str) -> int:
        text = data.decode(page, "replace")
        return sum(word in text for word in words)

    page = max(_CODE_PAGES, key=matches) if words else _CODE_PAGES[0]
    if not words:
        # Western text has an accent here and there. Other scripts, and UTF-8 with a stray byte, have runs.
        if run := re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x9f].){2}", data):
            line = data.count(b"\n", 0, run.start()) + 1
            raise ValueError(f"line {line}: this is neither UTF-8 nor Western text; give --encoding, such as cp1251")
        note("it is not UTF-8, so it was read as Windows-1252; if names look wrong, give --encoding")
    return data.decode(page, "replace")
