"""Running one procedure to its end."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, Literal

from rands_asktell import Procedure, Result
from rands_asktell._bridge import check as checks
from rands_asktell._bridge import driver_of

from .._models.base import Model
from .._study.store import Store
from .._study.stored_question import Question
from .runner import Runner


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
    timeout: float | None = None,
    check: bool = False,
    missing: Mapping[Any, float] | float | None = None,
    on_failure: Literal["raise", "drop"] | Mapping[str, float] = "raise",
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
        timeout: Seconds after which one replication is ended, and has failed.
        check: Whether to run two replications again, early on, and warn if their outputs differ.
        missing: For each metric, the value that stands in for NaN; or one value for all.
        on_failure: "drop" sets aside a scenario whose replication fails. A copy of `procedure` answers for the rest.
            With a mapping of outputs, a replication that raises or times out counts as those.
    """
    if not isinstance(procedure, Procedure):
        raise TypeError(f"run takes a procedure first, such as Race(...), not {procedure!r:.60}")
    runner = Runner(model, workers, executor, progress, check, missing, on_failure, timeout)
    time_limit = None if time_limit is None else checks.between("time_limit", time_limit, 0)
    driver = driver_of(procedure)
    if (name := checks.metric(metric)) is not None:
        driver.adopt_metric(name)
    job = runner.job(procedure, scenarios, {})
    job.takes_plain = metric is None and job.transform is None and len(driver.metrics) == 1
    if study is not None and os.path.lexists(study):
        store = Store.open(study)
    elif study is not None or check or on_failure == "drop":
        systems = {label: None if job.scenarios is None else job.scenarios[label] for label in driver.given}
        question = Question.of(procedure, range(len(systems)), job.transform.terms() if job.transform else {})
        store = Store.create(study, driver.seed, driver.crn, systems, question)
    else:  # Nothing will read the outputs again, and the procedure has them.
        store = Store.create(None, driver.seed, driver.crn, dict.fromkeys(driver.given))
        store.is_kept = False
    with closing(store):
        return runner.answer(store, procedure, job, time_limit)[1]
