"""Noticing that the user has changed a scenario's parameters in place, between two questions."""

from collections.abc import Mapping
from typing import Any

from rands_asktell._bridge import Label

from .._study.matching import changed_warning
from .._study.parameters import storable_all


class Edits:
    """What a model does to its parameters is not counted, and nor is a new key, such as a cost."""

    def __init__(self) -> None:
        self._seen: dict[Label, Any] = {}
        self.changed: set[str] = set()  # labels

    def accept(self, scenarios: Mapping[Label, Any]) -> None:
        self._seen |= storable_all({s: p for s, p in scenarios.items() if not isinstance(p, str | int | float | tuple)})

    def warnings(self, scenarios: Mapping[Label, Any]) -> list[str]:
        now = storable_all({label: scenarios[label] for label in self._seen.keys() & scenarios.keys()})
        self.changed |= {str(s) for s in now if _differs(self._seen[s], now[s], isinstance(scenarios[s], Mapping))}
        labels = [label for label in scenarios if str(label) in self.changed]
        return [changed_warning(labels)] if labels else []


def _differs(seen: Any, now: Any, has_keys: bool) -> bool:
    return bool(({name: now.get(name) for name in seen} if has_keys else now) != seen)
