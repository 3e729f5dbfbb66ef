"""Tables with a row for each run, or several: for its steps, or for evaluations of it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from rands_asktell._bridge import listing

from . import doubts, names, numbers, units
from .entries import SOURCE, Entry, Samples, Wishes, labels_of, names_of, outputs_of
from .frame import FILE, Column, Frame, SeveralMetricsError, UnclearError
from .roles import Roles, as_number, is_designed, keys

VALUES = ("output", "value", "result")
_NESTED = 0.01  # the p-value below which rows that share a number are taken to share a run


class _Rows(NamedTuple):
    """Those that have an output."""

    rows: list[int]
    labels: list[str]
    values: list[float]

    def cells(self, column: Column) -> list[str]:
        return [column.cells[row] for row in self.rows]

    def groups(self, *columns: Column) -> int:
        return len(set(zip(self.labels, *map(self.cells, columns), strict=True)))


def row_for_each_run(frame: Frame, roles: Roles, metric: str | None, wishes: Wishes) -> Samples:
    original = frame.require(metric) if metric else _metric_column(frame, roles, wishes)
    (column, unit), everything = units.in_one_unit(frame, original), range(len(frame.lines))
    labels, parameters = labels_of(roles.factors, frame, everything)
    runs: Sequence[Any] = [tuple(map(_as_key, key)) for key in keys(roles.replication, everything)]
    rows = _last_steps(labels, runs, roles) if roles.step else everything
    used = _with_outputs(frame, column, labels, rows)
    others = [other for other in roles.others if other is not original]
    pairing = names_of(roles.replication) or "the order of the rows"
    if (outer := _outer(frame, used, roles, wishes)) is not None:
        entries, pairing = _averaged(frame, used, outer), outer.name
    else:
        numbered, seen = {}, Counter[str]()
        for row in rows:
            seen[labels[row]] += 1
            numbered[row] = runs[row] if runs[row] and "" not in runs[row] else seen[labels[row]]
        entries = [Entry(label, numbered[row], value, row) for row, label, value in zip(*used, strict=True)]
    _check_pooled(frame, used, roles, [outer] if outer else roles.replication, others, outer is not None)
    outputs = outputs_of(frame, entries, wishes.fewest)
    is_firm = frame.tool or any(names.is_firmly_a_run(c.name) for c in roles.replication)
    for other in (*roles.replication, *others) if wishes.is_offer or not (is_firm or wishes.replication) else ():
        if _drifts_along(used, other):
            doubts.refuse_steps(other.name, ". If they are independent after all, name it with --replication")
    for other in others:  # Whatever is fixed for each system, such as its cost, is a parameter too.
        if len(fixed := set(zip(labels, other.cells, strict=True))) == len(parameters):
            for label, cell in fixed:
                parameters[label][other.name] = cell
    reading = f"a row for each run, with systems by {names_of(roles.factors)} and outputs from {SOURCE}"
    reading += f", in {unit}" * bool(unit)
    if len(rows) < len(everything):
        assert roles.step is not None
        reading += f" at each run's last {roles.step.name}"
        if len(ends := sorted(set(used.cells(roles.step)), key=as_number)) > 1 and original is not roles.step:
            frame.remarks.append(text := f"The runs end at different steps, from {ends[0]} to {ends[-1]}.")
            frame.warnings.extend([f"{text} If some were cut short, they cannot be compared."] * (not frame.tool))
    name = None if column.plain in VALUES else column.name
    return Samples(outputs, name, {s: parameters[s] for s in outputs}, reading, pairing, column.name, unit)


def _as_key(cell: str) -> float | str:
    return value if (value := as_number(cell)) > float("-inf") else cell


def _with_outputs(frame: Frame, column: Column, labels: list[str], rows: Sequence[int]) -> _Rows:
    kept = [row for row in rows if not numbers.is_missing(column.cells[row])]
    own = [labels[row] for row in kept]
    if empty := Counter(labels[row] for row in rows) - Counter(own):
        text = f"Rows with an empty output were left out: {listing([f'{n} of {s}' for s, n in empty.items()])}."
        frame.warnings.append(text)
        frame.remarks.append(text)
    if absent := list(empty.keys() - own):
        frame.warnings.append(f"No outputs are left for {listing(sorted(absent))}, so the comparison is without them.")
    if column.values is not None:
        return _Rows(kept, own, [column.values[row] for row in kept])
    return _Rows(kept, own, frame.values([column.cells[row] for row in kept], kept))


def _outer(frame: Frame, used: _Rows, roles: Roles, wishes: Wishes) -> Column | None:
    """The column whose every value is one run with several rows, as a training seed has evaluations."""
    if frame.known.is_nested:
        return roles.replication[0]
    inner = [c for c in frame.columns if names.INNER.fullmatch(c.plain) and c not in roles.factors]
    inner = [column for column in inner if used.groups(column) > used.groups()]
    numbering = [c for c in frame.columns if names.replication_rank(c.name) is not None and c not in roles.factors]
    numbering = roles.replication if wishes.replication else numbering
    shared = [c for c in numbering if c not in inner and 2 * used.groups() <= used.groups(c) <= len(used.rows) / 2]
    # Something must tell the rows of a run apart, or they may be different things.
    shared = [c for c in shared if any(used.groups(c, o) == len(used.rows) for o in (*inner, *numbering))]
    if not shared:
        return None
    chances = {column: doubts.explained(used.labels, used.cells(column), used.values)[1] for column in shared}
    outer = min(shared, key=lambda column: (not _holds_runs(column), chances[column]))
    if not (inner or _holds_runs(outer) or chances[outer] < _NESTED):
        return None
    for column in inner:
        if _drifts_along(used, column, column.plain == "episode"):
            raise UnclearError(
                f"the rows of a run follow {column.name}, so they are steps, and their mean is no result. Keep one",
                [{"where": {column.name: max(column.levels, key=as_number)}}],
            )
    return outer


def _holds_runs(column: Column) -> bool:
    return "seed" in column.plain or column.plain == "fork"


def _averaged(frame: Frame, used: _Rows, outer: Column) -> list[Entry]:
    own = defaultdict(list)
    for row, label, value in zip(*used, strict=True):
        own[label, _as_key(outer.cells[row])].append((row, value))
    frame.remarks.append(f"The rows of one {outer.name} are not independent, so their mean is one replication.")
    return [Entry(s, (key,), fmean(x for _, x in pairs), pairs[0][0]) for (s, key), pairs in own.items()]


def _drifts_along(used: _Rows, column: Column, is_ordered: bool = False) -> bool:
    if not column.is_numeric:
        return False
    own = defaultdict[str, dict[str, list[float]]](lambda: defaultdict(list))
    for label, cell, value in zip(used.labels, used.cells(column), used.values, strict=True):
        own[label][cell].append(value)
    is_scale = is_ordered or names.may_be_step(column.name) or all(doubts.is_a_scale(list(x)) for x in own.values())
    return is_scale and doubts.all_drift(list(map(fmean, steps.values())) for steps in own.values())


def _check_pooled(
    frame: Frame, used: _Rows, roles: Roles, runs: list[Column], others: list[Column], is_averaged: bool
) -> None:
    """Refuse to pool over a column that tells a run's rows apart, or that moves the outputs. Tell of any other."""
    by, count, has_runs = [column.name for column in roles.factors], len(used.rows), bool(runs)
    repeats = has_runs and not is_averaged and used.groups(*runs) < count
    for column in others:
        is_setting = bool(names.SETTINGS.fullmatch(column.plain)) or column.name in (frame.known.factors or ())
        groups = used.groups(column)
        if (
            groups == used.groups()
            or (frame.known.is_nested and column.is_numeric)
            or units.holds_units(column)
            or names.INNER.fullmatch(column.plain)
        ):
            continue
        is_label = not column.is_numeric or is_setting or is_designed(used.labels, used.cells(column))
        splits = repeats and is_label and used.groups(*runs, column) > used.groups(*runs)
        if not (splits or is_setting or (is_label and 2 * groups <= count)):
            continue
        choices = [{"where": {column.name: level}} for level in dict.fromkeys(used.cells(column))]
        if splits:
            raise UnclearError(
                f"what is a replication is in doubt: a run has a row for each {column.name}. Keep one of them",
                choices if column.name == frame.known.within else [{"by": [*by, column.name]}, *choices],
            )
        if not has_runs and (is_setting or doubts.matters(used.labels, used.cells(column), used.values)):
            raise UnclearError(
                f"what is a system is in doubt: the rows of each {' and '.join(by)} differ in {column.name}, so they "
                "are not replications of one system. Keep one of its values, or say that it is a factor",
                [{"by": [*by, column.name]}, *choices],
            )
        text = f"Each system's rows are of several values of {column.name!r}, which were pooled."
        frame.remarks.append(text)
        if column.name != FILE and (is_setting or is_designed(used.labels, used.cells(column))):
            frame.warnings.append(f"{text} If it is a factor, name it among the columns that tell the systems apart.")


def _metric_column(frame: Frame, roles: Roles, wishes: Wishes) -> Column:
    numeric = [column for column in roles.others if column.is_numeric and column.name]
    if (known := frame.known.metrics) is not None:
        numeric = [column for column in frame.columns if column.name in known]
    for column in roles.others:
        if column.plain == "output":
            return column
    everything = range(len(frame.lines))
    systems = len(set(keys(roles.factors, everything)))
    varying = [column for column in numeric if len(set(keys([*roles.factors, column], everything))) > systems]
    if frame.known.factors is not None and not varying and roles.step is not None:
        return roles.step  # When each run ended is all that it tells.
    if len(options := varying or numeric) == 1:
        return options[0]
    if not options:
        raise ValueError(f"no column is named 'output', or holds numbers; the header is {frame.header[:12]}")
    is_open = not (wishes.by or frame.tool or roles.factors[0].plain in names.LABELS or roles.replication)
    by_file = [{"where": {FILE: name}} for c in roles.factors if c.name == FILE for name in dict.fromkeys(c.cells)]
    may_be_metrics = bool(by_file) and not (wishes.by or frame.tool or doubts.why_not_alike(options))
    raise SeveralMetricsError(
        f"by {names_of(roles.factors)}, it has several metrics; choose one: {listing([c.name for c in options], 12)}"
        + ". Or, since the files may be systems or metrics, choose a file" * may_be_metrics,
        [column.name for column in options],
        by_file[:2] if may_be_metrics else [{"wide": True}] * is_open,
    )


def _last_steps(labels: list[str], runs: Sequence[Any], roles: Roles) -> list[int]:
    assert roles.step is not None
    steps, last = [as_number(cell) for cell in roles.step.cells], dict[Any, float]()
    for key, step in zip(zip(labels, runs, strict=True), steps, strict=True):
        last[key] = max(step, last.get(key, step))
    rows = [row for row, key in enumerate(zip(labels, runs, strict=True)) if steps[row] == last[key]]
    if roles.replication:
        return rows
    first, ends = min(steps), Counter(labels[row] for row in rows)
    if ends != Counter(label for label, step in zip(labels, steps, strict=True) if step == first):
        raise UnclearError(
            f"it has a column {roles.step.name}, but none that says which run a row is from; if each row is a run of "
            "its own, say",
            [{"by": [column.name for column in roles.factors], "replication": roles.step.name}],
        )
    if max(ends.values()) < 2:
        doubts.refuse_steps(roles.step.name)
    return rows
