"""Scenario parameters as a study stores them."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from hashlib import blake2b
from pathlib import PurePath
from types import ModuleType
from typing import Any

import numpy as np

_OBJECT, _CONTENTS = "python_object", "contents"
_MOST = 200  # items of an object to look at, since every scenario may share a long trace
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
    elif contents := _contents(value):
        digest = blake2b(json.dumps(contents).encode(), digest_size=16).hexdigest()
        return {_OBJECT: type(value).__name__, "value": None, _CONTENTS: digest}
    return {_OBJECT: type(value).__name__, "value": described}


def _contents(value: Any) -> Any:
    """What a set, a range or a pandas object holds; or another object's public attributes, if they are plain."""
    if isinstance(value, range):
        return str(value)
    if isinstance(value, set | frozenset):
        return sorted(json.dumps(storable(item)) for item in value) if len(value) <= _MOST else len(value)
    if type(value).__module__.partition(".")[0] == "pandas" and hasattr(value, "to_csv"):
        return len(value), value.head(_MOST).to_csv()
    attributes = {} if isinstance(value, type | ModuleType) else getattr(value, "__dict__", {})
    return {name: storable(x) for name, x in sorted(attributes.items()) if name[0] != "_" and _is_plain(x, depth=2)}


def _is_plain(value: Any, depth: int) -> bool:
    if isinstance(value, dict | list | tuple):
        items = value.values() if isinstance(value, dict) else value
        return depth > 0 and len(value) <= _MOST and all(_is_plain(item, depth - 1) for item in items)
    return value is None or isinstance(value, str | int | float | np.number)


def without_contents(stored: Any) -> Any:
    """What must match. A model may keep its own state on an object, so other contents are only worth a warning."""
    if isinstance(stored, dict):
        return {name: without_contents(x) for name, x in stored.items() if name != _CONTENTS or _OBJECT not in stored}
    return list(map(without_contents, stored)) if isinstance(stored, list) else stored


def contents_differ(stored: Any, given: Any) -> bool:
    """Of two that match but for their contents. Older studies hold none."""
    if isinstance(stored, dict):
        is_other = _OBJECT in stored and _CONTENTS in stored and stored[_CONTENTS] != given.get(_CONTENTS)
        return is_other or any(contents_differ(item, given.get(name)) for name, item in stored.items())
    return isinstance(stored, list) and any(map(contents_differ, stored, given))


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
        return tuple(map(plain, value)) if isinstance(value, tuple) else without_contents(storable(value))

    return {label: plain(parameters) for label, parameters in scenarios.items() if parameters is not None}
