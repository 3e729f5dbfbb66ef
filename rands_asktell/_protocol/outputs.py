"""Checks on the outputs that are told."""

from array import array
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._basics.types import Label

# Squares and fourth powers of anything larger could overflow.
LARGEST = 1e75
_FLOATS = (float, np.float64)


def where(system: Label, replication: int) -> str:
    return f"system {system!r}, replication {replication}"


def as_number(output: Any) -> float:
    """One output as a float, or an error that gives the cause."""
    if type(output) not in _FLOATS:
        if np.ma.is_masked(output):
            raise ValueError("the output is masked")
        if isinstance(output, np.ndarray) and output.ndim == 0:
            output = output[()]
        if isinstance(output, str | bytes):
            raise TypeError(f"the output is text ({output!r:.60}), not a number")
        if not isinstance(output, Real | np.bool_ | Decimal) or isinstance(output, np.timedelta64):
            raise TypeError(f"the output is {output!r:.60}, not a number")
    try:
        value = float(output)
    except OverflowError:
        value = np.inf
    if -LARGEST <= value <= LARGEST:
        return value
    if value != value:
        raise ValueError("the output is NaN")
    raise ValueError(f"the output is {value}, but it must be finite and within {LARGEST:g} of zero")


def checked(system: Label, start: int, count: int, outputs: Any) -> "array[float]":
    """`count` finite numbers, or an error that names the system, the replication and the cause."""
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
        raise ValueError(
            f"{where(system, start)}: wrong length; the request is for {count} outputs, but {len(outputs)} were given"
        )
    for output in outputs:
        if type(output) not in _FLOATS or not -LARGEST <= output <= LARGEST:
            return _one_by_one(system, start, outputs)
    return array("d", outputs)


def _listed(system: Label, start: int, count: int, outputs: Any) -> list[Any]:
    unordered = isinstance(outputs, str | bytes | bytearray | Mapping | Set)
    if unordered or not isinstance(outputs, Iterable) or getattr(outputs, "ndim", 1) != 1:
        raise TypeError(
            f"{where(system, start)}: outputs must be a flat sequence of {count} numbers, not {outputs!r:.60}"
        )
    return list(outputs)


def _one_by_one(system: Label, start: int, outputs: list[Any]) -> "array[float]":
    values = array("d")
    try:
        for output in outputs:
            values.append(as_number(output))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{where(system, start + len(values))}: {error}") from None
    return values
