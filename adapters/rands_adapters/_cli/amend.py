"""``rands amend``."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Annotated, Any

import typer

from rands_asktell import Best, from_dict
from rands_asktell._bridge import Label, listing, snapshot

from .._basics.warnings import say
from .._study.matching import enter_scenarios, must_match
from .._study.store import Store
from .._study.stored_question import Question
from .._study.study import Study
from . import parsing
from .arguments import DecimalOption, EncodingOption, SheetOption, StudyArgument
from .options import add_options, flag
from .parsing import AtLeastOption, AtMostOption, CostOption
from .question_options import (
    OPTIONS,
    PROCEDURES,
    QUESTIONS,
    TAKES,
    GridOption,
    ProcedureOption,
    ScenariosOption,
    SystemsOption,
    field_of,
    known_name,
    procedure_of,
    settings_of,
)
from .search_options import FactorOption, OnlyOption, SearchOptions, StartOption

_CARRIED = ("goal", "delta", "metric", "statistic", "alpha", "baseline", "assume")  # from one procedure to another
_STARTS = ("n0", "floor")  # whose defaults follow from what is assumed
_SIZES = ("budget", "floor", "n0", "truncate", "m")  # not carried


def amend(
    path: StudyArgument,
    procedure: ProcedureOption = None,
    add: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="A table of scenarios to add. It may be repeated.")
    ] = None,
    drop: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="A system to leave out. It may be repeated.")
    ] = None,
    no_budget: Annotated[bool, typer.Option("--no-budget", help="Remove the budget.")] = False,
    no_limits: Annotated[bool, typer.Option("--no-limits", help="Remove the limits, but for any given now.")] = False,
    systems: SystemsOption = None,
    scenarios: ScenariosOption = None,
    grid: GridOption = None,
    at_most: AtMostOption = None,
    at_least: AtLeastOption = None,
    cost: CostOption = None,
    factor: FactorOption = None,
    only: OnlyOption = None,
    start: StartOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    **options: Any,
) -> None:
    """Put a new question to the same replications. What is not given stays as it was, and so do earlier answers.

    \b
    rands amend s.db --budget 5000
    rands amend s.db --procedure compare --baseline today --delta 5%
    """
    with closing(Store.open(path)) as store:
        with store.transaction(writing=False):
            last = store.current()
            positions = _covered(store, last)
        if last is None and procedure is None:
            raise ValueError(f"{path} holds no question yet, so give --procedure")
        name = known_name(procedure or (last.procedure if last else ""))
        searching = SearchOptions(factor, only, start)
        searching.check(name, any([systems, scenarios, grid, add, drop]))
        is_searched = last is not None and last.procedure == "Search"
        if is_searched and name != "search" and not (positions or systems or scenarios or grid or add):
            raise ValueError("the search has no finalists yet; run it to its end first")
        if last and is_searched and name == "search" and last.needs_code():
            raise ValueError("the search has a function, which is never stored; ask it again from Python")
        field = {store.labels[position]: store.parameters[position] for position in positions}
        costs = dict(zip(field, last.settings.get("costs", ()) if last else (), strict=False))
        field = field_of(systems, scenarios, grid, (encoding, decimal, sheet)) or field
        field = _as_stored(store, field | _added(add or [], (encoding, decimal, sheet)), drop or [])
        unlike = _unlike(store, positions, field)
        kept = _kept(last, name, options, store.seed) if last else {}
        limits, earlier_limits = parsing.limits(at_most, at_least), kept.pop("subject_to", ())
        if not no_limits:  # --at-most replaces only those of its own kind, and so does --at-least.
            limits = [limit for limit in earlier_limits if type(limit) not in map(type, limits)] + limits
        settings = settings_of(name, options, limits, kept | {"budget": None} if no_budget else kept)
        for key, stored in (("seed", store.seed), ("crn", store.crn)):
            must_match(store, key, stored, settings.setdefault(key, stored))
        if store.crn and not PROCEDURES[name].rule.allows_crn:
            raise ValueError(f"{name} needs independent systems, but those of {path} share their random numbers")
        if name == "search":
            earlier = from_dict(last.snapshot(store.labels, store.seed)) if last and is_searched else None
            made, field = searching.search(cost, settings, earlier), {}
        else:
            made = procedure_of(name, field, cost, costs, settings)
        with store.transaction(writing=True):
            enter_scenarios(store, field, adding=True)
            known = {label: position for position, label in enumerate(store.labels)}
            stand_ins = {key: value for key, value in (last.terms if last else {}).items() if key != "derived"}
            question = Question.of(made, [known[label] for label in field], stand_ins)
            question.number = next((earlier.number for earlier in store.questions() if earlier == question), None)
            store.put_question(question)
            present = set(map(str, field))
            absent = (store.aside(last) if last else {}) | store.aside(question)
            store.set_aside(question, {label: text for label, text in absent.items() if label not in present})
        study = Study(store, question)
        study.save([])
        waiting, told = sum(request.count for request in study.ask()), sum(study.told())
    say(f"{path} now asks {study.name} of {len(study.labels):,} systems, which have {told:,} replications.")
    if is_searched and name != "search":
        say("Warning: The search chose its finalists on some of these seeds, which the guarantee does not allow for.")
    if unlike:
        say(f"Warning: {unlike}")
    if last and (lost := _lost(last, question, settings, no_limits)):
        say(f"Not carried over from the last question: {', '.join(lost)}.")
    say(f"Open: {waiting:,}." if waiting else "Those answer it; see `rands result`.")
    if told and name not in QUESTIONS:
        say("If you chose this question after seeing the outputs, its guarantee does not allow for that.")


def _covered(store: Store, last: Question | None) -> Sequence[int]:
    """The positions of the systems that the next question is about. After a search, they are its finalists."""
    if last is None or last.procedure != "Search":
        return last.systems if last else range(len(store.labels))
    finalists = (store.state(last) or {}).get("result", {}).get("verdicts") or ()
    return [position for position in store.added(last) if store.labels[position] in finalists]


def _added(tables: list[str], reading: tuple[Any, ...]) -> dict[Label, Any]:
    added: dict[Label, Any] = {}
    for table in tables:
        for label, parameters in (field_of(None, table, None, reading) or {}).items():
            if added.setdefault(label, parameters) != parameters:
                raise ValueError(f"{table}: {label!r} is in an earlier table too, with other parameters; rename one")
    return added


def _unlike(store: Store, positions: Iterable[int], field: Mapping[Label, Any]) -> str | None:
    """A warning if new scenarios name other parameters, since a model may put its default for a misspelt one."""
    earlier = [set(own) for position in positions if isinstance(own := store.parameters[position], Mapping)]
    if not earlier:
        return None
    in_all, in_any, known = set.intersection(*earlier), set.union(*earlier), set(store.labels)
    fresh = {label: set(own or ()) for label, own in field.items() if label not in known}
    odd = {label: names for label, names in fresh.items() if not in_all <= names <= in_any}
    if not odd:
        return None
    lacking = sorted({name for names in odd.values() for name in in_all - names})
    extra = sorted({name for names in odd.values() for name in names - in_any})
    ways = [f"{way}: {listing(names)}" for way, names in (("missing", lacking), ("new", extra)) if names]
    return (
        f"The parameters of {listing(list(odd), 4, '; ')} are not those of the earlier scenarios ({'; '.join(ways)}). "
        "If that is a slip, --drop them and add them under new labels, in a column named 'system'."
    )


def _lost(last: Question, question: Question, settings: Mapping[str, Any], no_limits: bool) -> list[str]:
    """What the user may think is still in force."""
    limited = [limit["metric"] for limit in question.settings.get("subject_to", ())]
    freed = [] if no_limits else [limit["metric"] for limit in last.settings.get("subject_to", ())]
    usual = _usual(last)
    sizes = [key for key in _SIZES if key in usual and key not in settings and last.settings.get(key) != usual[key]]
    sizes = [key for key in sizes if (last.procedure, key) != ("Search", "budget")]
    sizes += ["assume"] * ("assume" not in settings)
    return [
        *(f"the limit on {name or 'the output'}" for name in dict.fromkeys(freed) if name not in limited),
        *(f"{flag(key)} {last.settings[key]}" for key in sizes if last.settings.get(key) is not None),
    ]


def _usual(question: Question) -> dict[str, Any]:
    """The settings that it has if none is given."""
    name = question.procedure.lower()
    usual = {key: parameter.default for key, parameter in TAKES.get(name, {}).items()}
    if name not in QUESTIONS:
        return usual
    plain = Best(2, goal="max", assume=question.settings.get("assume")).settings
    return (
        usual
        | {key: plain[key] for key in _STARTS if (name, key) != ("search", "floor")}
        | ({"n0": n} if (n := question.settings.get("n")) else {})
    )


def _as_stored(store: Store, field: Mapping[Label, Any], dropped: list[str]) -> dict[Label, Any]:
    """The field without `dropped`, with the labels and parameters that the study already has for any of it."""
    if unknown := set(dropped) - set(map(str, field)):
        raise ValueError(f"--drop: there is no system {min(unknown)!r}; they are {listing(list(field), 6, '; ')}")
    stored = {str(label): (label, parameters) for label, parameters in zip(store.labels, store.parameters, strict=True)}
    found = {}
    for label, parameters in field.items():
        if str(label) not in dropped:
            own, earlier = stored.get(str(label), (label, None))
            found[own] = earlier if parameters is None else parameters
    return found


def _kept(last: Question, name: str, options: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The settings of the last question that go on to this one."""
    is_same = last.procedure.lower() == name
    if "derived" in last.terms and is_same:
        raise ValueError(
            "the last question was about a function of the metrics, so ask this one in full, or from Python"
        )
    keys = list(last.settings) if is_same else [*_CARRIED, *["subject_to"] * (name in ("cheapest", "feasible"))]
    if not is_same and ("derived" in last.terms or "pareto" in (name, last.procedure.lower())):
        keys = ["alpha", "assume"]
    wanted = {
        key: last.settings[key]
        for key in keys
        if key in TAKES[name] and last.settings.get(key) is not None and options.get(key) is None
    }
    if name == "estimate":  # What is given now replaces what it would clash with.
        clashes = {"n": ("precision", "n0"), "precision": ("n", "n0"), "metric": ("metrics",)}
        for key in (key for given, keys in clashes.items() if options.get(given) is not None for key in keys):
            wanted.pop(key, None)
    if options.get("assume") is not None:  # Those that were not chosen follow the new assumption.
        wanted = {key: x for key, x in wanted.items() if key not in _STARTS or x != _usual(last).get(key)}
    if name == "pareto" and is_same:
        wanted = {key: last.settings[key] for key in ("goals", "delta")} | wanted  # They are read together.
    kept = snapshot.settings_in({"settings": wanted | {"ratios": last.settings.get("ratios", {})}, "seed": seed}, None)
    return {key: value for key, value in kept.items() if key in wanted}


add_options(amend, OPTIONS, before="at_most")
