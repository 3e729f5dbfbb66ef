"""From options to a procedure, for ``init`` and ``amend``. The options are the procedures' own arguments."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping
from inspect import Parameter
from typing import Annotated, Any

import typer

from rands_asktell import Procedure
from rands_asktell._bridge import Label, check, procedures

from .._tables.scenario_table import read_scenarios
from . import parsing
from .arguments import source
from .options import converted, described, flag, keywords, option

PROCEDURES = procedures()
TAKES = {name: keywords(kind) for name, kind in PROCEDURES.items()}
del TAKES["search"]["cost"], TAKES["search"]["start"]  # These have options of their own.
QUESTIONS = ("estimate", "search", "best", "cheapest", "feasible", "compare", "pareto")
_USUAL = {
    "goal": "max or min. For pareto, one for each metric, as in wait=min,profit=max.",
    "delta": "The smallest difference that matters, or a share such as 5%. For pareto, as in wait=1,profit=5%.",
    "metric": "Which of the outputs to compare, if there are several. ratio:late/jobs is a ratio of two means.",
    "n": "For estimate, gupta and screen: how many replications of each system.",
    "precision": "For estimate and compare: the most that a half-width may be, as in 0.5, 5% or wait=0.5,cost=2%.",
    "baseline": "For compare and estimate: the label of today's system.",
    "statistic": "What to compare.",
    "assume": "normal, for outputs that are averages over a run: a proved answer from far fewer replications. Or none.",
    "alpha": "The accepted chance of a wrong answer; 0.05 unless given.",
    "budget": "The most replications in all.",
    "seed": "Repeats a study exactly.",
}

ProcedureOption = Annotated[
    str | None, typer.Option(help=f"The question: {', '.join(QUESTIONS)}; or a classic procedure, as listed below.")
]
SystemsOption = Annotated[str | None, typer.Option(help="Labels with commas between them, or how many.")]
ScenariosOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A table with a row of parameters for each system.")
]
GridOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUES", help="A factor, as in nurses=2,3,4, beds=10..14 or load=0.1..0.9:0.2. Repeat it."
    ),
]


def known_name(procedure: str) -> str:
    if procedure.lower() not in PROCEDURES:
        raise ValueError(f"unknown procedure {procedure!r}; choose from {', '.join(sorted(PROCEDURES))}")
    return procedure.lower()


def field_of(
    systems: str | None, table: str | None, grid: list[str] | None, reading: tuple[Any, ...]
) -> dict[Any, Any] | None:
    """Label -> parameters, or None for a system without any."""
    if (systems is not None) + (table is not None) + bool(grid) > 1:
        raise ValueError("give either --systems, --scenarios or --grid, and only one of them")
    if systems is not None:
        labels = parsing.labels(systems)
        return dict.fromkeys(range(labels) if isinstance(labels, int) else check.labels(labels, 0))
    if table is None:
        return parsing.factors(grid) if grid else None
    found = read_scenarios(source(table, *reading))
    return found if any(found.values()) else dict.fromkeys(found)


def settings_of(name: str, options: Mapping[str, Any], limits: list[Any], kept: Mapping[str, Any]) -> dict[str, Any]:
    takes, given = TAKES[name], {key: value for key, value in options.items() if value is not None}
    if name == "pareto" and "goal" in given:
        given["goals"] = given.pop("goal")
    if name == "estimate" and "metric" in given:
        given.setdefault("metrics", given.pop("metric"))
    if limits:
        given["subject_to"] = limits
    if extra := [key for key in given if key not in takes]:
        others = ", ".join(other for other in QUESTIONS if extra[0] in TAKES[other])
        hint = f". For {flag(extra[0])}, choose a --procedure from {others}" * bool(others)
        raise ValueError(f"{name} does not take {flag(extra[0])}; it takes {', '.join(map(flag, takes))}{hint}")
    settings = {**kept, **{key: converted(takes[key], value) for key, value in given.items()}}
    if missing := [
        key for key, parameter in takes.items() if parameter.default is Parameter.empty and key not in settings
    ]:
        raise ValueError(f"{name} needs {' and '.join(map(flag, missing))}")
    return settings


def procedure_of(
    name: str, field: Mapping[Label, Any], cost: str | None, costs: Mapping[Label, float], settings: Mapping[str, Any]
) -> Procedure:
    if name != "cheapest":
        if cost is not None:
            raise ValueError(f"{name} does not take --cost; it is for --procedure cheapest")
        return PROCEDURES[name](list(field), **settings)
    if cost is None and not field.keys() <= costs.keys():
        raise ValueError("cheapest needs --cost")
    known = {label: costs[label] if cost is None else parsing.cost(cost, label, field[label]) for label in field}
    return PROCEDURES[name](known, **settings)


def _options() -> tuple[list[Parameter], str]:
    """The options, with the rare ones hidden, and the text that lists those after the others."""
    users = defaultdict(list)
    for name, takes in TAKES.items():
        for key in takes.keys() - {"subject_to", "goals"}:
            users[key].append(name)
    options = [option(TAKES[users[key][0]][key], text) for key, text in _USUAL.items()]
    classic = sorted(PROCEDURES.keys() - set(QUESTIONS))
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
        parameter = TAKES[users[key][0]][key]
        options.append(option(parameter, text, hidden=True))
        names = flag(key) + f", --no-{key}" * (parameter.annotation is bool)
        lines += textwrap.wrap(f"{names}: {text}", 76, initial_indent="  ", subsequent_indent="      ")
    return options, "\n\n".join([*paragraphs, "\n".join(lines)])


OPTIONS, EPILOG = _options()
