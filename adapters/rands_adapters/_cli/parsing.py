"""The terms of a question as a command line writes them: statistics, amounts, limits, costs and grids."""

import csv
import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Annotated, Any

import typer

from rands_asktell import AtLeast, AtMost, Mean, Percent, Probability, Quantile, Ratio, Statistic, Variance
from rands_asktell._bridge import Label, check, forms

from .._basics.types import Limit
from .._basics.warnings import say
from .._running.scenarios import grid

STATISTICS = "mean, variance, quantile:Q, above:X or below:X"
NUMBER = r"[-+]?(?:\d{1,15}(?:\.\d{1,15})?|\.\d{1,15})(?:[eE][-+]?\d{1,2})?"
_LIMIT = "METRIC=LIMIT:TOLERANCE"
AtMostOption = Annotated[
    list[str] | None,
    typer.Option(metavar=_LIMIT, help="A limit, such as wait=5:0.25, or wait=20:1:quantile:0.95. It may be repeated."),
]
AtLeastOption = Annotated[list[str] | None, typer.Option(metavar=_LIMIT, help="The same, for a lower limit.")]
CostOption = Annotated[
    str | None,
    typer.Option(metavar="PARAMETER", help="What a system costs: a parameter, or a sum such as 300*nurses+40*beds."),
]


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option}: {text!r} is not a number") from None


def statistic(text: str) -> Statistic:
    name, *value = re.split("[:=]", text.strip().lower().removeprefix("probability:"), maxsplit=1)
    if not value and name in ("mean", "variance"):
        return Mean() if name == "mean" else Variance()
    if value and name in ("quantile", "above", "below"):
        level = number(value[0], "--statistic")
        return Quantile(level) if name == "quantile" else Probability(**{name: level})
    raise ValueError(f"--statistic must be {STATISTICS}, not {text!r}")


def metric(text: str) -> str:
    found = re.fullmatch("ratio:(.+?)/(.+)", text)
    return Ratio(found[1], found[2]) if found else text


def outputs(text: str, option: str) -> dict[str, float]:
    """Such as wait=0,cost=5, or a bare number for a model that gives one."""
    if re.fullmatch(NUMBER, text.strip()):
        return {forms.UNNAMED: float(text)}
    return {name: number(value, option) for name, value in pairs(text, option, "wait=600").items()}


def assumption(text: str | None) -> str | None:
    if text is not None and text.lower() not in ("normal", "none"):
        raise ValueError(f"--assume must be normal or none, not {text!r}")
    return "normal" if text and text.lower() == "normal" else None


def amount(text: str, option: str) -> float | Percent:
    return Percent(number(text.strip()[:-1], option)) if text.strip().endswith("%") else number(text, option)


def items(text: str) -> list[str]:
    return [item.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for item in row]


def pairs(text: str, option: str, example: str) -> dict[str, str]:
    found = [item.rpartition("=") for item in items(text)]
    if not all(name for name, _, _ in found):
        raise ValueError(f"{option} must be names with their values, such as {example}, not {text!r}")
    return {metric(name.strip()): value.strip() for name, _, value in found}


def limits(at_most: Sequence[str] | None, at_least: Sequence[str] | None) -> list[Limit]:
    found: list[Limit] = []
    for kind, option, texts in ((AtMost, "--at-most", at_most), (AtLeast, "--at-least", at_least)):
        for text in texts or ():
            if not (parts := re.fullmatch(r"(?:(.+?)=)??([^:=]+):([^:=]+)(?::(.+))?", text)):
                raise ValueError(f"{option} must be {_LIMIT}, such as wait=5:0.25, not {text!r}")
            level, tolerance = amount(parts[2], option), amount(parts[3], option)
            found.append(
                kind(
                    parts[1] and metric(parts[1].strip()),
                    level,
                    tolerance=tolerance,
                    statistic=statistic(parts[4] or "mean"),
                )
            )
    return found


def cost(text: str, label: Label, parameters: Any) -> float:
    """A parameter's value, or a sum of products of parameters and numbers."""
    named = parameters if isinstance(parameters, Mapping) else {}

    def value(word: str) -> float:
        if word not in named and not re.fullmatch(r"-?[0-9.]+", word):
            raise ValueError(f"--cost: {label!r} has no parameter {word!r}" + f"; it has {list(named)}" * bool(named))
        return number(str(named.get(word, word)), f"--cost of {label!r}")

    terms = [[text]] if text in named else [term.split("*") for term in text.split("+")]
    return sum(math.prod(value(word.strip()) for word in term) for term in terms)


def labels(text: str) -> int | list[str]:
    if text.strip().isdecimal():
        return check.whole("the number of systems", int(text[:30]), 0, check.MOST_SYSTEMS)
    if "" in (found := items(text)):
        raise ValueError("--systems has an empty label")
    return found


def factors(texts: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Scenarios from NAME=VALUES, where the values have commas between them, and each may be a range."""
    levels: dict[str, Any] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not name or not values or "" in items(values) or name in levels:
            raise ValueError(
                f"--grid must be a new name and its values, such as nurses=2,3,4 or beds=10..14, not {text!r}"
            )
        if name.casefold() in ("system", "replication", "seed", "output", "where"):
            raise ValueError(f"--grid: a parameter cannot be named {name!r}")
        parts = [span("--grid", name, item) or [item] for item in items(values)]
        levels[name] = parts[0] if len(parts) == 1 else chain(*parts)
        if parts == [[values]] and re.fullmatch(rf"{NUMBER}(\s*([-:;\s]|to)\s*{NUMBER})+", values):
            say(f"Warning: --grid: {name} has one level, the text {values!r}. For several, write 1,2,3 or 1..3.")
    return grid(**levels)


def span(option: str, name: str, text: str) -> Sequence[Any] | None:
    """The values of FIRST..LAST:STEP, or None for text that is not meant as a range."""
    if not re.match(rf"{NUMBER}\s*(\.\.|…)|\.\.+\s*{NUMBER}$", text) and text not in ("..", "...", "…"):
        return None
    parts = re.fullmatch(rf"({NUMBER})\s*\.\.\s*(?!\.)({NUMBER})(?:\s*:\s*({NUMBER}))?", text)
    is_whole = parts is not None and all(re.fullmatch(r"[-+]?\d+", part) for part in parts.groups("1"))
    if parts is None or (parts[3] is None and not is_whole):
        raise ValueError(
            f"{option}: {name}={text} is no range. Write FIRST..LAST for whole numbers, as in beds=10..14, or "
            "FIRST..LAST:STEP, as in load=0.1..0.9:0.2"
        )
    first, last, step = map(Decimal, parts.groups("1"))  # Decimals make 0.1 and two steps of 0.1 exactly 0.3.
    if step <= 0 or last < first:
        raise ValueError(f"{option}: {name}={text} has no values; it needs FIRST at most LAST, and a STEP above 0")
    if (count := int((last - first) / step) + 1) > check.MOST_SYSTEMS and (option == "--grid" or not is_whole):
        raise ValueError(f"{option}: {name}={text} has {count:,} values, past the limit of {check.MOST_SYSTEMS:,}")
    if is_whole:
        return range(int(first), int(last) + 1, int(step))
    return [f"{(first + place * step).normalize():f}" for place in range(count)]
