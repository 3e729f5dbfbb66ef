"""Answering a question from outputs that already exist."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from rands_asktell import Mean, Percent, Result, Statistic
from rands_asktell._bridge import Context, check, from_tables, shown

from .._basics.types import Goal, Limit
from .._running.scenarios import label_of
from .._study.parameters import typed
from .._tables import frame as frames
from .._tables.entries import Samples, Wishes
from .._tables.frame import UnclearError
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
    """Compare outputs that already exist. The result says how the table was read.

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
    if question["goal"] is None and (not limits or question["baseline"] is not None):
        raise ValueError("it needs a goal, max or min, unless the question is only of limits")
    compared = [check.metric(metric)] * (question["goal"] is not None)
    metrics = list(dict.fromkeys([*compared, *(limit.metric or check.metric(metric) for limit in limits)]))
    found, said, warnings = _read(table, wishes, reading, metrics, paired)
    parameters: dict[Any, Any] = dict(zip(found[0].parameters, typed(list(found[0].parameters.values())), strict=True))
    if metric is not None and check.metric(metric) not in metrics:
        warnings.append(
            f"The metric {shown(metric)} was not used, since there is no goal and each limit names its own."
        )
    is_screen = not limits and question["statistic"] is None and question["baseline"] is None
    if is_screen and cost is not None:
        warnings.append("The cost was not used. To ask for the cheapest, give limits and no goal.")
    for name, own in (("statistic", "statistic"), ("delta", "tolerance")):
        if question["goal"] is None and question[name] is not None:
            warnings.append(f"The {name} was not used, since it goes with a goal. Each limit has its own {own}.")
    context = context._replace(warnings=tuple(warnings), parameters=parameters, more="run more replications")
    if is_screen:
        settings = {name: question[name] for name in ("goal", "alpha", "delta")}
        result = from_tables.screen_existing(
            found[0].outputs, paired=paired, metric=found[0].metric, context=context, **settings
        )
    else:
        known: dict[Any, Any] = {label: parameters.get(label) for label in found[0].outputs}
        more = {"subject_to": limits, "costs": None if cost is None else costs_of(cost, known)}
        baseline = None if question["baseline"] is None else str(label_of(question["baseline"]))
        samples = {name or found[0].metric: own.outputs for name, own in zip(metrics, found, strict=True)}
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
        found = [read_samples(frame, wishes, metric) for metric in metrics]
        if wishes.wide:
            nameless = [metric for metric, own in zip(metrics, found, strict=True) if own.metric is None]
            frame.warnings.extend(mappings.check_one_name(nameless))
    except UnclearError as error:
        raise UnclearError(name + error.problem, error.choices) from None
    except ValueError as error:
        raise ValueError(f"{name}{error}") from None
    tool = f"{frame.tool}: " * bool(frame.tool)
    said = [f"Read as {tool}{own.reading}." for own in found] + [f"Paired by {found[0].pairing}."] * paired
    return found, [*said, *dict.fromkeys(frame.remarks)], list(map(shown, dict.fromkeys(frame.warnings)))
