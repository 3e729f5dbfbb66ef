"""Threads, processes and other executors behind one interface."""

import math
import os
import pickle
import tempfile
import uuid
from collections import deque
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from rands_asktell import Stream
from rands_asktell._bridge import Label

from .._basics.chunks import Chunk
from .._basics.errors import AdapterError, ModelError
from .._models.global_random import NOT_ON_THREADS
from .._models.seeded import Seeded
from . import worker
from .job import Job

_SMALL = 1 << 14  # bytes of a job that can go with every chunk
_CROWD, _LONGEST_CHUNK = 20, 0.5  # workers past which chunks grow; and seconds, which is what a crash may cost each
DEPTH = 2  # chunks in flight for each worker
DEATHS = 4  # of workers, after which a replication is given up


def died(system: Label, stream: Stream) -> ModelError:
    reason = f"its worker died {DEATHS} times or more; it may crash, exit or run out of memory"
    return ModelError(system, stream.replication, stream.seed, reason)


class NoWorkersError(AdapterError):
    """Nothing is left to run the work on."""


class Pool:
    """Any executor. A large job goes only with the first chunks, and again when a worker lacks it."""

    shortest_chunk = 0.05  # seconds; long enough that handing a chunk over costs a few percent
    weight_of_a_death = 1  # how much one reported death counts against the replications in flight

    def __init__(self, executor: Executor, size: int, job: Job) -> None:
        self._executor, self.size = executor, size
        self._prepare(job)

    @property
    def chunk_seconds(self) -> float:
        """Many workers get longer chunks, since the coordinator can hand over only so many in a second."""
        return min(_LONGEST_CHUNK, self.shortest_chunk * max(1, self.size / _CROWD))

    def _prepare(self, job: Job) -> None:
        from .shipping import packed

        self._token = uuid.uuid4().hex
        try:
            self._payload: bytes = packed(job)
            pickle.loads(self._payload)
        except Exception as error:
            raise TypeError(
                f"the model or its scenarios cannot be serialised for the workers: {error}; "
                "create such things inside the model, or use threads"
            ) from error
        self._copies_to_send = math.inf if len(self._payload) < _SMALL else self.size

    def submit(self, chunk: Chunk, patience: float = 10) -> "Future[worker.Outcome | None]":
        """A chunk that takes `patience` times as long as it should comes back unfinished."""
        payload = self._payload if self._copies_to_send > 0 else None
        self._copies_to_send = max(0, self._copies_to_send - 1)
        return self._executor.submit(
            worker.simulate_remotely, self._token, payload, chunk, patience * self.chunk_seconds
        )

    def place_in(self, future: "Future[worker.Outcome | None]") -> int | None:
        """Which of a chunk's replications is running, if the worker can be seen."""
        return None

    def withdraw(self, future: "Future[worker.Outcome | None]") -> bool:
        """Cancel a chunk, unless it may have started."""
        return future.cancel()

    def check(self) -> None:
        """Called while nothing comes back. Raise NoWorkersError if nothing ever will."""

    def resend_job(self) -> None:
        self._copies_to_send += 1

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def recover(self, error: BaseException) -> None:
        """Be ready for more work after a worker's death."""
        raise AdapterError(
            "a worker died, and the executor cannot be used again; finished work is kept, so run again with a new "
            "executor, or use workers=n, which replaces dead workers"
        ) from error

    def close(self) -> None:
        worker.forget(self._token)


class ThreadPool(Pool):
    def _prepare(self, job: Job) -> None:
        if isinstance(job.model, Seeded):
            raise ValueError(NOT_ON_THREADS)
        self._token, self._job = "", job
        self._places: WeakKeyDictionary[Future[Any], list[int]] = WeakKeyDictionary()

    def submit(self, chunk: Chunk, patience: float = 10) -> "Future[worker.Outcome | None]":
        future = self._executor.submit(worker.simulate, self._job, chunk, patience * self.chunk_seconds, place := [0])
        self._places[future] = place
        return future  # type: ignore[return-value]

    def place_in(self, future: "Future[worker.Outcome | None]") -> int | None:
        return self._places[future][0]


class LocalPool(Pool):
    """Our own loky processes. Each gets the job as it starts, and notes how far it is in a file that all map."""

    _executor: Any

    def __init__(self, size: int, job: Job | Pool) -> None:
        """A pool in place of the job gives its own, already serialised."""
        self.size = size
        if isinstance(job, Pool):
            self._token, self._payload = job._token, job._payload
        else:
            self._prepare(job)
        self._slots: WeakKeyDictionary[Future[Any], int] = WeakKeyDictionary()
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        self._free = deque(range(2 * DEPTH * self.size))
        descriptor, self._board = tempfile.mkstemp(prefix="rands-")
        with open(descriptor, "wb") as file:
            file.write(bytes(8 * len(self._free)))
        arguments = (self._token, self._payload, os.getpid(), self._board)
        self._executor = ProcessPoolExecutor(self.size, initializer=worker.start_local, initargs=arguments)

    def submit(self, chunk: Chunk, patience: float = 10) -> "Future[worker.Outcome | None]":
        if not self._free:
            busy = {slot for future, slot in self._slots.items() if not future.done()}
            self._free.extend(set(range(2 * DEPTH * self.size)) - busy)
        slot = self._free.popleft()
        future: Future[worker.Outcome | None] = self._executor.submit(
            worker.simulate_remotely, self._token, None, chunk, patience * self.chunk_seconds, slot
        )
        self._slots[future] = slot
        return future

    def place_in(self, future: "Future[worker.Outcome | None]") -> int | None:
        return int(np.fromfile(self._board, np.int64)[self._slots[future]])

    def recover(self, error: BaseException) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        # loky leaves a daemon thread to free its semaphores. If Python exits first, they are reported as leaked.
        feeder = getattr(getattr(self._executor, "_call_queue", None), "_thread", None)
        self._executor.shutdown(kill_workers=True)
        if feeder is not None:
            feeder.join(1)
        with suppress(OSError):
            os.remove(self._board)
