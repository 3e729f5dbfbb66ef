"""Refusing to mix the replications of different models or scenarios in one study."""

from collections.abc import Mapping, Sequence
from typing import Any

from .database import StudyError
from .parameters import comparable, storable
from .store import Store


def must_match(store: Store, what: str, stored: Any, given: Any) -> None:
    if stored != given:
        raise StudyError(
            f"{store.path} has other settings: {what} is {stored!r} there, but {given!r} here; "
            "use the same settings to resume, or a new file"
        )


def check_scenarios(store: Store, positions: Sequence[int], scenarios: Mapping[Any, Any]) -> None:
    for position in positions:
        label, stored = store.labels[position], store.parameters[position]
        if stored is not None and (given := storable(scenarios.get(label))) is not None:
            must_match(store, f"scenario {label!r}", comparable(stored), comparable(given))


def check_timing(store: Store, timing: Mapping[str, str]) -> None:
    """The model's warm-up and lengths must be those of the stored outputs, where they are known."""
    known = {"initial_time": "0.0"} if store.meta("warmup") is not None else {}  # Older studies do not state it.
    for name, value in () if store.is_empty() else timing.items():
        must_match(store, name, store.meta(name, known.get(name, value)), value)


def enter_scenarios(store: Store, scenarios: Mapping[Any, Any], *, adding: bool) -> None:
    """Check the scenarios that the study knows and, if `adding`, add the others."""
    store.read_systems()
    positions = {str(label): position for position, label in enumerate(store.labels)}
    known = [positions[str(label)] for label in scenarios if str(label) in positions]
    check_scenarios(
        store, known, {store.labels[positions[str(s)]]: p for s, p in scenarios.items() if str(s) in positions}
    )
    if adding and (fresh := {label: p for label, p in scenarios.items() if str(label) not in positions}):
        store.add_systems(fresh)
