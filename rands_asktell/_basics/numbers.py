"""What counts as an output."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

# Squares and fourth powers of anything larger could overflow.
LARGEST = 1e75
FLOATS = (float, np.float64)


class NaNError(ValueError):
    """An output is NaN, as a mean of nothing is."""


def as_number(output: Any) -> float:
    """One output as a float, or an error that gives the cause."""
    if type(output) not in FLOATS:
        if np.ma.is_masked(output):
            raise ValueError("the output is masked")
        if isinstance(output, np.ndarray) and output.ndim == 0:
            output = output[()]
        if isinstance(output, str | bytes):
            raise TypeError(f"the output is text ({output!r:.60}), not a number")
        if not isinstance(output, Real | np.bool_ | Decimal) or isinstance(output, np.timedelta64):
            raise TypeError(f"the output is {output!r:.60}, not a number")
    try:
        value = float(output)
    except OverflowError:
        value = np.inf
    if -LARGEST <= value <= LARGEST:
        return value
    if value != value:
        raise NaNError("the output is NaN")
    raise ValueError(f"the output is {value}, but it must be finite and within {LARGEST:g} of zero")


def number_or_nan(output: Any) -> float:
    if type(output) in FLOATS and -LARGEST <= (value := float(output)) <= LARGEST:
        return value
    try:
        return as_number(output)
    except Exception:  # It may be any object at all.
        return np.nan
