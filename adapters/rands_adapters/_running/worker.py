"""What runs on a worker."""

import os
import pickle
import signal
import threading
import traceback
from time import perf_counter, sleep
from typing import NamedTuple

from rands_asktell._bridge import Output

from .._basics.chunks import Chunk, streams_in
from .._basics.errors import ModelError
from .._basics.processes import kill_descendants
from .._basics.warnings import Caution, listening
from .job import Job

_KEPT = 4  # jobs on a worker that outlives its runs
_jobs: dict[str, Job | bytes] = {}
_lock = threading.Lock()


class Outcome(NamedTuple):
    """A chunk's outputs, in turn. They stop short at an error, or when the chunk runs far over its time."""

    outputs: list[Output]
    seconds: float
    cautions: set[Caution]
    error: ModelError | None = None
    cause: bytes = b""  # the model's own exception, pickled; pickling `error` would drop it
    trace: str = ""


def simulate(job: Job, chunk: Chunk, allowed: float) -> Outcome:
    start, outputs, cautions, failure = perf_counter(), list[Output](), set[Caution](), None
    try:
        with listening(cautions):
            for system, stream in streams_in(chunk):
                outputs.append(job.output(system, stream))
                if perf_counter() - start > allowed:
                    break
    except ModelError as error:
        failure = error
    return Outcome(outputs, perf_counter() - start, cautions, failure)


def simulate_remotely(token: str, payload: bytes | None, chunk: Chunk, allowed: float) -> Outcome | None:
    """As `simulate`, with the job that was sent under `token`. None means that this worker lacks it."""
    with _lock:
        job = _jobs.get(token, payload)
        if job is None:
            return None
        try:
            loaded: Job = pickle.loads(job) if isinstance(job, bytes) else job
        except ImportError as error:
            raise ImportError(f"the workers cannot load the model ({error}); install its modules there") from error
        install(token, loaded)
    outcome = simulate(loaded, chunk, allowed)
    if outcome.error is None or (cause := outcome.error.__cause__) is None:
        return outcome
    try:
        pickled = pickle.dumps(cause)
    except Exception:
        pickled = b""
    return outcome._replace(cause=pickled, trace="".join(traceback.format_exception(cause)))


def install(token: str, job: Job | bytes) -> None:
    _jobs.pop(token, None)
    _jobs[token] = job
    while len(_jobs) > _KEPT:
        del _jobs[next(iter(_jobs))]


def forget(token: str) -> None:
    _jobs.pop(token, None)


def start_local(token: str, payload: bytes, parent: int) -> None:
    """Set up one of our own worker processes."""
    install(token, payload)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the coordinator's to handle.
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """End this worker if the coordinator is killed outright."""
    import psutil

    first = os.getppid()
    while os.getppid() == first and psutil.pid_exists(parent):
        sleep(0.25)
    kill_descendants(os.getpid())
    os._exit(1)
