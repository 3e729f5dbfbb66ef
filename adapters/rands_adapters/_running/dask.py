"""A Dask cluster as a pool."""

from concurrent.futures import Future
from contextlib import suppress
from time import monotonic
from typing import Any

from distributed import KilledWorker, LocalCluster, WorkerPlugin

from .._basics.chunks import Chunk
from .._basics.warnings import say
from .._models.global_random import NOT_ON_THREADS
from .._models.seeded import Seeded
from . import worker
from .dask_executor import DaskExecutor
from .job import Job
from .pools import NoWorkersError, Pool

_RECOUNT = 2  # seconds between counts of the workers, since a cluster may grow or shrink
_QUIET = 10  # seconds with no worker, after which the user is told
_GIVE_UP = 30  # the same, after which a local cluster that cannot grow is given up


class _JobPlugin(WorkerPlugin):  # type: ignore[misc]
    """Gives the job to every worker, including those that join or restart later."""

    def __init__(self, token: str, payload: bytes) -> None:
        self.name, self._payload = token, payload

    def setup(self, **_: Any) -> None:
        worker.install(self.name, self._payload)

    def teardown(self, **_: Any) -> None:
        worker.forget(self.name)


class DaskPool(Pool):
    shortest_chunk = 0.2
    weight_of_a_death = 2  # Dask reports a death only after it has tried a task four times.

    def __init__(self, client: Any, workers: int, job: Job) -> None:
        self._client, self._least, self._counted = client, workers, monotonic()
        threads = client.nthreads().values()
        if isinstance(job.model, Seeded) and max(threads, default=1) > 1:
            raise ValueError(f"{NOT_ON_THREADS}; under Dask, give each worker one thread")
        super().__init__(DaskExecutor(client), max(workers, sum(threads)), job)
        self._copies_to_send = 0
        self._staffed, self._had_workers, self._told = self._counted, bool(threads), False
        client.register_plugin(_JobPlugin(self._token, self._payload))

    def submit(self, chunk: Chunk, patience: float = 10) -> "Future[worker.Outcome | None]":
        self._count()
        return super().submit(chunk, patience)

    def _count(self) -> None:
        if monotonic() > self._counted + _RECOUNT:
            threads = sum(self._client.nthreads().values())
            self.size, self._counted = max(self._least, threads), monotonic()
            if threads:
                self._staffed, self._had_workers, self._told = self._counted, True, False

    def withdraw(self, future: "Future[worker.Outcome | None]") -> bool:
        return False  # Dask's futures always agree to be cancelled, and then throw running work away.

    def check(self) -> None:
        self._count()
        empty, cluster = self._counted - self._staffed, self._client.cluster
        state = "has lost every worker" if self._had_workers else "has no workers"
        # Any other cluster may be waiting in a batch queue, or be about to grow.
        is_fixed = isinstance(cluster, LocalCluster) and getattr(cluster, "_adaptive", None) is None
        if empty > _GIVE_UP and is_fixed and self._had_workers:
            raise NoWorkersError(f"the Dask cluster {state}; finished work is kept, so run again on a new cluster")
        if empty > _QUIET and not self._told:
            self._told = True
            say(f"The Dask cluster {state}. Waiting for one to join; Ctrl-C stops, and keeps the finished work.")

    def is_death(self, error: BaseException) -> bool:
        return isinstance(error, KilledWorker)

    def recover(self, error: BaseException) -> None:
        """Dask replaces its own workers."""

    def close(self) -> None:
        with suppress(Exception):  # A cluster that is gone must not hide the run's own outcome.
            self._client.unregister_worker_plugin(self._token)
