"""A metric that is the ratio of two outputs' means."""

from typing import Any, Self

import numpy as np

from .types import Floats


class Ratio(str):
    """The mean of one output over the mean of another, such as late jobs over all jobs. It goes wherever a metric does.

    That is not the mean of each replication's ratio, which weighs a quiet day like a busy one, and fails at 0/0.
    As text it is its name, ``"numerator/denominator"`` unless one is given, so either finds it in a result.
    """

    numerator: str
    denominator: str

    def __new__(cls, numerator: str, denominator: str, name: str | None = None) -> Self:
        given = numerator, denominator, f"{numerator}/{denominator}" if name is None else name
        if not all(isinstance(text, str) and text and not isinstance(text, Ratio) for text in given):
            raise TypeError(f"Ratio takes the names of two outputs, and perhaps one for itself, not {given!r:.100}")
        if len(set(given)) < 3:
            raise ValueError(f"a Ratio's numerator, denominator and name must all differ, unlike {given!r:.100}")
        ratio = super().__new__(cls, given[2])
        ratio.numerator, ratio.denominator = numerator, denominator
        return ratio

    @property
    def name(self) -> str:
        return str(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Ratio, (self.numerator, self.denominator, str(self))

    def __repr__(self) -> str:
        return f"Ratio({self.numerator!r}, {self.denominator!r}, {str(self)!r})"


def linearised(top: Floats, bottom: Floats) -> Floats:
    """A value for each replication. Their mean is the ratio of the means, and to first order they have its error."""
    if not (size := float(bottom.mean()) if len(bottom) else 0.0):
        return np.full(len(top), np.nan)
    ratio = float(top.mean()) / size
    return ratio + (top - ratio * bottom) / size
