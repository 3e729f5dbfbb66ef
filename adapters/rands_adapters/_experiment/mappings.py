"""Outputs that `analyze` is given as a mapping from labels to samples."""

from collections.abc import Mapping, Sequence
from typing import Any

from rands_asktell._bridge import Label, forms, listing, shown

from .._running.scenarios import label_of
from .._tables.entries import Samples, Wishes


def holds_columns(table: Mapping[Any, Any], wishes: Wishes, metrics: Sequence[str | None]) -> bool:
    """Whether the question names one of its keys, which are then no labels."""
    named = filter(None, [*wishes.by, *wishes.where, wishes.replication, *metrics])
    return not {str(key).casefold() for key in table}.isdisjoint(name.casefold() for name in named)


def check_one_name(metrics: Sequence[str | None]) -> list[str]:
    """Outputs with no name of their own may stand for one metric, with a warning, but not for several."""
    if len(names := list(filter(None, metrics))) > 1:
        raise ValueError(f"the question needs the metrics {listing(names)}, but each replication has only one number")
    return [f"Nothing in the table is named {name!r}, so its one kind of output was taken for that." for name in names]


def read_samples(
    table: Mapping[Any, Any], wishes: Wishes, metrics: Sequence[str | None], paired: bool
) -> tuple[list[Samples], list[str], list[str]]:
    """Each system has its outputs, or a mapping from metrics to them. Also gives the reading, and any warnings."""
    if wishes.where:
        raise ValueError(f"where names {listing(list(wishes.where))}, but a mapping of samples has no such column")
    warnings = [] if all(map(_has_metrics, table.values())) else check_one_name(metrics)
    column = wishes.replication
    if not all(_has_metrics(sample) and column in sample for sample in table.values()):
        column = None
    absent = [name for name in (*wishes.by, wishes.replication) if name not in (None, column)]
    warning = f"There is no column {listing(absent)}, so each key of the mapping was taken as a system."
    if wishes.fewest < 2 and metrics == [None] and table and all(map(_has_metrics, table.values())):
        first, *others = table.values()
        metrics = [name for name in first if name != column and all(name in other for other in others)] or metrics
    found = [_samples(table, metric, column, paired) for metric in metrics]
    return found, [f"Paired by {found[0].pairing}."] * paired, list(map(shown, warnings + [warning] * bool(absent)))


def _has_metrics(sample: Any) -> bool:
    return isinstance(sample, Mapping) or hasattr(sample, "columns")


def _samples(table: Mapping[Any, Any], metric: str | None, column: str | None, paired: bool) -> Samples:
    outputs, keys = dict[Any, dict[int, float]](), dict[Label, Any]()
    for key, sample in table.items():
        label = label_of(key)
        try:
            values = sample[metric] if metric is not None and hasattr(sample, "keys") and metric in sample else sample
            if _has_metrics(values):
                raise ValueError(f"choose a metric from {list(values)}")
            outputs[label] = dict(enumerate(map(forms.as_number, values)))
            if len(outputs[label]) < 2:
                raise ValueError("it needs at least 2 outputs")
        except (TypeError, ValueError) as error:
            raise ValueError(f"system {label!r}: {error}") from None
        keys[label] = getattr(values, "index", None) if column is None else list(sample[column])
    if not paired or (column is None and not _number_replications(list(keys.values()))):
        return Samples(outputs, metric, {}, "", "the order of the outputs")
    numbers = dict[Any, int]()
    for label, own in keys.items():
        if not len(set(own)) == len(own) == len(outputs[label]):
            raise ValueError(f"system {label!r}: {column} must name each of its replications once")
        pairs = zip(own, outputs[label].values(), strict=True)
        outputs[label] = {numbers.setdefault(key, len(numbers)): value for key, value in pairs}
    return Samples(outputs, metric, {}, "", column or "the index")


def _number_replications(indexes: list[Any]) -> bool:
    """Whether they are pandas indexes with entries in common, unlike the row numbers of one long table."""
    if not indexes or not all(getattr(index, "is_unique", False) for index in indexes):
        return False
    return len(set.intersection(*map(set, indexes))) > 1
