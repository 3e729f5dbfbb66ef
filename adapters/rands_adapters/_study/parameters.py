"""Scenario parameters as a study stores them."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from hashlib import blake2b
from pathlib import PurePath
from types import ModuleType
from typing import Any

import numpy as np

from .code import outline

_OBJECT, _CONTENTS = "python_object", "contents"
_CODE = f"code on {sys.implementation.cache_tag}"  # Another Python has other bytecode, so the two are not compared.
_MOST = 200  # items of an object to look at, since every scenario may share a long trace
_NUMBER = re.compile(r"[-+]?(0|[1-9][0-9]*|(?=\.[0-9]))(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?")


Memo = dict[int, tuple[Any, Any]]  # by an object's id: it, and what was made of it


def _once(make: Callable[[Any, Memo], Any], value: Any, memo: Memo) -> Any:
    """Every scenario may share one long list, or a large object."""
    if id(value) not in memo:
        memo[id(value)] = value, make(value, memo)
    return memo[id(value)][1]


def storable(value: Any, memo: Memo | None = None) -> Any:
    """Parameters in JSON types. Any other object becomes a description, by which a change can be noticed."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return _once(_described, value, {} if memo is None else memo)


def storable_all(scenarios: Mapping[Any, Any]) -> dict[Any, Any]:
    memo: Memo = {}
    return {label: storable(parameters, memo) for label, parameters in scenarios.items()}


def encoded(scenarios: Iterable[Any]) -> Iterator[str]:
    """Each one's `storable` form, in JSON."""

    def text(value: Any, memo: Memo) -> str:
        if not isinstance(value, dict) or not any(isinstance(item, dict | list) for item in value.values()):
            return json.dumps(value)
        return "{" + ", ".join(f"{json.dumps(name)}: {_once(text, item, memo)}" for name, item in value.items()) + "}"

    forms, texts = Memo(), Memo()
    return (_once(text, storable(parameters, forms), texts) for parameters in scenarios)


def _described(value: Any, memo: Memo) -> Any:
    if isinstance(value, Mapping):
        return {str(name): storable(item, memo) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item, memo) for item in value]
    described: Any = None
    if is_dataclass(value) and not isinstance(value, type):
        described = {item.name: storable(getattr(value, item.name), memo) for item in fields(value) if item.compare}
    elif isinstance(value, np.ndarray) and value.dtype != object:
        described = blake2b(value.tobytes(), digest_size=16).hexdigest()
    elif isinstance(value, float | Enum | Decimal | PurePath | date | timedelta):
        described = str(value)
    else:
        parts = {_CONTENTS: _contents(value), _CODE: _code(value, memo)}
        return {_OBJECT: type(value).__name__, "value": None} | {key: _digest(x) for key, x in parts.items() if x}
    return {_OBJECT: type(value).__name__, "value": described}


def _digest(value: Any) -> str:
    return blake2b(json.dumps(value).encode(), digest_size=16).hexdigest()


def _code(value: Any, memo: Memo) -> list[Any]:
    """Of a callable, or of those among an object's public attributes."""
    attributes = {} if isinstance(value, type | ModuleType) else getattr(value, "__dict__", {})
    candidates = [value, *(x for name, x in sorted(attributes.items()) if name[0] != "_")]
    seen: Memo = memo.setdefault(0, (None, {}))[1]  # No object has that id.
    return [outline(own, lambda x: _once(_data, x, seen)) for own in candidates if callable(own)]


def _data(value: Any, _: Memo) -> str:
    """Of a value that some code names."""
    if _is_plain(value, 2, math.inf) or isinstance(value, np.ndarray):
        return _digest(storable(value))
    attributes = {} if isinstance(value, type | ModuleType) else getattr(value, "__dict__", {})
    arrays = [storable(x) for name, x in sorted(attributes.items()) if name[0] != "_" and isinstance(x, np.ndarray)]
    return _digest([_contents(value), arrays])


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


def _is_plain(value: Any, depth: int, most: float = _MOST) -> bool:
    if isinstance(value, dict | list | tuple):
        items = value.values() if isinstance(value, dict) else value
        return depth > 0 and len(value) <= most and all(_is_plain(item, depth - 1, most) for item in items)
    return value is None or isinstance(value, str | int | float | np.number)


def _is_object(stored: Mapping[str, Any]) -> bool:
    return _OBJECT in stored and "value" in stored


def without_contents(stored: Any) -> Any:
    """What must match. A model may keep its own state on an object, so other contents are only worth a warning."""
    if isinstance(stored, dict):
        return {name: without_contents(stored[name]) for name in ((_OBJECT, "value") if _is_object(stored) else stored)}
    return list(map(without_contents, stored)) if isinstance(stored, list) else stored


def contents_differ(stored: Any, given: Any) -> bool:
    """Of two that match but for their contents. Older studies hold none."""
    if isinstance(stored, dict):
        is_other = _is_object(stored) and any(
            stored.get(key) not in (None, given.get(key)) for key in (_CONTENTS, _CODE)
        )
        return is_other or any(contents_differ(item, given.get(name)) for name, item in stored.items())
    return isinstance(stored, list) and any(map(contents_differ, stored, given))


def is_whole(stored: Any) -> bool:
    """Whether stored parameters are the real ones, with no description in place of an object."""
    if isinstance(stored, Mapping):
        return _OBJECT not in stored and all(map(is_whole, stored.values()))
    return not isinstance(stored, list) or all(map(is_whole, stored))


def typed(scenarios: Sequence[Any]) -> list[Any]:
    """A scenario file's parameters are stored as text. Here plain numbers, true and false get their types.

    A parameter stays text throughout if that would make two of its values equal, as with versions 1.1 and 1.10.
    """
    kept = clashes(scenarios)
    return [
        {name: value if name in kept else _typed(value) for name, value in own.items()}
        if isinstance(own, Mapping)
        else own
        for own in scenarios
    ]


def clashes(scenarios: Sequence[Any]) -> dict[str, tuple[str, str]]:
    """For each parameter that has them, two texts that stand for one number."""
    rows = (own for own in scenarios if isinstance(own, Mapping))
    texts = dict.fromkeys((name, value) for own in rows for name, value in own.items() if isinstance(value, str))
    first, found = dict[tuple[str, Any], str](), {}
    for name, text in texts:
        earlier = first.setdefault((name, _typed(text)), text)
        if earlier.lower() != text.lower():
            found[name] = earlier, text
    return found


def comparable(stored: Any, given: Any) -> tuple[Any, Any]:
    """Text may match the number that it stands for, but not other text."""
    if not (isinstance(stored, Mapping) and isinstance(given, Mapping)):
        return stored, given
    both = {name for name in stored if isinstance(stored[name], str) and isinstance(given.get(name), str)}
    one, other = ({name: x if name in both else _typed(x) for name, x in own.items()} for own in (stored, given))
    return one, other


def _typed(value: Any) -> Any:
    if isinstance(value, str) and (number := _NUMBER.fullmatch(value)):  # 007 is a name, not a number.
        return float(value) if number[2] or number[3] else int(value)
    return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value


def for_a_result(scenarios: Mapping[Any, Any]) -> dict[Any, Any]:
    """A copy of the parameters that any result can hold, pickle and store."""

    def plain(value: Any, memo: Memo) -> Any:
        if isinstance(value, Mapping):
            return {
                name: item if type(item) in (str, int) else _once(plain, item, memo) for name, item in value.items()
            }
        if isinstance(value, tuple):
            return tuple(item if type(item) in (str, int) else plain(item, memo) for item in value)
        return without_contents(storable(value))

    memo = Memo()
    return {label: plain(parameters, memo) for label, parameters in scenarios.items() if parameters is not None}
