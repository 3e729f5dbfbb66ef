"""``rands retract``."""

import re
from contextlib import closing
from typing import Annotated

import typer

from rands_asktell._bridge import listing

from .._basics.warnings import say
from .._study import retraction
from .._study.store import Store
from . import parsing
from .arguments import StudyArgument


def retract(
    path: StudyArgument,
    system: Annotated[list[str], typer.Option(metavar="LABEL", help="Whose outputs. It may be repeated.")],
    replications: Annotated[
        str | None, typer.Option(help="Which of them, such as 10..19 or 3,7; both ends count. All unless given.")
    ] = None,
) -> None:
    """Withdraw outputs that were wrong, so that they are open again. Answers that used them are void.

    The study keeps what was withdrawn; see `rands export --retracted`.
    """
    spans = None if replications is None else _spans(replications)
    with closing(Store.open(path)) as store, store.transaction(writing=True):
        store.read_systems()
        positions = {str(label): position for position, label in enumerate(store.labels)}
        if unknown := [label for label in system if label not in positions]:
            raise ValueError(f"unknown system {unknown[0]!r:.60}; the study has {listing(store.labels, 6, '; ')}")
        count, void = retraction.retract(store, list(dict.fromkeys(map(positions.__getitem__, system))), spans)
        if not count:
            raise ValueError(f"the study has no such outputs of {listing(system, 6, '; ')}, so nothing was retracted")
    names = listing([f"{question.procedure} (question {question.number})" for question in void])
    say(f"Retracted {count:,} output{'s' * (count > 1)}." + f" These answers are void: {names}." * bool(void))


def _spans(text: str) -> list[range]:
    spans = []
    for item in parsing.items(text) or [""]:
        ends = re.fullmatch(r"([0-9]{1,15})(?:\s*\.\.\s*([0-9]{1,15}))?", item)
        if ends is None or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise ValueError(f"--replications must be numbers or ranges from 0 up, such as 10..19, not {text!r}")
        spans.append(span)
    return spans
