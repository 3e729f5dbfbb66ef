"""The fields of a result, and the one order in which its systems are listed."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from .._basics.types import Floats, Goal, Label, StopReason


@dataclass(frozen=True, kw_only=True, repr=False)
class Findings:
    """`Result` describes these. Two results are equal if they decide alike, whatever else they tabulate."""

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
    answer: str | None = field(default=None, compare=False)
    gap: float | None = None
    verdicts: Mapping[Label, str] | None = None
    metric: str | None = field(default=None, compare=False)
    metrics: Mapping[str, Mapping[Label, float]] = field(default_factory=dict, compare=False)
    errors: Mapping[str, Mapping[Label, float]] = field(default_factory=dict, compare=False)
    missing: Mapping[str, Mapping[Label, int]] = field(default_factory=dict, compare=False)
    reading: tuple[str, ...] = field(default=(), compare=False)
    parameters: Mapping[Label, Any] = field(default_factory=dict, compare=False)
    bounds: Mapping[str, Mapping[Label, tuple[float, float]]] = field(default_factory=dict, compare=False)
    likely: tuple[Label, ...] | None = field(default=None, compare=False)
    remaining: int | None = field(default=None, compare=False)
    differences: Mapping[str, Mapping[Label, tuple[float, float]]] = field(default_factory=dict, compare=False)
    failures: Mapping[Label, int] = field(default_factory=dict, compare=False)
    summary: str | None = field(default=None, compare=False)
    setup: Mapping[str, str] = field(default_factory=dict, compare=False)
    pace: float | None = field(default=None, compare=False)

    @property
    def best(self) -> Label | None:
        """The top label, or None if nothing is selected."""
        return self.selected[0] if self.selected else None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older release's pickle lacks the newer fields."""
        empty = {item.name: item.default_factory() for item in fields(self) if item.default_factory is not MISSING}
        vars(self).update(empty | state)


def eliminates(result: Findings) -> bool:
    return bool(result.history) and not {"eliminated", "round"}.isdisjoint(result.history[0])


def ranking(result: Findings) -> list[Label]:
    """The selected systems, then the others from best to worst, or from the last dropped to the first.

    A procedure that knows a better order gives it as positions, in ``details["order"]``.
    """
    others = list(result.estimates)
    if "order" in result.details:
        others = [others[position] for position in result.details["order"]]
    elif result.goal is not None:
        sign = -1 if result.goal == "max" else 1
        estimates = result.estimates
        others.sort(key=lambda label: math.inf if math.isnan(estimates[label]) else sign * estimates[label])
    if eliminates(result):
        others.sort(key=lambda label: -result.counts[label])
    return list(dict.fromkeys([*result.selected, *others]))
