"""Units in a column's name, in a row below the header, or in a column of their own."""

import re
from dataclasses import replace

from rands_asktell._bridge import listing

from . import numbers
from .frame import Column, Frame, UnclearError

_SIZES = {
    "time": {
        **{"ns|nsec|nanoseconds?": 1e-9, "[uµμ]s|[uµμ]sec|microseconds?": 1e-6, "ms|msec|milliseconds?": 1e-3},
        **{"s|secs?|seconds?": 1.0, "mins?|minutes?": 60.0, "h|hrs?|hours?": 3600.0, "days?": 86400.0},
    },
    "bytes": {"b|bytes?": 1.0, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 2.0**10, "mib": 2.0**20, "gib": 2.0**30},
    "share": {"%|percent|pct": 1.0},
}
_OTHERS = re.compile(r"[$€£¥]|k?usd|eur|gbp|km|kg|kwh?|count|number|units|ops?")
_COLUMN = re.compile(r"(time |score )?(units?|uom)")
_MEASURED = re.compile(r"time|duration|elapsed|latency|^(value|output|result|score)$")

Unit = tuple[str, float]  # what it measures, and its size


def parsed(text: str) -> Unit | None:
    top, slash, bottom = text.casefold().strip(" ()[]").partition("/")
    if slash:
        above, below = parsed(top), parsed(bottom)
        return above and below and (f"{above[0]}/{below[0]}", above[1] / below[1])
    sizes = ((kind, size) for kind, own in _SIZES.items() for names, size in own.items() if re.fullmatch(names, top))
    return next(sizes, (top.removesuffix("s"), 1.0) if _OTHERS.fullmatch(top) else None)


def of_column(column: Column) -> Unit | None:
    """As its name ends, such as "Stay (min)" or "wait_s", or as the row of units says."""
    if column.unit:
        return parsed(column.unit) or (column.unit.casefold(), 1.0)
    end = re.search(r"[(\[]([^()\[\]]+)[)\]]$|(?:_(?!b$)|(?=%))([a-zµ]+|%)$", column.name)
    return end and parsed(end[1] or end[2])


def differ(columns: list[Column]) -> bool:
    found = set(map(of_column, columns))
    return len(found - {None}) > 1


def without_their_row(frame: Frame) -> Frame:
    """A first row that has a unit, or words in brackets, above each column of numbers."""
    cells = [column.cells[0] for column in frame.columns if column.is_numeric and len(column.cells) > 2]
    if not any(cells) or not all(x in ("", "-", "#") or parsed(x) or re.fullmatch(r"[(\[]\D*[)\]]", x) for x in cells):
        return frame
    columns = [replace(c, unit=c.cells[0].strip("-#")) if c.is_numeric else c for c in frame.columns]
    return replace(frame, columns=columns).leave_out([0], f"the row of units, on line {frame.lines[0]}")


def holds_units(column: Column) -> bool:
    """A column named so may as well hold a hospital's units. Under any other name, all must be units of time."""
    if _COLUMN.fullmatch(column.plain):
        return any(map(parsed, column.levels))
    return 1 < len(column.levels) < 6 and all(x.islower() and (parsed(x) or [""])[0] == "time" for x in column.levels)


def in_one_unit(frame: Frame, metric: Column) -> tuple[Column, str]:
    """The metric, converted if a column of units says that its rows differ, and its unit."""
    own = next(filter(holds_units, frame.columns), None)
    if own is None or metric not in frame.columns:
        return metric, metric.unit.strip("()[]")
    is_beside = abs(frame.columns.index(own) - frame.columns.index(metric)) == 1 and not frame.tool
    if not (is_beside or _MEASURED.search(metric.plain)):
        return metric, ""
    texts = list(dict.fromkeys(unit for unit, cell in zip(own.cells, metric.cells, strict=True) if cell))
    if len(texts) < 2:
        return metric, "".join(texts)
    known = {text: unit for text in texts if (unit := parsed(text))}
    if len(known) < len(texts) or len({kind for kind, _ in known.values()}) > 1:
        raise UnclearError(
            f"the units of {metric.name} differ, and cannot be converted: {listing([x or 'none' for x in texts])}",
            [{"where": {own.name: text}} for text in texts if text],
        )
    target = min(texts, key=lambda text: known[text][1]) if frame.tool else texts[0]
    rows = [row for row, cell in enumerate(metric.cells) if not numbers.is_missing(cell)]
    values = frame.values([metric.cells[row] for row in rows], rows)
    scaled = {row: x * known[own.cells[row]][1] / known[target][1] for row, x in zip(rows, values, strict=True)}
    frame.remarks.append(f"Values in {listing([text for text in texts if text != target])} were converted to {target}.")
    return metric.with_values(scaled), target
