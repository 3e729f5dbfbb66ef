"""Checking outputs against assume="normal"."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from .._basics.text import shown
from .._basics.types import Floats, Label
from .._inference.statistics import centred
from .diagnostics import MOST_OUTPUTS

_LEVEL = 0.01  # of false alarms, for each of the two tests at one reading
_NEAR_NORMAL = 0.9  # Shapiro and Wilk's W, above which a departure is too small to matter. Exponentials have 0.82.
_FEWEST = 4  # outputs on which the test has any power
_ATOM = 0.6  # the share of equal outputs that no rounding of a normal one would give


def not_normal(
    samples: Mapping[Label, Floats], crn: bool, compares: bool, metrics: int, metric: str | None
) -> Iterator[str]:
    """The leader comes first. In a comparison under `crn`, its differences from the others are tested too."""
    rows = {f"outputs of {shown(label)}": row[:MOST_OUTPUTS] for label, row in samples.items()}
    found = next((f"The {name} {way}" for name, row in rows.items() if (way := _has_an_atom(row))), None)
    (leader, first), *others = samples.items()
    for label, row in others if crn and compares else ():
        n = min(len(first), len(row), MOST_OUTPUTS)
        if n and np.ptp(first[:n] - row[:n]) > 1e-9 * np.abs(first[:n]).max():  # Rounding alone is no variation.
            rows[f"differences between {shown(leader)} and {shown(label)}"] = first[:n] - row[:n]
    if found := found or _departure(rows, not crn, _LEVEL / metrics):
        yield (
            f"{found}{'' if metric is None else f' (in {shown(metric)})'}, so they do not look normal, and the "
            "guarantee may not hold. Leave out the assumption, or make each output an average over a longer run."
        )


def _has_an_atom(row: Floats) -> str | None:
    """A normal output never repeats, though a rounded one may. An event that is rare leaves most of them alike."""
    most = int(np.unique(row, return_counts=True)[1].max(initial=0))
    is_atom = most >= _FEWEST and _ATOM * len(row) < most < len(row)
    return f"have one value in {most:,} of {len(row):,} replications" if is_atom else None


def _departure(rows: Mapping[str, Floats], are_independent: bool, level: float) -> str | None:
    from scipy import stats

    chances = {}
    with warnings.catch_warnings(action="ignore"):
        for name, row in rows.items():
            if len(row) >= _FEWEST and np.ptp(row):
                fit, chance = stats.shapiro(centred(row) / np.ptp(row))
                chances[name] = max(chance, 1e-300) if fit < _NEAR_NORMAL else max(chance, 0.5)
    if not chances:
        return None
    worst = min(chances, key=chances.__getitem__)
    # Many small samples may show together what none shows alone (Fisher's combination).
    pooled = stats.chi2.sf(-2 * np.log(list(chances.values())).sum(), 2 * len(chances)) if are_independent else 1
    if min(chances[worst] * len(chances), pooled) >= level:
        return None
    scores = centred(rows[worst]) / centred(rows[worst]).std()
    return f"The {worst} fail the Shapiro-Wilk test, with a skewness of {np.mean(scores**3):.1f}"
