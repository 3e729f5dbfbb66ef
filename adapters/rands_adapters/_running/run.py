"""Running one procedure to its end."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from time import monotonic
from typing import Any

from rands_asktell import Procedure, Result
from rands_asktell._bridge import check, driver_of

from .._models.base import Model
from .._models.steady_state import SteadyState
from .._study.parameters import for_a_result
from .._study.study import open_or_create
from .._study.transform import Treatment
from .executors import open_pool
from .job import Job
from .loop import drive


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
    time_limit: float | None = None,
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
        time_limit: Seconds after which to stop and return the standing. The run can go on later.
    """
    return run_treated(procedure, model, scenarios, None, metric, workers, executor, study, progress, time_limit)


def run_treated(
    procedure: Procedure,
    model: Model,
    scenarios: Mapping[Any, Any] | Sequence[Any] | None,
    treatment: Treatment | None,
    metric: str | None,
    workers: int,
    executor: Any,
    study: str | os.PathLike[str] | None,
    progress: bool | None,
    time_limit: float | None,
) -> Result:
    """As `run`, for a study whose question has stand-ins."""
    if not isinstance(procedure, Procedure):
        raise TypeError(f"run takes a procedure first, such as Race(...), not {procedure!r:.60}")
    driver, workers = driver_of(procedure), check.whole("workers", workers, 1)
    if (name := check.metric(metric)) is not None:
        driver.adopt_metric(name)
    deadline = monotonic() + (math.inf if time_limit is None else check.between("time_limit", time_limit, 0))
    job = Job(model, procedure.systems, scenarios, driver.metrics, treatment)
    job.takes_plain = metric is None and treatment is None and len(driver.metrics) == 1
    context = partial(job.context, driver, parameters := for_a_result(job.scenarios or {}))
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(job, workers, executor, study))
        file = None if study is None else stack.enter_context(open_or_create(study, procedure, job.scenarios))
        terms = {} if treatment is None else treatment.terms()
        notes = [] if file is None else file.attach(procedure, job.scenarios, job.timing(), context, terms)
        if isinstance(model, SteadyState):
            stack.callback(model._close)
        drive(driver, job, pool, file, progress, lambda: monotonic() > deadline)
        result = driver.result(context()) if file is None else file.result(with_outputs=True)
    known = {label: parameters[label] for label in procedure.systems if label in parameters}
    # A study has tuples as lists.
    changes: dict[str, Any] = {"parameters": known or result.parameters, "warnings": (*notes, *result.warnings)}
    return dataclasses.replace(result, pace=job.pace.seconds() if result.remaining else None, **changes)
