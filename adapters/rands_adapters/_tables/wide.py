"""Tables whose replications run across the page or down it: a row, or a column, for each system."""

from rands_asktell._bridge import listing

from . import names, numbers
from .entries import Entry, Samples, Wishes, labels_of, names_of, outputs_of
from .frame import FILE, Column, Frame, SeveralMetricsError, UnclearError
from .roles import as_number, keys
from .table import check_distinct


def row_label(frame: Frame, wishes: Wishes) -> list[Column] | None:
    """The columns that name the systems, if each has one row and its replications run across it."""
    rows, columns = range(len(frame.lines)), [c for c in frame.columns if c.levels and c.name != FILE]
    counted = [c for c in columns if c.is_numeric and names.are_counted([c.name]) and not c.name.isdecimal()]
    given = [frame.require(name) for name in wishes.by]
    labels = given or ([c for c in columns[: columns.index(counted[0])]] if len(counted) > 1 else columns[:1])
    labels = [column for column in labels if given or len(column.levels) > 1]
    across = [c.name for c in columns if c.is_numeric and c not in labels and not names.is_summary(c.name)]
    if not labels or len(across) < 2 or len(set(keys(labels, rows))) < len(rows):
        return None
    [first, *_] = labels
    if given or len(labels) > 1 or first.plain in names.LABELS:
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
    if first.is_numeric or first.plain in names.TIMES:
        return None
    raise UnclearError(
        f"each row has a name, such as {first.cells[0]!r}. The rows may be replications of a system in each column, "
        "or systems with a replication in each column. If the columns are different metrics, one output of each is "
        "too few",
        [{"wide": True}, {"by": [first.name]}],
    )


def row_for_each_system(frame: Frame, factors: list[Column]) -> Samples:
    labels, parameters = labels_of(factors, frame, range(len(frame.lines)))
    across = [c for c in frame.columns if c not in factors and c.is_numeric and c.name and not names.is_summary(c.name)]
    entries = [Entry(label, n, c.cells[row], row) for row, label in enumerate(labels) for n, c in enumerate(across)]
    outputs = outputs_of(
        frame, [entry for entry in entries if entry.cell and entry.cell.lower() not in numbers.MISSING]
    )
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
    systems, entries = [], []
    for number, column in enumerate(frame.columns):
        if column.name == FILE or column in filters:
            continue
        if column.levels and _numbers_the_rows(frame, column, number, is_sure):
            continue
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
    if clocks and len(systems) - len(clocks) > 1 and not is_sure:
        raise UnclearError(
            f"{names_of(clocks)} seems to be the computer's time, and no system. Remove it or, if it is one, say",
            [{"wide": True}],
        )
    check_distinct(labels := [column.name for column in systems], None)
    if not is_sure and names.name_different_quantities(labels):
        if wishes.fewest < 2:
            raise SeveralMetricsError("its columns are different metrics", labels)
        several = [{"by": [FILE], "metric": label} for label in labels[:4]] if frame.find(FILE) else []
        raise UnclearError(
            f"its columns, {listing(labels)}, seem to be different metrics of one system, and no column tells "
            "systems apart. Give a file for each system, or add a column of labels. If the columns are systems after "
            "all, say",
            [*several, {"wide": True}],
        )
    for column in systems:
        own = [(row, cell) for row, cell in enumerate(column.cells) if cell]
        while own[-1][1].lower() in numbers.MISSING:  # R pads short columns with NA.
            own.pop()
        first = own[0][0] if frame.find(FILE) and len({frame.require(FILE).cells[row] for row, _ in own}) == 1 else 0
        entries += [Entry(column.name, row - first, cell, row) for row, cell in own]
    return Samples(outputs_of(frame, entries), None, {}, f"a column for each system: {listing(labels)}", "row")


def _numbers_the_rows(frame: Frame, column: Column, number: int, is_sure: bool) -> bool:
    """Whether a column only says which row is which. One that shows that the rows are no replications is refused."""
    is_named = names.replication_rank(column.name) is not None or column.plain in names.ROW_NAMES
    is_time = column.plain in (*names.STEPS, *names.TIMES)
    values = [as_number(cell) for cell in column.cells]
    if (
        is_time
        and column.is_numeric
        and (column.plain in names.STEPS or (len(values) > 3 and values == sorted(set(values))))
    ):
        if not is_sure and column.plain not in ("day", "week", "month", "year", "date"):
            raise UnclearError(
                f"its rows follow {column.name} through one run, so they are not independent replications. To take "
                "them as such, say",
                [{"wide": True}],
            )
        return True
    if not column.is_numeric:
        return number == 0 and (is_named or is_time or names.are_counted(column.cells))
    if any(value % 1 for value in values if value > float("-inf")):
        return False
    if not is_named:
        return (
            number == 0
            and len(values) > 4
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
