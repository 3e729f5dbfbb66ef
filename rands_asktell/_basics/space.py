"""A space of designs, which is never listed. Each factor's values are numbered, so a design is a row of codes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from . import checks as check
from .formula import formula

Design = dict[str, Any]
CODE = {"name": "code"}  # stands for a function where it is stored
_DIGITS = 4  # A continuous range has at least 10 ** this many values.
_MOST_VALUES, _MOST_CHOICES = 2**53, 10_000
_RESERVED = ("system", "replication", "seed", "output")  # the other columns of a table of replications


@dataclass(frozen=True)
class Between:
    """A factor that may take any value from `low` to `high`. A search tries them to about five digits of the range."""

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", check.between("low", self.low))
        object.__setattr__(self, "high", check.between("high", self.high))
        if not 1e-9 * max(abs(self.low), abs(self.high), 1e-290) < self.high - self.low < math.inf:
            raise ValueError(f"{self} has no values to choose among; low must be less than high")


class _Steps:
    """The values of a Between: its ends, and the round numbers between them."""

    def __init__(self, ends: Between) -> None:
        self._ends, self._places = ends, _DIGITS - math.floor(math.log10(ends.high - ends.low))
        self._step = 10.0**-self._places
        self._first = math.floor(ends.low / self._step + 1e-3)
        self._count = math.ceil(ends.high / self._step - 1e-3) - self._first + 1

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, code: int) -> float:
        if 0 < code < self._count - 1:
            return round((self._first + code) * self._step, self._places)
        return self._ends.high if code else self._ends.low

    def index(self, value: float) -> int:
        if not self._ends.low <= value <= self._ends.high:
            raise ValueError
        return min(max(round(value / self._step) - self._first, 0), self._count - 1)


class Space:
    """Like `grid`, but never listed. A ``range`` is ordered, a list holds choices, and `Between` is continuous.

    A factor with a single value is the same in all designs. `where` keeps the designs for which it is true: a
    function of their dict, or a text such as ``"s <= S"``, which a study can store.
    """

    def __init__(self, where: Callable[[Design], bool] | str | None = None, **factors: Any) -> None:
        if not factors or not (where is None or callable(where) or isinstance(where, str)):
            raise TypeError(
                "Space takes factors, such as nurses=range(2, 9), and where= takes a function of their dict"
            )
        self.where, self.factors = where, {name: _checked(name, values) for name, values in factors.items()}
        self._values: list[Any] = [_Steps(x) if isinstance(x, Between) else x for x in self.factors.values()]
        self._allows = formula(where, self.factors, "where") if isinstance(where, str) else where

    def __repr__(self) -> str:
        where = [f"where={self.where!r}" if isinstance(self.where, str) else "where=..."] * (self.where is not None)
        return f"Space({', '.join([*(f'{name}={values!r}' for name, values in self.factors.items()), *where])})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (self.where, self.factors)

    def _sizes(self) -> list[int]:
        return list(map(len, self._values))

    def _are_ordered(self) -> list[bool]:
        """Numbers that are listed in order are searched as if a range."""
        return [not isinstance(own, list) or _rises(own) or _rises(own[::-1]) for own in self._values]

    def _design(self, codes: Sequence[int]) -> Design:
        return {name: values[code] for name, values, code in zip(self.factors, self._values, codes, strict=True)}

    def _holds(self, codes: Sequence[int]) -> bool:
        return self._allows is None or bool(self._allows(self._design(codes)))

    def _member(self, given: Any) -> tuple[Design, list[int]]:
        """A design that the user gave, and its codes. Factors that have a single value may be left out."""
        if not isinstance(given, Mapping):
            raise TypeError(f"start must be a list of designs, each a dict of the factors' values, not {given!r:.60}")
        if extra := [name for name in given if name not in self.factors]:
            raise ValueError(f"start has {extra[0]!r}, but the factors are {list(self.factors)}")
        design, codes = {}, []
        for (name, factor), values in zip(self.factors.items(), self._values, strict=True):
            if name not in given and len(values) > 1:
                raise ValueError(f"start lacks the factor {name!r}: {dict(given)}")
            value = _plain(given.get(name, values[0]))
            value = int(value) if isinstance(values, range) and isinstance(value, float) and not value % 1 else value
            try:
                codes.append(values.index(value if type(value) is int or not isinstance(values, range) else None))
            except (ValueError, TypeError):
                raise ValueError(f"start has {name}={value!r}, which is outside {factor!r:.80}") from None
            design[name] = float(value) if isinstance(factor, Between) else values[codes[-1]]
        if self._allows is not None and not self._allows(dict(design)):
            raise ValueError(f"start has a design that where rules out: {label_of(design)}")
        return design, codes

    def _edges(self, design: Design) -> Iterator[str]:
        """The ranges on whose ends it lies."""
        for name, own in self.factors.items():
            if isinstance(own, Between):
                is_on = min(design[name] - own.low, own.high - design[name]) <= (own.high - own.low) / 200
            else:
                is_on = isinstance(own, range) and len(own) > 2 and design[name] in (own[0], own[-1])
            yield from [f"{name}={design[name]}"] * is_on

    def _to_dict(self) -> dict[str, Any]:
        def stored(own: Any) -> dict[str, Any]:
            if isinstance(own, range):
                return {"range": [own.start, own.stop, own.step]}
            return {"between": [own.low, own.high]} if isinstance(own, Between) else {"choices": own}

        factors = [{"name": name, **stored(own)} for name, own in self.factors.items()]
        return {"factors": factors, "where": CODE if callable(self.where) else self.where}

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any], where: Any) -> Self:
        def factor(own: Mapping[str, Any]) -> Any:
            return (
                range(*own["range"])
                if "range" in own
                else Between(*own["between"])
                if "between" in own
                else own["choices"]
            )

        return cls(where, **{own["name"]: factor(own) for own in stored["factors"]})


def _made(where: Any, factors: Mapping[str, Any]) -> Space:
    return Space(where, **factors)


def label_of(design: Design) -> str:
    return ", ".join(f"{name}={_text(value)}" for name, value in design.items())


def _text(value: Any) -> str:
    return repr(float(f"{value:.12g}")) if isinstance(value, float) else str(value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _rises(values: list[Any]) -> bool:
    return all(isinstance(x, Real) for x in values) and values == sorted(values)


def _checked(name: str, values: Any) -> range | Between | list[Any]:
    if name.casefold() in _RESERVED:
        raise ValueError(f"a factor cannot be named {name!r}")
    if isinstance(values, Between):
        return values
    if isinstance(values, range) and values:
        if values[_MOST_VALUES:]:
            raise ValueError(f"the factor {name!r} has more than 2**53 values")
        return values
    given = values if isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping) else [values]
    given = sorted(given, key=str) if isinstance(given, set | frozenset) else given
    choices = [_plain(value) for value, _ in zip(given, range(_MOST_CHOICES + 1), strict=False)]
    if not choices:
        raise ValueError(f"the factor {name!r} has no values")
    if len(choices) > _MOST_CHOICES:
        raise ValueError(f"the factor {name!r} has over {_MOST_CHOICES:,} choices; give a range or a Between")
    for value in choices:
        if not isinstance(value, str | int | None) and not (isinstance(value, float) and math.isfinite(value)):
            raise TypeError(
                f"the factor {name!r} has the choice {value!r:.60}, but a design is stored, so a choice must be text, "
                "a finite number, True, False or None. Give names, and look them up in the model"
            )
    if len(set(map(_text, choices))) < len(choices):
        raise ValueError(f"the factor {name!r} has a choice twice")
    return choices
