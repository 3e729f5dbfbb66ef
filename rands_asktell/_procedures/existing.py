"""Screening and comparing outputs that already exist."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label
from .._inference.mcb import pairwise_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import Mean, Variance
from .._results import claims
from .._results.diagnostics import Context, check_outputs
from .._results.result import Result


def screen_existing(
    samples: Mapping[str, Mapping[int, float]],
    *,
    goal: Goal,
    alpha: float,
    delta: float | None,
    paired: bool,
    context: Context,
) -> Result:
    """The subset and intervals of `Screen`, for counts that may differ.

    With `delta`, ``details["more"]`` has about how many more replications each selected system needs.
    """
    labels: list[Label] = list(samples)
    k = check.whole("the number of systems", len(labels), 2, MOST_SYSTEMS)
    sign, alpha = check.direction(goal), check.error_rate(alpha, k)
    rows, notes, told = _rows(samples, paired), [], sum(map(len, samples.values()))
    total = sum(map(len, rows))
    if total < told:
        notes.append(f"Pairing uses only the {len(rows[0]):,} replications that every system has.")
    means, widths = np.array([Mean()(row) for row in rows]), whiskers(rows, alpha, paired)
    subset = sorted(screened(sign * means, widths, 0), key=lambda i: -sign * means[i])
    details: dict[str, Any] = {"paired": paired}
    if delta is not None:
        totals = _sizes_needed(rows, subset, widths, alpha, check.between("delta", delta, 0), paired)
        details |= {"delta": delta, "more": {labels[i]: max(0, n - len(rows[i])) for i, n in totals.items()}}
    leading = {labels[i]: rows[i] for i in np.argsort(-sign * means).tolist()}
    notes += check_outputs(leading, paired, True, context)
    intervals = signed(range(k), pairwise_bounds(sign * means, widths), sign)
    return Result(
        procedure="Screen",
        goal=goal,
        statistic="mean",
        selected=tuple(labels[i] for i in subset),
        estimates=dict(zip(labels, means.tolist(), strict=True)),
        counts=dict(zip(labels, map(len, rows), strict=True)),
        total=total,
        surplus=told - total,
        intervals={labels[i]: pair for i, pair in intervals.items()},
        guarantee=f"{claims.holds_the_best(alpha)}, and all the intervals hold "
        f"(exact for {claims.normal(paired)}, if the counts did not depend on the outputs).",
        stop_reason="complete",
        stages=1,
        history=(),
        warnings=tuple(notes),
        seed=None,
        details=details,
        outputs=dict(zip(labels, rows, strict=True)),
    )


def _rows(samples: Mapping[str, Mapping[int, float]], paired: bool) -> list[Floats]:
    common = sorted(set.intersection(*map(set, samples.values()))) if paired else []
    if paired and len(common) < 2:
        raise ValueError("--paired needs at least 2 replications that every system has")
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
        h = rinott(len(rows), min(len(rows[i]) for i in subset), 1 - alpha)
        roots = [h * math.sqrt(Variance()(rows[i])) for i in subset]
    return {i: math.ceil(min(root / delta, 1e100) ** 2) for i, root in zip(subset, roots, strict=True)}
