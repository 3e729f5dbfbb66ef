"""Doubts that an adapter has about a model, on their way to the user."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from rands_asktell._bridge import shown


class Caution(NamedTuple):
    """`metric` is the output that is in doubt, or None for all of them.

    One that names a `system` and a `replication` is only a sign, which it takes several to confirm. One that
    `is_remark` says how the outputs were read, and casts no doubt on the answer.
    """

    text: str
    metric: str | None = None
    system: str | int | None = None
    replication: int | None = None
    is_remark: bool = False


_HEARD: ContextVar[set[Caution] | None] = ContextVar("cautions", default=None)


@contextmanager
def listening(cautions: set[Caution]) -> Iterator[None]:
    """Add to `cautions` each that is raised meanwhile."""
    token = _HEARD.set(cautions)
    try:
        yield
    finally:
        _HEARD.reset(token)


def is_listening() -> bool:
    return _HEARD.get() is not None


def caution(text: str, metric: str | None = None) -> None:
    """Add a warning to the result of the run in progress. A model that is called directly gives a Python warning."""
    if not is_listening():
        warnings.warn(text, stacklevel=2)
    hear(Caution(text, metric))


def hear(caution: Caution) -> None:
    if (heard := _HEARD.get()) is not None:
        heard.add(caution)


def say(message: str) -> None:
    """Tell the user, on stderr. Their own text in it cannot steer the terminal."""
    if sys.stderr is not None:
        print("\n".join(map(shown, message.split("\n"))), file=sys.stderr, flush=True)
