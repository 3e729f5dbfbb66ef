"""Limits that a system must meet."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from .._basics import checks as check
from .statistics import MEAN, Statistic, checked_statistic, statistic_from_dict


@dataclass(frozen=True)
class Limit:
    """The tolerance lies on the safe side. A system that breaks the limit is not accepted, and one that meets it by
    less than the tolerance may be passed over. `metric` is None for a model that gives one number.
    """

    metric: Any
    limit: float
    _: KW_ONLY
    tolerance: float
    statistic: Statistic = MEAN

    sign: ClassVar[float]  # what makes larger worse

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", check.between("limit", self.limit))
        object.__setattr__(self, "tolerance", check.between("tolerance", self.tolerance, 0))
        checked_statistic(self.statistic)
        if not callable(self.metric):  # An Experiment gives a function a name.
            object.__setattr__(self, "metric", check.metric(self.metric))

    def _to_dict(self) -> dict[str, Any]:
        return {"name": type(self).__name__, **vars(self)}


class AtMost(Limit):
    """The `statistic` of `metric` must be `limit` or less. A system within `tolerance` below it may be passed over."""

    sign = 1.0


class AtLeast(Limit):
    """The `statistic` of `metric` must be `limit` or more. A system within `tolerance` above it may be passed over."""

    sign = -1.0


def checked_limits(limits: object, least: int) -> tuple[Limit, ...]:
    given: list[Any] = list(limits) if isinstance(limits, Iterable) else [limits]
    if len(given) < least or not all(isinstance(limit, AtMost | AtLeast) for limit in given):
        raise TypeError(f"subject_to must be a list of AtMost(...) and AtLeast(...) limits, not {limits!r:.80}")
    for limit in given:
        check.metric(limit.metric)
    return tuple(given)


def limit_from_dict(stored: Mapping[str, Any], customs: Iterator[Any]) -> Limit:
    kind, statistic = {"AtMost": AtMost, "AtLeast": AtLeast}[stored["name"]], stored["statistic"]
    settings = {"tolerance": stored["tolerance"], "statistic": statistic_from_dict(statistic, customs)}
    return kind(stored["metric"], stored["limit"], **settings)
