"""Snapshots: a procedure's settings and outputs as JSON types.

A snapshot holds no decisions. They follow from the rest, so restoring makes them again, and the
format does not depend on how a procedure keeps its state.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from .._basics import checks as check
from .._inference.statistics import Statistic, statistic_from_dict
from .outputs import checked

if TYPE_CHECKING:
    from .procedure import Procedure

FORMAT = "rands-asktell snapshot"
VERSION = 1


def copied(value: Any) -> Any:
    """A deep copy in strict JSON types: text keys, lists, and None for what is not finite."""
    if isinstance(value, float):
        return float(value) if value - value == 0 else None
    if isinstance(value, Mapping):
        return {str(key): copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [copied(item) for item in value]
    return value._to_dict() if isinstance(value, Statistic) else value


def header(procedure: Procedure) -> dict[str, Any]:
    """All of a snapshot but its outputs."""
    settings = copied(procedure.settings)
    seed = settings.pop("seed")
    return {
        "format": FORMAT,
        "version": VERSION,
        "procedure": type(procedure).__name__,
        "systems": list(procedure.systems),
        "seed": str(seed),  # as text, because other JSON readers round long integers
        "settings": settings,
    }


def write(procedure: Procedure) -> dict[str, Any]:
    outputs = [{"system": i, "start": start, "values": run} for i, start, run in procedure._ledger.runs()]
    return header(procedure) | {"outputs": outputs}


def restore(kind: type[Procedure], snapshot: Mapping[str, Any], statistic: Any = None) -> Procedure:
    settings = dict(snapshot["settings"])
    if "statistic" in settings:
        settings["statistic"] = statistic_from_dict(settings["statistic"], statistic)
    procedure = kind(snapshot["systems"], seed=int(snapshot["seed"]), **settings)
    load(procedure, ((run["system"], run["start"], run["values"]) for run in snapshot["outputs"]))
    return procedure


def load(procedure: Procedure, runs: Iterable[tuple[int, int, list[float]]]) -> None:
    """Add stored outputs in bulk, and decide again from all of them."""
    labels = procedure.systems
    procedure._interrupted = True
    for position, first, values in runs:
        i, start = (
            check.whole("a system's position", position, 0, len(labels) - 1),
            check.whole("start", first, 0),
        )
        procedure._ledger.add(i, start, checked(labels[i], start, len(values), values))
    # If an evaluation fails, the outputs must still be within reach. `ask` raises the error.
    with suppress(Exception):
        procedure._restart()
