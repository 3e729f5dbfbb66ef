"""The loop that drives a procedure with a model."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from time import monotonic
from typing import Any

from rands_asktell import Procedure, Request, Result
from rands_asktell._bridge import Driver, Output, check, driver_of, part

from .._basics.cautions import listening
from .._basics.turns import in_turn
from .._models.base import Model
from .._models.steady_state import SteadyState
from .._study.study import Study, open_or_create
from .executors import open_pool
from .job import Job
from .pools import Pool
from .progress import progress_display
from .recorder import Recorder
from .scheduler import Scheduler


def run(
    procedure: Procedure,
    model: Model,
    scenarios: Mapping[Any, Any] | Sequence[Any] | None = None,
    *,
    metric: str | None = None,
    workers: int = 1,
    executor: Any = None,
    study: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Simulate what `procedure` asks for until it is done, and return its result.

    The systems take turns, one replication each, so that a drift in the machine falls on all alike.
    The result does not depend on `workers`, `executor` or restarts, but for its ``surplus``. After a
    `ModelError` or Ctrl-C, the procedure and the study hold all finished work, and `run` can go on.

    Args:
        model: A callable ``(params, stream)`` that returns a number, or a mapping of numbers.
        scenarios: The parameters of each label; a list will do for labels 0 to k - 1. Without it, the
            label itself is passed.
        metric: Which of a mapping's numbers to compare, if the procedure does not say. All of them are kept.
        workers: How many processes to simulate on. With `executor`, how many it has, if it does not say.
        executor: A ``concurrent.futures.Executor`` or a Dask client, which is left running.
        study: A file to save to and resume from.
        progress: Whether to show progress on stderr; by default, on a terminal or in a notebook.
    """
    if not isinstance(procedure, Procedure):
        raise TypeError(f"run takes a procedure first, such as Race(...), not {procedure!r:.60}")
    driver, workers = driver_of(procedure), check.whole("workers", workers, 1)
    if (name := check.metric(metric)) is not None:
        driver.adopt_metric(name)
    job = Job(model, procedure.systems, scenarios, driver.metrics)
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(job, workers, executor))
        file = None if study is None else stack.enter_context(open_or_create(study, procedure, job.scenarios))
        if file is not None:
            file.attach(procedure, job.scenarios, job.timing(), job.context)
        if isinstance(model, SteadyState):
            stack.callback(model._close)
        drive(driver, job, pool, file, progress)
        return driver.result(job.context()) if file is None else file.result(with_outputs=True)


def drive(driver: Driver, job: Job, pool: Pool | None, study: Study | None, progress: bool | None) -> None:
    """Simulate until the procedure is done."""
    if driver.done:
        return
    with (
        progress_display(driver, progress) as refresh,
        Recorder(driver, job, study, refresh) as recorder,
        listening(job.cautions),
    ):
        if pool is not None:
            Scheduler(driver, pool, recorder).run()
        while not driver.done:
            _answer(driver.ask(), job, recorder)


def _answer(requests: list[Request], job: Job, recorder: Recorder) -> None:
    systems, starts = [request.system for request in requests], [request.start for request in requests]
    untold: defaultdict[int, list[Output]] = defaultdict(list)

    def tell() -> None:
        while untold:
            position, outputs = untold.popitem()
            start, starts[position] = starts[position], starts[position] + len(outputs)
            recorder.tell(part(requests[position], start, starts[position]), outputs)

    try:
        for position, stream in in_turn(requests):
            output = job.output(systems[position], stream)
            untold[position].append(output)
            if monotonic() > recorder.due:
                tell()
                recorder.flush()
    finally:  # Finished work is kept, whatever ends the loop.
        tell()
