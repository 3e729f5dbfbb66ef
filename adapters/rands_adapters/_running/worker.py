"""What runs on a worker."""

import mmap
import os
import pickle
import signal
import threading
import traceback
from contextlib import suppress
from time import perf_counter, sleep
from typing import Any, NamedTuple

from rands_asktell._bridge import Output

from .._basics.chunks import Chunk, streams_in
from .._basics.errors import ModelError
from .._basics.processes import kill_descendants
from .._basics.warnings import ModelWarning, listening
from .job import Job

_KEPT = 4  # jobs on a worker that outlives its runs
_jobs: dict[str, Job | bytes] = {}
_lock = threading.Lock()
_board: list[memoryview] = []  # in one of our own workers: a number for each chunk, which the coordinator can read


class Outcome(NamedTuple):
    """A chunk's outputs, in turn. They stop short at an error, or when the chunk runs far over its time."""

    outputs: list[Output]
    seconds: float
    warnings: set[ModelWarning]
    error: ModelError | None = None
    cause: bytes = b""  # the model's own exception, pickled; pickling `error` would drop it
    trace: str = ""


def simulate(job: Job, chunk: Chunk, allowed: float, place: Any = None) -> Outcome:
    """``place[0]`` is kept at the number of replications that have ended."""
    place = [0] if place is None else place
    start, outputs, warnings, failure = perf_counter(), list[Output](), set[ModelWarning](), None
    for block in chunk:
        job.added.update(block.added or {})
    try:
        with listening(warnings):
            for system, stream in streams_in(chunk):
                place[0] = len(outputs)
                outputs.append(job.output(system, stream))
                if perf_counter() - start > allowed:
                    break
    except ModelError as error:
        failure = error
    return Outcome(outputs, perf_counter() - start, warnings, failure)


def simulate_remotely(
    token: str, payload: bytes | None, chunk: Chunk, allowed: float, slot: int | None = None
) -> Outcome | None:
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
    outcome = simulate(loaded, chunk, allowed, None if slot is None else _board[0][slot:])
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


def start_local(token: str, payload: bytes, parent: int, board: str) -> None:
    """Set up one of our own worker processes."""
    with open(board, "r+b") as file:
        _board.append(memoryview(mmap.mmap(file.fileno(), 0)).cast("q"))
    install(token, payload)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the coordinator's to handle.
    threading.Thread(target=_follow, args=(parent, board), daemon=True).start()


def _follow(parent: int, board: str) -> None:
    """End this worker if the coordinator is killed outright."""
    import psutil

    first = os.getppid()
    while os.getppid() == first and psutil.pid_exists(parent):
        sleep(0.25)
    kill_descendants(os.getpid())
    with suppress(OSError):
        os.remove(board)
    os._exit(1)
