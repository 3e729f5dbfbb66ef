"""Noticing a monitor that still rises or falls after the warm-up, or that misses those who are still queued.

One replication of a busy queue often looks like a trend. So each of a system's first few gives only a sign, and it
takes many of them to agree.
"""

from collections.abc import Callable
from contextvars import ContextVar
from itertools import pairwise
from typing import Any

from rands_asktell import Stream
from rands_asktell._bridge import Label

from .._basics.signs import QUEUED
from .._basics.warnings import ModelWarning, hear
from .monitors import Level, Watch

PARTS = 4  # of a run, whose means must all go one way
_LEAST_CHANGE = 0.1  # from the first part to the last, as a share

_REPLICATION: ContextVar[tuple[Label, int] | None] = ContextVar("replication", default=None)


def watched(call: Callable[[Label, Any, Stream], Any], system: Label, params: Any, stream: Stream) -> Any:
    """Run a replication, and have its monitors give their signs."""
    token = _REPLICATION.set((system, stream.replication))
    try:
        return call(system, params, stream)
    finally:
        _REPLICATION.reset(token)


def is_watching() -> bool:
    return _REPLICATION.get() is not None


def note_queues(watch: Watch, metric: str | None) -> None:
    """Give a sign if many are still queued, and what was just read is a mean that can only be of the others."""
    if (place := _REPLICATION.get()) is None or not watch.left_queued:
        return
    # A Level counts those who wait, and a Tally that has grown since the run's end has been told of them.
    monitors = watch.read.items()
    if not any(isinstance(monitor, Level) for _, monitor in monitors) and any(
        key in watch.averaged and watch.left_queued.get(key) == monitor._totals() for key, monitor in monitors
    ):
        hear(ModelWarning(QUEUED, metric, *place))


def note_trends(watch: Watch, metric: str | None) -> None:
    """Give a sign for each monitor that was just read, if its mean went one way through the parts of the run."""
    if (place := _REPLICATION.get()) is None or len(watch.marks) < PARTS:
        return
    for key in watch.read:
        totals = [(0.0, 0.0), *(mark.get(key, (0.0, 0.0)) for mark in watch.marks)]
        means = [(b - a) / (m - n) for (a, n), (b, m) in pairwise(totals) if m > n]
        if len(means) == PARTS and abs(means[-1] - means[0]) > _LEAST_CHANGE * max(map(abs, means)):
            if all(a < b for a, b in pairwise(means)):
                hear(ModelWarning("rises", metric, *place))
            elif all(a > b for a, b in pairwise(means)):
                hear(ModelWarning("falls", metric, *place))
