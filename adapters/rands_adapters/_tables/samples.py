"""From a table of results that already exist to each system's outputs."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rands_asktell._bridge import listing

from . import names
from .entries import SOURCE, Entry, Samples, Wishes, labels_of, names_of, outputs_of
from .frame import FILE, Column, Frame, SeveralMetricsError, UnclearError
from .roles import Roles, as_number, find_roles, keys
from .tidying import check_header, without_summaries
from .wide import column_for_each_system, row_for_each_system, row_label

_VALUES = ("output", "value", "result")


def tidied(frame: Frame, wishes: Wishes) -> Frame:
    if not wishes.wide and not wishes.by:
        check_header(frame)
    had_rows, frame = bool(frame.lines), without_summaries(frame)
    if had_rows and not frame.lines:
        raise ValueError("it has only summaries, such as a mean; the output of each replication is needed")
    for name, value in wishes.where.items():
        frame = frame.where(name, value)
    if not frame.lines:
        raise ValueError("it has a header, but no rows")
    return frame


def read_samples(frame: Frame, wishes: Wishes, metric: str | None) -> Samples:
    """Work out the table's form, and read one metric from it."""
    frame, metric, chosen = _rows_of_metric(frame, wishes, metric)
    if wishes.wide:
        found = column_for_each_system(frame, wishes)
    elif (label := row_label(frame, wishes)) is not None and metric is None:
        found = row_for_each_system(frame, label)
    else:
        roles = find_roles(frame, wishes.by, wishes.replication, [metric] if metric else [])
        if not roles.factors and (metric is not None or frame.tool or frame.find("output")):
            if metric is not None:
                frame.require(metric)
            options = [c.name for c in roles.others if 1 < len(c.levels) <= len(frame.lines) / 2]
            if options or wishes.fewest > 1:
                raise UnclearError(
                    "no column seems to tell two or more systems apart", [{"by": [name]} for name in options]
                )
            labels = next(filter(None, map(frame.find, names.LABELS)), None)
            roles.factors = [labels or Column("system", ["all"] * len(frame.lines))]
        if not wishes.by:
            _check_factors(frame, roles.factors)
        found = _long(frame, roles, metric, wishes) if roles.factors else column_for_each_system(frame, wishes)
    for seed in frame.columns:
        if "seed" in seed.plain.split() and len(seed.levels) == 1:
            frame.warnings.append(
                f"Every run has the one seed {seed.cells[0]}. Unless the model ignores it, the runs are not "
                "independent replications."
            )
    if len(found.outputs) < wishes.fewest:
        raise ValueError("there must be outputs of at least 2 systems: columns system and output, or one for each")
    if chosen is None:
        return found
    reading = f"{found.reading.replace(SOURCE, found.source)}, in the rows for {SOURCE}"
    return found._replace(metric=chosen, reading=reading, source=chosen)


def _check_factors(frame: Frame, factors: list[Column]) -> None:
    """Refuse to take for a factor what may only tell one run's rows apart."""
    has_label = any(column.plain in names.LABELS for column in factors)
    for column in factors if len(factors) > 1 and not frame.tool else ():
        if names.tells_measurements_apart(column.name, column.levels) or (
            has_label and column.plain not in names.LABELS
        ):
            choices = [{"where": {column.name: level}} for level in list(dict.fromkeys(column.cells))[:3]]
            raise UnclearError(
                f"a run has a row for each {column.name}. To compare their average, make a table with one row for each "
                "run. Or keep only one of them, or say that it is a factor",
                [*choices, {"by": [factor.name for factor in factors]}],
            )


def _rows_of_metric(frame: Frame, wishes: Wishes, metric: str | None) -> tuple[Frame, str | None, str | None]:
    """In a table with a row for each metric, keep those of one. Returns the frame, the column to read, and the name."""
    texts = [c for c in frame.columns if c.levels and not c.is_numeric and c not in map(frame.find, wishes.by)]
    for column in texts if metric is None or frame.find(metric) is None else ():
        has_other = any(
            c is not column and c.name != FILE and 1 < len(c.levels) <= len(c.cells) / 2
            for c in frame.columns
            if names.replication_rank(c.name) is None
        )
        has_value = any(c.plain in _VALUES and c.is_numeric for c in frame.columns)
        is_likely = has_value and (has_other or names.name_different_quantities(list(column.levels)))
        if column.plain in names.METRIC_NAMES or (
            column.plain in names.MAYBE_METRIC_NAMES and (is_likely or metric in column.levels)
        ):
            levels = list(dict.fromkeys(filter(None, column.cells)))
            wanted = [level for level in levels if metric is None or level.casefold() == metric.casefold()]
            if len(wanted) != 1:
                problem = (
                    "it has a row for each metric; choose one" if metric is None else f"it has no metric {metric!r}"
                )
                raise SeveralMetricsError(f"{problem}: {listing(levels, 12)}", levels)
            kept = frame.rows([row for row, cell in enumerate(column.cells) if cell == wanted[0]])
            numeric = {c.plain: c.name for c in reversed(kept.columns) if c.is_numeric}
            value = next((numeric[name] for name in (*_VALUES, "average", "mean") if name in numeric), None)
            return kept.without(kept.columns[frame.columns.index(column)]), value, wanted[0]
    return frame, metric, None


def _long(frame: Frame, roles: Roles, metric: str | None, wishes: Wishes) -> Samples:
    column = frame.require(metric) if metric else _metric_column(frame, roles, wishes)
    everything = range(len(frame.lines))
    labels, parameters = labels_of(roles.factors, frame, everything)
    runs: Sequence[Any] = [tuple(map(_as_key, key)) for key in keys(roles.replication, everything)]
    rows = _last_steps(labels, runs, roles) if roles.step else everything
    seen, empty, entries = Counter[str](), Counter[str](), []
    for row in rows:
        seen[label := labels[row]] += 1
        if column.cells[row]:
            entries.append(
                Entry(label, runs[row] if runs[row] and "" not in runs[row] else seen[label], column.cells[row], row)
            )
        else:
            empty[label] += 1
    if empty:
        frame.warnings.append(
            f"Rows with an empty output were left out: {listing([f'{n} of {s}' for s, n in empty.items()])}."
        )
    if absent := [label for label in empty if empty[label] == seen[label]]:
        frame.warnings.append(f"No outputs are left for {listing(absent)}, so the comparison is without them.")
    for other in roles.others:  # Whatever is fixed for each system, such as its cost, is a parameter too.
        if other is not column and len(fixed := set(zip(labels, other.cells, strict=True))) == len(parameters):
            for label, cell in fixed:
                parameters[label][other.name] = cell
    reading = f"a row for each run, with systems by {names_of(roles.factors)} and outputs from {SOURCE}"
    if len(rows) < len(everything):
        reading += f" at each run's last {roles.step and roles.step.name}"
    name = None if column.plain in _VALUES else column.name
    pairing = names_of(roles.replication) or "the order of the rows"
    return Samples(outputs_of(frame, entries), name, parameters, reading, pairing, column.name)


def _as_key(cell: str) -> float | str:
    return value if (value := as_number(cell)) > float("-inf") else cell


def _metric_column(frame: Frame, roles: Roles, wishes: Wishes) -> Column:
    numeric = [column for column in roles.others if column.is_numeric and column.name]
    for column in roles.others:
        if column.plain == "output":
            return column
    everything = range(len(frame.lines))
    systems = len(set(keys(roles.factors, everything)))
    varying = [column for column in numeric if len(set(keys([*roles.factors, column], everything))) > systems]
    if frame.tool.startswith("a NetLogo") and not varying and roles.step is not None:
        return roles.step
    if len(options := varying or numeric) == 1:
        return options[0]
    if not options:
        raise ValueError(
            f"no column is named 'output', or holds numbers; the header is {[c.name for c in frame.columns[:12]]}"
        )
    is_open = not (wishes.by or frame.tool or roles.factors[0].plain in names.LABELS or roles.replication)
    raise SeveralMetricsError(
        f"by {names_of(roles.factors)}, it has several metrics; choose one: {listing([c.name for c in options], 12)}",
        [column.name for column in options],
        [{"wide": True}] * is_open,
    )


def _last_steps(labels: list[str], runs: Sequence[Any], roles: Roles) -> list[int]:
    assert roles.step is not None
    steps, last = [as_number(cell) for cell in roles.step.cells], dict[Any, float]()
    for key, step in zip(zip(labels, runs, strict=True), steps, strict=True):
        last[key] = max(step, last.get(key, step))
    rows = [row for row, key in enumerate(zip(labels, runs, strict=True)) if steps[row] == last[key]]
    first = min(steps)
    if not roles.replication and Counter(labels[row] for row in rows) != Counter(
        s for s, x in zip(labels, steps, strict=True) if x == first
    ):
        raise UnclearError(
            f"it has a column {roles.step.name}, but none that says which run a row is from; if each row is a run of "
            "its own, say",
            [{"by": [column.name for column in roles.factors], "replication": roles.step.name}],
        )
    return rows
