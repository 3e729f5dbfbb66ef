"""Finding a procedure's question in a study, or adding it."""

from collections.abc import Mapping
from typing import Any

from rands_asktell import Procedure
from rands_asktell._bridge import driver_of

from .._basics.warnings import say
from .matching import changed_warning, check_metric, check_timing, enter_scenarios, has_metric, must_match, question_of
from .store import Store
from .stored_question import Question
from .study import Study
from .transform import Transform


def join(
    store: Store,
    procedure: Procedure,
    scenarios: Mapping[Any, Any] | None,
    timing: Mapping[str, str],
    transform: Transform | None,
    aside: Mapping[str, str],
    may_add: bool,
    should_repeat: bool,
) -> Study:
    """The procedure and the study each get the outputs that the other has.

    A question that the study lacks is refused, unless it `may_add` one, or the question has had systems set `aside`.
    """
    driver, terms, changed = driver_of(procedure), transform.terms() if transform else {}, []
    told, adds = list(driver.runs()) if store.is_kept else [], may_add or bool(aside)
    with store.transaction(writing=False):
        if not driver.seed_is_open:
            must_match(store, "seed", store.seed, driver.seed)
        if adds or not store.is_kept:
            question = _asked(store, procedure, terms)
        else:
            question = question_of(store, procedure, terms)
            changed = enter_scenarios(store, {s: (scenarios or {}).get(s) for s in driver.given}, adding=False)
        renames = not adds and check_metric(store, question, driver)
        check_timing(store, timing)
    study = Study(store, question)
    study.attach(procedure, transform, scenarios)
    study.should_repeat = should_repeat
    for warning in [changed_warning(changed)] * bool(changed):
        study.joining_warnings.append(warning)
        say(f"Warning: {warning}")
    if not adds and store.is_kept and question.needs_code() and study.answers_otherwise():
        question.number, adds = None, True
    if not adds and study.has_ended():
        study.catch_up()
        return study
    with store.transaction(writing=True):
        for name, value in timing.items():
            store.set_meta(name, value)
        if renames:
            question.settings["metric"] = driver.metric
        if adds or renames:
            store.put_question(question)
        if adds:
            store.set_aside(question, aside)
            if question.needs_code():
                store.set_state(question, None)
        elif store.is_empty() or not has_metric(store):
            store.set_meta("metric", driver.metric if renames else None)
    study.save(told)
    return study


def _asked(store: Store, procedure: Procedure, terms: dict[str, Any]) -> Question:
    """One that was asked before keeps its place, unless it holds code and has its answer: code cannot be told apart."""
    positions = {str(label): position for position, label in enumerate(store.labels)}
    question = Question.of(procedure, [positions[str(label)] for label in driver_of(procedure).given], terms)
    for earlier in store.questions():
        if earlier == question:
            ended = (store.state(earlier) or {}).get("result", {}).get("stop_reason")
            if not question.needs_code() or ended in (None, "time_limit"):
                question.number = earlier.number
    return question


def forget_repeats(store: Store, question: Question) -> None:
    """A question that holds code is asked afresh each time. If the answer is the same, one of them is enough."""

    def answer(own: Question) -> list[Any]:
        result = (store.state(own) or {}).get("result", {})
        return [result.get(key) for key in ("selected", "estimates", "counts", "verdicts")]

    with store.transaction(writing=True):
        for earlier in store.questions():
            if earlier == question and earlier.number != question.number and answer(earlier) == answer(question):
                store.forget(earlier)
                store.put_question(question)
