"""From a table of results that already exist to each system's outputs.

A reading needs evidence for what is a system, what is a replication, and what is the metric: a known format, a
column's name or the user's option, or else a shape that allows no other. `doubts` has the evidence against one.
"""

from collections import Counter

from rands_asktell._bridge import listing

from . import doubts, names, units
from .entries import SOURCE, Samples, Wishes
from .frame import FILE, Column, Frame, SeveralMetricsError, UnclearError
from .long import VALUES, row_for_each_run
from .roles import Roles, find_roles, keys
from .tidying import check_header, with_runs_by_file, without_failures, without_summaries
from .wide import column_for_each_system, row_for_each_system, row_label

_ONE_SYSTEM = "it holds one scenario, and there must be outputs of at least 2 systems; give a file for each, or add"


def tidied(frame: Frame, wishes: Wishes) -> Frame:
    if frame.known.factors is None or frame.known.replication is None:
        if not wishes.wide and not wishes.by:
            check_header(frame)
        had_rows, frame = bool(frame.lines), without_summaries(units.without_their_row(frame))
        if had_rows and not frame.lines:
            raise ValueError("it has only summaries, such as a mean; the output of each replication is needed")
    for name, value in wishes.where.items():
        frame = frame.where(name, value)
    if not frame.lines:
        raise ValueError("it has a header, but no rows" + " that can be used" * bool(frame.remarks))
    if (not frame.tool or frame.known.parts is not None) and not wishes.replication:
        frame = with_runs_by_file(frame)
    if not frame.tool and not wishes.replication:
        doubts.check_are_no_means(frame)
    return without_failures(frame, [*wishes.by, *wishes.where])


def read_samples(frame: Frame, wishes: Wishes, metric: str | None) -> Samples:
    """Work out the table's form, and read one metric from it."""
    frame, metric, chosen = _rows_of_metric(frame, wishes, metric)
    _check_within(frame, wishes)
    if wishes.wide:
        found = column_for_each_system(frame, wishes)
    elif metric is None and not frame.tool and (label := row_label(frame, wishes, chosen is not None)) is not None:
        found = row_for_each_system(frame, label)
    else:
        roles = find_roles(frame, wishes.by, wishes.replication, [metric] if metric else [])
        if not roles.factors and (metric is not None or frame.tool or frame.find("output")):
            roles.factors = [_only_system(frame, roles, wishes, metric)]
        if not wishes.by:
            doubts.check_factors(frame, roles.factors)
        if roles.factors and wishes.fewest > 1 and all(len(column.levels) < 2 for column in roles.factors):
            raise ValueError(f"{_ONE_SYSTEM} the rows of the others")
        is_long = bool(roles.factors)
        found = row_for_each_run(frame, roles, metric, wishes) if is_long else column_for_each_system(frame, wishes)
    for seed in frame.columns:
        if "seed" in seed.plain.split() and len(seed.levels) == 1:
            frame.warnings.append(
                f"Every run has the one seed {seed.cells[0]}. Unless the model ignores it, the runs are not "
                "independent replications."
            )
    if len(found.outputs) < wishes.fewest:
        raise ValueError(f"{_ONE_SYSTEM} a column for each, or the columns system and output")
    if chosen is None:
        return found
    reading = f"{found.reading.replace(SOURCE, found.source)}, in the rows for {SOURCE}"
    return found._replace(metric=chosen, reading=reading, source=chosen)


def _only_system(frame: Frame, roles: Roles, wishes: Wishes, metric: str | None) -> Column:
    if metric is not None:
        frame.require(metric)
    if roles.step is not None and not roles.replication:
        doubts.refuse_steps(roles.step.name)
    others = roles.others if frame.known.factors is None else []
    options = [c.name for c in others if len(c.levels) > 1 and min(Counter(c.cells).values()) > 1]
    if options:
        raise UnclearError(
            "what is a system is in doubt: no column seems to tell two or more apart", [{"by": [x]} for x in options]
        )
    if wishes.fewest > 1:
        raise ValueError(f"no column seems to tell two or more systems apart, so {_ONE_SYSTEM} a column of labels")
    return next(filter(None, map(frame.find, names.LABELS)), None) or Column("system", ["all"] * len(frame.lines))


def _check_within(frame: Frame, wishes: Wishes) -> None:
    """Where a run has a row for each part of its model, the parts can be the systems only if nothing else could."""
    part = frame.find(frame.known.within) if frame.known.within else None
    if part is None or len(part.levels) < 2 or part in map(frame.find, wishes.by):
        return
    numbers = [column for column in frame.columns if column.plain == "repetition"]
    labels = [column for column in frame.columns if column.name == FILE]
    pairs = keys([part, *numbers], range(len(frame.lines)))
    if wishes.by or (len(set(pairs)) < len(pairs) and (numbers or labels)):
        raise UnclearError(
            f"what is a replication is in doubt: a run has a row for each {part.name}. Keep one of them",
            [{"where": {part.name: level}} for level in dict.fromkeys(part.cells)],
        )
    frame.warnings.append(f"Each {part.name} was taken as a system, though all are parts of the same runs.")


def _rows_of_metric(frame: Frame, wishes: Wishes, metric: str | None) -> tuple[Frame, str | None, str | None]:
    """In a table with a row for each metric, keep those of one. Returns the frame, the column to read, and the name."""
    texts = [c for c in frame.columns if c.levels and not c.is_numeric and c not in map(frame.find, wishes.by)]
    for column in texts if metric is None or frame.find(metric) is None else ():
        levels = list(dict.fromkeys(filter(None, column.cells)))
        wanted = [level for level in levels if metric is None or level.casefold() == metric.casefold()]
        if (metric is not None and wanted) or _names_metrics(frame, column):
            if len(wanted) != 1:
                problem = (
                    "it has a row for each metric; choose one" if metric is None else f"it has no metric {metric!r}"
                )
                raise SeveralMetricsError(f"{problem}: {listing(levels, 12)}", levels)
            kept = frame.rows([row for row, cell in enumerate(column.cells) if cell == wanted[0]])
            numeric = {c.plain: c.name for c in reversed(kept.columns) if c.is_numeric}
            value = next((numeric[name] for name in (*VALUES, "average", "mean") if name in numeric), None)
            value = None if sum(names.are_runs([name]) for name in kept.header) > 1 else value
            return kept.without(kept.columns[frame.columns.index(column)]), value, wanted[0]
    return frame, metric, None


def _names_metrics(frame: Frame, column: Column) -> bool:
    if column.plain in names.METRIC_NAMES:
        return True
    has_other = any(
        c is not column and c.name != FILE and 1 < len(c.levels) <= len(c.cells) / 2
        for c in frame.columns
        if names.replication_rank(c.name) is None
    )
    has_value = any(c.plain in VALUES and c.is_numeric for c in frame.columns)
    if column.plain in names.MAYBE_METRIC_NAMES and has_value and has_other:
        return True
    is_open = column.plain in (*names.MAYBE_METRIC_NAMES, *names.ROW_NAMES, "result", "item", "type", "quantity")
    return is_open and not frame.known.parts and names.name_different_quantities(list(column.levels))
