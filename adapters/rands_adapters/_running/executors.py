"""From the arguments of `run` to a pool."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._models.command import Command
from .._models.steady_state import SteadyState
from .job import Job
from .pools import LocalPool, Pool, ThreadPool
from .timed import TimedPool


@contextmanager
def open_pool(job: Job, workers: int, executor: Any, timeout: float | None, study: Path) -> Iterator[Pool | None]:
    """The pool that `run`'s arguments ask for, or None to run serially."""
    is_alone = executor is None and workers == 1
    if isinstance(job.model, Command):  # A program can be ended wherever it runs.
        job, timeout = job.with_model(job.model._for_a_run(timeout, None if is_alone else [study.name])), None
    if is_alone and timeout is None:
        yield None
        return
    if isinstance(job.model, SteadyState):
        raise ValueError(
            "a SteadyState model continues one long run for each system, so it cannot use workers, an executor or a "
            "timeout; run it serially, or use SimPyModel with a warmup for independent replications"
        )
    pool: Pool
    if executor is None:
        pool = LocalPool(workers, job) if timeout is None else TimedPool(workers, job, timeout)
    elif timeout is not None:
        raise ValueError(
            "a replication on threads, or on an executor of your own, cannot be ended at a timeout; use workers=n"
        )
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
