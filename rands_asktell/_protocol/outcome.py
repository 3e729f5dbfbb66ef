"""From the decisions of a run to its Result."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._basics.plain import copied
from .._basics.ratio import Ratio, linearised
from .._basics.text import listing
from .._basics.types import Floats, Label
from .._results import diagnostics
from .._results.bounds import PLAIN, Bounds, Summary, summarised
from .._results.diagnostics import Context
from .._results.findings import ranking
from .._results.repeats import repeats
from .._results.result import Result
from .decisions import Decisions
from .ledger import UsedOutputs
from .outputs import FAILED, STOOD_IN
from .records import Records
from .streams import distinct_seeds
from .view import View

_CHECKED = 5  # leading systems whose replications are checked for repeats


def outcome(decisions: Decisions, name: str, context: Context) -> Result:
    rule, view, ledger = decisions.rule, decisions.view_so_far(), decisions.records.ledger
    labels, stops = view.labels, view.counts()
    positions, parameters = (
        dict(zip(labels, view.everyone, strict=True)),
        {**context.parameters, **decisions.records.added},
    )
    verdict = decisions.verdict or rule.standing(view)
    estimates = view.estimates() if verdict.estimates is None else verdict.estimates
    counts = [ledger.size(i, stop) for i, stop in enumerate(stops)]
    summaries = _summaries(decisions.records, stops, verdict._fresh)
    sizes = {label: verdict._fresh.get(i, counts[i]) for i, label in enumerate(labels)} if summaries else {}
    outputs = UsedOutputs(decisions.records.used, positions, stops)
    means, errors, missing = _metrics(summaries, sizes)
    warnings, failures = list(context.warnings), dict[Label, int]()
    for marker in [name for name in means if name.startswith(STOOD_IN)]:
        shares, metric = means.pop(marker), marker.removeprefix(STOOD_IN)
        del errors[marker]
        missing.pop(marker, None)
        if filled := {label: round(shares[label] * n) for label, n in sizes.items() if shares[label] > 0}:
            if metric == FAILED:
                failures = filled
                warnings.append(diagnostics.failed(filled))
            else:
                missing[metric or PLAIN if PLAIN in means else metric] = filled
                warnings.append(diagnostics.stood_in(metric, filled))
    alpha, outlook = getattr(rule, "alpha", 0.05), rule._outlook(view)
    bounds: Mapping[str, Any] = {name: Bounds(summaries[name].copy, alpha) for name in means}
    last = {labels[i]: outputs[labels[i]][counts[i] - n :] for i, n in verdict._fresh.items()}
    bounds = bounds or {PLAIN: Bounds(partial(summarised, {**outputs, **last} if last else outputs), alpha)}
    first = decisions.records.first
    likely = verdict.selected[: rule.m] if outlook.likely is None else outlook.likely
    result = Result(
        procedure=name,
        goal=("max" if rule.sign > 0 else "min") if rule.goal else None,
        statistic="ratio" if isinstance(first, Ratio) else verdict.statistic or str(rule.statistic),
        selected=tuple(labels[i] for i in verdict.selected),
        estimates=dict(zip(labels, estimates.tolist(), strict=True)),
        counts=dict(zip(labels, counts, strict=True)),
        total=sum(counts),
        surplus=ledger.told - sum(counts),
        intervals={labels[i]: pair for i, pair in verdict.intervals.items()} if verdict.intervals else None,
        guarantee=verdict.guarantee,
        stop_reason=decisions.reason,
        stages=decisions.stage.number,
        history=tuple(copied(list(rule.trace(view, decisions.reason is not None)) or decisions.narrowing)),
        warnings=(),
        seed=decisions.seed,
        details=copied(rule.details | dict(verdict.details)),
        outputs=outputs,
        metric=first and str(first),
        failures=failures,
        summary=verdict.summary,
        differences=_by_label(verdict.differences, labels),
        metrics=means,
        errors=errors,
        missing=missing,
        parameters={label: parameters[label] for label in labels if label in parameters},
        reading=context.reading + _never_numbers(decisions.records, means),
        bounds=bounds if verdict.bounds is None else _by_label(verdict.bounds, labels),
        likely=tuple(labels[i] for i in likely),
        remaining=decisions.remaining(outlook, sum(counts)),
        answer=verdict.answer,
        gap=verdict.gap,
        verdicts=None
        if verdict.verdicts is None
        else {s: x for s, x in zip(labels, verdict.verdicts, strict=True) if x},
    )
    warnings += [*verdict.warnings, *_on_the_outputs(decisions, view, result, positions, context)]
    return dataclasses.replace(result, warnings=tuple(warnings))


def _by_label(table: Mapping[str, Mapping[int, Any]], labels: Sequence[Label]) -> dict[str, dict[Label, Any]]:
    return {str(name): {labels[i]: value for i, value in own.items()} for name, own in table.items()}


def _never_numbers(records: Records, means: Mapping[str, Any]) -> tuple[str, ...]:
    names = sorted(name for name in records.other_names() - means.keys() if not name.startswith(STOOD_IN))
    return (f"Not tabulated, since no value was a number: {listing(names)}.",) * bool(names and means)


def _summaries(
    records: Records, stops: Sequence[int], fresh: Mapping[int, int]
) -> dict[str, dict[Label, tuple[float, float, int]]]:
    """Each named metric's mean, standard error and count of values, by label."""
    found: dict[str, dict[Label, tuple[float, float, int]]] = {}
    labels = records.ledger.labels
    for i, stop in enumerate(stops) if records.has_names() else ():
        names, table = records.named(i, stop)
        table = table[:, table.shape[1] - fresh[i] :] if i in fresh else table
        if not table.size:
            continue
        ratios = (
            linearised(*table[[names.index(r.numerator), names.index(r.denominator)]]) for r in records.ratios.values()
        )
        table, names = np.vstack([table, *ratios]), [*names, *records.ratios]
        known = ~np.isnan(table)
        n = known.sum(axis=1)
        with np.errstate(invalid="ignore", divide="ignore"):
            means = np.where(known, table, 0).sum(axis=1) / n
            errors = np.sqrt(np.square(np.where(known, table - means[:, None], 0)).sum(axis=1) / (n * (n - 1)))
        for name, *figures in zip(names, means.tolist(), errors.tolist(), n.tolist(), strict=True):
            if figures[2]:
                found.setdefault(name, {})[labels[i]] = (figures[0], figures[1], figures[2])
    return found


def _metrics(found: Mapping[str, Summary], sizes: Mapping[Label, int]) -> tuple[dict[str, dict[Label, Any]], ...]:
    """The means, the standard errors and the counts of missing values, for every label."""
    columns = {name: [(label, *found[name].get(label, (np.nan, np.nan, 0))) for label in sizes] for name in found}
    missing = {name: {s: sizes[s] - n for s, _, _, n in rows if n < sizes[s]} for name, rows in columns.items()}
    return (
        {name: {label: mean for label, mean, _, _ in rows} for name, rows in columns.items()},
        {name: {label: error for label, _, error, _ in rows} for name, rows in columns.items()},
        {name: counts for name, counts in missing.items() if counts},
    )


def _replications(decisions: Decisions, view: View, i: int) -> Floats:
    """A row for each metric, with its first values."""
    stop = min(view.count(i), diagnostics.MOST_OUTPUTS)
    return np.vstack([decisions.records.ledger.used(i, stop), *decisions.records.named(i, stop)[1]])


def _on_the_outputs(
    decisions: Decisions, view: View, result: Result, positions: Mapping[Label, int], context: Context
) -> Iterator[str]:
    rule = decisions.rule
    limit = distinct_seeds(view.k, rule.crn)
    if max(decisions.needed) > limit:
        yield diagnostics.seeds_repeat(limit)
    if decisions.reason is None or rule._checks_itself:
        return
    order = ranking(result)[: diagnostics.MOST_SYSTEMS]
    leading: dict[Label, Floats] = {label: rule._checked(view, positions[label]) for label in order}
    if rule.m:
        estimates = None if rule.expects_equal_estimates else [result.estimates[label] for label in order]
        yield from diagnostics.ties(leading, estimates, rule.m)
    context = context if context.more else context._replace(more=rule._ask_for_more())
    yield from diagnostics.check_outputs(leading, rule.crn, rule.assumes_normal, context, rule.aligned())
    yield from repeats({label: _replications(decisions, view, positions[label]) for label in order[:_CHECKED]})
    yield from rule.doubts(view, leading)
