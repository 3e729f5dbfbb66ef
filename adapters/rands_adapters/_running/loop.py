"""The loop that drives a procedure with a model."""

from collections import defaultdict
from collections.abc import Callable
from time import monotonic

from rands_asktell import Request
from rands_asktell._bridge import Driver, Output

from .._basics.chunks import in_turn
from .._basics.warnings import listening
from .._study.study import Study
from .job import Job
from .pools import Pool
from .progress import progress_display
from .recorder import Recorder
from .scheduler import Scheduler


def drive(
    driver: Driver,
    job: Job,
    pool: Pool | None,
    study: Study | None,
    progress: bool | None,
    pause: Callable[[], bool] = lambda: False,
    keeps_surplus: bool = False,
) -> None:
    """Simulate until the procedure is done, or `pause` says so. Replications under way are finished first."""
    if driver.done:
        return
    job.cautions |= study.cautions() if study else set()
    with (
        progress_display(driver, progress) as refresh,
        Recorder(driver, job, study, refresh) as recorder,
        listening(recorder.heard),
    ):
        if pool is not None:
            Scheduler(driver, pool, recorder, keeps_surplus).run(pause)
            return
        while not driver.done and not pause():
            _answer(driver.ask(), job, recorder, pause)


def _answer(requests: list[Request], job: Job, recorder: Recorder, pause: Callable[[], bool]) -> None:
    systems, starts = [request.system for request in requests], [request.start for request in requests]
    untold: defaultdict[int, list[Output]] = defaultdict(list)

    def tell() -> None:
        while untold:
            position, outputs = untold.popitem()
            start, starts[position] = starts[position], starts[position] + len(outputs)
            recorder.tell(systems[position], start, outputs)

    try:
        for position, stream in in_turn(requests):
            output = job.output(systems[position], stream)
            untold[position].append(output)
            if monotonic() > recorder.due:
                tell()
                recorder.flush()
                if pause():
                    return
    finally:  # Finished work is kept, whatever ends the loop.
        tell()
