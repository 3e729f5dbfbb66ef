"""Answering one question from a study's replications, and simulating only what is missing."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from time import monotonic
from typing import Any

from rands_asktell import Procedure, Result
from rands_asktell._bridge import Driver, Label, driver_of, shown

from .._basics.errors import ModelError
from .._basics.signs import doubts
from .._basics.warnings import say
from .._models.base import Model
from .._models.steady_state import SteadyState
from .._running.executors import open_pool
from .._running.job import Job
from .._running.loop import drive
from .._running.repeatability import repeated
from .._study.parameters import for_a_result
from .._study.store import Store
from .._study.stored_question import Question
from .._study.study import Study
from .._study.transform import Treatment

Make = Callable[[Sequence[Label]], Procedure]


@dataclass
class Asker:
    """How an experiment runs its model. It `checks` once that replications repeat."""

    model: Model
    workers: int
    executor: Any
    progress: bool | None
    drops_failures: bool
    checks: bool
    has_checked: bool = False
    answers: dict[int | None, Result] = field(default_factory=dict)  # by the question's number

    def answer(
        self,
        store: Store,
        scenarios: Mapping[Label, Any],
        make: Make,
        treatment: Treatment,
        time_limit: float | None,
        notes: Sequence[str],
    ) -> Result:
        """`notes` are warnings about this asking, which go even with an answer that was stored before."""
        deadline = monotonic() + (time_limit or math.inf)
        labels, aside = list(scenarios), dict[str, str]()
        procedure = make(labels)
        while True:
            study = _study_of(store, procedure, treatment, aside)
            try:
                result = self._finish(study, procedure, scenarios, treatment, deadline, time_limit)
            except ModelError as error:
                if not self.drops_failures:
                    raise
                labels.remove(error.system)
                try:
                    procedure = make(labels)
                except (ValueError, TypeError):  # It was the baseline, or too few are left.
                    raise error from error.__cause__
                note = aside[str(error.system)] = (
                    f"{shown(error.system)} was set aside, so the answer is among the others. Its replication "
                    f"{error.replication} failed: {error.reason}"
                )
                say(f"Warning: {note}")
                with store.transaction(writing=True):
                    store.forget(study.question)
                continue
            # What one question does not need is kept for the next, so nothing is surplus.
            parameters = for_a_result({label: scenarios[label] for label in labels})
            result = dataclasses.replace(result, surplus=0, parameters=parameters, warnings=(*notes, *result.warnings))
            self.answers[study.question.number] = result
            return result

    def latest(self, store: Store, question: Question) -> Result | None:
        """Its answer from this experiment, unless there is none, or another program has gone on to the end."""
        own = self.answers.get(question.number)
        if own is not None and own.stop_reason != "time_limit":
            return own
        stored = Study(store, question).final_result(with_outputs=True)
        return stored if own is None or (stored is not None and stored.stop_reason != "time_limit") else own

    def _finish(
        self,
        study: Study,
        procedure: Procedure,
        scenarios: Mapping[Label, Any],
        treatment: Treatment,
        deadline: float,
        time_limit: float | None,
    ) -> Result:
        driver, treats = driver_of(procedure), treatment if treatment.terms() else None
        job = Job(self.model, driver.labels, scenarios, driver.metrics, treats)
        job.cautions, study.should_repeat = study.cautions(), self.checks
        study.take(procedure, treats, partial(job.context, driver, for_a_result(scenarios)))
        if not driver.done:
            self._simulate(study, driver, job, lambda: monotonic() > deadline)
        if not driver.done:
            driver.stop("time_limit", f"The time limit of {time_limit:g} seconds was reached")
            study.save([])
        result = study.result(with_outputs=True)
        return dataclasses.replace(result, pace=job.pace.seconds() if result.remaining else None)

    def _simulate(self, study: Study, driver: Driver, job: Job, is_late: Callable[[], bool]) -> None:
        with ExitStack() as stack:
            pool = stack.enter_context(open_pool(job, self.workers, self.executor, study.path))
            go = partial(drive, driver, job, pool, study, self.progress, keeps_surplus=True)
            if isinstance(self.model, SteadyState):
                stack.callback(self.model._close)
            elif self.checks and not self.has_checked:
                if not driver.told:
                    # As soon as every system of the first stage has had a turn, and before the result is stored.
                    go(pause=lambda: is_late() or driver.told >= 2 * len(driver.contenders))
                if (found := repeated(study, driver.labels, job, pool)) is not None:
                    self.has_checked = True
                    if cautions := set(found):
                        study.note_unrepeated(cautions)
                        for doubt in doubts(cautions, driver, uses_all="derived" in study.question.terms):
                            say(f"Warning: {doubt}")
            go(pause=is_late)


def _study_of(store: Store, procedure: Procedure, treatment: Treatment, aside: dict[str, str]) -> Study:
    """The procedure's question in the study, as the current one. One that was asked before keeps its place."""
    positions = {str(label): position for position, label in enumerate(store.labels)}
    question = Question.of(procedure, [positions[str(label)] for label in procedure.systems], treatment.terms())
    # Two functions cannot be told apart by what is stored, so a question with one never gets a stored answer.
    has_code = question.needs_code()
    with store.transaction(writing=True):
        for earlier in store.questions():
            if earlier == question:
                ended = (store.state(earlier) or {}).get("result", {}).get("stop_reason")
                if has_code and ended not in (None, "time_limit"):
                    continue
                question.number = earlier.number
                if has_code:
                    store.set_state(question, None)
        store.put_question(question)
        store.set_aside(question, aside)
    return Study(store, question)
