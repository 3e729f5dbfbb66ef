"""Replication order across systems.

A machine slows, a cache warms, and a licence server gets busy. Where outputs feel that, running all of one
system before the next would pass the drift off as a difference between them.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from rands_asktell import Request, Stream
from rands_asktell._bridge import part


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
    streams = [iter(request.streams) for request in requests]
    for start, stop, members in _stretches(requests):
        for _ in range(start, stop):
            for position in members:
                yield position, next(streams[position])


class Turns:
    """Requests that are handed out in chunks, earliest replications first. `left` counts the replications."""

    def __init__(self, requests: Sequence[Request] = ()) -> None:
        self._requests, self._stretches = requests, _stretches(requests)
        self._at = self._stop = self._served = 0  # `_served` members have had replication `_at`.
        self._members: list[int] = []
        self.left = sum(request.count for request in requests)

    def take(self, size: int) -> list[Request]:
        """Up to `size` replications. A chunk that can hold every system holds each equally often."""
        chunk: list[Request] = []
        while size and self.left:
            if self._at == self._stop:
                self._at, self._stop, self._members = next(self._stretches)
            start, members = self._at, self._members[self._served : self._served + size]
            whole = len(members) == len(self._members)
            if chunk and not whole and not self._served and len(self._members) <= len(chunk):
                break
            rounds = min(size // len(members), self._stop - start) if whole else 1
            chunk += [part(self._requests[position], start, start + rounds) for position in members]
            size, self.left = size - rounds * len(members), self.left - rounds * len(members)
            self._served = (self._served + len(members)) % len(self._members)
            self._at += 0 if self._served else rounds
        return chunk
