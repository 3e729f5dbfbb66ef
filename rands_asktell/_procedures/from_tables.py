"""Screening and comparing outputs that already exist."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.amounts import Percent
from .._basics.ratio import Ratio, linearised
from .._basics.text import listing
from .._basics.types import Assumption, Floats, Goal, Label
from .._inference.limits import Limit
from .._inference.mcb import pairwise_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import MEAN, Mean, Statistic, Variance
from .._protocol.procedure import Procedure, driver_of
from .._results import claims
from .._results.bounds import PLAIN, Bounds, summarised
from .._results.diagnostics import Context, check_outputs
from .._results.repeats import repeats
from .._results.result import Result
from . import catalog


def screen_existing(
    samples: Mapping[str, Mapping[int, float]],
    *,
    goal: Goal,
    alpha: float,
    delta: float | None,
    paired: bool,
    metric: str | None,
    context: Context,
) -> Result:
    """The subset and intervals of `Screen`, for counts that may differ.

    With `delta`, ``details["more"]`` has about how many more replications each selected system needs.
    """
    labels: list[Label] = list(samples)
    k = check.whole("the number of systems", len(labels), 2, MOST_SYSTEMS)
    sign, alpha = check.direction(goal), check.error_rate(alpha, k)
    rows, warnings, told = _rows(samples, paired), list(context.warnings), sum(map(len, samples.values()))
    total = sum(map(len, rows))
    warnings += _unpaired(total, told, k)
    means, widths = np.array([Mean()(row) for row in rows]), whiskers(rows, alpha, paired)
    subset = sorted(screened(sign * means, widths, 0), key=lambda i: -sign * means[i])
    details: dict[str, Any] = {"paired": paired}
    if delta is not None:
        totals = _sizes_needed(rows, subset, widths, alpha, check.between("delta", delta, 0), paired)
        details |= {"delta": delta, "more": {labels[i]: max(0, n - len(rows[i])) for i, n in totals.items()}}
    leading = {labels[i]: rows[i] for i in np.argsort(-sign * means).tolist()}
    warnings += check_outputs(leading, paired, True, context)
    warnings += repeats({label: row[None] for label, row in list(leading.items())[:5]})
    selected, is_flat = tuple(labels[i] for i in subset), not any(np.ptp(rows[i]) for i in subset)
    intervals = signed(range(k), pairwise_bounds(sign * means, widths), sign)
    return Result(
        procedure="Screen",
        goal=goal,
        statistic="mean",
        selected=selected,
        estimates=dict(zip(labels, means.tolist(), strict=True)),
        counts=dict(zip(labels, map(len, rows), strict=True)),
        total=total,
        surplus=told - total,
        intervals=None if is_flat else {labels[i]: pair for i, pair in intervals.items()},
        guarantee=None
        if is_flat
        else f"{claims.holds_the_best(alpha)}, and all the intervals hold "
        f"(exact for {claims.normal(paired)}, if the counts did not depend on the outputs).",
        stop_reason="complete",
        stages=1,
        history=(),
        warnings=tuple(warnings),
        seed=None,
        details=details,
        answer=f"Ahead: {listing(selected)}, but outputs that never vary show nothing" if is_flat else None,
        parameters=dict(context.parameters),
        outputs=(outputs := dict(zip(labels, rows, strict=True))),
        bounds={metric or PLAIN: Bounds(partial(summarised, outputs), alpha)},
        likely=selected[:1],
    )


def judge_existing(
    samples: Mapping[str | None, Mapping[str, Mapping[int, float]]],
    *,
    goal: Goal | None,
    alpha: float,
    delta: float | Percent | None,
    statistic: Statistic | None,
    assume: Assumption | None,
    metric: str | None,
    baseline: str | None,
    subject_to: Sequence[Limit],
    costs: Mapping[Label, float] | None,
    paired: bool,
    context: Context,
) -> Result:
    """What one look at the evidence shows. `samples` is by output, and `metric` is the one to compare."""
    first, *_ = samples
    labels = [label for label in samples[first] if all(label in own for own in samples.values())]
    # A replication counts if it has every metric.
    kept = {label: set.intersection(*(set(own[label]) for own in samples.values())) for label in labels}
    rows = {
        name or "": _rows({label: {r: own[label][r] for r in kept[label]} for label in labels}, paired)
        for name, own in samples.items()
    }
    settings: dict[str, Any] = {"alpha": alpha, "crn": paired, "metric": metric, "n0": 2, "seed": 0, "assume": assume}
    comparing = {"goal": goal, "delta": delta, "statistic": statistic or MEAN}
    if baseline is not None:
        if costs is not None:
            raise ValueError("a baseline and a cost are different questions; ask them one at a time")
        if delta is None:  # Nothing is then called the same that the outputs could tell apart.
            own = rows[first or ""]
            if isinstance(metric, Ratio):
                own = list(map(linearised, rows[metric.numerator], rows[metric.denominator]))
            errors = (float(row.std()) / math.sqrt(len(row)) for row in own)
            spread = min((error for error in errors if error > 0), default=1.0)
            comparing["delta"] = claims.rounded(spread, 1)
        procedure = _made("Compare", labels, baseline=baseline, subject_to=subject_to, **settings, **comparing)
    elif goal is not None:
        if costs is not None:
            raise ValueError("the cheapest is a question of costs and limits, with no goal")
        procedure = _made("Best", labels, subject_to=subject_to, **settings, **comparing)
    else:
        procedure = _made(
            "Feasible" if costs is None else "Cheapest", costs or labels, subject_to=subject_to, **settings
        )
    driver = driver_of(procedure)
    driver.judge([{name: own[i] for name, own in rows.items()} for i in range(len(labels))])
    result = driver.result(context)
    surplus = sum(map(len, samples[first].values())) - result.total
    warnings = (*_unpaired(result.total, sum(map(len, kept.values())), len(labels)), *result.warnings)
    return dataclasses.replace(result, seed=None, surplus=surplus, remaining=None, warnings=warnings)


def estimate_existing(
    samples: Mapping[str | None, Mapping[str, Mapping[int, float]]], paired: bool, context: Context, **settings: Any
) -> Result:
    """The table of `Estimate`. Paired differences take only the replications that every system has."""
    labels = list(dict.fromkeys(label for own in samples.values() for label in own))
    numbers = [{r for own in samples.values() for r in own.get(label, ())} for label in labels]
    common = set.intersection(*numbers) if paired and settings["baseline"] is not None else None
    if common is not None and len(common) < 2:
        raise ValueError("pairing needs at least 2 replications that every system has")
    driver = driver_of(_made("Estimate", labels, n=2, crn=paired, seed=0, **settings))
    if driver.metrics:  # A replication counts if it has them all.
        numbers = [set.intersection(*(set(own.get(label, ())) for own in samples.values())) for label in labels]
        common = common and set.intersection(*numbers)
    driver.judge(
        [
            {
                name or "": [own.get(label, {}).get(r, math.nan) for r in sorted(common or kept)]
                for name, own in samples.items()
            }
            for label, kept in zip(labels, numbers, strict=True)
        ]
    )
    result = driver.result(context)
    warnings = (*_unpaired(result.total, sum(map(len, numbers)), len(labels)), *result.warnings)
    return dataclasses.replace(result, seed=None, remaining=None, warnings=warnings)


def _unpaired(used: int, given: int, k: int) -> list[str]:
    return [f"Pairing uses only the {used // k:,} replications that every system has."] * (used < given)


def _made(name: str, systems: Any, **settings: Any) -> Procedure:
    kind = catalog.named(name)
    assert kind is not None
    return kind(systems, **settings)


def _rows(samples: Mapping[str, Mapping[int, float]], paired: bool) -> list[Floats]:
    common = sorted(set.intersection(*map(set, samples.values()))) if paired else []
    if paired and len(common) < 2:
        raise ValueError("pairing needs at least 2 replications that every system has")
    return [np.array([sample[r] for r in common or sorted(sample)]) for sample in samples.values()]


def _sizes_needed(
    rows: list[Floats], subset: list[int], widths: Callable[[int], Floats], alpha: float, delta: float, paired: bool
) -> dict[int, int]:
    """Totals for selecting within delta: Rinott's, or under pairing those that shrink every whisker to delta."""
    from .._inference.constants import rinott

    if len(subset) == 1:
        return {subset[0]: 0}
    if paired:
        roots = [math.sqrt(len(rows[0])) * max(widths(j)[subset].max() for j in subset)] * len(subset)
    else:
        # Each has the h of its own count, so that one short sample does not cast doubt on every variance.
        roots = [rinott(len(rows), len(rows[i]), 1 - alpha) * math.sqrt(Variance()(rows[i])) for i in subset]
    return {i: math.ceil(min(root / delta, 1e100) ** 2) for i, root in zip(subset, roots, strict=True)}
