"""Numbers as text, with enough digits to tell the rows of a table apart."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

_MOST_PLACES, _LARGEST = 9, 1e15  # past which a number gets an exponent
_NOISE = 1e-11  # a relative difference that is only rounding
_FURTHER = 4  # digits that may be added to part two rows


def is_number(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def _places(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(size))


def _parting(values: Sequence[float], places: int) -> int:
    """The fewest places, from these on, at which values that differ print differently."""
    pairs = [(a, b) for a, b in pairwise(sorted(values)) if b - a > _NOISE * max(-a, b)]
    alike = (any(round(a, more) == round(b, more) for a, b in pairs) for more in range(places, places + _FURTHER))
    return places + next((more for more, is_alike in enumerate(alike) if not is_alike), _FURTHER)


def _style(places: int, size: float) -> str:
    if places <= _MOST_PLACES and size < _LARGEST:
        return f"z,.{max(0, places)}f"
    return f"z.{min(15, max(3, places - _places(size or 1, 1) + 1))}g"


def column_style(values: Sequence[Any]) -> str:
    """One format for a column. It shows the differences even between values near 1e9, and two digits of the least."""
    known = [value for value in values if is_number(value)]
    size = max(map(abs, known), default=0) or 1
    spread = max(known, default=0) - min(known, default=0)
    least = min((abs(value) for value in known if abs(value) > _NOISE * size), default=size)
    places = max(0, _places(min(spread if spread > _NOISE * size else size, size), 4), _places(least, 2))
    return _style(_parting(known, places), size)


def numbers(values: Sequence[Any], style: str) -> list[str]:
    return [f"{value:{style}}" if is_number(value) else "-" for value in values]


def styles(values: Sequence[Any], widths: Sequence[Any]) -> list[str]:
    """A format for each value: two digits of its interval's half-width, and one more if another would print alike."""
    places = {}
    for at, (value, width) in enumerate(zip(values, widths, strict=True)):
        if is_number(value) and is_number(width) and width > _NOISE * abs(value):
            places[at] = max(0, _places(width, 2), _places(abs(value), 1) if abs(value) > width / 1000 else 0)
    alike: dict[tuple[int, float], list[float]] = {}
    for at, own in places.items():
        alike.setdefault((own, round(values[at], own)), []).append(values[at])
    # A difference that one more digit does not show is under a hundredth of the half-width.
    parted = {key: key[0] + (len({round(x, key[0] + 1) for x in own}) > 1) for key, own in alike.items()}
    found = {at: _style(parted[own, round(values[at], own)], abs(values[at])) for at, own in places.items()}
    exact = [value for at, value in enumerate(values) if at not in places and is_number(value)]
    digits = next(n for n in range(6, 13) if len({f"{x:.{n}g}" for x in exact}) == len({f"{x:.12g}" for x in exact}))
    return [found.get(at, f"z,.{digits}g") for at in range(len(values))]


def with_errors(values: Sequence[Any], errors: Sequence[Any]) -> list[str]:
    """Each value, and two standard errors."""
    widths = [2 * error if is_number(error) else 0 for error in errors]
    return [
        f"{value:{style}}" + f" ± {width:{style}}" * (width > _NOISE * abs(value)) if is_number(value) else "-"
        for value, width, style in zip(values, widths, styles(values, widths), strict=True)
    ]


def with_intervals(
    values: Sequence[Any], pairs: Sequence[tuple[float, float] | None], signed: bool = False
) -> list[str]:
    """Each value, and its interval in brackets."""
    cells = []
    for value, pair, style in zip(values, pairs, styles(values, [p and (p[1] - p[0]) / 2 for p in pairs]), strict=True):
        [text] = numbers([value], "+" * signed + style)
        is_point = pair is None or text == "-" or pair[1] - pair[0] <= 2 * _NOISE * abs(value)
        cells.append(text if is_point or pair is None else f"{text} ({pair[0]:{style}} to {pair[1]:{style}})")
    return cells
