"""JMH's -rf json. The iterations of a fork share one JVM and its compiled code, so a fork is the replication."""

from statistics import fmean
from typing import Any

from ..frame import Frame, Known, of_records
from ..table import cleaned
from .base import BENCHMARK, NONE, PARAMETERS, TIMED, Format

_HOW = "the mean of a fork's iterations is a replication"
_KNOWN = Known("JMH's JSON", _HOW, TIMED, ("mode", "threads"), "fork", ("score",), more="run it with more forks (-f 5)")


def _forks(metric: Any) -> list[float]:
    if "rawData" in metric:
        return [fmean(fork) for fork in metric["rawData"] if fork]
    # The sample mode has, for each iteration, pairs of a time and its count.
    pairs = ([pair for iteration in fork for pair in iteration] for fork in metric["rawDataHistogram"])
    return [sum(x * count for x, count in own) / sum(count for _, count in own) for own in pairs]


def _tidy(content: Any) -> Frame | None:
    if not isinstance(content, list) or not all("primaryMetric" in entry for entry in content):
        return None
    full = {entry["benchmark"] for entry in content}
    # As few of the last parts of a name as tell them all apart.
    depth = next((n for n in (1, 2) if len({tuple(name.split(".")[-n:]) for name in full}) == len(full)), 0)
    records = []
    for entry in content:
        metric, parameters = entry["primaryMetric"], sorted((entry.get("params") or {}).items())
        own = {BENCHMARK: cleaned(".".join(entry["benchmark"].split(".")[-depth:]))}
        own[PARAMETERS] = cleaned(" ".join(f"{name}={value}" for name, value in parameters)) or NONE
        own |= {"mode": entry["mode"], "threads": entry.get("threads", 1)}
        records += [own | {"fork": n, "score": x, "unit": metric["scoreUnit"]} for n, x in enumerate(_forks(metric))]
    return of_records(records, _KNOWN)


FORMATS = [Format("JMH", "json", _tidy)]
