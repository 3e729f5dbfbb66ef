"""What a procedure found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .._basics.extras import require
from .._basics.types import Floats, Goal, Label, StopReason
from .._protocol.snapshot import copied
from . import display as _display


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """The answer of any procedure. It prints as a verdict and a table; see docs/results.md.

    Attributes:
        procedure, statistic: What was run, and what it estimated.
        goal: Whether the largest ("max") or the smallest ("min") estimate is best; None for `FixedWidth`.
        selected: The selected labels, best first.
        estimates, counts: Each system's estimate, and the replications of it that were used.
        total, surplus: Replications used; replications told but not needed.
        intervals: Label -> (low, high), or None where the procedure justifies none. They are for a
            system minus the best of the others, except under `FixedWidth`.
        guarantee: What is claimed and under which assumptions, or None.
        stop_reason: "complete", "budget" or "truncated"; None before the end.
        stages, history: How often the data was evaluated; a compact trace of that.
        warnings: Reasons for doubt, each with what to do.
        seed: The root seed, which repeats the run.
        details: The procedure's own figures.
        outputs: Label -> the outputs used, in replication order. Not part of `to_dict`.
    """

    procedure: str
    goal: Goal | None
    statistic: str
    selected: tuple[Label, ...]
    estimates: Mapping[Label, float]
    counts: Mapping[Label, int]
    total: int
    surplus: int
    intervals: Mapping[Label, tuple[float, float]] | None
    guarantee: str | None
    stop_reason: StopReason | None
    stages: int
    history: tuple[Mapping[str, Any], ...]
    warnings: tuple[str, ...]
    seed: int | None
    details: Mapping[str, Any]
    outputs: Mapping[Label, Floats] = field(compare=False)

    @property
    def best(self) -> Label | None:
        """The top label; None before any output, and for `FixedWidth`."""
        return self.selected[0] if self.selected else None

    def to_dict(self) -> dict[str, Any]:
        """The result in strict JSON types. Keys are labels as text; ``systems`` has the labels themselves."""
        stored = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        plain: dict[str, Any] = copied({"best": self.best, **stored, "systems": list(self.counts)})
        return plain

    def to_frame(self) -> Any:
        """A pandas table with a row for each system."""
        pandas = require("pandas", "pandas")
        chosen = set(self.selected)
        columns: dict[str, list[Any]] = {
            "estimate": list(self.estimates.values()),
            "count": list(self.counts.values()),
            "selected": [label in chosen for label in self.counts],
        }
        if self.intervals is not None:
            for side, name in enumerate(("low", "high")):
                columns[name] = [self.intervals.get(label, (None, None))[side] for label in self.counts]
        return pandas.DataFrame(columns, index=pandas.Index(list(self.counts), name="system"))

    def __repr__(self) -> str:
        return _display.text(self)

    def _repr_html_(self) -> str:
        return _display.html(self)


def result_from_dict(stored: Mapping[str, Any], outputs: Mapping[Label, Floats]) -> Result:
    """Undo `Result.to_dict`."""
    labels = {str(label): label for label in stored["systems"]}
    values = {item.name: stored[item.name] for item in fields(Result) if item.compare}
    for name in ("selected", "history", "warnings"):
        values[name] = tuple(values[name])
    values["counts"] = {labels[key]: count for key, count in stored["counts"].items()}
    values["estimates"] = {
        labels[key]: float("nan") if estimate is None else estimate for key, estimate in stored["estimates"].items()
    }
    if stored["intervals"] is not None:
        values["intervals"] = {labels[key]: tuple(pair) for key, pair in stored["intervals"].items()}
    return Result(**values, outputs=outputs)
