"""Snapshots: a procedure's settings, outputs and state as JSON types. docs/ask-tell.md states the format.

A snapshot holds nothing of how a rule keeps its state. An unfinished run makes its decisions again, and
a finished one holds its result.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from .._basics.amounts import amount_from_dict
from .._basics.plain import copied
from .._basics.ratio import Ratio
from .._basics.space import CODE as CODE
from .._basics.space import Space
from .._inference.limits import limit_from_dict
from .._inference.statistics import Custom, statistic_from_dict
from .._results.result import result_from_dict as result_from_dict
from .driver import Driver
from .outputs import UNNAMED

FORMAT = "rands-asktell snapshot"
VERSION = 2


def header(driver: Driver, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The question that a procedure asks: all of its snapshot but the outputs and the state."""
    settings = {**settings, **({} if driver.costs is None else {"costs": driver.costs})}
    settings |= {} if driver.space is None else {"space": driver.space}
    # Settings that came after the first releases are left out unless they are used.
    unused = {"assume": None} | ({"subject_to": ()} if driver.name in ("Compare", "Pareto") else {})
    plain = copied({name: value for name, value in settings.items() if name not in unused or value != unused[name]})
    if callable(settings.get("cost")):
        plain["cost"] = dict(CODE)
    if isinstance(settings.get("precision"), Mapping):
        plain["precision"] = list(map(list, plain["precision"].items()))
    if ratios := _ratios(settings):
        plain["ratios"] = ratios
    return {
        "format": FORMAT,
        "version": VERSION,
        "procedure": driver.name,
        "systems": list(driver.given),
        "seed": str(plain.pop("seed")),  # as text, because other JSON readers round long integers
        "settings": plain,
    }


def _ratios(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    limited = (limit.metric for limit in settings.get("subject_to", ()))
    found: dict[str, list[str]] = {}
    for name in (settings.get("metric"), *(settings.get("metrics") or ()), *settings.get("goals", ()), *limited):
        if isinstance(name, Ratio) and found.setdefault(str(name), own := [name.numerator, name.denominator]) != own:
            raise ValueError(f"two different ratios are named {str(name)!r}")
    return found


def write(driver: Driver, question: dict[str, Any]) -> dict[str, Any]:
    outputs = [
        {"system": i, "start": start, "values": values} | ({"metrics": copied(others)} if others else {})
        for i, start, values, others in driver.columns()
    ]
    added = {"added": copied(list(driver.added.items()))} if driver.added else {}
    return question | added | {"outputs": outputs, "state": driver.state()}


def procedure_in(stored: Mapping[str, Any]) -> str:
    """The name of a snapshot's class, if this release can read it."""
    if not isinstance(stored, Mapping) or stored.get("format") != FORMAT:
        raise ValueError("this is not a snapshot from a procedure's to_dict()")
    if stored.get("version") not in range(1, VERSION + 1):
        raise ValueError(
            f"the snapshot has format version {stored.get('version')!r}, but this release reads "
            f"versions up to {VERSION}; upgrade rands-asktell"
        )
    return str(stored.get("procedure"))


def customs(driver: Driver, settings: Mapping[str, Any]) -> list[Any]:
    """The settings that are code, which a snapshot leaves out."""
    statistics = [settings.get("statistic"), *(limit.statistic for limit in settings.get("subject_to", ()))]
    rules = [driver.space and driver.space.where, settings.get("cost")]
    return [*(own for own in statistics if isinstance(own, Custom)), *filter(callable, rules)]


def systems_in(stored: Mapping[str, Any]) -> Any:
    costs = stored["settings"].get("costs")
    return stored["systems"] if costs is None else dict(zip(stored["systems"], costs, strict=True))


def settings_in(stored: Mapping[str, Any], statistic: Any) -> dict[str, Any]:
    """`statistic` stands in for what `customs` gave: one function, or a list of them."""
    given = iter(statistic if isinstance(statistic, list | tuple) else [statistic])
    settings: dict[str, Any] = dict(stored["settings"]) | {"seed": int(stored["seed"])}
    settings.pop("costs", None)
    ratios = {name: Ratio(top, bottom, name) for name, (top, bottom) in settings.pop("ratios", {}).items()}

    def metric(name: Any) -> Any:
        return ratios.get(name, name)

    if "metric" in settings:
        settings["metric"] = metric(settings["metric"])
    if settings.get("metrics"):
        settings["metrics"] = list(map(metric, settings["metrics"]))
    if "statistic" in settings:
        settings["statistic"] = statistic_from_dict(settings["statistic"], given)
    if "subject_to" in settings:
        settings["subject_to"] = [
            limit_from_dict({**own, "metric": metric(own["metric"])}, given) for own in settings["subject_to"]
        ]
    if "space" in settings:
        has_ended = "result" in (stored.get("state") or ())
        where = _code(settings["space"]["where"], given, has_ended)
        settings |= {
            "space": Space._from_dict(settings["space"], where),
            "cost": _code(settings["cost"], given, has_ended),
        }
    if "goals" in settings:
        settings["goals"] = {metric(name): goal for name, goal in settings["goals"].items()}
        settings["delta"] = {name: _amount(amount) for name, amount in settings["delta"].items()}
    else:
        settings |= {name: _amount(settings[name]) for name in settings.keys() & {"delta", "precision"}}
    return settings


def _code(stored: Any, given: Iterator[Any], has_ended: bool) -> Any:
    """A search that has ended does not need its functions, so any will do."""
    if stored != CODE:
        return stored
    if (found := next(given, None)) is None and not has_ended:
        raise ValueError(
            "this search has a function for its where or its cost, which is never stored. Give them again, in that "
            'order, as in from_dict(snapshot, [where, cost]); or write them as text, such as "s <= S"'
        )
    return len if found is None else found


def _amount(stored: Any) -> Any:
    return {name: _amount(own) for name, own in stored} if isinstance(stored, list) else amount_from_dict(stored)


def load(driver: Driver, stored: Mapping[str, Any]) -> None:
    def columns(run: Mapping[str, Any]) -> Any:
        if not driver.metrics:
            return run.get("metrics", {})
        return run["metrics"] | {driver.metrics[0] or UNNAMED: run["values"]} if "metrics" in run else run["values"]

    runs = ((run["system"], run["start"], len(run["values"]), columns(run)) for run in stored["outputs"])
    driver.admit(dict(stored.get("added", ())))
    driver.load(runs, stored.get("state"))
