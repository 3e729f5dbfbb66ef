"""Warnings about a model. `warn` gives one to the run in progress, whose study keeps it for the results."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from rands_asktell._bridge import shown


class ModelWarning(NamedTuple):
    """`metric` is the output that it concerns, or None for all of them.

    One that names a `system` and a `replication` is only a sign, which it takes several to confirm. One that
    `is_remark` says how the outputs were read, and nothing against the answer.
    """

    text: str
    metric: str | None = None
    system: str | int | None = None
    replication: int | None = None
    is_remark: bool = False


_HEARD: ContextVar[set[ModelWarning] | None] = ContextVar("warnings", default=None)


@contextmanager
def listening(heard: set[ModelWarning]) -> Iterator[None]:
    """Add to `heard` each warning that is given meanwhile."""
    token = _HEARD.set(heard)
    try:
        yield
    finally:
        _HEARD.reset(token)


def is_listening() -> bool:
    return _HEARD.get() is not None


def warn(text: str, metric: str | None = None) -> None:
    """Add a warning to the result of the run in progress. A model that is called directly gives a Python warning."""
    if not is_listening():
        warnings.warn(text, stacklevel=2)
    hear(ModelWarning(text, metric))


def hear(warning: ModelWarning) -> None:
    if (heard := _HEARD.get()) is not None:
        heard.add(warning)


def say(message: str) -> None:
    """Tell the user, on stderr. Their own text in it cannot steer the terminal."""
    if sys.stderr is not None:
        print("\n".join(map(shown, message.split("\n"))), file=sys.stderr, flush=True)
