"""``rands init``."""

from typing import Any

from .._basics.warnings import say
from .._study.store import Store
from .._study.stored_question import Question
from .._study.study import Study
from . import parsing
from .arguments import DecimalOption, EncodingOption, SheetOption, StudyArgument
from .options import add_options
from .parsing import AtLeastOption, AtMostOption, CostOption
from .question_options import (
    OPTIONS,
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


def init(
    path: StudyArgument,
    procedure: ProcedureOption = None,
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
    """Create a study. An existing file is never overwritten.

    \b
    rands init s.db --procedure estimate --grid nurses=2..8 --precision 5%
    rands init s.db --procedure search --factor s=1..100 --factor S=1..100 --only "s <= S" --goal min --budget 1000
    rands init s.db --procedure best --systems A,B,C --goal min --delta 0.5
    rands init s.db --procedure cheapest --grid nurses=2..8 --cost nurses --at-most wait=5:0.25
    rands init s.db --procedure compare --scenarios plans.csv --baseline today --goal max --delta 5%
    """
    name = known_name(procedure or "race")
    settings = settings_of(name, options, parsing.limits(at_most, at_least), {})
    field, searching = (
        field_of(systems, scenarios, grid, (encoding, decimal, sheet)),
        SearchOptions(factor, only, start),
    )
    searching.check(name, field is not None)
    if field is None and name != "search":
        raise ValueError("give either --systems, --scenarios or --grid")
    field = field or {}
    made = searching.search(cost, settings) if name == "search" else procedure_of(name, field, cost, {}, settings)
    question = Question.of(made, range(len(field)))
    with Study(Store.create(path, made.settings["seed"], made.settings["crn"], field, question)) as study:
        study.save([])
    kind = "designs to start with" if name == "search" else "systems"
    say(f"Created {path}: {study.name} on {len(study.labels):,} {kind}, with seed {study.seed}.")


add_options(init, OPTIONS, before="at_most")
