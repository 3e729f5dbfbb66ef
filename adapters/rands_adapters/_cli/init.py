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
    rands init s.db --procedure estimate --grid nurses=2..8 --precision 5%
    rands init s.db --procedure best --systems A,B,C --goal min --delta 0.5
    rands init s.db --procedure cheapest --grid nurses=2..8 --cost nurses --at-most wait=5:0.25
    rands init s.db --procedure compare --scenarios plans.csv --baseline today --goal max --delta 5%
    """
    name = known_name(procedure or "race")
    settings = settings_of(name, options, parsing.limits(at_most, at_least), {})
    if (field := field_of(systems, scenarios, grid, (encoding, decimal, sheet))) is None:
        raise ValueError("give either --systems, --scenarios or --grid")
    made = procedure_of(name, field, cost, {}, settings)
    question = Question.of(made, range(len(field)))
    with Study(Store.create(path, made.settings["seed"], made.settings["crn"], field, question)) as study:
        study.save([])
    say(f"Created {path}: {study.name} on {len(study.labels):,} systems, with seed {study.seed}.")


add_options(init, OPTIONS, before="at_most")
