"""Checks on settings. Each returns its value as a plain Python type."""

import math
from collections.abc import Iterable, Sequence, Sized
from numbers import Integral, Real

import numpy as np

from .ratio import Ratio
from .text import listing
from .types import Label, Systems

MOST_SYSTEMS = 10_000_000


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    wanted = f"of at least {least}" + ("" if most == math.inf else f" and at most {most:,}")
    wanted = f"from {least} to {most}" if most < 100_000 else wanted
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number {wanted}, not {value!r}")
    if isinstance(value, Integral) or float(value).is_integer():
        number = int(value) if isinstance(value, Integral) else int(float(value))
        if least <= number <= most:
            return number
    raise ValueError(f"{name} must be a whole number {wanted}, not {value!r}")


def between(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number strictly between `low` and `high`."""
    if high < math.inf:
        wanted = f"a number above {low:g} and below {high:g}"
    else:
        wanted = "a finite number" + (f" greater than {low:g}" if low > -math.inf else "")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be {wanted}, not {value!r}")
    if not low < float(value) < high:
        raise ValueError(f"{name} must be {wanted}, not {value!r}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def direction(goal: object) -> float:
    """The sign that makes larger better."""
    if goal not in ("max", "min"):
        raise ValueError(f'goal must be "max" or "min", not {goal!r}')
    return 1.0 if goal == "max" else -1.0


def error_rate(alpha: object, k: int) -> float:
    """An alpha that asks for more than a guess among k systems would give."""
    try:
        return between("alpha", alpha, 0, 1 - 1 / k - 1e-12)
    except ValueError as error:
        raise ValueError(f"{error}: 1 - alpha must exceed 1/k, which a guess achieves") from None


def subset_sizes(k: int, m: object, v: object, c: object) -> tuple[int, int, int]:
    """(m, v, c) for selecting m systems that hold at least c of the v best."""
    size = whole("m", m, 1, k - 1)
    best = size if v is None else whole("v", v, 1, k - 1)
    if c is None:
        return size, best, min(size, best)
    name = f"with k = {k}, m = {size} and v = {best}, c"
    return size, best, whole(name, c, max(1, size + best + 1 - k), min(size, best))


def few_enough(systems: object) -> None:
    """Before they are listed."""
    if (
        isinstance(systems, Sized)
        and (size := len(systems[: 10**18] if isinstance(systems, range) else systems)) > MOST_SYSTEMS
    ):
        raise ValueError(f"there are {size:,} systems, past the limit of {MOST_SYSTEMS:,}")


def labels(systems: Systems, least: int) -> tuple[Label, ...]:
    if isinstance(systems, Integral):
        return tuple(range(whole("the number of systems", systems, least, MOST_SYSTEMS)))
    if isinstance(systems, str | bytes) or not isinstance(systems, Iterable):
        raise TypeError(f"systems must be a number of systems or a list of labels, not {systems!r}")
    # A set's order changes from one process to the next, and streams follow the order.
    few_enough(systems)
    ordered = sorted(systems, key=str) if isinstance(systems, set | frozenset) else systems
    found: dict[str, Label] = {}
    for label in ordered:
        if isinstance(label, bool) or not isinstance(label, str | Integral):
            raise TypeError(
                f"a system's label must be a str or an int, not {label!r}; "
                "give a mapping from labels to parameters instead"
            )
        plain = str.__str__(label) if isinstance(label, str) else int(label)
        # Files and JSON keys hold labels as text, so 1 and "1" count as the same.
        if str(plain) in found:
            raise ValueError(f"labels must be distinct, but {plain!r} is repeated")
        found[str(plain)] = plain
    if len(found) < least:
        raise ValueError(f"there must be at least {least} systems, not {len(found)}")
    return tuple(found.values())


def baseline(given: object, systems: Sequence[Label]) -> Label:
    """Labels are distinct as text, which is all that a command line has."""
    for label in systems:
        if str(label) == str(given):
            return label
    raise ValueError(f"baseline must be one of the systems, not {given!r}; they are {listing(systems, 8, '; ')}")


def name_of(key: object) -> str:
    """The text that an output's name is kept as. Keys that a mapping holds as one, such as 1 and 1.0, get the same."""
    if isinstance(key, str):
        return str.__str__(key)
    return str(int(key) if isinstance(key, int) or (isinstance(key, float) and key.is_integer()) else key)


def metric(name: object) -> str | None:
    if name is not None and (callable(name) or isinstance(name, list | dict | set) or name == ""):
        raise TypeError(f"metric must be the name of one output, not {name!r:.60}")
    return name if name is None or isinstance(name, Ratio) else name_of(name)
