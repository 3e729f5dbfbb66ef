"""``rands init`` and ``rands amend``. Their options are the procedures' own arguments."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing
from inspect import Parameter
from typing import Annotated, Any

import typer

from rands_asktell import Procedure
from rands_asktell._bridge import Label, check, listing, procedures, snapshot

from .._basics.cautions import say
from .._study.matching import enter_scenarios, must_match
from .._study.question import Question
from .._study.store import Store
from .._study.study import Study
from .._tables.scenarios import read_scenarios
from . import terms
from .arguments import DecimalOption, EncodingOption, SheetOption, StudyArgument, source
from .options import add_options, converted, described, flag, keywords, option
from .terms import AtLeastOption, AtMostOption, CostOption

PROCEDURES = procedures()
_TAKES = {name: keywords(kind) for name, kind in PROCEDURES.items()}
_QUESTIONS = ("best", "cheapest", "feasible", "compare", "pareto")
_USUAL = {
    "goal": "max or min. For pareto, one for each metric, as in wait=min,profit=max.",
    "delta": "The smallest difference that matters, or a share such as 5%. For pareto, as in wait=1,profit=5%.",
    "metric": "Which of the outputs to compare, if there are several.",
    "baseline": "For compare: the label of today's system.",
    "statistic": "What to compare.",
    "alpha": "The accepted chance of a wrong answer; 0.05 unless given.",
    "budget": "The most replications in all.",
    "seed": "Repeats a study exactly.",
}
_CARRIED = ("goal", "delta", "metric", "statistic", "alpha", "baseline")  # from one procedure to another

ProcedureOption = Annotated[
    str | None, typer.Option(help=f"The question: {', '.join(_QUESTIONS)}; or a classic procedure, as listed below.")
]
SystemsOption = Annotated[str | None, typer.Option(help="Labels with commas between them, or how many.")]
ScenariosOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table with a row of parameters for each system.")
]
GridOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUES", help="A factor, such as nurses=2,3,4 or beds=10..14. Repeat it for others."),
]


def init(
    path: StudyArgument,
    procedure: ProcedureOption = None,
    systems: SystemsOption = None,
    scenarios: ScenariosOption = None,
    grid: GridOption = None,
    at_most: AtMostOption = None,
    at_least: AtLeastOption = None,
    cost: CostOption = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    sheet: SheetOption = None,
    **options: Any,
) -> None:
    """Create a study. An existing file is never overwritten.

    \b
    rands init s.db --procedure best --systems A,B,C --goal min --delta 0.5
    rands init s.db --procedure cheapest --grid nurses=2..8 --cost nurses --at-most wait=5:0.25
    rands init s.db --procedure compare --scenarios plans.csv --baseline today --goal max --delta 5%
    """
    name = _known(procedure or "race")
    settings = _settings(name, options, terms.limits(at_most, at_least), {})
    if (field := _field(systems, scenarios, grid, (encoding, decimal, sheet))) is None:
        raise ValueError("give either --systems, --scenarios or --grid")
    made = _made(name, field, cost, {}, settings)
    with Study.create(path, made, field) as study:
        study.save([])
    say(f"Created {path}: {study.name} on {len(study.labels):,} systems, with seed {study.seed}.")


def amend(
    path: StudyArgument,
    procedure: ProcedureOption = None,
    add: Annotated[str | None, typer.Option(metavar="FILE", help="A table of scenarios to add.")] = None,
    drop: Annotated[
        list[str] | None, typer.Option(metavar="LABEL", help="A system to leave out. It may be repeated.")
    ] = None,
    no_budget: Annotated[bool, typer.Option("--no-budget", help="Remove the budget.")] = False,
    systems: SystemsOption = None,
    scenarios: ScenariosOption = None,
    grid: GridOption = None,
    at_most: AtMostOption = None,
    at_least: AtLeastOption = None,
    cost: CostOption = None,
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
        if last is None and procedure is None:
            raise ValueError(f"{path} holds no question yet, so give --procedure")
        name = _known(procedure or (last.procedure if last else ""))
        positions = last.systems if last else range(len(store.labels))
        field = {store.labels[position]: store.parameters[position] for position in positions}
        costs = dict(zip(field, last.settings.get("costs", ()) if last else (), strict=False))
        field = _field(systems, scenarios, grid, (encoding, decimal, sheet)) or field
        field |= _field(None, add, None, (encoding, decimal, sheet)) or {}
        field = _as_stored(store, field, drop or [])
        kept = _kept(last, name, options, store.seed) if last else {}
        settings = _settings(
            name, options, terms.limits(at_most, at_least), kept | {"budget": None} if no_budget else kept
        )
        for key, stored in (("seed", store.seed), ("crn", store.crn)):
            must_match(store, key, stored, settings.setdefault(key, stored))
        if store.crn and not PROCEDURES[name].rule.allows_crn:
            raise ValueError(f"{name} needs independent systems, but those of {path} share their random numbers")
        made = _made(name, field, cost, costs, settings)
        with store.transaction(writing=True):
            enter_scenarios(store, field, adding=True)
            known = {label: position for position, label in enumerate(store.labels)}
            question = Question.of(made, [known[label] for label in made.systems])
            question.number = next((earlier.number for earlier in store.questions() if earlier == question), None)
            store.put_question(question)
        study = Study(store, question)
        study.save([])
        waiting, told = sum(request.count for request in study.ask()), sum(study.told())
    say(f"{path} now asks {study.name} of {len(field):,} systems, which have {told:,} replications.")
    say(f"Open: {waiting:,}." if waiting else "Those answer it; see `rands result`.")
    if told and name not in _QUESTIONS:
        say("If you chose this question after seeing the outputs, its guarantee does not allow for that.")


def _known(procedure: str) -> str:
    if procedure.lower() not in PROCEDURES:
        raise ValueError(f"unknown procedure {procedure!r}; choose from {', '.join(sorted(PROCEDURES))}")
    return procedure.lower()


def _field(
    systems: str | None, table: str | None, grid: list[str] | None, reading: tuple[Any, ...]
) -> dict[Any, Any] | None:
    """Label -> parameters, or None for a system without any."""
    if (systems is not None) + (table is not None) + bool(grid) > 1:
        raise ValueError("give either --systems, --scenarios or --grid, and only one of them")
    if systems is not None:
        labels = terms.labels(systems)
        return dict.fromkeys(range(labels) if isinstance(labels, int) else check.labels(labels, 0))
    if table is None:
        return terms.factors(grid) if grid else None
    found = read_scenarios(source(table, *reading))
    return found if any(found.values()) else dict.fromkeys(found)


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
        keys = ["alpha"]
    wanted = {
        key: last.settings[key]
        for key in keys
        if key in _TAKES[name] and last.settings.get(key) is not None and options.get(key) is None
    }
    if name == "pareto" and is_same:
        wanted = {key: last.settings[key] for key in ("goals", "delta")} | wanted  # They are read together.
    kept = snapshot.settings_in({"settings": wanted, "seed": seed}, None)
    return {key: value for key, value in kept.items() if key in wanted}


def _settings(name: str, options: Mapping[str, Any], limits: list[Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    takes, given = _TAKES[name], {key: value for key, value in options.items() if value is not None}
    if name == "pareto" and "goal" in given:
        given["goals"] = given.pop("goal")
    if limits:
        given["subject_to"] = limits
    if extra := [key for key in given if key not in takes]:
        raise ValueError(f"{name} does not take {flag(extra[0])}; it takes {', '.join(map(flag, takes))}")
    settings = {**kept, **{key: converted(takes[key], value) for key, value in given.items()}}
    if missing := [
        key for key, parameter in takes.items() if parameter.default is Parameter.empty and key not in settings
    ]:
        raise ValueError(f"{name} needs {' and '.join(map(flag, missing))}")
    return settings


def _made(
    name: str, field: Mapping[Label, Any], cost: str | None, costs: Mapping[Label, float], settings: Mapping[str, Any]
) -> Procedure:
    if name != "cheapest":
        if cost is not None:
            raise ValueError(f"{name} does not take --cost; it is for --procedure cheapest")
        return PROCEDURES[name](list(field), **settings)
    if cost is None and not field.keys() <= costs.keys():
        raise ValueError("cheapest needs --cost")
    known = {label: costs[label] if cost is None else terms.cost(cost, label, field[label]) for label in field}
    return PROCEDURES[name](known, **settings)


def _options() -> tuple[list[Parameter], str]:
    """The options, with the rare ones hidden, and the text that lists those after the others."""
    users = defaultdict(list)
    for name, takes in _TAKES.items():
        for key in takes.keys() - {"subject_to", "goals"}:
            users[key].append(name)
    options = [option(_TAKES[users[key][0]][key], text) for key, text in _USUAL.items()]
    classic = sorted(PROCEDURES.keys() - set(_QUESTIONS))
    paragraphs = [f"Classic procedures, of which race is used unless --procedure is given: {', '.join(classic)}."]
    lines = ["\b", "Further options:"]
    for key in sorted(users.keys() - _USUAL.keys()):
        meanings = defaultdict(list)
        for name in sorted(users[key]):
            meanings[described(PROCEDURES[name], key)].append(name)
        if len(users[key]) > len(PROCEDURES) / 2:
            text = max(meanings, key=lambda meaning: len(meanings[meaning]))
        else:
            text = " ".join(f"For {', '.join(group)}: {meaning}" for meaning, group in meanings.items())
        parameter = _TAKES[users[key][0]][key]
        options.append(option(parameter, text, hidden=True))
        names = flag(key) + f", --no-{key}" * (parameter.annotation is bool)
        lines += textwrap.wrap(f"{names}: {text}", 76, initial_indent="  ", subsequent_indent="      ")
    return options, "\n\n".join([*paragraphs, "\n".join(lines)])


_OPTIONS, EPILOG = _options()
add_options(init, _OPTIONS, before="at_most")
add_options(amend, _OPTIONS, before="at_most")
