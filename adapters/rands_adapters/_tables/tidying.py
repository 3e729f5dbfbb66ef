"""Rows that are not replications: a missing header, summaries, failures, and the steps in a file of one run."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, stdev

from rands_asktell._bridge import listing

from . import names, numbers
from .frame import FILE, Column, Frame, Known, UnclearError

_MEANS = ("mean", "average", "total")
_RUN = re.compile(r"(?i)(?:^|[\W_]|(?<=[a-z])(?=(?-i:[RS])))(?:run|rep(?:lication)?|seed|trial)[\W_]?(\d{1,12})(?!\d)")
_OF_AN_INTERVAL = re.compile(r"\b(ci|cl|confidence|interval|bound|limit|range|value|quartile|percentile)\b|%")


def _value(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _places(text: str) -> int:
    return len(text.replace(",", ".").partition(".")[2].rstrip("0"))


def check_header(frame: Frame) -> None:
    """Refuse a first row that could as well be data."""
    named = [column for column in frame.columns if column.name and column.name != FILE and column.levels]
    numeric = [column for column in named if numbers.is_number(column.name) and not column.name.isalpha()]
    texts = [column.name for column in numeric]
    if not numeric:
        return
    if len(numeric) < len(named):
        is_data = all(column.name in column.levels for column in named if column not in numeric)
    else:
        is_data = max(map(len, texts)) > 5 or len(set(texts)) < len(texts) or _fits_its_columns(numeric)
    if is_data:
        raise UnclearError(
            "the first row must name the systems, but it looks like data; say which it is",
            [{"header": False}, {"wide": True}],
        )


def _fits_its_columns(columns: list[Column]) -> bool:
    heads = [_value(column.name) or 0.0 for column in columns]
    if len(heads) > 2 and len({round(b - a, 9) for a, b in zip(heads, heads[1:], strict=False)}) == 1:  # noqa: RUF007
        return False  # Evenly spaced, as the levels of a factor are.
    for column, head in zip(columns, heads, strict=True):
        values = [value for cell in column.cells[:200] if (value := _value(cell)) is not None]
        if values and abs(head - sum(values) / len(values)) > 5 * (max(values) - min(values)):
            return False
    places = sorted(_places(cell) for column in columns for cell in column.cells[:200] if cell)
    return max(_places(column.name) for column in columns) >= places[len(places) // 2]


def without_summaries(frame: Frame) -> Frame:
    """Leave out rows such as Mean and Total, below the data or between its parts."""
    found: dict[int, str] = {}
    for number, column in enumerate(frame.columns):
        counts_runs = names.replication_rank(column.name) is not None and "seed" not in column.plain
        is_index = number == 0 and column.plain in names.ROW_NAMES and column.is_numeric
        if number > 3 and not counts_runs:
            continue
        counts = Counter(column.cells)
        is_named = column.is_numeric or counts_runs
        # In a column of labels, such a word may well be a system's. Then it has as many rows as the others.
        usual = sorted(counts.values())[len(counts) // 2] if counts else 0
        words = {text for text in counts if not text.isdecimal() and len(text) < 40 and names.is_summary(text)}
        if column.is_numeric and not counts_runs and not is_index:
            words = _among_numbers(words, counts, usual)
        elif not is_named:
            most = max((count for text, count in counts.items() if text not in words), default=0)
            words = {text for text in words if _is_sure(text, counts[text], most, usual)}
        words |= {""} if (counts_runs or is_index) and 2 * counts[""] < len(column.cells) else set()
        found |= {row: cell or "no replication" for row, cell in enumerate(column.cells) if cell in words}
    found |= _after_the_count(frame)
    kept = [row for row in range(len(frame.lines)) if row not in found]
    if (first := _unlabelled_mean(frame, kept)) is not None:
        found |= dict.fromkeys(kept[first:], "unlabelled")
        kept = kept[:first]
    if found:
        rows = [f"line {frame.lines[row]} ({found[row]})" for row in sorted(found)]
        frame.remarks.append(f"Summary rows were left out: {listing(rows, 4)}.")
    return frame.rows(kept)


def _among_numbers(words: set[str], counts: Counter[str], usual: int) -> set[str]:
    """Those that mark summaries. A factor may have a level such as "all", and percentages may be its values."""
    if 2 * sum(count for text, count in counts.items() if text.endswith("%")) > counts.total():
        words = {text for text in words if not text.endswith("%")}
    has_mean = any(names.plain(text) in _MEANS for text in words)
    return words if has_mean or usual < 2 else {text for text in words if counts[text] < usual}


def _after_the_count(frame: Frame) -> dict[int, str]:
    """Named rows below such as Run 1 to Run 9, whatever their language. Systems may be named so, but not those."""
    first, *others = frame.columns
    if first.plain not in names.ROW_NAMES and names.replication_rank(first.name) is None:
        return {}
    count = 0
    stem = first.cells[0].removesuffix("1") if first.cells else ""
    while count < len(first.cells) and first.cells[count] == f"{stem}{count + 1}":
        count += 1
    rest = dict(enumerate(first.cells[count:], count))
    if not stem or count < 2 or len(rest) > 10 or any(names.are_counted([c.name]) for c in others if c.name):
        return {}
    return {} if any(text.startswith(stem) or not text for text in rest.values()) else rest


def _is_sure(word: str, count: int, most: int, usual: int) -> bool:
    if most == 1:  # Every row has a name of its own, so low and high may be systems.
        first, _, rest = names.plain(word).partition(" ")
        if first in ("low", "high", "lower", "upper"):
            return bool(_OF_AN_INTERVAL.search(rest)) and not word.endswith("%")
        return names.plain(word) not in ("all", "s", "n") and not word.endswith("%")
    return count == 1 or (count < usual and names.plain(word) in _MEANS)


def _unlabelled_mean(frame: Frame, rows: list[int]) -> int | None:
    """Where, among the last rows, one holds the mean or the sum of every column above it."""
    columns = [column for column in frame.columns if column.is_numeric]
    for place in range(max(3, len(rows) - 5), len(rows)) if len(columns) > 1 else ():
        line, before = frame.lines[rows[place]], frame.lines[rows[place - 1]]
        is_apart = isinstance(line, int) and isinstance(before, int) and line - before > 1
        if all(_sums_up(column, rows[:place], rows[place:], is_apart) for column in columns):
            return place
    return None


def _shows(text: str, value: float) -> float | None:
    """If the text is that value, rounded, then how much the rounding could hide."""
    unit = 0.5 * 10.0 ** -len(text.replace(",", ".").partition(".")[2]) + 1e-9 * abs(value)
    return unit if (own := _value(text)) is not None and abs(own - value) <= unit else None


def _sums_up(column: Column, above: list[int], below: list[int], is_apart: bool) -> bool:
    text = column.cells[below[0]]
    value = _value(text)
    values = [x for at in above if (x := _value(column.cells[at])) is not None] if value is not None else []
    if value is None or len(set(values)) < 3:
        return False
    # A match counts only if it can be no accident: its digits are fine, or it is set apart, or a spread follows.
    mean, spread = fmean(values), max(values) - min(values)
    if (unit := _shows(text, sum(values))) is not None:
        return unit < max(spread, abs(value - mean) - spread) / 30
    if (unit := _shows(text, mean)) is None:
        return False
    has_spread = len(below) > 1 and _shows(column.cells[below[1]], stdev(values)) is not None
    return (unit < spread / 30 and len(values) > 3) or is_apart or (has_spread and abs(mean) > 2 * spread)


def without_failures(frame: Frame, chosen: Sequence[str]) -> Frame:
    """Leave out the runs that a column of states says did not end well, unless the user has `chosen` that column."""
    for column in (column for column in frame.columns if column not in map(frame.find, chosen)):
        # Such a column may as well be a metric, and then to leave rows out would bias the others.
        if column.plain in names.SUCCESSES and (count := sum(cell.lower() in ("false", "no") for cell in column.cells)):
            frame.remarks.append(text := f"Rows whose {column.name} is false were counted: {count:,}.")
            frame.warnings.append(f"{text} If those runs failed, keep the others with --where.")
        if names.STATES.fullmatch(column.plain):
            bad = {level for level in column.levels if names.BAD_ENDS.fullmatch(names.plain(level))}
            bad = bad if any(names.GOOD_ENDS.fullmatch(names.plain(level)) for level in column.levels) else set()
        else:
            bad = column.levels - {"0"} if column.plain in ("exit code", "returncode", "return code") else set()
        if rows := [row for row, cell in enumerate(column.cells) if cell in bad]:
            what = f"{len(rows):,} row{'s' * (len(rows) > 1)} whose {column.name} is {listing(sorted(bad))}"
            return frame.leave_out(rows, what, "If those runs were poor, their systems look better than they are.")
    return frame


def with_runs_by_file(frame: Frame) -> Frame:
    """Files with names such as fifo_run1 are each one run, of the system that the rest of the name gives."""
    files = next((column for column in frame.columns if column.name == FILE), None)
    found = {name: _RUN.search(name) for name in (files.levels if files else ())}
    is_numbered = frame.known.parts is None and any(map(names.is_firmly_a_run, frame.header))
    if files is None or is_numbered or not all(found.values()):
        return frame
    runs = {name: match[1] for name, match in found.items() if match}
    rests = {name: re.sub(r"\.[a-z]{3,4}$", "", _RUN.sub("", name, 1)).strip(" _-./\\") or "all" for name in runs}
    systems = len(set(rests.values()))
    if systems == len(rests) or (systems < 2 and not any(map(names.may_be_step, frame.header))):
        return frame
    frame.remarks.append("Each file is one run, and the rest of its name is the system.")
    others = frame.without(files).columns
    columns = [Column(name, list(map(own.__getitem__, files.cells))) for name, own in ((FILE, rests), ("run", runs))]
    if frame.known.parts is not None:
        known = replace(frame.known, replication="run", how="", is_nested=True)
        return replace(frame, columns=[*columns, *others], known=known)
    is_all = systems > 1 and all(column.is_numeric or len(column.levels) < 2 for column in others)
    return replace(frame, columns=[*columns, *others], known=Known(factors=(FILE,) if is_all else None))
