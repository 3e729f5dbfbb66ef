"""Numbers as people write them. The decimal mark is settled for a whole file, and never guessed."""

import re
from collections.abc import Sequence

from rands_asktell._bridge import forms

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_POINT = re.compile(rf"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}")
_COMMA = re.compile(rf"[-+]?(?:[0-9]+,?[0-9]*|,[0-9]+){_EXPONENT}")
_PLAIN = {".": _POINT, ",": _COMMA}
# Thousands are grouped by the other mark.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
_SPACED = re.compile(r"[-+]?[0-9]{1,3}(?:[ \u00a0\u202f'\u2019][0-9]{3})+(?:[.,][0-9]+)?")
_OTHER = {".": ",", ",": "."}
_TRUTHS = {"true": "1", "false": "0"}
MISSING = ("na", "n/a", "#n/a", "nan", "null")


def is_missing(cell: str) -> bool:
    return not cell or cell.lower() in MISSING


def _tidy(cell: str) -> str:
    text = cell.strip()
    if _POINT.fullmatch(text):
        return text
    text = text.replace("\u2212", "-")
    return re.sub(r"[^-+0-9.,]", "", text) if _SPACED.fullmatch(text) else _TRUTHS.get(text.lower(), text)


def _fits(text: str, mark: str) -> bool:
    return bool(_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))


def is_number(cell: str, marks: str = ".,") -> bool:
    text = _tidy(cell)
    return any(_fits(text, mark) for mark in marks)


def whole_number(cell: str, line: int, what: str) -> int:
    if cell.isascii() and cell.isdigit() and len(cell) < 16:
        return int(cell)
    text = _tidy(cell)
    if found := re.fullmatch(r"\+?([0-9]{1,15})(?:[.,]0{1,2})?|([1-9][0-9]{0,2}(?:[.,][0-9]{3}){2,3})", text):
        return int(found[1] or re.sub("[.,]", "", found[2]))
    # R writes 100000 as 1e+05.
    if re.fullmatch(r"[0-9]e\+?(0?[0-9]|1[0-4])", text):
        return int(float(text))
    raise ValueError(f"line {line}: the {what} is {cell.strip()!r:.60}, not a whole number from 0 up")


def point_form(cells: Sequence[str], lines: Sequence[int | str], delimiter: str, decimal: str | None) -> list[str]:
    """Each cell as a number with a decimal point and no grouping."""
    texts = [_tidy(cell) for cell in cells]
    if decimal is None and delimiter != ";" and all(map(_POINT.fullmatch, texts)):
        return texts
    mark = decimal or _decimal_mark(texts, lines, delimiter)
    for text, line in zip(texts, lines, strict=True):
        if not _fits(text, mark):
            cause = f" with {mark!r} as the decimal mark" if is_number(text) else ""
            cause = "; leave the cell empty if there is no value" if text.lower() in MISSING else cause
            raise ValueError(f"line {line}: {text!r:.60} is not a number{cause}")
    return [text.replace(_OTHER[mark], "").replace(",", ".") for text in texts]


def _decimal_mark(texts: Sequence[str], lines: Sequence[int | str], delimiter: str) -> str:
    """The mark that the first clear value shows. A value such as 1,234 is not clear: it reads both ways."""
    mark, grouping = None, False
    unclear: dict[str, tuple[str, int | str]] = {}
    for text, line in zip(texts, lines, strict=True):
        if "." in text or "," in text:
            fitting = [candidate for candidate in ".," if _fits(text, candidate)]
            if len(fitting) == 1:
                mark = mark or fitting[0]
                grouping = grouping or not _PLAIN[fitting[0]].fullmatch(text)
            elif fitting:
                unclear.setdefault("." if "." in text else ",", (text, line))
    mark = mark or ("," if delimiter == ";" else ".")
    if _OTHER[mark] in unclear and not grouping:
        text, line = unclear[_OTHER[mark]]
        raise ValueError(
            f"line {line}: {text!r} is ambiguous, since {_OTHER[mark]!r} may mark decimals or thousands; "
            "give --decimal . or --decimal ,"
        )
    return mark


def outputs(cells: Sequence[str], lines: Sequence[int | str], delimiter: str, decimal: str | None) -> list[float]:
    values = []
    for text, line in zip(point_form(cells, lines, delimiter, decimal), lines, strict=True):
        try:
            values.append(forms.as_number(float(text)))
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    return values
