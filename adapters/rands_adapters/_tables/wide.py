"""Tables whose replications run across the page or down it: a row, or a column, for each system."""

from collections.abc import Mapping

from rands_asktell._bridge import listing

from . import doubts, names, numbers, units
from .entries import Sample, Samples, Wishes, entries_of, labels_of, names_of, outputs_of
from .frame import FILE, Column, Frame, SeveralMetricsError, UnclearError
from .roles import as_number, keys, ticks
from .table import check_distinct

_AFTER_ALL = ". If they are independent after all, give --wide (wide=True)"


def row_label(frame: Frame, wishes: Wishes, is_one_metric: bool) -> list[Column] | None:
    """The columns that name the systems, if each has one row and its replications run across it."""
    rows, columns = range(len(frame.lines)), [c for c in frame.columns if c.levels and c.name != FILE]
    counted = [c for c in columns if c.is_numeric and names.are_counted([c.name]) and not c.name.isdecimal()]
    given = [frame.require(name) for name in wishes.by]
    if not given and len(counted) > 1 and names.are_runs([column.name for column in counted]):
        # The columns can be nothing but replications, so whatever else varies names the systems.
        before = [c for c in frame.columns[: frame.columns.index(counted[0])] if len(c.levels) > 1]
        if (own := [c for c in before if c.name != FILE and not units.holds_units(c)]) and len(
            set(keys(own, rows))
        ) == len(rows):
            return _no_metrics(own)
        if len(set(keys(before, rows))) == len(rows):
            return _no_metrics(before or [Column("system", ["all"])])
    labels = given or ([c for c in columns[: columns.index(counted[0])]] if len(counted) > 1 else columns[:1])
    labels = [column for column in labels if given or len(column.levels) > 1]
    across = [c.name for c in columns if c.is_numeric and c not in labels and not names.is_summary(c.name)]
    if not labels or len(across) < 2 or len(set(keys(labels, rows))) < len(rows):
        return None
    [first, *_] = labels
    others = [column for column in columns if column.name in across]
    if given or len(labels) > 1 or first.plain in names.LABELS:
        if not names.are_counted(across) and (why := doubts.why_not_alike(others)):
            raise ValueError(
                f"what is a replication is in doubt: each {first.name} has one row, and its columns are no "
                f"replications, since {why}. The output of each replication is needed"
            )
        if not given and not names.are_counted(across):
            raise UnclearError(
                f"each {first.name} has one row, which is too few unless its columns are replications; if so, say",
                [{"by": [first.name]}],
            )
        return labels
    if names.replication_rank(first.name) is not None or (
        names.are_counted(first.cells) and not (first.is_numeric and counted and first.plain not in names.ROW_NAMES)
    ):
        return None
    if names.are_counted(across) and (not first.is_numeric or counted):
        return labels
    if first.is_numeric or first.plain in names.TIMES or is_one_metric:
        return None
    if why := doubts.why_not_alike(others):
        raise ValueError(
            f"each row has a name, such as {first.cells[0]!r}, and the columns seem to be different metrics, since "
            f"{why}. One output of each system is too few; the output of each replication is needed"
        )
    raise UnclearError(
        f"each row has a name, such as {first.cells[0]!r}. The rows may be replications of a system in each column, "
        "or systems with a replication in each column. If the columns are different metrics, one output of each is "
        "too few",
        [{"wide": True}, {"by": [first.name]}],
    )


def _no_metrics(labels: list[Column]) -> list[Column]:
    for column in labels:
        if names.name_different_quantities(list(column.levels)) and column.plain not in names.LABELS:
            raise SeveralMetricsError("it has a row for each metric; choose one", list(dict.fromkeys(column.cells)))
    return labels


def row_for_each_system(frame: Frame, factors: list[Column]) -> Samples:
    labels, parameters = labels_of(factors, frame, range(len(frame.lines)))
    across = [c for c in frame.columns if c not in factors and c.is_numeric and c.name and not names.is_summary(c.name)]
    runs = [column for column in across if names.are_runs([column.name])]
    across, others = (runs, [c for c in across if c not in runs]) if len(runs) > 1 else (across, [])
    frame.remarks.extend([f"Left out: the columns {names_of(others)}, which are no replications."] * bool(others))
    if len(next((c.levels for c in frame.columns if units.holds_units(c)), ())) > 1:
        raise ValueError("the units of its rows differ; convert them to one, or give a row for each run")
    cells = [(label, n, c.cells[row], row) for row, label in enumerate(labels) for n, c in enumerate(across)]
    outputs = outputs_of(frame, entries_of(frame, cells))
    reading = (
        f"a row for each system, by {names_of(factors)}, with replications in {across[0].name} to {across[-1].name}"
    )
    return Samples(outputs, None, parameters, reading, "column")


def column_for_each_system(frame: Frame, wishes: Wishes) -> Samples:
    is_sure, filters = wishes.wide, [frame.find(name) for name in wishes.where]
    if wishes.replication is not None and frame.find(wishes.replication) is not None:
        filters.append(frame.find(wishes.replication))
    elif wishes.replication is not None:
        frame.warnings.append(f"There is no column {wishes.replication!r}, so each row was taken as a replication.")
    if wishes.by:
        frame.warnings.append(f"Each column was taken as a system, so {listing(list(wishes.by))} told none apart.")
    systems, cells, scales = [], [], []
    may_doubt = wishes.is_offer or not wishes.wide
    for number, column in enumerate(frame.columns):
        if column.name == FILE or column in filters:
            continue
        if column.levels and _numbers_the_rows(frame, column, number, not may_doubt):
            scales.append(column)
            continue
        if wishes.is_offer and not column.is_numeric and 1 < len(column.levels) < len(column.cells):
            raise ValueError(f"{column.name} holds labels, so the columns are no systems")
        if not any(map(numbers.is_number, column.levels)):
            frame.remarks.extend([f"The column {column.name!r} has no numbers, and was left out."] * bool(column.name))
        elif not column.name:
            raise ValueError(f"column {number + 1} has outputs but no name")
        elif not column.is_index:
            systems.append(column)
        elif not is_sure:
            raise UnclearError(
                f"its index, {column.name!r}, may tell the systems apart or number the replications; say which",
                [{"by": [column.name]}, {"replication": column.name}],
            )
    extras = [c for c in systems if c.plain in ("mean", "average", "total", "sum", "difference", "diff")]
    if extras and len(systems) - len(extras) > 1:
        frame.remarks.append(f"Summary columns were left out: {names_of(extras)}.")
        systems = [column for column in systems if column not in extras]
    clocks = [column for column in systems if names.is_computers_time(column.name)]
    if clocks and len(systems) - len(clocks) > 1 and may_doubt:
        frame.remarks.append(f"Left out: {names_of(clocks)}, which seems to be the computer's time.")
        systems = [column for column in systems if column not in clocks]
    check_distinct(labels := [column.name for column in systems], None)
    for column in systems:
        own = [(row, cell) for row, cell in enumerate(column.cells) if cell]
        while own[-1][1].lower() in numbers.MISSING:  # R pads short columns with NA.
            own.pop()
        first = own[0][0] if frame.find(FILE) and len({frame.require(FILE).cells[row] for row, _ in own}) == 1 else 0
        cells += [(column.name, row - first, cell, row) for row, cell in own]
    if may_doubt:
        _check_are_systems(frame, systems, wishes)
    elif units.differ(systems):
        frame.warnings.append("The columns' units differ, and were not converted.")
    outputs = outputs_of(frame, entries_of(frame, cells))
    if may_doubt and not wishes.replication:
        _check_are_runs(frame, scales, systems, outputs)
    return Samples(outputs, None, {}, f"a column for each system: {listing(labels)}", "row")


def _check_are_systems(frame: Frame, columns: list[Column], wishes: Wishes) -> None:
    labels = [column.name for column in columns]
    if len(labels) > 1 and names.are_runs(labels):
        raise ValueError(f"what is a system is in doubt: {listing(labels)} are replications, and no column names them")
    if (why := doubts.why_not_alike(columns)) is None:
        return
    if wishes.fewest < 2:
        raise SeveralMetricsError("its columns are different metrics", labels)
    raise UnclearError(
        f"what is a system is in doubt: its columns, {listing(labels)}, seem to be different metrics of one system, "
        f"since {why}. Give a file for each system, or add a column of labels. If the columns are systems after all, "
        "give --wide (wide=True)",
        [{"by": [FILE], "metric": label} for label in labels if frame.find(FILE)],
    )


def _check_are_runs(frame: Frame, scales: list[Column], systems: list[Column], outputs: Mapping[str, Sample]) -> None:
    """`scales` are the columns that only number the rows."""
    files = [column for column in frame.columns if column.name == FILE]
    for column in scales:
        count = len(set(keys([*files, column], range(len(frame.lines)))))
        if names.is_firmly_a_run(column.name) and len(column.levels) > 1 and 2 * count <= len(frame.lines):
            raise ValueError(
                f"what is a replication is in doubt: each {column.name} has several rows, which are not independent. "
                f"Average them{_AFTER_ALL}"
            )
    if not any(names.is_firmly_a_run(column.name) for column in scales):
        for column in (*scales, *(column for column in systems if doubts.is_a_scale(column.cells))):
            others = [list(sample.values()) for label, sample in outputs.items() if label != column.name]
            if not doubts.is_a_scale(systems[-1].cells) and doubts.all_drift(others):
                doubts.refuse_steps(column.name or "the first column", _AFTER_ALL)


def _numbers_the_rows(frame: Frame, column: Column, number: int, is_sure: bool) -> bool:
    """Whether a column only says which row is which. One that shows that the rows are no replications is refused."""
    is_named = names.replication_rank(column.name) is not None or column.plain in names.ROW_NAMES
    is_time = column.plain in (*names.STEPS, *names.TIMES)
    values = [as_number(cell) for cell in column.cells]
    is_rising = (
        is_time
        and (len(values) > 3 or (column.plain in names.CALENDAR and number == 0))
        and values == sorted(set(values))
    )
    if column.is_numeric and (
        column.plain in names.STEPS or is_rising or (names.may_be_step(column.name) and ticks(column))
    ):
        if not is_sure and column.plain not in names.CALENDAR:
            doubts.refuse_steps(column.name, "" if frame.find(FILE) else _AFTER_ALL)
        return True
    if not column.is_numeric:
        return number == 0 and (is_named or is_time or names.are_counted(column.cells))
    if any(value % 1 for value in values if value > float("-inf")):
        return False
    if not is_named:
        return (
            number == 0
            and len(values) > (4 if all(c.is_whole for c in frame.columns if c.is_numeric) else 2)
            and values[0] in (0, 1)
            and names.is_counter([int(max(x, -1)) for x in values])
        )
    if (
        "seed" not in column.plain
        and (row := next((r for r, cell in enumerate(column.cells) if not numbers.is_number(cell)), None)) is not None
    ):
        raise ValueError(
            f"line {frame.lines[row]}: {column.cells[row]!r:.60} is not a replication; remove the row, or number it"
        )
    return True
