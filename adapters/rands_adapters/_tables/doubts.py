"""Evidence against a reading. Each check refuses, and names the role that is in doubt."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NoReturn

import numpy as np

from rands_asktell._bridge import listing

from . import names, units
from .frame import FILE, Column, Frame, UnclearError
from .roles import as_number

_FEWEST, _ALIKE, _CLEAR = 6, 0.7, 2.5  # A trend takes these rows, this correlation of neighbours, and standard errors.
_APART, _FAR_APART = 4, 100  # ratios of size, for columns with another sign of being metrics, and for any
_LEVEL = 0.001  # of the test that a column matters


def refuse_steps(name: str, advice: str = "") -> NoReturn:
    raise ValueError(
        f"what is a replication is in doubt: the rows follow {name} through a run, so they are its steps, and not "
        "independent. Give one output for each run, or a column that numbers the runs, or a file for each run with "
        f"a name such as fifo_run1.csv{advice}"
    )


def _drifts(values: Sequence[float]) -> bool:
    """By von Neumann's ratio."""
    if (n := len(values)) < _FEWEST:
        return False
    alike = 1 - np.square(np.diff(values)).sum() / (2 * n * np.var(values))
    return bool(alike > max(_ALIKE, _CLEAR * ((n - 2) / (n * n - 1)) ** 0.5))


def all_drift(samples: Iterable[Sequence[float]]) -> bool:
    """Whether in each sample that varies, a value follows from the one before."""
    with np.errstate(all="ignore"):
        varying = [sample for sample in samples if len(set(sample)) > 1]
        return bool(varying) and all(map(_drifts, varying))


def is_a_scale(cells: Sequence[str]) -> bool:
    """Whether they rise in even steps, as no outputs do."""
    steps = np.diff([max(as_number(cell), -1e300) for cell in cells]) if len(cells) >= _FEWEST else np.zeros(1)
    return bool(steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0))


def explained(labels: Sequence[str], groups: Sequence[Hashable], values: Sequence[float]) -> tuple[float, float]:
    """The share of the variation within systems that lies between their groups, and its p-value by the F test."""
    from scipy import special

    def left(keys: Iterable[Hashable]) -> tuple[float, int]:
        own = defaultdict(list)
        for key, value in zip(keys, values, strict=True):
            own[key].append(value)
        means = {key: sum(xs) / len(xs) for key, xs in own.items()}
        return sum((x - means[key]) * (x - means[key]) for key, xs in own.items() for x in xs), len(values) - len(own)

    (total, free), (within, rest) = left(labels), left(zip(labels, groups, strict=True))
    if not 0 < rest < free or not 0 < total < float("inf"):
        return 0.0, 1.0
    ratio = (total - within) / (free - rest) / (within / rest) if within else float("inf")
    return 1 - within / total, float(special.fdtrc(free - rest, rest, max(ratio, 0)))


def matters(labels: Sequence[str], groups: Sequence[Hashable], values: Sequence[float]) -> bool:
    return explained(labels, groups, values)[1] < _LEVEL


def why_not_alike(columns: list[Column]) -> str | None:
    """Why these columns seem to hold different metrics, if they do."""
    texts = [column.name for column in columns]
    if units.differ(columns):
        return "their units differ"
    if names.name_different_quantities(texts) or any(names.SPREADS.search(column.plain) for column in columns):
        return "they are named for different things"
    words = [set(re.findall(r"[^\W\d_]+", column.plain)) for column in columns]
    if len(columns) < 2 or set.intersection(*words) or all(len("".join(own)) < 2 for own in words):
        return None  # such as Policy A and Policy B, or A and B
    values = [[abs(x) for cell in column.cells[:200] if (x := as_number(cell)) > -np.inf] for column in columns]
    ranges = [np.quantile(own, [0.1, 0.9], method="nearest") for own in values if any(own)]
    has_sign = any(map(names.quantities, texts)) or len({column.is_whole for column in columns}) > 1
    has_sign |= len(set(map(units.of_column, columns))) > 1
    is_apart = any(x[0] >= (_APART if has_sign else _FAR_APART) * min(y[1] for y in ranges) > 0 for x in ranges[:50])
    return "their sizes are far apart" if is_apart else None


def check_are_no_means(frame: Frame) -> None:
    """Refuse rows that each sum up several replications."""
    if any(names.replication_rank(c.name) is not None or names.are_runs([c.name]) for c in frame.columns):
        return
    numeric = [column for column in frame.columns if column.is_numeric]
    spreads = [column.name for column in numeric if names.SPREADS.search(column.plain)]
    counts = [c.name for c in numeric if names.COUNTS.fullmatch(c.plain) and c.is_whole and c.levels - {"0", "1"}]
    sizes = [column.name for column in numeric if column.plain in ("n", "count", "samples") and len(column.levels) < 3]
    texts = [c for c in frame.columns if len(c.levels) > 1 and not c.is_numeric and c.name != FILE]
    is_listed = len(frame.lines) > 1 and all(len(column.levels) == len(frame.lines) for column in texts)
    has_centre = any(names.CENTRES.search(column.plain) for column in numeric)
    if counts or (
        spreads and has_centre and (sizes or is_listed or re.search(r"half|\bci", names.plain(" ".join(spreads))))
    ):
        raise ValueError(
            f"what is a replication is in doubt: by {listing([*counts, *sizes, *spreads], 3)}, each row is a mean over "
            "several replications, and the output of each is needed. If each row is a run after all, add a column "
            "named replication"
        )


def check_factors(frame: Frame, factors: list[Column]) -> None:
    """Refuse to take for a factor what may only tell one run's rows apart, or its metrics."""
    has_label = any(column.plain in names.LABELS for column in factors)
    for column in factors if not frame.tool else ():
        choices = [{"where": {column.name: level}} for level in dict.fromkeys(column.cells)]
        if column.name == FILE and names.name_different_quantities(list(column.levels)):
            raise UnclearError(
                "what is a system is in doubt: the files may be systems or metrics, and their names seem to be "
                "metrics. Choose one or, if they are systems, give --by file",
                choices,
            )
        if len(factors) > 1 and (
            names.tells_measurements_apart(column.name, column.levels)
            or (has_label and column.plain not in names.LABELS)
        ):
            is_factor = not names.tells_measurements_apart(column.name, column.levels)
            raise UnclearError(
                f"what is a system is in doubt: a run has a row for each {column.name}. To compare their average, make "
                "a table with one row for each run. Or keep only one of them, or say that it is a factor",
                [*[{"by": [factor.name for factor in factors]}] * is_factor, *choices],
            )
