"""``--fail-on``: an exit code for a CI job."""

from collections.abc import Sequence
from typing import Annotated

import typer

from rands_asktell import Result
from rands_asktell._bridge import listing, tables

from .._basics.warnings import say
from . import parsing

_WORDS, _CODE = ("worse", "undecided", "fails"), 3
FailOnOption = Annotated[
    list[str] | None,
    typer.Option(metavar="VERDICTS", help=f"Exit with {_CODE} if any verdict is one of these: {', '.join(_WORDS)}."),
]


def verdicts(texts: Sequence[str] | None) -> list[str]:
    words = [word.lower() for text in texts or () for word in parsing.items(text) or [""]]
    if wrong := [word for word in words if word not in _WORDS]:
        raise ValueError(f"--fail-on takes {', '.join(_WORDS)}, and not {wrong[0]!r}")
    return words


def check_has_verdicts(result: Result, words: Sequence[str]) -> None:
    """A gate that could never close must not look like one that stayed open."""
    if words and result.verdicts is None:
        raise ValueError("--fail-on needs verdicts, so ask with a goal and a baseline, or with limits")
    if list(words) == ["fails"] and "limits" not in tables.among_finalists(result).details and result.stop_reason:
        raise ValueError("only a limit can be failed, and this question has none; try --fail-on worse")


def failing(result: Result, words: Sequence[str]) -> list[str]:
    part = "".join(f" for {value}" for value in result.details.get("part", {}).values())
    return [f"{label}{part}: {word}" for label, word in (result.verdicts or {}).items() if word in words]


def close(results: Sequence[Result], words: Sequence[str]) -> None:
    for result in results:
        check_has_verdicts(result, words)
    if found := [text for result in results for text in failing(result, words)]:
        say(f"Failed on {listing(found, 8, '; ')}.")
        raise typer.Exit(_CODE)
