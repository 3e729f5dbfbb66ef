"""Refusing to mix the replications of different models, scenarios or questions in one study."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from rands_asktell import Procedure
from rands_asktell._bridge import Driver, Label, driver_of, listing

from .database import StudyError
from .parameters import comparable, contents_differ, encoded, without_contents
from .store import Store
from .stored_question import Question

_UNKNOWN = object()


def must_match(store: Store, what: str, stored: Any, given: Any) -> None:
    if stored != given:
        raise StudyError(
            f"{store.path} has other settings: {what} is {stored!r} there, but {given!r} here; "
            "use the same settings to resume, or a new file"
        )


def is_changed(store: Store, label: Label, stored: Any, given: Any) -> bool:
    """Whether an object among the parameters has other contents. Any other difference is refused."""
    if stored == given:
        return False
    must_match(store, f"scenario {label!r}", *comparable(without_contents(stored), without_contents(given)))
    return contents_differ(stored, given)


def changed_warning(labels: Sequence[Label]) -> str:
    return (
        f"The parameters of {listing(labels, 4, '; ')} have changed since they were first given, so the answer may "
        "rest on replications from before that. Give a changed scenario a new label."
    )


def check_timing(store: Store, timing: Mapping[str, str]) -> None:
    """The model's warm-up and lengths must be those of the stored outputs, where they are known."""
    known = {"initial_time": "0.0"} if store.meta("warmup") is not None else {}  # Older studies do not state it.
    for name, value in () if store.is_empty() else timing.items():
        must_match(store, name, store.meta(name, known.get(name, value)), value)


def enter_scenarios(store: Store, scenarios: Mapping[Any, Any], *, adding: bool) -> list[Label]:
    """Check those that the study knows and, if `adding`, add the others. Returns those that `is_changed` lets pass."""
    store.read_systems()
    positions = {str(label): position for position, label in enumerate(store.labels)}
    known = {positions[str(label)]: own for label, own in scenarios.items() if str(label) in positions}
    changed = [
        store.labels[position]
        for position, text in zip(known, encoded(known.values()), strict=True)
        if text != store.texts[position]
        and "null" not in (text, store.texts[position])
        and is_changed(store, store.labels[position], store.parameters[position], json.loads(text))
    ]
    if adding and (fresh := {label: p for label, p in scenarios.items() if str(label) not in positions}):
        store.add_systems(fresh)
    return changed


def current_question(store: Store) -> Question:
    if (question := store.current()) is None:
        raise StudyError(f"{store.path} holds no question yet; ask one from Python, or with `rands amend`")
    return question


def question_of(store: Store, procedure: Procedure, terms: Mapping[str, Any]) -> Question:
    """The question that `procedure` asks: the current one, or else an earlier one."""
    labels, metric, current = store.labels, driver_of(procedure).metric, current_question(store)
    alike = [
        question
        for question in (current, *reversed(store.questions()))
        if all(stored == given for _, stored, given in question.comparisons(labels, procedure, terms))
    ]
    for comparison in () if alike else current.comparisons(labels, procedure, terms):
        must_match(store, *comparison)
    return next((question for question in alike if question.settings.get("metric") == metric), alike[0])


def check_metric(store: Store, question: Question, driver: Driver) -> bool:
    """Whether the question takes the procedure's metric. Outputs that were told with no name may be given one."""
    stored = question.settings.get("metric")
    if not store.is_empty() and (stored is not None or has_metric(store)):
        must_match(store, "metric", stored, driver.metric)
    return bool(stored != driver.metric)


def has_metric(store: Store) -> bool:
    """Whether it is settled what name the plain outputs go by, if any."""
    return store.meta("metric", _UNKNOWN) is not _UNKNOWN
