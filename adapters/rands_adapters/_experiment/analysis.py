"""Answering a question from outputs that already exist."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, Literal, NamedTuple

from rands_asktell import Mean, Percent, Ratio, Result, Statistic
from rands_asktell._bridge import Context, check, from_tables, listing, shown

from .._basics.types import Goal, Limit
from .._running.scenarios import label_of
from .._study.parameters import typed
from .._tables.entries import Wishes
from .._tables.frame import UnclearError
from .costs_and_metrics import costs_of
from .reading import Choice, Given, Reading, merged, with_tried_choices


def analyze(
    table: Any,
    *,
    goal: Goal | None = None,
    by: str | Sequence[str] | None = None,
    metric: str | None = None,
    replication: str | None = None,
    where: Mapping[str, Any] | None = None,
    wide: bool = False,
    header: bool = True,
    sheet: str | None = None,
    paired: bool = False,
    delta: float | Percent | None = None,
    alpha: float = 0.05,
    statistic: Statistic | None = None,
    assume: Literal["normal"] | None = None,
    baseline: Any = None,
    subject_to: Sequence[Limit] = (),
    cost: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Estimate or compare outputs that already exist. The result says how the table was read.

    With no question, or only a `baseline`, it gives the table of `Estimate`, for every metric unless one is named.
    With only a `goal`, it gives the subset that may hold the best mean, and assumes normal outputs. With a
    `statistic`, a `baseline` or limits, it assumes no distribution, and says what `Best`, `Compare`, `Feasible`
    or `Cheapest` can show from these outputs.

    Args:
        table: A path or a list of them, a DataFrame, or a mapping from labels to their outputs. A mapping holds
            columns instead if `by`, `metric`, `replication`, `where` or a limit names one of its keys.
        by: The columns that tell the systems apart.
        metric, replication: The column to compare, and the one that numbers the replications.
        where: Column -> the value whose rows to keep.
        wide: Whether each column is a system, where the table alone does not settle that.
        header: Whether the first row names the columns.
        paired: Whether the systems shared random numbers in each replication.
        delta: The smallest difference that matters.
        assume: With "normal", those questions use exact bounds for normal outputs, and for counts that were fixed in
            advance. They show far more from a few outputs.
        cost: With limits and no goal, ask for the cheapest: a column's name, a mapping or a function of the factors.
    """
    columns = [by] if isinstance(by, str) else list(by or ())
    wishes = Wishes(columns, replication, dict(where or {}), wide, bool(header))
    asked = Asked(metric, bool(paired), subject_to, cost, goal, delta, alpha, statistic, baseline, assume)
    try:
        return analyzed(
            Given(table, {"encoding": encoding, "decimal": decimal, "sheet": sheet}), wishes, asked, _PYTHON
        )[0]
    except UnclearError as error:
        choices = (", ".join(f"{name}={value!r}" for name, value in choice.items()) for choice in error.choices)
        raise ValueError(error.problem + "".join(f"\n  {choice}" for choice in choices)) from None


_AS_NORMAL = 'assume="normal" (--assume normal)'
_PYTHON = Context(with_crn="paired=True", without_crn="paired=False", any_outputs="statistic=Mean()")


class Asked(NamedTuple):
    """`each` asks for an answer for each benchmark of a suite, and `shares_alpha` that they all hold together."""

    metric: str | None
    paired: bool
    subject_to: Sequence[Limit]
    cost: Any
    goal: Any
    delta: Any
    alpha: float
    statistic: Statistic | None
    baseline: Any
    assume: Any
    each: bool = False
    shares_alpha: bool = False


def analyzed(given: Given, wishes: Wishes, asked: Asked, context: Context) -> list[Result]:
    if asked.assume not in (None, "normal"):
        raise ValueError(f'assume must be "normal" or None, not {asked.assume!r:.60}')
    limits = [asked.subject_to] if isinstance(asked.subject_to, Limit) else list(asked.subject_to)
    if asked.goal is None and limits and asked.baseline is not None:
        raise ValueError("with a baseline and limits it needs a goal, max or min")
    baseline = None if asked.baseline is None else str(label_of(asked.baseline))
    asked = asked._replace(metric=check.metric(asked.metric), subject_to=limits, baseline=baseline)
    wishes = dataclasses.replace(wishes, baseline=baseline, fewest=1 if asked.goal is None and not limits else 2)

    def attempt(choice: Choice) -> list[Result]:
        options = merged({"by": list(wishes.by), "where": dict(wishes.where)}, choice)
        own = asked._replace(metric=options.pop("metric", asked.metric))
        return _answers(
            given,
            dataclasses.replace(wishes, **options, is_offer=not {"wide", "replication"}.isdisjoint(choice)),
            own,
            context,
        )

    try:
        return attempt({})
    except UnclearError as error:
        raise with_tried_choices(error, attempt) from None


def _needs(asked: Asked) -> list[str | None]:
    compared = [asked.metric] * (asked.goal is not None or not asked.subject_to)
    return [*compared, *(limit.metric or asked.metric for limit in asked.subject_to)]


def _answers(given: Given, wishes: Wishes, asked: Asked, context: Context) -> list[Result]:
    parts = ([name.numerator, name.denominator] if isinstance(name, Ratio) else [name] for name in _needs(asked))
    metrics = list(dict.fromkeys(chain.from_iterable(parts)))
    readings = given.read(wishes, metrics, asked.paired, asked.each)
    if asked.shares_alpha and len(readings) > 1:
        share = f"An alpha of {asked.alpha:g} is shared among {len(readings):,} comparisons."
        readings = [reading._replace(said=[*reading.said, share]) for reading in readings]
        asked = asked._replace(alpha=check.between("alpha", asked.alpha, 0, 1) / len(readings))
    return [_answer(reading, metrics, asked, context) for reading in readings]


def _answer(reading: Reading, metrics: Sequence[str | None], asked: Asked, context: Context) -> Result:
    found, said, first = reading.samples, reading.said, reading.samples[0]
    metrics = [own.metric for own in found] if len(found) > len(metrics) else metrics
    samples = {name or own.metric: own.outputs for name, own in zip(metrics, found, strict=True)}
    parameters: dict[Any, Any] = dict(zip(first.parameters, typed(list(first.parameters.values())), strict=True))
    metric, paired, limits, goal = asked.metric, asked.paired, asked.subject_to, asked.goal
    is_estimate = goal is None and not limits
    is_screen = not (limits or asked.statistic or asked.baseline is not None or isinstance(metric, Ratio))
    warnings = (*reading.warnings, *_unused(asked, is_screen or is_estimate))
    if goal == "min" and first.unit.startswith("ops/"):
        warnings += (f"The outputs are in {first.unit}, where more is faster, but the goal is min.",)
    context = context._replace(warnings=warnings, parameters=parameters, more="run more replications")
    if is_estimate:
        settings = {"baseline": asked.baseline, "alpha": asked.alpha, "statistic": asked.statistic or Mean()}
        result = from_tables.estimate_existing(samples, paired, context, metrics=metric, **settings)
    elif is_screen:
        settings = {"goal": goal, "alpha": asked.alpha, "delta": asked.delta}
        result = from_tables.screen_existing(
            first.outputs, paired=paired, metric=first.metric, context=context, **settings
        )
    else:
        settings = {
            name: getattr(asked, name) for name in ("goal", "alpha", "delta", "statistic", "baseline", "paired")
        }
        known: dict[Any, Any] = {label: parameters.get(label) for label in first.outputs}
        settings |= {"subject_to": limits, "costs": None if asked.cost is None else costs_of(asked.cost, known)}
        settings["metric"] = metric if isinstance(metric, Ratio) else next(iter(samples))
        judge = partial(from_tables.judge_existing, samples, context=context, **settings)
        result = judge(assume=asked.assume)
        if asked.assume is None and "undecided" in (result.verdicts or {}).values() and _are_means(asked):
            other = judge(assume="normal")
            words = listing([f"{label}: {word}" for label, word in (other.verdicts or {}).items()], 6, "; ")
            shows = f"shows this. {(other.answer or '').rstrip('.')}. The verdicts are {words}."
            shows = shows if other.verdicts != result.verdicts else "may show more."
            said = [*said, f"This assumes no distribution. If the outputs are near normal, {_AS_NORMAL} {shows}"]
    details = {**result.details, **({"part": dict(reading.part)} if reading.part else {})}
    return dataclasses.replace(
        result, reading=tuple(map(shown, said)), metric=result.metric or first.metric, details=details
    )


def _unused(asked: Asked, has_no_cost: bool) -> Iterator[str]:
    if asked.metric is not None and asked.metric not in _needs(asked):
        yield f"The metric {shown(asked.metric)} was not used, since there is no goal and each limit names its own."
    if has_no_cost and asked.cost is not None:
        yield "The cost was not used. To ask for the cheapest, give limits and no goal."
    for name, own in (("statistic", "statistic"), ("delta", "tolerance")):
        if asked.goal is None and getattr(asked, name) is not None and (asked.subject_to or name == "delta"):
            instead = f" Each limit has its own {own}." * bool(asked.subject_to)
            yield f"The {name} was not used, since it goes with a goal.{instead}"


def _are_means(asked: Asked) -> bool:
    statistics = (asked.statistic, *(limit.statistic for limit in asked.subject_to))
    return all(own in (None, Mean()) for own in statistics) and not any(isinstance(x, Ratio) for x in _needs(asked))
