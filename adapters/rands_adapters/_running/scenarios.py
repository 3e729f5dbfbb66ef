"""Scenarios in the forms that users hold them."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from rands_asktell import Space
from rands_asktell._bridge import Label, check

_LABEL_COLUMNS = ("system", "scenario", "label", "name")
_MOST_LEVELS = 1000  # of a space to split


def grid(where: Callable[[dict[str, Any]], bool] | None = None, **factors: Any) -> dict[str, dict[str, Any]]:
    """Every combination of the factors' values, as a mapping from labels such as ``"nurses=4, beds=12"`` to dicts.

    A factor with a single value, or a text, is the same in all. `where` keeps the dicts for which it is true.
    """
    if not factors or not (where is None or callable(where)):
        raise TypeError("grid takes factors, such as nurses=range(2, 9), and where= takes a function of their dict")
    levels = [_levels(name, values) for name, values in factors.items()]
    if (size := np.prod([len(values) for values in levels], dtype=float)) > check.MOST_SYSTEMS:
        raise ValueError(f"the grid has {size:,.0f} scenarios, past the limit of {check.MOST_SYSTEMS:,}")
    rows = (dict(zip(factors, values, strict=True)) for values in itertools.product(*levels))
    found = labelled([row for row in rows if where is None or where(row)])
    return {str(label): row for label, row in found.items()}


def _levels(name: str, values: Any) -> Sequence[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        return [values]
    if isinstance(values, range) and len(values):
        return values  # It may be too long to list.
    ordered = sorted(values, key=str) if isinstance(values, set | frozenset) else values
    if not (levels := [_plain(value) for value in itertools.islice(ordered, check.MOST_SYSTEMS + 1)]):
        raise ValueError(f"the factor {name!r} has no values")
    return levels


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _text(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return repr(float(f"{value:.12g}"))  # 0.1 + 0.2 is written as 0.3.
    if isinstance(value, tuple | list | np.ndarray):
        return f"({', '.join(map(_text, value))})"
    text = str(getattr(value, "__name__", value))
    if " at 0x" in text:
        raise TypeError(f"{text:.60} has no name that lasts; give a mapping from labels to parameters instead")
    return text


def label_of(parameters: Any) -> Label:
    """The label that parameters get when they are given none."""
    if isinstance(parameters, Mapping):
        return ", ".join(f"{name}={_text(value)}" for name, value in parameters.items())
    return (
        int(parameters) if isinstance(parameters, Integral) and not isinstance(parameters, bool) else _text(parameters)
    )


def listed(scenarios: Iterable[Any]) -> list[Any]:
    """A generator may never end."""
    check.few_enough(scenarios)
    check.few_enough(found := list(itertools.islice(scenarios, check.MOST_SYSTEMS + 1)))
    return found


def labelled(scenarios: Any) -> dict[Label, Any]:
    """Label -> parameters, from a mapping, a DataFrame, a number of systems, or a list of parameters."""
    if isinstance(scenarios, Space):
        raise TypeError("a Space is never listed; give it to a new Experiment, and search it")
    if hasattr(scenarios, "columns"):
        pairs = _rows(scenarios)
    elif isinstance(scenarios, Mapping):
        pairs = [(label_of(key), value) for key, value in scenarios.items()]
    elif isinstance(scenarios, Integral):
        pairs = [(i, i) for i in range(check.whole("the number of systems", scenarios, 1, check.MOST_SYSTEMS))]
    elif isinstance(scenarios, Iterable) and not isinstance(scenarios, str | bytes):
        ordered = sorted(scenarios, key=str) if isinstance(scenarios, set | frozenset) else listed(scenarios)
        pairs = [(label_of(parameters), _plain(parameters)) for parameters in ordered]
    else:
        raise TypeError(f"scenarios must be a mapping, a list or a DataFrame, not {scenarios!r:.60}")
    if not pairs:
        raise ValueError("there are no scenarios")
    check.labels([label for label, _ in pairs], 1)
    return dict(pairs)


def _rows(table: Any) -> list[tuple[Label, Any]]:
    """Labels are from a column that is named for them, or an index of text, or else the values."""
    if any(name is not None for name in table.index.names) and table.index.inferred_type != "string":
        table = table.reset_index()  # A named index of numbers is a factor.
    rows = table.to_dict("records")
    column = next((name for name in table.columns if str(name).casefold() in _LABEL_COLUMNS), None)
    if column is not None:
        return [(label_of(row.pop(column)), row) for row in rows]
    labels = table.index if table.index.inferred_type == "string" else map(label_of, rows)
    return list(zip(labels, rows, strict=True))


def spaces_by_level(space: Space, factor: str) -> dict[Any, Space]:
    levels = space.factors.get(factor)
    if not isinstance(levels, range | list) or len(levels) > _MOST_LEVELS:
        raise ValueError(f"split takes a factor with at most {_MOST_LEVELS:,} levels, which {factor!r} is not")
    return {level: Space(space.where, **space.factors | {factor: [level]}) for level in levels}
