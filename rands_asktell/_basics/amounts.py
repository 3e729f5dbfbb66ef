"""Amounts that are relative to a value that is not yet known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import checks as check


@dataclass(frozen=True)
class Percent:
    """`value` percent of the best system's value, of the baseline's, or of an estimate."""

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", check.between("a Percent", self.value, 0))

    def _to_dict(self) -> dict[str, Any]:
        return {"percent": self.value}

    def __format__(self, style: str) -> str:
        return f"{self.value:{style or 'g'}}%"


def amount(name: str, value: object) -> float | Percent:
    if not isinstance(value, Percent):
        return check.between(name, value, 0)
    check.between(f"a Percent for {name}", value.value, 0, 100)
    return value


def amount_from_dict(stored: Any) -> Any:
    return Percent(stored["percent"]) if isinstance(stored, Mapping) else stored
