"""Noticing a run that ends with many still queued, whose waits no Tally has counted."""

import math
from collections import Counter, defaultdict
from typing import Any

import simpy
from simpy.resources.base import Get, Put

_FEWEST = 5  # still queued


class Queues:
    """SimPy keeps no list of its resources, so each is found as it grants a request."""

    def __init__(self, env: simpy.Environment) -> None:
        served = self._served = defaultdict[Any, set[Any]](set)  # the processes, by resource
        flows = self._flows = defaultdict[Any, Counter[bool]](Counter)  # by Store: items put in, and taken out
        schedule, kinds, start = env.schedule, (Put, Get), env.now

        def noting(event: simpy.Event, priority: Any = simpy.events.NORMAL, delay: Any = 0) -> None:
            if isinstance(event, kinds) and event.resource.__hash__:
                served[event.resource].add(event.proc)
                if isinstance(event.resource, simpy.Store) and env.now > start:  # Its first stock is no queue.
                    flows[event.resource][isinstance(event, Put)] += 1
            schedule(event, priority, delay)

        env.schedule = noting  # type: ignore[method-assign]

    def are_long(self) -> bool:
        """Whether more wait at a resource than the square root of those that it has served.

        A queue at full load grows to about that. One that was served before, such as an idle server, does not count.
        """
        for resource, served in self._served.items():
            waiting = sum(request.proc not in served for request in (*resource.put_queue, *resource.get_queue))
            if waiting >= max(_FEWEST, math.sqrt(len(served))):
                return True
        # Items wait in a Store too. One that is never taken from is a sink, and one with a capacity is a buffer.
        return any(
            store.capacity == math.inf
            and flow[False]
            and flow[True] - flow[False] >= max(_FEWEST, 2 * flow[False] ** 0.5)
            for store, flow in self._flows.items()
        )
