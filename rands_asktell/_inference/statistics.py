"""What is compared: a mean, a variance, a quantile, a probability, or the user's own function."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .._basics import checks as check
from .._basics.numbers import as_number
from .._basics.types import Floats


class Statistic(ABC):
    """A property of a system's output distribution. Calling it on outputs gives its estimate.

    In the private methods, `data` has a row for each system and a column for each replication.
    """

    def __call__(self, outputs: Any) -> float:
        return self._estimate(np.array(outputs, np.float64))

    @abstractmethod
    def _estimate(self, outputs: Floats) -> float: ...

    @abstractmethod
    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        """Bootstrap estimates minus the sample's own, by system and resample."""

    def _estimates(self, data: Floats) -> Floats:
        return np.array([self._estimate(row) for row in data])

    def _compared(self, data: Floats) -> Floats:
        """The part of the outputs that the statistic depends on."""
        return data

    def _to_dict(self) -> dict[str, Any]:
        return {"name": type(self).__name__, **asdict(self)}  # type: ignore[call-overload]


def centred(data: Floats) -> Floats:
    """Rows less their means. The first step keeps all precision, and makes a constant row exactly zero."""
    shifted = data - data[..., :1]
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return shifted


@dataclass(frozen=True)
class Mean(Statistic):
    """The expected output."""

    def _estimate(self, outputs: Floats) -> float:
        return float(outputs[0] + (outputs - outputs[0]).sum() / len(outputs))

    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        from .resample import resampled_means

        return resampled_means(centred(data)[:, None], resamples, crn, rng)[:, 0]

    def __str__(self) -> str:
        return "mean"


@dataclass(frozen=True)
class Variance(Statistic):
    """The variance of the output, estimated with divisor n - 1."""

    def _estimate(self, outputs: Floats) -> float:
        return float(np.square(centred(outputs)).sum() / (len(outputs) - 1)) if len(outputs) > 1 else math.nan

    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        from .resample import resampled_means

        n, deviations = data.shape[1], centred(data)
        moments = np.stack([deviations, centred(deviations**2)], axis=1)
        means = resampled_means(moments, resamples, crn, rng)
        errors: Floats = (means[:, 1] - means[:, 0] ** 2) * (n / (n - 1))
        return errors

    def __str__(self) -> str:
        return "variance"


@dataclass(frozen=True)
class Quantile(Statistic):
    """The `q` quantile, estimated by the order statistic of rank ceil(n q)."""

    q: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", check.between("q", self.q, 0, 1))

    def _rank(self, n: int) -> int:
        # 100 * 0.07 is 7.000000000000001 in floating point, and its rank is 7.
        return math.ceil(n * self.q * (1 - 1e-14))

    def _estimate(self, outputs: Floats) -> float:
        index = self._rank(len(outputs)) - 1
        return float(np.partition(outputs, index)[index])

    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        from .resample import quantile_errors

        return quantile_errors(data, self._rank(data.shape[1]), resamples, crn, rng)

    def __str__(self) -> str:
        return f"{self.q:g} quantile"


@dataclass(frozen=True, kw_only=True)
class Probability(Statistic):
    """The probability that the output is strictly `above`, or strictly `below`, a threshold."""

    above: float | None = None
    below: float | None = None

    def __post_init__(self) -> None:
        if (self.above is None) == (self.below is None):
            raise ValueError("Probability takes exactly one of above=x and below=x")
        side = "below" if self.above is None else "above"
        object.__setattr__(self, side, check.between(side, getattr(self, side)))

    def _compared(self, data: Floats) -> Floats:
        hits = data > self.above if self.above is not None else np.less(data, self.below or 0.0)
        return hits.astype(np.float64)

    def _estimate(self, outputs: Floats) -> float:
        return float(self._compared(outputs).mean())

    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        return Mean()._errors(self._compared(data), resamples, crn, rng)

    def __str__(self) -> str:
        return f"probability above {self.above:g}" if self.below is None else f"probability below {self.below:g}"


@dataclass(frozen=True)
class Custom(Statistic):
    """Any `function` from a 1-D array of outputs to a number, such as CVaR or a cost of the mean.

    The function must not depend on the order of the outputs. The guarantees need its estimate to
    be asymptotically normal, which a maximum or a minimum is not.
    """

    function: Callable[[Floats], float]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Custom takes a function of a 1-D array, not {self.function!r}")

    def _apply(self, scratch: Floats) -> float:
        value = self.function(scratch)
        try:
            return as_number(value)
        except (TypeError, ValueError) as error:
            raise type(error)(f"the Custom statistic failed on {len(scratch)} outputs: {error}") from None

    def _estimate(self, outputs: Floats) -> float:
        return self._apply(outputs.copy())  # The function may sort in place.

    def _errors(self, data: Floats, resamples: int, crn: bool, rng: Generator) -> Floats:
        from .resample import resampled_values

        return resampled_values(data, self._apply, resamples, crn, rng) - self._estimates(data)[:, None]

    def _to_dict(self) -> dict[str, Any]:
        return {"name": "Custom"}

    def __str__(self) -> str:
        return "custom statistic"


MEAN: Statistic = Mean()


def checked_statistic(statistic: object) -> Statistic:
    if not isinstance(statistic, Statistic):
        raise TypeError(
            "statistic must be Mean(), Variance(), Quantile(q), Probability(above=x), "
            f"Probability(below=x) or Custom(function), not {statistic!r}"
        )
    return statistic


def statistic_from_dict(stored: Mapping[str, Any], customs: Iterator[Any]) -> Statistic:
    """`customs` gives the functions that were left out, in turn."""
    arguments = dict(stored)
    name = arguments.pop("name")
    if name != "Custom":
        kinds: dict[str, type[Statistic]] = {k.__name__: k for k in (Mean, Variance, Quantile, Probability)}
        return kinds[name](**arguments)
    if (custom := next(customs, None)) is None:
        raise ValueError(
            "this procedure has a Custom statistic, whose function is never stored; "
            "open it from Python and pass the function again as statistic="
        )
    return custom if isinstance(custom, Custom) else Custom(custom)
