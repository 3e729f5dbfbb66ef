"""Replication order across systems.

A machine slows, a cache warms, and a licence server gets busy. Where outputs feel that, running all of one
system before the next would pass the drift off as a difference between them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

from rands_asktell import Request, Stream
from rands_asktell._bridge import Label, asking, spans, streams

T = TypeVar("T")


class Block(NamedTuple):
    """Replications `start` to `stop` of each of `systems`.

    With thousands of systems a chunk holds one replication of each, and a request apiece would cost more to make
    and to send than a fast model takes to run.
    """

    start: int
    stop: int
    systems: list[Label]
    families: list[streams.Family]
    added: dict[Label, Any] | None = None  # the parameters of those that the procedure added, which a worker lacks


Chunk: TypeAlias = list[Block]


def _stretches(requests: Sequence[Request]) -> Iterator[tuple[int, int, list[int]]]:
    """(start, stop, members): stretches of replications, each with the positions of the requests that hold it."""
    starting: dict[int, list[int]] = {}
    for position, request in enumerate(requests):
        starting.setdefault(request.start, []).append(position)
    stops = [request.start + request.count for request in requests]
    edges, members = sorted({*starting, *stops}), list[int]()
    for start, stop in pairwise(edges):
        members = sorted([position for position in members if stops[position] > start] + starting.get(start, []))
        if members:
            yield start, stop, members


def in_turn(requests: Sequence[Request]) -> Iterator[tuple[int, Stream]]:
    """Each replication's stream, with the position of its request, earliest first."""
    families = list(map(asking.family_of, requests))
    for start, stop, members in _stretches(requests):
        for replication in range(start, stop):
            for position in members:
                yield position, Stream(families[position], replication)


def added_in(requests: Sequence[Request]) -> dict[Label, Any]:
    return {request.system: request.parameters for request in requests if request.parameters is not None}


def streams_in(chunk: Chunk) -> Iterator[tuple[Label, Stream]]:
    """Each replication's system and stream, earliest first."""
    for start, stop, systems, families, _ in chunk:
        for replication in range(start, stop):
            for system, family in zip(systems, families, strict=True):
                yield system, Stream(family, replication)


def spans_in(chunk: Chunk) -> Iterator[tuple[Label, spans.Span]]:
    return ((system, (start, stop)) for start, stop, systems, *_ in chunk for system in systems)


def by_system(chunk: Chunk, outputs: list[T]) -> Iterator[tuple[Label, int, list[T]]]:
    """(system, start, outputs), from outputs in the order of `streams_in`. They may stop short."""
    first = 0
    for start, stop, systems, *_ in chunk:
        step = len(systems)
        last = min(len(outputs), first + step * (stop - start))
        for at, system in zip(range(first, last), systems, strict=False):
            yield system, start, outputs[at:last:step]
        first = last


class Turns:
    """Requests that are handed out in chunks, earliest replications first. `left` counts the replications."""

    def __init__(self, requests: Sequence[Request] = ()) -> None:
        self._requests, self._stretches = requests, _stretches(requests)
        self._at = self._stop = self._served = 0  # `_served` members have had replication `_at`.
        self._members: list[int] = []
        self.left = sum(request.count for request in requests)

    def take(self, size: int) -> Chunk:
        """Up to `size` replications. A chunk that can hold every system holds each equally often."""
        chunk: Chunk = []
        held = 0  # systems, counted once for each block
        while size and self.left:
            if self._at == self._stop:
                self._at, self._stop, self._members = next(self._stretches)
            start, members = self._at, self._members[self._served : self._served + size]
            whole = len(members) == len(self._members)
            if chunk and not whole and not self._served and len(self._members) <= held:
                break
            rounds = min(size // len(members), self._stop - start) if whole else 1
            requests = [self._requests[position] for position in members]
            systems = [request.system for request in requests]
            chunk.append(
                Block(start, start + rounds, systems, list(map(asking.family_of, requests)), added_in(requests))
            )
            held += len(members)
            size, self.left = size - rounds * len(members), self.left - rounds * len(members)
            self._served = (self._served + len(members)) % len(self._members)
            self._at += 0 if self._served else rounds
        return chunk
