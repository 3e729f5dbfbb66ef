"""Keeping a pool busy with what a procedure needs, or is about to need."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from time import monotonic

from rands_asktell import Request
from rands_asktell._bridge import Label, asking, spans, where

from .._basics.chunks import Chunk, Turns, by_system, spans_in, streams_in
from .._basics.errors import AdapterError, ModelError
from .._basics.warnings import say
from .failures import first_needed, holds, with_cause
from .pools import DEATHS, DEPTH, NoWorkersError, Pool, died
from .recorder import Recorder
from .worker import Outcome

_SPECULATION = 0.04  # the most to run ahead, as a share of a system's count, once every worker has work
_SUSPECT = 2  # deaths of workers after which a replication is run alone
_GRACE, _GRACE_CHUNKS = 1.0, 3  # to wait for work that is no longer needed: seconds, or times the longest chunk so far

_Future = Future[Outcome | None]


class Scheduler:
    def __init__(self, pool: Pool, recorder: Recorder, is_late: Callable[[], bool], keeps_surplus: bool) -> None:
        """`keeps_surplus` is whether to wait at the end for work under way, which a later question may use."""
        self._keeps_surplus, self._is_late = keeps_surplus, is_late
        self._driver, self._pool, self._recorder = recorder.driver, pool, recorder
        self._sent: dict[_Future, float] = {}  # when
        self._longest = 0.0  # seconds that a chunk has taken
        self._queue = Turns()
        self._flight: dict[_Future, Chunk] = {}
        self._busy: dict[Label, set[spans.Span]] = defaultdict(set)
        self._finished: SimpleQueue[_Future] = SimpleQueue()
        self._failures: list[ModelError] = []  # Each is raised only if its replication is needed.
        self._deaths: Counter[tuple[Label, int]] = Counter()
        self._death: BaseException | None = None  # while the pool is broken
        self._alone = False
        self._seconds = self._timed = 0.0  # decaying sums of time and of replications

    def run(self, pause: Callable[[], bool]) -> None:
        """Run until the procedure is done, or `pause` says so."""
        try:
            while not self._driver.done and not pause():
                stage = self._driver.stage
                self._fill()
                self._collect()
                if self._driver.stage != stage:
                    self._drop_unwanted()
            if not self._driver.done or self._keeps_surplus:
                self._drain()
        except ModelError:
            self._drain()
            raise
        except NoWorkersError as error:
            raise self._culprit(error) from None
        finally:
            for future in list(self._flight):
                if not future.cancel() and future.done():
                    with suppress(Exception):
                        self._receive(future)
            self._queue, self._recorder.display.running = Turns(), None

    def simulate(self, chunk: Chunk) -> Outcome | None:
        """Run one chunk apart from the rest, or give None if that fails or time runs out."""
        for _ in range(2):
            with suppress(Exception):
                future, patience = self._pool.submit(chunk, math.inf), self._patience(False)
                while not wait([future], 0.1).done and patience():
                    pass
                if not future.done() or future.result() is not None:
                    return future.result(0)
            self._pool.resend_job()
        return None

    def _patience(self, is_spare: bool) -> Callable[[], bool]:
        """Whether to go on waiting. Past the time limit, or for work that `is_spare`, only a usual wait is allowed."""
        since = math.inf

        def lasts() -> bool:
            nonlocal since
            since = min(since, monotonic()) if is_spare or self._is_late() else since
            return monotonic() < since + max(_GRACE, _GRACE_CHUNKS * self._longest)

        return lasts

    def _drain(self) -> None:
        """Replications under way may be hours old, so they are waited for. But one may never end."""
        self._cancel(lambda _: True)
        patience = self._patience(self._driver.done)
        with suppress(NoWorkersError):
            while self._flight and patience():
                self._collect()
        if self._flight and not self._driver.done:
            self._watch()
            system, replication, *_ = self._recorder.display.running or ("", 0)
            say(f"At the time limit, {where(system, replication)} was still running. What had not ended was given up.")
        if self._death is not None and not self._failures and not self._driver.done:
            self._pool.recover(self._death)

    # Sending

    def _fill(self) -> None:
        if self._death is not None:
            if self._flight:
                return
            self._pool.recover(self._death)
            self._death = None
        self._alone = self._alone and bool(self._flight)
        while not self._alone and self._death is None and (free := DEPTH * self._pool.size - len(self._flight)) > 0:
            if not self._queue.left:
                self._refill(free)
            if not self._queue.left:
                return
            self._submit(self._queue.take(min(self._chunk_size(), math.ceil(self._queue.left / free))))

    def _chunk_size(self) -> int:
        return max(1, int(self._pool.chunk_seconds * self._timed / self._seconds)) if self._seconds else 1

    def _refill(self, free: int) -> None:
        needed = self._driver.ask()
        if (failure := first_needed(self._failures, needed)) is not None:
            # As in a serial run, all that comes before it goes first. One of those may fail too.
            error, needed = failure
            if not needed:
                raise error
        work = self._not_busy(needed)
        suspects = [place for place, deaths in self._deaths.items() if deaths >= _SUSPECT]
        if suspect := next(((request, r) for s, r in suspects for request in work if holds(request, s, r)), None):
            self._alone = not self._flight
            work = [asking.part(suspect[0], suspect[1], suspect[1] + 1)] if self._alone else []
        elif failure is None and sum(request.count for request in work) < free * self._chunk_size():
            work += self._ahead(needed, {error.system for error in self._failures} | {s for s, _ in suspects})
        self._queue = Turns(work)

    def _ahead(self, needed: list[Request], shunned: set[Label]) -> list[Request]:
        """Replications past those needed."""
        driver, size = self._driver, self._chunk_size()
        contenders = len(driver.contenders)
        worthwhile = min(DEPTH * self._pool.size * size / contenders, _SPECULATION * driver.asked / len(driver.labels))
        offered = driver.ask(math.ceil(max(worthwhile, self._pool.size / contenders)))
        return self._not_busy([request for request in asking.beyond(offered, needed) if request.system not in shunned])

    def _not_busy(self, requests: list[Request]) -> list[Request]:
        free = []
        for request in requests:
            if busy := self._busy.get(request.system):
                free += [
                    asking.part(request, *gap)
                    for gap in spans.gaps(request.start, request.start + request.count, sorted(busy))
                ]
            else:
                free.append(request)
        return free

    def _submit(self, chunk: Chunk) -> None:
        try:
            future = self._pool.submit(chunk)
        except Exception as error:
            if not self._pool.is_death(error):
                raise
            self._death = error
            self._queue = Turns()
            return
        self._flight[future], self._sent[future] = chunk, monotonic()
        for system, span in spans_in(chunk):
            self._busy[system].add(span)
        future.add_done_callback(self._finished.put)

    def _drop_unwanted(self) -> None:
        self._queue = Turns()
        wanted = {self._driver.labels[i] for i in self._driver.contenders}
        self._cancel(lambda chunk: all(wanted.isdisjoint(block.systems) for block in chunk))

    def _cancel(self, unwanted: Callable[[Chunk], bool]) -> None:
        for future, chunk in list(self._flight.items()):
            if unwanted(chunk) and self._pool.withdraw(future):
                self._land(future)

    # Receiving

    def _collect(self) -> None:
        try:
            self._receive(self._finished.get(timeout=0.1))
        except Empty:
            self._recorder.due = 0
            self._pool.check()
        while not self._finished.empty():
            self._receive(self._finished.get())
        if monotonic() > self._recorder.due:
            self._watch()
            self._recorder.flush()

    def _watch(self) -> None:
        """Tell the display what the oldest chunk is at."""
        display = self._recorder.display
        display.running = None
        for future, chunk in islice(self._flight.items(), 1):
            size = sum((block.stop - block.start) * len(block.systems) for block in chunk)
            is_old = monotonic() > self._sent[future] + _GRACE
            place = self._pool.place_in(future) if is_old else None
            system, stream = next(islice(streams_in(chunk), min(place or 0, size - 1), None))
            display.running = system, stream.replication, self._sent[future], size if place is None else 1
        display.usual = self._longest or None

    def _land(self, future: _Future) -> Chunk:
        chunk = self._flight.pop(future)
        del self._sent[future]
        for system, span in spans_in(chunk):
            self._busy[system].discard(span)
        return chunk

    def _receive(self, future: _Future) -> None:
        if future not in self._flight:  # We cancelled it.
            return
        chunk = self._land(future)
        try:
            outcome = future.result()
        except CancelledError:
            raise AdapterError("the executor cancelled a replication; finished work is kept") from None
        except Exception as error:
            if not self._pool.is_death(error):
                raise
            self._blame(chunk, error)
            return
        if outcome is None:
            self._pool.resend_job()
            return
        self._seconds = 0.8 * self._seconds + outcome.seconds
        self._longest = max(self._longest, outcome.seconds)
        self._timed = 0.8 * self._timed + len(outcome.outputs)
        self._recorder.heard |= outcome.warnings
        if outcome.error is not None:
            self._failures.append(with_cause(outcome.error, outcome))
            self._queue = Turns()
        for system, start, outputs in by_system(chunk, outcome.outputs):
            for replication in range(start, start + len(outputs)) if self._deaths else ():
                del self._deaths[system, replication]
            self._recorder.tell(system, start, outputs)

    def _blame(self, chunk: Chunk, error: BaseException) -> None:
        """Any replication in flight may have killed the worker. Only one that does so alone is given up."""
        self._death = error
        self._queue = Turns()
        for system, stream in streams_in(chunk):
            place = system, stream.replication
            self._deaths[place] += self._pool.weight_of_a_death
            if self._deaths[place] == DEATHS:
                self._failures.append(died(system, stream))

    def _culprit(self, error: NoWorkersError) -> Exception:
        """A replication that was running alone when the last worker died is the one to name."""
        if not self._alone or not self._flight:
            return error
        [chunk] = self._flight.values()
        [(system, stream)] = streams_in(chunk)
        reason = f"its workers kept dying; it may crash, exit or run out of memory. Now {error}"
        return ModelError(system, stream.replication, stream.seed, reason)
