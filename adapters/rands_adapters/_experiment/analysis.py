"""Answering a question from outputs that already exist."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, Literal

from rands_asktell import Mean, Percent, Ratio, Result, Statistic
from rands_asktell._bridge import Context, check, from_tables, listing, shown

from .._basics.types import Goal, Limit
from .._running.scenarios import label_of
from .._study.parameters import typed
from .._tables import sources as frames
from .._tables.entries import SOURCE, Samples, Wishes
from .._tables.frame import SeveralMetricsError, UnclearError
from .._tables.samples import read_samples, tidied
from .._tables.table import Source
from . import mappings
from .costs_and_metrics import costs_of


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
    wishes = Wishes([by] if isinstance(by, str) else list(by or ()), replication, dict(where or {}), wide)
    question = {"goal": goal, "delta": delta, "alpha": alpha, "statistic": statistic, "baseline": baseline}
    question["assume"] = assume
    reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet, "header": header}
    try:
        return analyzed(table, wishes, reading, metric, bool(paired), subject_to, cost, question, _PYTHON)
    except UnclearError as error:
        choices = (", ".join(f"{name}={value!r}" for name, value in choice.items()) for choice in error.choices)
        raise ValueError(error.problem + "".join(f"\n  {choice}" for choice in choices)) from None


_AS_NORMAL = 'assume="normal" (--assume normal)'
_PYTHON = Context(with_crn="paired=True", without_crn="paired=False", any_outputs="statistic=Mean()")


def analyzed(
    table: Any,
    wishes: Wishes,
    reading: Mapping[str, Any],
    metric: str | None,
    paired: bool,
    subject_to: Sequence[Limit],
    cost: Any,
    question: Mapping[str, Any],
    context: Context,
) -> Result:
    if question["assume"] not in (None, "normal"):
        raise ValueError(f'assume must be "normal" or None, not {question["assume"]!r:.60}')
    limits = [subject_to] if isinstance(subject_to, Limit) else list(subject_to)
    metric, is_estimate = check.metric(metric), question["goal"] is None and not limits
    if question["goal"] is None and limits and question["baseline"] is not None:
        raise ValueError("with a baseline and limits it needs a goal, max or min")
    compared = [metric] * (question["goal"] is not None or is_estimate)
    asked = [*compared, *(limit.metric or metric for limit in limits)]
    parts = ([name.numerator, name.denominator] if isinstance(name, Ratio) else [name] for name in asked)
    metrics = list(dict.fromkeys(chain.from_iterable(parts)))
    wishes = dataclasses.replace(wishes, fewest=1) if is_estimate else wishes
    found, said, warnings = _read(table, wishes, reading, metrics, paired)
    metrics = [own.metric for own in found] if len(found) > len(metrics) else metrics
    samples = {name or own.metric: own.outputs for name, own in zip(metrics, found, strict=True)}
    parameters: dict[Any, Any] = dict(zip(found[0].parameters, typed(list(found[0].parameters.values())), strict=True))
    baseline = None if question["baseline"] is None else str(label_of(question["baseline"]))
    if metric is not None and metric not in asked:
        warnings.append(
            f"The metric {shown(metric)} was not used, since there is no goal and each limit names its own."
        )
    is_screen = not (limits or question["statistic"] or baseline is not None or isinstance(metric, Ratio))
    if (is_screen or is_estimate) and cost is not None:
        warnings.append("The cost was not used. To ask for the cheapest, give limits and no goal.")
    for name, own in (("statistic", "statistic"), ("delta", "tolerance")):
        if question["goal"] is None and question[name] is not None and (limits or name == "delta"):
            instead = f" Each limit has its own {own}." * bool(limits)
            warnings.append(f"The {name} was not used, since it goes with a goal.{instead}")
    context = context._replace(warnings=tuple(warnings), parameters=parameters, more="run more replications")
    if is_estimate:
        settings = {"baseline": baseline, "alpha": question["alpha"], "statistic": question["statistic"] or Mean()}
        result = from_tables.estimate_existing(samples, paired, context, metrics=metric, **settings)
    elif is_screen:
        settings = {name: question[name] for name in ("goal", "alpha", "delta")}
        result = from_tables.screen_existing(
            found[0].outputs, paired=paired, metric=found[0].metric, context=context, **settings
        )
    else:
        known: dict[Any, Any] = {label: parameters.get(label) for label in found[0].outputs}
        more: dict[str, Any] = {"subject_to": limits, "costs": None if cost is None else costs_of(cost, known)}
        more["metric"] = metric if isinstance(metric, Ratio) else next(iter(samples))
        result = from_tables.judge_existing(
            samples, paired=paired, context=context, **{**question, **more, "baseline": baseline}
        )
        if (
            question["assume"] is None
            and "undecided" in (result.verdicts or {}).values()
            and _are_means(question, limits)
        ):
            said.append(f"This assumes no distribution. If the outputs are near normal, {_AS_NORMAL} shows more.")
    return dataclasses.replace(result, reading=tuple(map(shown, said)), metric=result.metric or found[0].metric)


def _are_means(question: Mapping[str, Any], limits: Sequence[Limit]) -> bool:
    return all(statistic in (None, Mean()) for statistic in (question["statistic"], *(own.statistic for own in limits)))


def _read(
    table: Any, wishes: Wishes, reading: Mapping[str, Any], metrics: Sequence[str | None], paired: bool
) -> tuple[list[Samples], list[str], list[str]]:
    """Each metric's samples, the sentences on how they were read, and any warnings about that."""
    name = ""
    if isinstance(table, Mapping):
        if not mappings.holds_columns(table, wishes, metrics):
            return mappings.read_samples(table, wishes, metrics, paired)
        frame = frames.of_columns(table)
    elif hasattr(table, "columns"):
        frame = frames.of_data_frame(table)
    else:
        paths = [table] if isinstance(table, str | os.PathLike) else list(table)
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise TypeError(f"analyze takes paths, a DataFrame, or a mapping from labels to outputs, not {table!r:.60}")
        sources = [Source(os.fspath(path), **reading) for path in paths]
        frame = frames.of_files(sources, [*wishes.by, *(metric or "output" for metric in metrics)])
        name = f"{sources[0].name}: " * (len(sources) == 1)
    try:
        frame = tidied(frame, wishes)
        try:
            found = [read_samples(frame, wishes, metric) for metric in metrics]
        except SeveralMetricsError as error:
            if wishes.fewest > 1 or metrics != [None] or error.others:
                raise
            found = [read_samples(frame, wishes, name)._replace(metric=name) for name in error.metrics]
        if wishes.wide:
            nameless = [metric for metric, own in zip(metrics, found, strict=True) if own.metric is None]
            frame.warnings.extend(mappings.check_one_name(nameless))
    except UnclearError as error:
        raise UnclearError(name + error.problem, error.choices) from None
    except ValueError as error:
        raise ValueError(f"{name}{error}") from None
    tool = f"{frame.tool}: " * bool(frame.tool)
    said = [f"Read as {tool}{text}." for text in _readings(found)] + [f"Paired by {found[0].pairing}."] * paired
    return found, [*said, *dict.fromkeys(frame.remarks)], list(map(shown, dict.fromkeys(frame.warnings)))


def _readings(found: Sequence[Samples]) -> list[str]:
    """Those that differ only in their metric are said once."""
    names: dict[str, list[str]] = {}
    for own in found:
        names.setdefault(own.reading, []).append(own.source)
    return [text.replace(SOURCE, listing(sources, 6)) for text, sources in names.items()]
