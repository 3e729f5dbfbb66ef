"""pytest-benchmark's JSON. Its data are the seconds for one call, in each round."""

from typing import Any

from ..frame import Frame, Known, of_records
from ..table import cleaned
from .base import BENCHMARK, NONE, PARAMETERS, TIMED, Format

_HOW = "a round is a replication, in seconds, though all rounds share one process"
_KNOWN = Known("pytest-benchmark's JSON", _HOW, TIMED, ("group",), "round", ("time",), more="raise its rounds")


def _tidy(content: Any) -> Frame | None:
    if not isinstance(content, dict) or not any("stats" in entry for entry in content.get("benchmarks", ())):
        return None
    entries, records = content["benchmarks"], []
    key = "name" if len({entry["name"] for entry in entries}) == len(entries) else "fullname"
    for entry in entries:
        if not entry["stats"].get("data"):
            raise ValueError(
                "it has only pytest-benchmark's summaries, and each round is needed; save it with --benchmark-json, "
                "or with --benchmark-save-data"
            )
        name, _, parameters = cleaned(entry[key]).removesuffix("]").partition("[")
        own = {BENCHMARK: name, PARAMETERS: parameters or NONE, "group": entry.get("group") or NONE}
        records += [own | {"round": number, "time": time} for number, time in enumerate(entry["stats"]["data"])]
    return of_records(records, _KNOWN)


FORMATS = [Format("pytest-benchmark", "json", _tidy)]
