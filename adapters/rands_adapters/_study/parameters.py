"""Scenario parameters as a study stores them."""

import math
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from hashlib import blake2b
from pathlib import PurePath
from typing import Any

import numpy as np

_OBJECT = "python_object"
_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]*|(?=\.[0-9]))(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


def storable(value: Any) -> Any:
    """Parameters in JSON types. Any other object becomes a description, by which a change can be noticed."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, Mapping):
        return {str(name): storable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    described: Any = None
    if is_dataclass(value) and not isinstance(value, type):
        described = {item.name: storable(getattr(value, item.name)) for item in fields(value) if item.compare}
    elif isinstance(value, np.ndarray) and value.dtype != object:
        described = blake2b(value.tobytes(), digest_size=16).hexdigest()
    elif isinstance(value, float | Enum | Decimal | PurePath | date | timedelta):
        described = str(value)
    return {_OBJECT: type(value).__name__, "value": described}


def is_whole(stored: Any) -> bool:
    """Whether stored parameters are the real ones, with no description in place of an object."""
    if isinstance(stored, Mapping):
        return _OBJECT not in stored and all(map(is_whole, stored.values()))
    return not isinstance(stored, list) or all(map(is_whole, stored))


def comparable(parameters: Any) -> Any:
    """A scenario file's parameters are stored as text. Here plain numbers, true and false get their types."""
    if not isinstance(parameters, Mapping):
        return parameters
    return {name: _typed(value) for name, value in parameters.items()}


def _typed(value: Any) -> Any:
    if isinstance(value, str) and (number := _NUMBER.fullmatch(value)):  # 007 is a name, not a number.
        return float(value) if number[2] or number[3] else int(value)
    return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value


def for_a_result(scenarios: Mapping[Any, Any]) -> dict[Any, Any]:
    """A copy of the parameters that any result can hold, pickle and store."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: plain(item) for name, item in value.items()}
        return tuple(map(plain, value)) if isinstance(value, tuple) else storable(value)

    return {label: plain(parameters) for label, parameters in scenarios.items() if parameters is not None}
