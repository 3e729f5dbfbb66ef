"""Checks on the outputs that are told, in any of the forms that `tell` takes."""

import math
from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from .._basics.checks import name_of
from .._basics.numbers import FLOATS, LARGEST, number_or_nan
from .._basics.numbers import NaNError as NaNError
from .._basics.numbers import as_number as as_number
from .._basics.text import where
from .._basics.types import Label

UNNAMED = ""  # the name of a plain number that is kept among named ones
STOOD_IN = "\0"  # before a metric's name, a metric that is 1 where a value stood in for it
FAILED = "(failed)"  # the one metric, which is NaN, of a replication that raised or timed out
Metrics: TypeAlias = Sequence[
    str | None
]  # those that a procedure needs; None is "the one output". With none, any will do.
Output: TypeAlias = float | dict[str, float]  # of one replication; NaN is a missing value
Run: TypeAlias = tuple[int, int, Sequence[Output]]  # a system's position, a first replication, outputs
Column: TypeAlias = "array[float]"
Batch: TypeAlias = tuple[list[Column], dict[str, Column]]  # the metrics that are used, in order, and the others


_NO_OTHERS: dict[str, Column] = {}


class ConflictError(ValueError):
    """A replication was told two different outputs."""

    place: tuple[int, int]  # the system's position, and the replication


def _has_names(value: Any) -> bool:
    return hasattr(value, "keys")  # Not `Mapping`, which a pandas Series is not.


def named_values(value: Any) -> dict[str, Any]:
    if type(value) is dict and set(map(type, value)) == {str}:
        return value
    if hasattr(value, "columns") and hasattr(value, "iloc"):
        if len(value) != 1:
            raise ValueError(f"one replication gave a table of {len(value)} rows, but it must have one")
        return {name_of(name): value.iloc[0, at] for at, name in enumerate(value.columns)}
    items = value.items() if isinstance(value, dict) else ((name, value[name]) for name in list(value.keys()))
    return {name_of(name): item for name, item in items}


def _key(names: Mapping[str, Any], metric: str | None) -> str:
    """Which of `names` stands for a metric."""
    if metric is None and (UNNAMED in names or len(names) == 1):
        return UNNAMED if UNNAMED in names else next(iter(names))
    if metric is None or metric not in names:
        wrong = "there are several values" if metric is None else f"there is no metric {metric!r}"
        raise ValueError(f"{wrong}; choose a metric from {list(names)!r:.2000}")
    return metric


def _used_number(value: Any, name: str, metrics: Metrics) -> float:
    try:
        return as_number(value)
    except (TypeError, ValueError) as error:
        if len(metrics) == 1:
            raise
        raise type(error)(f"for metric {name!r}, {error}") from None


def _is_nan(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and value != value)


def _plain_floats(values: Collection[Any]) -> list[float] | None:
    """The usual case, quickly: every value is a float, and in range."""
    if not set(map(type, values)).issubset(FLOATS):
        return None
    numbers = list(map(float, values))
    return numbers if sum(map(abs, numbers)) <= LARGEST else None


def as_output(value: Any, metrics: Metrics, may_be_nan: bool = False) -> Output:
    """What a model returned, as plain floats. Each of `metrics` must be a number, and so must a plain one.

    Of the others, NaN and None are kept as NaN, for which a value may stand in later. Anything else is left out.
    """
    if not _has_names(value):
        if any(metric is not None for metric in metrics):
            raise TypeError(f"metric={metrics[-1]!r} needs a mapping, but the model returned {value!r:.60}")
        return math.nan if may_be_nan and _is_nan(value) else as_number(value)
    given = named_values(value)
    numbers = _plain_floats(given.values()) or map(number_or_nan, given.values())
    output = dict(zip(given, numbers, strict=True))
    for metric in metrics:
        if output[name := _key(given, metric)] != output[name]:
            _used_number(given[name], name, metrics)
    if math.isnan(sum(output.values())):
        return {name: number for name, number in output.items() if number == number or _is_nan(given[name])}
    return output


def has_values(output: Output, metrics: Metrics) -> bool:
    """Whether a stored output holds a number for each of `metrics`."""
    if not isinstance(output, dict):
        return output == output and all(metric is None for metric in metrics)
    try:
        return (
            bool(output)
            and FAILED not in output
            and not any(math.isnan(output[_key(output, metric)]) for metric in metrics)
        )
    except ValueError:
        return False


def checked(system: Label, start: int, count: int, outputs: Any, metrics: Metrics) -> Batch:
    """`count` outputs, or an error that names the system, the replication and the cause."""
    if not metrics:
        return [array("d", [0.0]) * count], _every_column(system, start, count, outputs)
    kind = type(outputs)
    if count == 1 and kind is list and len(outputs) == len(metrics) == 1:  # Sequential rules tell one at a time.
        if type(value := outputs[0]) in FLOATS and -LARGEST <= value <= LARGEST:
            return [array("d", outputs)], _NO_OTHERS
    elif kind is not list and kind is not np.ndarray:
        if isinstance(outputs, Mapping) or hasattr(outputs, "columns"):
            return _from_columns(system, start, count, outputs, metrics)
        outputs, kind = _listed(system, start, count, outputs), list
    if kind is np.ndarray and outputs.dtype.kind == "O":
        outputs, kind = _listed(system, start, count, outputs), list
    if kind is list and outputs and type(outputs[0]) is not float and _has_names(outputs[0]):
        return _from_rows(system, start, count, outputs, metrics)
    if len(metrics) > 1:
        raise TypeError(f"{where(system, start)}: each output must be a mapping with the metrics {list(metrics)}")
    try:
        return [_numbers(system, start, count, outputs)], {}
    except TypeError:
        if kind is list and any(map(_has_names, outputs)):
            return _from_rows(system, start, count, outputs, metrics)
        raise


def _every_column(system: Label, start: int, count: int, outputs: Any) -> dict[str, Column]:
    """For a procedure that needs no metric. Its ledger holds only zeros, which say that a replication is in."""
    if isinstance(outputs, Mapping) or hasattr(outputs, "columns"):
        columns = {name_of(name): _listed(system, start, count, outputs[name]) for name in list(outputs.keys())}
    elif any(map(_has_names, rows := _listed(system, start, count, outputs))):
        rows = [named_values(row) if _has_names(row) else {UNNAMED: row} for row in rows]
        columns = {name: [row.get(name) for row in rows] for name in dict.fromkeys(n for row in rows for n in row)}
    else:
        return {UNNAMED: _numbers(system, start, count, outputs if isinstance(outputs, np.ndarray) else rows)}
    for column in columns.values():
        _check_length(system, start, count, len(column))
    return {name: array("d", map(number_or_nan, column)) for name, column in columns.items()}


def _from_uniform_rows(rows: list[Any], metrics: Metrics) -> Batch | None:
    """The usual case, quickly: dicts with the same names, and floats in range."""
    names = list(rows[0]) if type(rows[0]) is dict else []
    if not all(metric in names for metric in metrics) or UNNAMED in names or set(map(type, names)) != {str}:
        return None
    if not all(type(row) is dict and list(row) == names for row in rows):
        return None
    if (values := _plain_floats([value for row in rows for value in row.values()])) is None:
        return None
    flat = array("d", values)
    columns = {name: flat[at :: len(names)] for at, name in enumerate(names)}
    return [columns[str(metric)] for metric in metrics], {n: c for n, c in columns.items() if n not in metrics}


def _from_rows(system: Label, start: int, count: int, rows: list[Any], metrics: Metrics) -> Batch:
    _check_length(system, start, count, len(rows))
    if (uniform := _from_uniform_rows(rows, metrics)) is not None:
        return uniform
    used, others = [array("d") for _ in metrics], dict[str, Column]()
    for at, row in enumerate(rows):
        try:
            # A plain number stands for the one metric, as it does in a call with nothing else.
            given = named_values(row) if _has_names(row) or len(metrics) > 1 else {metrics[0] or UNNAMED: row}
            for column, metric in zip(used, metrics, strict=True):
                name = _key(given, metric)
                column.append(_used_number(given[name], name, metrics))
        except (TypeError, ValueError, AttributeError) as error:
            kind = ValueError if isinstance(error, ValueError) else TypeError
            raise kind(f"{where(system, start + at)}: {error}") from None
        for name, value in given.items():
            if name not in metrics and name != UNNAMED:
                if name not in others:
                    others[name] = array("d", [math.nan]) * count
                others[name][at] = number_or_nan(value)
    return used, others


def _from_columns(system: Label, start: int, count: int, table: Any, metrics: Metrics) -> Batch:
    given = {name_of(name): table[name] for name in (table if isinstance(table, Mapping) else table.columns)}
    try:
        names = [_key(given, metric) for metric in metrics]
    except ValueError as error:
        raise ValueError(f"{where(system, start)}: {error}") from None
    used, others = [_numbers(system, start, count, given[name]) for name in names], {}
    for name, column in given.items():
        if name not in metrics and name != UNNAMED:
            try:
                values = _listed(system, start, count, column)
            except TypeError:
                continue
            if len(values) == count:
                others[name] = array("d", map(number_or_nan, values))
    return used, others


def _numbers(system: Label, start: int, count: int, outputs: Any) -> Column:
    kind = type(outputs)
    if kind is np.ndarray and outputs.shape == (count,) and outputs.dtype.kind in "fiub":
        if count > 8:
            values = outputs.astype(np.float64, copy=False)
            if np.abs(values).max() <= LARGEST:
                return array("d", values.tobytes())
        outputs = outputs.tolist()
    elif kind is not list:
        outputs = _listed(system, start, count, outputs)
    if len(outputs) != count:
        _check_length(system, start, count, len(outputs))
    for output in outputs:
        if type(output) not in FLOATS or not -LARGEST <= output <= LARGEST:
            return _one_by_one(system, start, outputs)
    return array("d", outputs)


def _check_length(system: Label, start: int, count: int, given: int) -> None:
    if given != count:
        raise ValueError(
            f"{where(system, start)}: wrong length; the request is for {count} outputs, but {given} were given"
        )


def _listed(system: Label, start: int, count: int, outputs: Any) -> list[Any]:
    unordered = isinstance(outputs, str | bytes | bytearray | Mapping | Set)
    if unordered or not isinstance(outputs, Iterable) or getattr(outputs, "ndim", 1) != 1:
        raise TypeError(
            f"{where(system, start)}: outputs must be a flat sequence of {count} numbers, not {outputs!r:.60}"
        )
    return list(outputs)


def _one_by_one(system: Label, start: int, outputs: list[Any]) -> Column:
    values = array("d")
    try:
        for output in outputs:
            values.append(as_number(output))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{where(system, start + len(values))}: {error}") from None
    return values
