"""Noticing that the user has changed a scenario's parameters in place, between two questions."""

from collections.abc import Mapping
from typing import Any

from rands_asktell._bridge import Label

from .._study.matching import changed_warning
from .._study.parameters import storable


class Edits:
    """What a model does to its parameters is not counted, and nor is a new key, such as a cost."""

    def __init__(self) -> None:
        self._seen: dict[Label, Any] = {}
        self.changed: set[str] = set()  # labels

    def accept(self, scenarios: Mapping[Label, Any]) -> None:
        self._seen |= {
            label: storable(parameters)
            for label, parameters in scenarios.items()
            if not isinstance(parameters, str | int | float | tuple)
        }

    def warnings(self, scenarios: Mapping[Label, Any]) -> list[str]:
        watched = self._seen.keys() & scenarios.keys()
        self.changed |= {str(label) for label in watched if _differs(self._seen[label], scenarios[label])}
        labels = [label for label in scenarios if str(label) in self.changed]
        return [changed_warning(labels)] if labels else []


def _differs(seen: Any, parameters: Any) -> bool:
    now = storable(parameters)
    return bool(({name: now.get(name) for name in seen} if isinstance(parameters, Mapping) else now) != seen)
