"""Refusing to mix the replications of different models, scenarios or questions in one study."""

from collections.abc import Mapping, Sequence
from typing import Any

from rands_asktell import Procedure
from rands_asktell._bridge import Driver, Label, driver_of, listing

from .database import StudyError
from .parameters import comparable, contents_differ, storable, without_contents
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


def check_scenarios(store: Store, positions: Sequence[int], scenarios: Mapping[Any, Any]) -> list[Label]:
    """Returns the labels of those that `is_changed` lets pass with a warning."""
    stored = {store.labels[position]: store.parameters[position] for position in positions}
    return [
        label
        for label, own in stored.items()
        if own is not None
        and (given := storable(scenarios.get(label))) is not None
        and is_changed(store, label, own, given)
    ]


def check_timing(store: Store, timing: Mapping[str, str]) -> None:
    """The model's warm-up and lengths must be those of the stored outputs, where they are known."""
    known = {"initial_time": "0.0"} if store.meta("warmup") is not None else {}  # Older studies do not state it.
    for name, value in () if store.is_empty() else timing.items():
        must_match(store, name, store.meta(name, known.get(name, value)), value)


def enter_scenarios(store: Store, scenarios: Mapping[Any, Any], *, adding: bool) -> list[Label]:
    """As `check_scenarios` for those that the study knows and, if `adding`, add the others."""
    store.read_systems()
    positions = {str(label): position for position, label in enumerate(store.labels)}
    known = [positions[str(label)] for label in scenarios if str(label) in positions]
    changed = check_scenarios(
        store, known, {store.labels[positions[str(s)]]: p for s, p in scenarios.items() if str(s) in positions}
    )
    if adding and (fresh := {label: p for label, p in scenarios.items() if str(label) not in positions}):
        store.add_systems(fresh)
    return changed


def question_of(store: Store, current: Question, procedure: Procedure, terms: Mapping[str, Any]) -> Question:
    """The question that `procedure` asks: the current one, or else an earlier one."""
    labels, metric = store.labels, driver_of(procedure).metric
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
