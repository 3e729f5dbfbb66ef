"""A search's result, as one of the question among its finalists."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from .findings import Findings

F = TypeVar("F", bound=Findings)


def among_finalists(result: F) -> F:
    """Only the finalists, with the replications that decided; before those, the leader. Other results pass."""
    if (about := result.details.get("search")) is None:
        return result
    counts = dict(about.get("finalists") or ((label, result.counts[label]) for label in result.verdicts or ()))

    def own(values: Mapping[Any, Any]) -> dict[Any, Any]:
        return {label: values[label] for label in counts if label in values}

    changes: dict[str, Any] = {
        name: own(getattr(result, name)) for name in ("estimates", "parameters", "failures", "verdicts")
    }
    for name in ("metrics", "errors", "missing"):
        changes[name] = {metric: own(values) for metric, values in getattr(result, name).items()}
    outputs = {label: x[max(0, len(x) - counts[label]) :] for label, x in own(result.outputs).items()}
    details = {
        **about.get("question", {}),
        "space": about["space"],
        "others": sum(n > 0 and s not in counts for s, n in result.counts.items()),
    }
    history = tuple(entry for entry in result.history if "leader" not in entry)
    return dataclasses.replace(result, counts=counts, outputs=outputs, details=details, history=history, **changes)
