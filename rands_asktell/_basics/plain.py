"""Values in strict JSON types."""

from collections.abc import Mapping
from typing import Any


def copied(value: Any) -> Any:
    """A deep copy with text keys, lists, and None for what is not finite. A setting's object describes itself."""
    if type(value) in (str, int):  # There may be millions.
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float):
        return float(value) if value - value == 0 else None
    if isinstance(value, Mapping):
        return {str(key): copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [copied(item) for item in value]
    return copied(value._to_dict()) if hasattr(value, "_to_dict") else value
