"""hyperfine's --export-json. Its times are in seconds."""

from typing import Any

from ..frame import Frame, Known, of_records
from ..table import cleaned
from .base import Format


def _tidy(content: Any) -> Frame | None:
    if not isinstance(content, dict) or "results" not in content:
        return None
    results = content["results"]
    if failed := [result["command"] for result in results if any(result.get("exit_codes", ()))]:
        raise ValueError(f"some runs of {failed[0]!r} failed, so their times say nothing; time it again")
    records = [{"system": cleaned(result["command"]), "time": time} for result in results for time in result["times"]]
    return of_records(records, Known("hyperfine's JSON", "times are in seconds", more="raise its --runs"))


FORMATS = [Format("hyperfine", "json", _tidy)]
