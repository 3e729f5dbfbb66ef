"""The one way to answer a question. `run`, `Experiment` and ``rands run`` are its faces."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from time import monotonic
from typing import Any

from rands_asktell import Procedure, Result
from rands_asktell._bridge import Label, check, driver_of, shown

from .._basics.errors import ModelError
from .._basics.warnings import listening, say
from .._models.base import Model
from .._models.steady_state import SteadyState
from .._study.claims import claimed
from .._study.joining import join
from .._study.parameters import for_a_result
from .._study.store import Store
from .._study.study import Study
from .._study.transform import Transform, stand_ins
from .executors import open_pool
from .job import Job
from .recorder import Recorder
from .repeatability import repeated
from .scheduler import Scheduler
from .serial import SerialLoop


@dataclass
class Runner:
    """A model, and the options of `run` and `Experiment` on how to run it. It checks once that replications repeat.

    One that `is_experiment` adds questions to a study, keeps work for later ones, and answers at a time limit. Any
    other refuses a question that the study was not made for, and leaves it open at a time limit.
    """

    model: Model
    workers: int
    executor: Any
    progress: bool | None
    check: bool
    missing: Any
    on_failure: Any
    timeout: float | None
    is_experiment: bool = False
    has_checked: bool = False

    def __post_init__(self) -> None:
        self.failure = stand_ins(self.on_failure, "on_failure") if isinstance(self.on_failure, Mapping) else {}
        if not self.failure and self.on_failure not in ("raise", "drop"):
            raise ValueError(
                f'on_failure must be "raise" or "drop", or outputs such as {{"wait": 600}}, not {self.on_failure!r}'
            )
        if self.failure and isinstance(self.model, SteadyState):
            raise ValueError("a SteadyState model is one long run, which cannot go on after it has failed")
        self.workers, self.check = check.whole("workers", self.workers, 1), check.flag("check", self.check)
        self.timeout = None if self.timeout is None else check.between("timeout", self.timeout, 0)
        self.missing = stand_ins(self.missing)

    def job(self, procedure: Procedure, scenarios: Any, derived: Mapping[str, Callable[[Any], Any]]) -> Job:
        transform = Transform(self.missing, derived, self.failure) if self.missing or derived or self.failure else None
        return Job(self.model, driver_of(procedure).given, scenarios, driver_of(procedure).metrics, transform)

    def answer(self, store: Store, procedure: Procedure, job: Job, time_limit: float | None) -> tuple[Study, Result]:
        """Simulate what the store lacks. Scenarios that fail are set aside, if that was asked for."""
        deadline, aside = monotonic() + (time_limit or math.inf), dict[str, str]()
        while True:
            given = job.scenarios, job.timing(), job.transform, aside
            study = join(store, procedure, *given, self.is_experiment, self.check or not self.is_experiment)
            try:
                pace = self._simulate(study, job, deadline)
                break
            except ModelError as error:
                procedure = self._without(error, procedure)
                with store.transaction(writing=False):
                    aside = store.aside(study.question)
                aside[str(error.system)] = (
                    f"{shown(error.system)} was set aside, so the answer is among the others. Its replication "
                    f"{error.replication} failed: {error.reason}"
                )
                say(f"Warning: {aside[str(error.system)]}")
                if self.is_experiment:
                    with store.transaction(writing=True):
                        store.forget(study.question)
        if self.is_experiment and not study.driver.done:
            study.driver.stop("time_limit", f"The time limit of {time_limit:g} seconds was reached")
            study.save([])
        result = study.result(with_outputs=True)
        changes: dict[str, Any] = {"warnings": (*study.joining_warnings, *result.warnings)}
        changes["pace"] = pace if result.remaining else None
        if job.scenarios is not None:  # A study has tuples as lists.
            own = for_a_result({label: job.scenarios[label] for label in study.driver.given})
            changes["parameters"] = {**result.parameters, **own}
        return study, dataclasses.replace(result, **changes)

    def _without(self, error: ModelError, procedure: Procedure) -> Procedure:
        """The same question, among the systems that have not failed."""
        if self.on_failure == "drop" and driver_of(procedure).added:
            say('A search cannot set a design aside. Rule it out with where, or give on_failure={"metric": value}.')
        if self.on_failure != "drop" or driver_of(procedure).added:
            raise error
        costs: Sequence[float | None] = driver_of(procedure).costs or [None] * len(procedure.systems)
        left: dict[Label, Any] = dict(zip(procedure.systems, costs, strict=True))
        del left[error.system]
        try:
            return type(procedure)(left, **procedure.settings)
        except (ValueError, TypeError):  # It was the baseline, or too few are left.
            raise error from error.__cause__

    def _simulate(self, study: Study, job: Job, deadline: float) -> float | None:
        """Go on until the procedure is done, or the deadline. Returns the seconds that each replication took."""
        if study.driver.done:
            return None
        study.note_model(job.name())

        def is_late() -> bool:
            return monotonic() > deadline

        with ExitStack() as stack:
            pool = stack.enter_context(open_pool(job, self.workers, self.executor, self.timeout, study.path))
            if not stack.enter_context(claimed(study, is_late)):
                return None
            driver, recorder = study.driver, stack.enter_context(Recorder(study, self.progress))
            stack.enter_context(listening(recorder.heard))
            loop = SerialLoop(job, recorder) if pool is None else Scheduler(pool, recorder, is_late, self.is_experiment)
            if isinstance(self.model, SteadyState):
                stack.callback(self.model._close)
            elif self.check and not self.has_checked:
                if not driver.told:
                    # As soon as every system of the first stage has had a turn, and before the result is shown.
                    loop.run(lambda: is_late() or driver.told >= 2 * len(driver.contenders))
                    recorder.flush()
                if (found := repeated(study, loop.simulate)) is not None:
                    self.has_checked = True
                    study.add_unrepeated(found)
            loop.run(is_late)
        return recorder.pace()
