"""The loop that drives a procedure with a model."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from time import monotonic
from typing import Any

from rands_asktell import Procedure, Request, Result
from rands_asktell._basics.checks import whole

from .._basics.cautions import listening
from .._basics.turns import in_turn
from .._models.steady_state import SteadyState
from .._study.study import open_or_create
from .job import Job, Model
from .pools import open_pool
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
        metric: Which of a mapping's numbers to compare.
        workers: How many processes to simulate on. With `executor`, how many it has, if it does not say.
        executor: A ``concurrent.futures.Executor`` or a Dask client, which is left running.
        study: A file to save to and resume from.
        progress: Whether to show progress on stderr; by default, on a terminal or in a notebook.
    """
    if not isinstance(procedure, Procedure):
        raise TypeError(f"run takes a procedure first, such as Race(...), not {procedure!r:.60}")
    job, workers = Job(model, procedure.systems, scenarios, metric), whole("workers", workers, 1)
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(job, workers, executor))
        file = None if study is None else stack.enter_context(open_or_create(study, procedure, job.scenarios))
        if file is not None:
            file.attach(procedure, job)
        if isinstance(model, SteadyState):
            stack.callback(model._close)
        if file is None or file.final_result() is None:
            refresh = stack.enter_context(progress_display(procedure, progress))
            with Recorder(procedure, job, file, refresh) as recorder, listening(job.cautions):
                if pool is not None:
                    Scheduler(procedure, pool, recorder).run()
                while not procedure.done:
                    _answer(procedure.ask(), job, recorder)
        return job.reviewed(procedure.result()) if file is None else file.result(with_outputs=True)


def _answer(requests: list[Request], job: Job, recorder: Recorder) -> None:
    systems, starts = [request.system for request in requests], [request.start for request in requests]
    untold: defaultdict[int, list[float]] = defaultdict(list)

    def tell() -> None:
        while untold:
            position, outputs = untold.popitem()
            start, starts[position] = starts[position], starts[position] + len(outputs)
            recorder.tell(requests[position]._part(start, starts[position]), outputs)

    try:
        for position, stream in in_turn(requests):
            output = job.output(systems[position], stream)
            untold[position].append(output)
            if monotonic() > recorder.due:
                tell()
                recorder.flush()
    finally:  # Finished work is kept, whatever ends the loop.
        tell()
