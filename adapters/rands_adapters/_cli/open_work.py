"""Replications going out to an external simulator, and the state of a study."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from rands_asktell._bridge import Label, asking, streams

from .._study.study import Study
from .._tables.table import RESERVED

MOST_REPLICATIONS = 10**9
_MOST_IN_MEMORY = 2_000_000


def parameter_names(study: Study) -> list[str]:
    names = (name for parameters in study.parameters if isinstance(parameters, Mapping) for name in parameters)
    return [name for name in dict.fromkeys(names) if name.casefold() not in RESERVED]


def open_replications(study: Study, ahead: int, limit: int | None, in_memory: bool) -> Iterator[tuple[int, int, int]]:
    """(position, replication, seed) of what is open. Under a limit, what is needed comes before work ahead.

    Fewer are allowed `in_memory`: as one JSON value, which its reader must hold whole.
    """
    requests = study.ask(ahead)
    positions = {label: i for i, label in enumerate(study.labels)}
    if ahead and limit is not None:
        needed = study.ask()
        requests = needed + asking.beyond(requests, needed)
    most, count = _MOST_IN_MEMORY if in_memory else MOST_REPLICATIONS, sum(request.count for request in requests)
    if min(count, limit or count) > most:
        raise ValueError(
            f"that is {count:,} replications, but one ask gives at most {most:,}; give a limit, or less ahead"
        )
    rows = (
        (
            positions[request.system],
            replication,
            streams.integer_seed(study.family(positions[request.system]), replication),
        )
        for request in requests
        for replication in range(request.start, request.start + request.count)
    )
    return islice(rows, limit)


def as_object(study: Study, i: int, replication: int, seed: int) -> dict[str, Any]:
    row = {"system": study.labels[i], "replication": replication, "seed": seed}
    return row if study.parameters[i] is None else row | {"parameters": study.typed_parameters[i]}


def status(study: Study) -> dict[str, Any]:
    waiting = Counter[Label]()
    for request in study.ask():
        waiting[request.system] += request.count
    told, final = study.told(), study.final_result() if study.has_ended() else None
    return {
        "procedure": study.name,
        "done": final is not None,
        "stop_reason": final and final.stop_reason,
        "told": sum(told),
        "open": waiting.total(),
        "seed": study.seed,
        "settings": study.settings,
        "systems": [
            {"system": label, "told": count, "open": waiting[label]}
            for label, count in zip(study.labels, told, strict=True)
        ],
    }
