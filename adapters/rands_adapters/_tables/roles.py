"""The role of each column in a table with a row for each run: factor, replication, step or metric."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from . import names, units
from .frame import FILE, Column, Frame, UnclearError

_SURE = 9  # rows from which a pattern in a column of numbers is no accident
_TICKS = 4  # the fewest steps by which to know a clock


@dataclass
class Roles:
    factors: list[Column]
    replication: list[Column]  # together, they tell a system's runs apart
    step: Column | None
    others: list[Column]  # the metrics are among these


def keys(columns: Sequence[Column], rows: Sequence[int]) -> list[tuple[str, ...]]:
    return list(zip(*([column.cells[row] for row in rows] for column in columns), strict=True)) or [()] * len(rows)


def as_number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return float("-inf")


def find_roles(frame: Frame, by: Sequence[str], replication: str | None, metrics: Sequence[str]) -> Roles:
    """With no factors, the table is not of this form."""
    factors, taken = [frame.require(name) for name in by], [frame.find(name) for name in metrics]
    free = [
        c
        for c in frame.columns
        if c.levels and c not in factors and c not in taken and (c.name or c is frame.columns[0])
    ]
    replication = replication or frame.known.replication
    counting = [frame.require(replication)] if replication else _counting_columns(free)
    numbering = [
        c for c in free if c in counting or _numbers_runs(c) or (c.plain in names.ROW_NAMES and _counts(c.cells))
    ]
    step = _step_column([c for c in free if c not in numbering], counting, bool(metrics))
    numbering += [column for column in free if counting and names.INNER.fullmatch(column.plain)]
    free = [column for column in free if column not in numbering and column is not step]
    runs = _first_steps(frame, step, counting)
    factors = factors or _factors(frame, free, _shared(counting, runs), runs, bool(metrics))
    free = [column for column in free if column not in factors]
    if not counting and factors and frame.known.factors is None:
        counting = [column for column in free if _counts_within(column, factors, runs) and len(free) > (not metrics)][
            :1
        ]
    return Roles(
        factors, _telling(counting, factors, runs), step, [column for column in free if column not in counting]
    )


def _numbers_runs(column: Column) -> bool:
    """A column that is named for replications holds whole numbers or names, and not measurements."""
    return names.replication_rank(column.name) is not None and (
        not column.is_numeric or all(as_number(x) % 1 == 0 for x in column.levels)
    )


def _counting_columns(columns: list[Column]) -> list[Column]:
    return sorted(filter(_numbers_runs, columns), key=lambda column: names.replication_rank(column.name) or 0)


def _counts(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(cell.isdecimal() for cell in cells) and names.is_counter(sorted(map(int, cells)))


def _shared(counting: list[Column], runs: Sequence[int]) -> list[Column]:
    """Those whose values come again, as they do when each system has a replication 1."""
    return [column for column in counting if 1 < len(set(keys([column], runs))) < len(runs)]


def _telling(counting: list[Column], factors: list[Column], runs: Sequence[int]) -> list[Column]:
    chosen: list[Column] = []
    distinct = len(set(keys(factors, runs)))
    for column in counting:
        if (more := len(set(keys([*factors, *chosen, column], runs)))) > distinct:
            chosen, distinct = [*chosen, column], more
    return chosen or [column for column in counting if "seed" not in column.plain][:1]


def _step_column(columns: list[Column], counting: list[Column], has_metric: bool) -> Column | None:
    for column in columns:
        if column.plain in names.STEPS and column.is_numeric:
            return column
    has_metric |= sum(column.is_numeric for column in columns) > 1
    # Such a name may as well be a metric's. It is a step if every run starts at the same one, and goes on from there.
    for column in (column for column in columns if names.may_be_step(column.name) and column.is_numeric):
        if counting and _starts(column, counting):
            rest = [other for other in columns if other is not column and not other.is_numeric]
            if len(set(keys([*rest, *counting], range(len(column.cells))))) < len(column.cells):
                return column
        elif not counting and column.plain not in (*names.CALENDAR, "t") and has_metric and ticks(column):
            return column
    return None


def ticks(column: Column) -> bool:
    """Whether it goes as a clock does: up in even steps, each as often, and back only to its start."""
    counts, values = Counter(column.cells), [as_number(cell) for cell in column.cells]
    levels = sorted(set(values))
    if len(levels) < _TICKS or levels[0] == float("-inf"):
        return False
    is_even = len({f"{b - a:.6g}" for a, b in pairwise(levels[1:-1])}) == 1
    backs = [b for a, b in pairwise(values) if b < a]
    return is_even and set(backs) <= {levels[0]} and (bool(backs) or len(set(counts.values())) == 1)


def _starts(step: Column, counting: list[Column]) -> list[int]:
    """The rows of the first step, if there is a row for each step."""
    counts = Counter(step.cells)
    first, *later = sorted(step.levels, key=as_number)
    rows, everything = [row for row, cell in enumerate(step.cells) if cell == first], range(len(step.cells))
    is_each = bool(later) and counts[first] > 1 and 2 * counts[later[0]] >= counts[first]
    return rows if is_each and set(keys(counting, rows)) == set(keys(counting, everything)) else []


def _first_steps(frame: Frame, step: Column | None, counting: list[Column]) -> Sequence[int]:
    """One row for each run."""
    runs: Sequence[int] = (step and _starts(step, counting)) or range(len(frame.lines))
    if (run_id := frame.find("RunId") or frame.find("[run number]")) is not None and frame.tool:
        return list({run_id.cells[row]: row for row in reversed(runs)}.values())[::-1]  # A run may have many agents.
    return runs


def _factors(
    frame: Frame, free: list[Column], shared: list[Column], runs: Sequence[int], has_metric: bool
) -> list[Column]:
    if (known := frame.known.factors) is not None:
        found = [column for column in free if column.name in known and len(column.levels) > 1]
        rest = [column for column in found if column.name != FILE]
        is_said = frame.known.parts is not None and len(set(keys(rest, runs))) == len(set(keys(found, runs)))
        return rest if is_said else found  # as when each file has benchmarks of its own
    free = [column for column in free if not units.holds_units(column)]
    labels = [column for name in names.LABELS for column in free if column.plain == name][:1]
    numeric = [column for column in free if column.is_numeric]
    # The last number is left to be the metric, and a file's name is the last resort.
    candidates = [column for column in free if column not in labels and (has_metric or [column] != numeric[-1:])]
    candidates.sort(key=lambda column: (column.name == FILE, column.is_numeric))
    chosen = list(labels)
    for column in candidates:
        groups, cells = keys(chosen, runs), [column.cells[row] for row in runs]
        parts = Counter(zip(groups, cells, strict=True))
        if len(parts) == len(set(groups)) or "" in cells or 2 * len(parts) > len(runs):
            continue
        if shared:  # It is a factor if a system would otherwise have two runs of one number.
            without, with_it = (len(set(keys([*columns, *shared], runs))) for columns in (chosen, [*chosen, column]))
            is_factor = with_it > without and (
                not column.is_numeric or _is_laid_out(groups, cells, parts) or _completes(column, chosen, shared, runs)
            )
        elif column.name == FILE:
            is_factor = not chosen and (has_metric or len(numeric) == 1)
        else:
            is_factor = (not chosen and not column.is_numeric) or _is_laid_out(groups, cells, parts)
            if is_factor and labels:
                continue
            if is_factor and column.is_numeric and not chosen and not (has_metric or frame.tool) and len(runs) < _SURE:
                if all(other.is_whole for other in numeric):
                    continue
                raise UnclearError(
                    f"{column.name!r} seems to hold labels, but it may be a system's outputs; say which",
                    [{"by": [column.name]}, {"wide": True}],
                )
        chosen += [column] * is_factor
    _check_crossed(
        chosen, [column for column in candidates if column not in chosen and not shared and not labels], runs
    )
    return [column for column in frame.columns if column in chosen]


def _completes(column: Column, chosen: list[Column], shared: list[Column], runs: Sequence[int]) -> bool:
    return len(set(keys([*chosen, column, *shared], runs))) == len(runs)


def is_designed(labels: Sequence[str], cells: list[str]) -> bool:
    groups: list[tuple[str, ...]] = [(label,) for label in labels]
    return _is_laid_out(groups, cells, Counter(zip(groups, cells, strict=True)))


def _is_laid_out(groups: list[tuple[str, ...]], cells: list[str], parts: Counter[tuple[tuple[str, ...], str]]) -> bool:
    """Whether values come as a design has them, and not as chance does: equally often, or in one block each."""
    if min(parts.values()) < 2:
        return False
    own = defaultdict(list)
    for group, cell in zip(groups, cells, strict=True):
        own[group].append(cell)
    is_blocked = sum(len(list(groupby(values))) for values in own.values()) == len(parts)
    is_even = len(set(parts.values())) == 1
    if len(parts) > 2 and len(cells) >= 2 * _SURE:
        return is_even or is_blocked
    is_cyclic = all(values[len(set(values)) :] == values[: -len(set(values))] for values in own.values())
    return (
        is_cyclic
        or (is_blocked and (is_even or len(cells) >= _SURE))
        or (is_even and len(own) > 1 and len(cells) >= 2 * _SURE)
    )


def _values_by_system(column: Column, factors: list[Column], runs: Sequence[int]) -> list[list[str]]:
    own = defaultdict(list)
    for group, row in zip(keys(factors, runs), runs, strict=True):
        own[group].append(column.cells[row])
    return list(own.values())


def _counts_within(column: Column, factors: list[Column], runs: Sequence[int]) -> bool:
    """Whether it numbers each system's runs from 0 or 1."""
    return column.is_whole and all(
        _counts(own) and min(map(int, own)) < 2 for own in _values_by_system(column, factors, runs)
    )


def _check_crossed(factors: list[Column], others: list[Column], runs: Sequence[int]) -> None:
    """A column with the same distinct values under every system is a replication's number, or one more factor."""
    for column in others if factors else ():
        own = _values_by_system(column, factors, runs)
        if len(own) > 1 and all(len(set(cells)) == len(cells) > 1 and set(cells) == set(own[0]) for cells in own):
            if _counts_within(column, factors, runs) and not any(
                _counts(sorted(factor.levels)) and min(map(int, factor.levels)) < 2 for factor in factors
            ):
                continue
            by = [factor.name for factor in factors]
            choices = [{"by": by, "replication": column.name}, {"by": [column.name], "replication": by[0]}]
            raise UnclearError(
                f"each {' and '.join(by)} has one row for each {column.name}. If both are factors, there is one "
                "output of "
                "each system, which is too few; if one numbers the replications, say which",
                choices[: 1 + (len(by) == 1 and by != [FILE] and not names.may_be_step(column.name))]
                * (not names.tells_measurements_apart(column.name, ())),
            )
