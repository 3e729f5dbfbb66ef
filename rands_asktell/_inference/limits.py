"""Limits that a system must meet."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from .._basics import checks as check
from .._basics.amounts import Percent, amount, amount_from_dict
from .statistics import MEAN, Statistic, checked_statistic, statistic_from_dict


@dataclass(frozen=True)
class Limit:
    """The tolerance lies on the safe side. A system that breaks the limit is not accepted, and one that meets it by
    less than the tolerance may be passed over. `metric` is None for a model that gives one number.

    On `Compare`, the limit on a mean and its tolerance may each be a `Percent` of the baseline's value.
    """

    metric: Any
    limit: Any
    _: KW_ONLY
    tolerance: Any
    statistic: Statistic = MEAN

    sign: ClassVar[float]  # what makes larger worse

    def __post_init__(self) -> None:
        if not isinstance(self.limit, Percent):
            object.__setattr__(self, "limit", check.between("limit", self.limit))
        object.__setattr__(self, "tolerance", amount("tolerance", self.tolerance))
        if checked_statistic(self.statistic) != MEAN and self._is_relative():
            raise ValueError(f"a limit with a Percent must be on a mean or a Ratio, and not on the {self.statistic}")
        if not callable(self.metric):  # An Experiment gives a function a name.
            object.__setattr__(self, "metric", check.metric(self.metric))

    def _is_relative(self) -> bool:
        return isinstance(self.limit, Percent) or isinstance(self.tolerance, Percent)

    def _to_dict(self) -> dict[str, Any]:
        return {"name": type(self).__name__, **vars(self)}


class AtMost(Limit):
    """The `statistic` of `metric` must be `limit` or less. A system within `tolerance` below it may be passed over."""

    sign = 1.0


class AtLeast(Limit):
    """The `statistic` of `metric` must be `limit` or more. A system within `tolerance` above it may be passed over."""

    sign = -1.0


def checked_limits(limits: object, least: int, has_baseline: bool = False) -> tuple[Limit, ...]:
    given: list[Any] = list(limits) if isinstance(limits, Iterable) else [limits]
    if len(given) < least or not all(isinstance(limit, AtMost | AtLeast) for limit in given):
        raise TypeError(f"subject_to must be a list of AtMost(...) and AtLeast(...) limits, not {limits!r:.80}")
    for limit in given:
        check.metric(limit.metric)
        if limit._is_relative() and not has_baseline:
            raise ValueError("a Percent in a limit is of the baseline's value, so only compare takes one")
    return tuple(given)


def limit_from_dict(stored: Mapping[str, Any], customs: Iterator[Any]) -> Limit:
    kind, statistic = {"AtMost": AtMost, "AtLeast": AtLeast}[stored["name"]], stored["statistic"]
    settings = {
        "tolerance": amount_from_dict(stored["tolerance"]),
        "statistic": statistic_from_dict(statistic, customs),
    }
    return kind(stored["metric"], amount_from_dict(stored["limit"]), **settings)
