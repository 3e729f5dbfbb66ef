"""Threads, processes and other executors behind one interface."""

import math
import os
import pickle
import uuid
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from rands_asktell import Request

from .._models.global_random import NOT_ON_THREADS
from .._models.seeded import Seeded
from .._models.steady_state import SteadyState
from . import worker
from .job import AdapterError, Job

_SMALL = 1 << 14  # bytes of a job that can go with every chunk


class NoWorkersError(AdapterError):
    """Nothing is left to run the work on."""


class Pool:
    """Any executor. A large job goes only with the first chunks, and again when a worker lacks it."""

    chunk_seconds = 0.05  # long enough that handing a chunk over costs a few percent
    weight_of_a_death = 1  # how much one reported death counts against the replications in flight

    def __init__(self, executor: Executor, size: int, job: Job) -> None:
        self._executor, self.size = executor, size
        self._prepare(job)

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

    def submit(self, chunk: list[Request]) -> "Future[worker.Outcome | None]":
        payload = self._payload if self._copies_to_send > 0 else None
        self._copies_to_send = max(0, self._copies_to_send - 1)
        return self._executor.submit(worker.simulate_remotely, self._token, payload, chunk, 10 * self.chunk_seconds)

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

    def submit(self, chunk: list[Request]) -> "Future[worker.Outcome | None]":
        return self._executor.submit(worker.simulate, self._job, chunk, 10 * self.chunk_seconds)


class LocalPool(Pool):
    """Our own loky processes. Each gets the job as it starts."""

    _executor: Any

    def __init__(self, size: int, job: Job) -> None:
        self.size = size
        self._prepare(job)
        self._copies_to_send = 0
        self._start()

    def _start(self) -> None:
        from loky import ProcessPoolExecutor

        arguments = (self._token, self._payload, os.getpid())
        self._executor = ProcessPoolExecutor(self.size, initializer=worker.start_local, initargs=arguments)

    def recover(self, error: BaseException) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


@contextmanager
def open_pool(job: Job, workers: int, executor: Any) -> Iterator[Pool | None]:
    """The pool that `run`'s arguments ask for, or None to run serially."""
    if executor is None and workers == 1:
        yield None
        return
    if isinstance(job.model, SteadyState):
        raise ValueError(
            "a SteadyState model continues one long run for each system, so it cannot use workers or an executor; "
            "run it serially, or use SimPyModel with a warmup for independent replications"
        )
    pool: Pool
    if executor is None:
        pool = LocalPool(workers, job)
    elif isinstance(executor, Executor):
        size = workers if workers > 1 else getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        pool = (ThreadPool if isinstance(executor, ThreadPoolExecutor) else Pool)(executor, size, job)
    elif hasattr(executor, "get_executor"):
        from .dask import DaskPool

        pool = DaskPool(executor, workers, job)
    else:
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}")
    try:
        yield pool
    finally:
        pool.close()
