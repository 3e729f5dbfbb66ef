"""The wording of guarantees."""

import math
from collections.abc import Callable

from .._basics.ratio import Ratio
from .._basics.text import shown
from .._inference.statistics import Mean, Probability, Quantile, Statistic, Variance


def normal(crn: bool) -> str:
    """Normal outputs can have differences that are far from normal, and it is on those that pairing rests."""
    if crn:
        return "independent replications whose outputs are jointly normal across the systems"
    return "independent, normally distributed replications"


def regular(statistic: Statistic, mean_needs: str = "a finite variance", *, steps: bool = False) -> str:
    """What makes a statistic's estimate asymptotically normal. `steps` is whether a quantile's are allowed for."""
    needs: dict[type[Statistic], str] = {
        Mean: f" with {mean_needs}",
        Variance: " with a finite fourth moment",
        Quantile: "" if steps else " with a smooth, positive density at the quantile",
        Probability: "",
    }
    return "independent replications" + needs.get(type(statistic), " on which the statistic is asymptotically normal")


def rounded(value: float, digits: int, way: Callable[[float], float] = math.ceil) -> float:
    """A value of 0 or more to that many digits, rounded in the direction that keeps a claim true."""
    unit = 10.0 ** (math.floor(math.log10(value or 1)) + 1 - digits)
    return way(value / unit) * unit


def measure(statistic: Statistic | str, metric: str | None) -> str:
    """Such as "mean wait", or "0.95 quantile of wait"."""
    if metric is None:
        return str(statistic)
    if isinstance(metric, Ratio) or statistic == "ratio":
        return shown(metric)
    return f"mean {shown(metric)}" if str(statistic) == "mean" else f"{statistic} of {shown(metric)}"


def with_probability(alpha: float) -> str:
    return f"With probability at least {1 - alpha:.12g}"


def confidence(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def good_selection(alpha: float, delta: float) -> str:
    return f"{with_probability(alpha)}, the selected system is the best or within {delta:g} of it"


def correct_selection(alpha: float, delta: float) -> str:
    return f"{with_probability(alpha)}, the selected system is the best if the best leads by {delta:g} or more"


def holds_the_best(alpha: float, delta: float = 0) -> str:
    condition = f" if the best leads by {delta:g} or more" if delta else ""
    return f"{with_probability(alpha)}, the selected subset holds the best system{condition}"


def within_distance(alpha: float, distance: float) -> str:
    return f"{with_probability(alpha)}, the selected system is within {distance:.3g} of the best"


def the_very_best(alpha: float) -> str:
    return f"{with_probability(alpha)}, the selected system is the best, unless the best are exactly tied"


def truncated(n: int, survivors: str) -> str:
    return (
        f"After {n:,} replications each, {survivors} still tie as far as the data can tell. "
        "Choose between them on other grounds, or run again with a larger truncate."
    )
