"""Amounts that are relative to a value that is not yet known."""

from dataclasses import dataclass
from typing import Any

from . import checks as check


@dataclass(frozen=True)
class Percent:
    """A `delta` of `value` percent of the best system's value, or of the baseline's."""

    value: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", check.between("a Percent", self.value, 0, 100))

    def _to_dict(self) -> dict[str, Any]:
        return {"percent": self.value}

    def __format__(self, style: str) -> str:
        return f"{self.value:{style or 'g'}}%"


def amount(name: str, value: object) -> float | Percent:
    return value if isinstance(value, Percent) else check.between(name, value, 0)
