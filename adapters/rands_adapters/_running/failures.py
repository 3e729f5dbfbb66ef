"""Replications that failed on a worker."""

import pickle

from rands_asktell import Request
from rands_asktell._bridge import Label, asking

from .._basics.errors import ModelError
from .worker import Outcome


def holds(request: Request, system: Label, replication: int) -> bool:
    return request.system == system and request.start <= replication < request.start + request.count


def first_needed(failures: list[ModelError], needed: list[Request]) -> tuple[ModelError, list[Request]] | None:
    """The failure whose turn comes first among the `needed` replications, and those of them that come before it."""
    turns = {
        (error.replication, position): error
        for error in failures
        for position, request in enumerate(needed)
        if holds(request, error.system, error.replication)
    }
    if not turns:
        return None
    replication, place = min(turns)
    stops = (min(r.start + r.count, replication + (position < place)) for position, r in enumerate(needed))
    earlier = [asking.part(r, r.start, stop) for r, stop in zip(needed, stops, strict=True) if r.start < stop]
    return turns[replication, place], earlier


def with_cause(error: ModelError, outcome: Outcome) -> ModelError:
    """Give an error from another process its cause again, with the traceback as a note."""
    if outcome.trace:
        try:
            error.__cause__ = cause = pickle.loads(outcome.cause)
            cause.add_note(f"On the worker:\n{outcome.trace}")
        except Exception:  # Not every exception survives pickling.
            error.__cause__ = RuntimeError(f"On the worker:\n{outcome.trace}")
    return error
