"""``rands init``. Its options are the procedures' own arguments."""

import csv
from collections import defaultdict
from inspect import Parameter
from typing import Annotated, Any

import typer

from rands_asktell._bridge import procedures

from .._basics.cautions import say
from .._study.study import Study
from .._tables.scenarios import read_scenarios
from .arguments import DecimalOption, EncodingOption, StudyArgument, source
from .options import add_options, converted, described, flag, keywords, option

PROCEDURES = procedures()
_TAKES = {name: keywords(kind) for name, kind in PROCEDURES.items()}


def init(
    path: StudyArgument,
    procedure: Annotated[str, typer.Option(help=f"One of {', '.join(sorted(PROCEDURES))}.")] = "race",
    systems: Annotated[str | None, typer.Option(help="Labels with commas between them, or how many.")] = None,
    scenarios: Annotated[str | None, typer.Option(help="A table with a system column and parameters.")] = None,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    **options: Any,
) -> None:
    """Create a study. An existing file is never overwritten."""
    name = procedure.lower()
    if name not in PROCEDURES:
        raise ValueError(f"unknown procedure {procedure!r}; choose from {', '.join(sorted(PROCEDURES))}")
    takes, given = _TAKES[name], {key: value for key, value in options.items() if value is not None}
    if extra := [key for key in given if key not in takes]:
        raise ValueError(f"{name} does not take {flag(extra[0])}; it takes {', '.join(map(flag, takes))}")
    if missing := [
        key for key, parameter in takes.items() if parameter.default is Parameter.empty and key not in given
    ]:
        raise ValueError(f"{name} needs {' and '.join(map(flag, missing))}")
    if (systems is None) == (scenarios is None):
        raise ValueError("give either --systems or --scenarios")
    table = None if scenarios is None else read_scenarios(source(scenarios, encoding, decimal))
    settings = {key: converted(takes[key], value) for key, value in given.items()}
    made = PROCEDURES[name](_labels(systems) if systems is not None else table or [], **settings)
    with Study.create(path, made, table if table and any(table.values()) else None) as study:
        study.save([])
    say(f"Created {path}: {study.name} on {len(study.labels):,} systems, with seed {study.seed}.")


def _labels(text: str) -> int | list[str]:
    if text.strip().isdecimal():
        return int(text)
    labels = [label.strip() for row in csv.reader(text.splitlines(), skipinitialspace=True) for label in row]
    if "" in labels:
        raise ValueError("--systems has an empty label")
    return labels


def _options() -> list[Parameter]:
    users = defaultdict(list)
    for name, takes in _TAKES.items():
        for key in takes:
            users[key].append(name)
    options = []
    for key, names in users.items():
        meanings = defaultdict(list)
        for name in sorted(names):
            meanings[described(PROCEDURES[name], key)].append(name)
        if len(names) > len(PROCEDURES) / 2:
            others = ", ".join(sorted(PROCEDURES.keys() - names))
            text = max(meanings, key=lambda meaning: len(meanings[meaning])) + f" Not for {others}." * bool(others)
        else:
            text = " ".join(f"For {', '.join(group)}: {meaning}" for meaning, group in meanings.items())
        options.append(option(_TAKES[names[0]][key], text))
    return options


add_options(init, _options())
