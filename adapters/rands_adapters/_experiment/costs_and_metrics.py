"""The terms of an experiment's question that are code: costs, and metrics that are functions."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rands_asktell._bridge import Label

from .._basics.types import Limit
from .._basics.warnings import say
from .._running.scenarios import label_of


def costs_of(cost: Any, scenarios: Mapping[Label, Any]) -> dict[Label, Any]:
    """`cost` is a parameter's name, a mapping from labels, or a function of the parameters."""
    if callable(cost):
        return {label: cost(parameters) for label, parameters in scenarios.items()}
    if hasattr(cost, "items"):
        _check_index(cost, len(scenarios))
        known: dict[str, Any] = {}
        for key, value in cost.items():
            if (earlier := known.setdefault(str(label_of(key)), value)) is not value and earlier != value:
                raise ValueError(f"cost has two values for {key!r}: {earlier} and {value}")
        if absent := [label for label in scenarios if str(label) not in known]:
            raise ValueError(f"cost has no entry for {absent[0]!r}")
        return {label: known[str(label)] for label in scenarios}
    rule = "cost must be a parameter's name, a mapping or a function of the parameters"
    return {label: parameter_of(cost, rule, label, parameters) for label, parameters in scenarios.items()}


def parameter_of(name: Any, rule: str, label: Label, parameters: Any) -> Any:
    named = parameters if isinstance(parameters, Mapping) else getattr(parameters, "__dict__", {})
    named = parameters._asdict() if hasattr(parameters, "_asdict") else named
    if not isinstance(name, str) or name not in named:
        raise ValueError(
            f"{rule}, but {label!r} has no parameter {name!r:.60}" + f"; it has {list(named)}" * bool(named)
        )
    return named[name]


def _check_index(cost: Any, systems: int) -> None:
    """A column of a DataFrame goes by the numbers of its rows, which may happen to be labels too."""
    index = getattr(cost, "index", None)
    if getattr(index, "inferred_type", None) == "integer" and cost.name is not None and cost.index.name is None:
        remedy = f"give the name of a parameter or a column, as in cost={cost.name!r}, or a mapping from labels"
        if len(cost) >= 2 * systems:
            raise ValueError(f"cost is a column with a value for each row, and not for each system; {remedy}")
        say(f"Warning: The row numbers of cost were taken as the systems' labels. If they are not, {remedy}.")


def with_named_metrics(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Callable[[Any], Any]]]:
    """The settings with a name in place of each metric that is a function, and those functions by name."""
    named, derived = dict(settings), dict[str, Callable[[Any], Any]]()
    limits = settings.get("subject_to", ())
    limits = list(limits) if isinstance(limits, Iterable) else [limits]
    goals = settings["goals"] if isinstance(settings.get("goals"), Mapping) else {}
    metrics = settings.get("metrics")
    metrics = list(metrics) if isinstance(metrics, Iterable) and not isinstance(metrics, str) else [metrics]
    taken = [settings.get("metric"), *metrics, *goals, *(getattr(limit, "metric", None) for limit in limits)]

    def name_of(metric: Any) -> Any:
        if not callable(metric):
            return metric
        name = first = getattr(metric, "__name__", "<lambda>").replace("<lambda>", "derived value")
        for number in range(2, len(taken) + 3):
            if name not in taken and derived.setdefault(name, metric) is metric:
                break
            name = f"{first} {number}"
        return name

    if "metric" in settings:
        named["metric"] = name_of(settings["metric"])
    if settings.get("metrics") is not None:
        named["metrics"] = list(map(name_of, metrics))
    if "subject_to" in settings:
        named["subject_to"] = [
            dataclasses.replace(limit, metric=name_of(limit.metric)) if isinstance(limit, Limit) else limit
            for limit in limits
        ]
    for key in ("goals", "delta", "precision"):
        if isinstance(settings.get(key), Mapping):
            named[key] = {name_of(metric): value for metric, value in settings[key].items()}
    return named, derived
