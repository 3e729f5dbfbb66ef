"""One call from a model to an answer."""

import dataclasses
from collections.abc import Iterable, Mapping, Sized
from inspect import signature
from typing import Any

from rands_asktell import Knockout, Mean, Procedure, Race, Result, Statistic
from rands_asktell._bridge import check

from .._basics.types import Goal
from .._models.base import Model
from .run import run
from .scenarios import labelled, listed


def select_best(
    model: Model,
    scenarios: Mapping[Any, Any] | Iterable[Any] | int,
    *,
    goal: Goal,
    delta: float | None = None,
    statistic: Statistic = Mean(),
    alpha: float = 0.05,
    seed: int | None = None,
    n0: int | None = None,
    crn: bool = True,
    budget: int | None = None,
    truncate: int | None = None,
    **run_options: Any,
) -> Result:
    """Find the best scenario with `Race`, or with `Knockout` if there are too many for it.

    Args:
        model: A callable ``(params, stream)``, such as a `SimPyModel`.
        scenarios: A mapping from labels to parameters, or a list of labels, numbers, tuples or dicts.
        goal: "max" or "min".
        delta: The smallest difference that matters. Without it, the very best is sought.
        statistic: What to compare.
        alpha: The accepted chance of a wrong selection.
        seed: Repeats a run exactly.
        n0, crn, budget, truncate: As for `Race`.
        run_options: As for `run`: metric, workers, executor, study and progress.
    """
    given_scenarios = (
        scenarios if isinstance(scenarios, Sized | int) or not isinstance(scenarios, Iterable) else listed(scenarios)
    )
    try:
        systems, parameters = check.labels(given_scenarios, 2), scenarios if isinstance(scenarios, Mapping) else None
    except TypeError:  # They are not labels, but such things as floats, tuples or dicts.
        parameters = labelled(given_scenarios)
        systems = check.labels(parameters, 2)
    limit, _ = Race.rule.most_systems
    too_many = len(systems) > limit and delta is not None and statistic == Mean()
    kind: type[Procedure] = Knockout if too_many else Race
    given = {"goal": goal, "delta": delta, "statistic": statistic, "alpha": alpha, "seed": seed}
    given |= {"n0": n0, "crn": crn, "budget": budget, "truncate": truncate}
    takes = signature(kind).parameters
    settings: dict[str, Any] = {name: value for name, value in given.items() if value is not None and name in takes}
    result = run(kind(systems, **settings), model, parameters, **run_options)
    if not too_many:
        return result
    note = f"Race takes at most {limit:,} systems, so select_best used Knockout, which assumes normal outputs."
    return dataclasses.replace(result, warnings=(note, *result.warnings))
