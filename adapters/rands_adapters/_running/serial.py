"""Running replications one after another, in this process."""

import math
from collections import defaultdict
from collections.abc import Callable
from time import monotonic

from rands_asktell import Request
from rands_asktell._bridge import Output

from .._basics.chunks import Chunk, added_in, in_turn
from . import worker
from .job import Job
from .recorder import Recorder


class SerialLoop:
    """It has the methods of a `Scheduler`."""

    def __init__(self, job: Job, recorder: Recorder) -> None:
        self._job, self._recorder = job, recorder

    def run(self, pause: Callable[[], bool]) -> None:
        driver = self._recorder.driver
        while not driver.done and not pause():
            self._answer(driver.ask(), pause)

    def simulate(self, chunk: Chunk) -> worker.Outcome | None:
        return worker.simulate(self._job, chunk, math.inf)

    def _answer(self, requests: list[Request], pause: Callable[[], bool]) -> None:
        systems, starts = [request.system for request in requests], [request.start for request in requests]
        job, recorder, untold, now = self._job, self._recorder, defaultdict[int, list[Output]](list), monotonic()
        display = recorder.display
        job.added.update(added_in(requests))

        def tell() -> None:
            display.running = None
            while untold:
                position, outputs = untold.popitem()
                start, starts[position] = starts[position], starts[position] + len(outputs)
                recorder.tell(systems[position], start, outputs)
            display.usual = recorder.pace()

        try:
            for position, stream in in_turn(requests):
                display.running = systems[position], stream.replication, now, 1
                output = job.output(systems[position], stream)
                untold[position].append(output)
                if (now := monotonic()) > recorder.due:
                    tell()
                    recorder.flush()
                    if pause():
                        return
                    now = monotonic()
        finally:  # Finished work is kept, whatever ends the loop.
            tell()
