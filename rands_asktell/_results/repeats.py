"""Noticing replications that repeat one another, as those of a model do that cuts its seed to a small range.

Counts, and other outputs with few values, repeat by nature. But their values are evenly spaced, or simple fractions,
and some are far more common than others. Those of a short list of seeds lie anywhere, and are equally common.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from .._basics.text import shown
from .._basics.types import Floats, Ints, Label
from .assumptions import LEVEL

_FEWEST = 8  # distinct replications, below which their spacing says nothing
_MOST_DISTINCT = 0.8  # as a share of the replications
_SPARSE = 50  # the usual gap between whole numbers, past which they are as fine-grained as any
_ALIKE, _MOST_ALIKE = (
    0.1,
    0.12,
)  # Of random gaps, one in 20 is within a tenth of the next. A lattice has over this share.
_COMMON = 3  # times that each must come on average, to show that simple values are equally common


def repeats(tables: Mapping[Label, Floats]) -> Iterator[str]:
    """Each table has a row for each metric, and a column for each replication."""
    for label, table in tables.items():
        distinct, whole = np.unique(np.nan_to_num(table), axis=1, return_counts=True)
        counts = whole[distinct.any(axis=0)]  # Many seeds may give a wait of 0.
        if _FEWEST <= len(counts) <= _MOST_DISTINCT * counts.sum() and _are_equally_common(counts):
            rows = (np.unique(row) for row in distinct)
            if any(_lie_anywhere(row) and (counts.mean() >= _COMMON or not _are_simple(row)) for row in rows):
                yield (
                    f"Whole replications of {shown(label)} repeat far more often than chance allows: {whole.sum():,} "
                    f"of them hold only {len(whole):,} different results. Unless the model has so few by design, the "
                    "answer may be wrong. Check that it uses all of its seed, with nothing like seed % 100, and that "
                    "no run is listed twice."
                )
                return


def _are_equally_common(counts: Ints) -> bool:
    from scipy.special import chdtrc

    return bool(chdtrc(len(counts) - 1, np.square(counts - counts.mean()).sum() / counts.mean()) > LEVEL)


def _lie_anywhere(values: Floats) -> bool:
    if len(values) < _FEWEST or (not (values % 1).any() and np.median(np.diff(values)) < _SPARSE):
        return False
    alike = np.abs(np.diff(np.log(np.diff(values)))) < _ALIKE
    return bool(alike.sum() <= 1 + _MOST_ALIKE * len(alike))


def _are_simple(values: Floats) -> bool:
    """Whether most are ratios of counts, or have at most two decimals."""

    def is_simple(value: float) -> bool:
        ratio = Fraction(value).limit_denominator(10_000)
        is_exact = abs(ratio - value) <= 1e-13 * abs(value)
        return is_exact and (ratio.denominator <= 100 or 10**6 % ratio.denominator > 0)

    some = values[:: -(-len(values) // 25)].tolist()
    return 2 * sum(map(is_simple, some)) > len(some)
