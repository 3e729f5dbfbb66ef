"""Workers whose replications can be ended at a timeout."""

import math
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from queue import SimpleQueue
from threading import Lock
from typing import Any

from rands_asktell import Stream
from rands_asktell._bridge import streams

from .._basics.chunks import Block, Chunk, streams_in
from .._basics.errors import AdapterError, ModelError
from . import worker
from .job import Job
from .pools import DEATHS, LocalPool, Pool, died


class TimedPool(Pool):
    """Each worker is a pool of its own, and is handed one replication at a time. So ending one harms no other."""

    def __init__(self, size: int, job: Job, timeout: float) -> None:
        self.size, self._timeout, self._lock, self._is_closed = size, timeout, Lock(), False
        self._prepare(job)
        self._after = job.after
        self._idle: SimpleQueue[LocalPool | None] = SimpleQueue()
        for _ in range(size):
            self._idle.put(None)
        self._started: set[LocalPool] = set()
        self._executor = ThreadPoolExecutor(size)

    def submit(self, chunk: Chunk, patience: float = 10) -> "Future[worker.Outcome | None]":
        return self._executor.submit(self._run, chunk, patience * self.chunk_seconds)

    def _run(self, chunk: Chunk, allowed: float) -> worker.Outcome:
        found = worker.Outcome([], 0.0, set())
        added = {label: own for block in chunk for label, own in (block.added or {}).items()}
        for system, stream in streams_in(chunk):
            one = self._one(system, stream, added)
            found.outputs.extend(one.outputs)
            found = one._replace(
                outputs=found.outputs, seconds=found.seconds + one.seconds, warnings=found.warnings | one.warnings
            )
            if found.error is not None or found.seconds > allowed:
                break
        return found

    def _one(self, system: Any, stream: Stream, added: dict[Any, Any]) -> worker.Outcome:
        alone = [Block(stream.replication, stream.replication + 1, [system], [streams.origin(stream)[0]], added)]
        for _ in range(DEATHS):
            own, is_sound = self._idle.get(), False
            try:
                own = own or self._new_worker()
                outcome = own.submit(alone, math.inf).result(self._timeout)
                assert outcome is not None
                is_sound = True
                return outcome
            except TimeoutError:
                reason = f"it timed out after {self._timeout:g} seconds"
                return self._failed(ModelError(system, stream.replication, stream.seed, reason), self._timeout)
            except BrokenExecutor:
                continue
            finally:
                if own is not None and not is_sound:
                    self._end(own)
                self._idle.put(own if is_sound else None)
        return self._failed(died(system, stream), 0.0)

    def _failed(self, error: ModelError, seconds: float) -> worker.Outcome:
        output = self._after(error)
        return worker.Outcome([], 0.0, set(), error) if output is None else worker.Outcome([output], seconds, set())

    def _new_worker(self) -> LocalPool:
        with self._lock:
            if self._is_closed:
                raise AdapterError("the run has ended")
            self._started.add(own := LocalPool(1, self))
        own.submit([]).result()  # Starting, and loading the model, are no part of a replication's time.
        return own

    def _end(self, own: LocalPool) -> None:
        with self._lock:
            if own in self._started:
                self._started.remove(own)
                own.close()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for own in list(self._started):
            self._end(own)
        self._executor.shutdown(cancel_futures=True)
