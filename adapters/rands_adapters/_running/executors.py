"""From the arguments of `run` to a pool."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._models.steady_state import SteadyState
from .job import Job
from .pools import LocalPool, Pool, ThreadPool


@contextmanager
def open_pool(job: Job, workers: int, executor: Any, study: str | os.PathLike[str] | None) -> Iterator[Pool | None]:
    """The pool that `run`'s arguments ask for, or None to run serially."""
    if executor is None and workers == 1:
        yield None
        return
    if isinstance(job.model, SteadyState):
        raise ValueError(
            "a SteadyState model continues one long run for each system, so it cannot use workers or an executor; "
            "run it serially, or use SimPyModel with a warmup for independent replications"
        )
    job = job.beside_others([] if study is None else [os.path.basename(study)])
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
