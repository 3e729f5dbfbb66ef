"""What a procedure asks for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from .._basics.checks import whole
from .._basics.types import Label
from .streams import Family, Stream, Streams


@dataclass(frozen=True, init=False, slots=True)
class Request:
    """Replications ``start`` to ``start + count - 1`` of one system. Requests come from ``ask``.

    `parameters` is the design to simulate, for a system that the procedure added itself. Otherwise it is None.
    """

    system: Label
    start: int
    count: int
    _family: Family = field(repr=False)
    parameters: Any = field(repr=False, compare=False)

    def __init__(self, system: Label, start: int, count: int, _family: Family, parameters: Any = None) -> None:
        # Sequential procedures make a request for every output, and the generated
        # __init__ of a frozen dataclass takes twice as long as this.
        _set_system(self, system)
        _set_start(self, start)
        _set_count(self, count)
        _set_family(self, _family)
        _set_parameters(self, parameters)

    def __setstate__(self, state: list[Any]) -> None:
        Request.__init__(self, *state)  # An older pickle has no parameters.

    @property
    def streams(self) -> Sequence[Stream]:
        """One stream for each replication. They are fresh at each access, so a retry starts over."""
        return Streams(self._family, range(self.start, self.start + self.count))

    def split(self, size: int) -> list[Request]:
        """The same replications, as requests of at most `size` each."""
        size = whole("size", size, 1)
        stop = self.start + self.count
        return [part(self, start, min(start + size, stop)) for start in range(self.start, stop, size)]


_set_system, _set_start, _set_count, _set_family, _set_parameters = (
    vars(Request)[item.name].__set__ for item in fields(Request)
)


def part(request: Request, start: int, stop: int) -> Request:
    """Other replications of the same system."""
    return Request(request.system, start, stop - start, request._family, request.parameters)


def family_of(request: Request) -> Family:
    """What `Stream` needs, beside a replication, to make the request's streams."""
    return request._family


def beyond(requests: Sequence[Request], needed: Sequence[Request]) -> list[Request]:
    """The work ahead in `requests`: what lies past the `needed` ones of each system."""
    stops = {request.system: request.start + request.count for request in needed}
    spans = ((r, max(r.start, stops.get(r.system, 0)), r.start + r.count) for r in requests)
    return [part(request, start, stop) for request, start, stop in spans if start < stop]
