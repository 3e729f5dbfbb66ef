"""Warnings about what particular procedures assume: variances, tails, steps and differences.

As in `diagnostics`, each test has a false-alarm rate near 0.5% and asks for an effect large enough to matter.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .._basics.text import listing, shown
from .._basics.types import Floats, Label
from .._inference.statistics import Mean, Quantile, Statistic, Variance, centred

LEVEL = 0.005
FEWEST = 10  # replications on which an asymptotic guarantee can begin to be trusted
SPREAD = "the standard deviation of {}"
_ONE_VARIANCE, _ALL_VARIANCES = 1.5, 1.2  # ratios to what was assumed that are large enough to matter
_SHORTEST_TAIL = 7  # outputs from which to estimate a tail's index
_REACH = 4  # standard errors of a quantile's rank, within which a step can move it
_TIED, _WIDE = 0.5, 0.6  # a step shows as this share of ties there, or as one gap with this share of the range
_HANDFUL, _STANDOUT = 5, 10  # differences that are this many times the upper quartile of the others
_ROUNDING = 1e-4  # of the outputs' spread, below which a difference is none


def small_start(n0: int, setting: str = "n0") -> Iterator[str]:
    if n0 < FEWEST:
        yield (
            f"The guarantee is asymptotic, and {n0} replications are too few to estimate the variation that it "
            f"rests on. Raise {setting} to {FEWEST} or more."
        )


def thin_tail(statistic: Statistic, n: int) -> Iterator[str]:
    if isinstance(statistic, Quantile):
        share = min(statistic.q, 1 - statistic.q)
        if n * share < FEWEST - 1e-9:
            yield (
                f"Too few outputs lie beyond the {statistic} to trust its estimate: about {n * share:.2g} "
                f"of {n:,}. Raise n0 to {math.ceil(FEWEST / share - 1e-9):,} or more."
            )


def larger_variances(
    samples: Mapping[Label, Floats], assumed: Mapping[Label, float], source: str, remedy: str, apart: bool = True
) -> Iterator[str]:
    """Compare each sample's variance, and all of them together, with what the procedure took it to be.

    `source` names what varies, with {} for a label. Samples that are not `apart` are not pooled.
    """
    from scipy.special import chdtrc

    labels = [label for label, sample in samples.items() if len(sample) > 1]
    if not labels:
        return
    dfs = np.array([len(samples[label]) - 1 for label in labels])
    seen = np.array([Variance()(samples[label]) for label in labels])
    given = np.array([assumed[label] for label in labels])
    ratios = seen / np.maximum(given, np.maximum(1e-12 * seen, 1e-300))
    chances = np.where(ratios > _ONE_VARIANCE, chdtrc(dfs, dfs * ratios), 1)
    pooled = float(dfs @ ratios) * apart
    if chances.min() < LEVEL / len(labels) or (
        pooled > _ALL_VARIANCES * dfs.sum() and chdtrc(dfs.sum(), pooled) < LEVEL
    ):
        i = int(np.lexsort((-ratios, chances))[0])
        yield (
            f"The outputs vary more than is assumed: {source.format(shown(labels[i]))} is "
            f"{math.sqrt(seen[i]):.3g}, against {math.sqrt(given[i]):.3g}. So the guarantee may not hold. {remedy}"
        )


def heavy_tails(
    statistic: Statistic, samples: Mapping[Label, Floats], slack: float = 1.0, metric: str | None = None
) -> Iterator[str]:
    """Hill's estimate of the tail index: moments of that order and above are infinite.

    A procedure that guards against heavy tails gives a `slack` above 1, and one that reads several metrics names it.
    """
    if not isinstance(statistic, Mean | Variance):
        return
    order, moment = (2, "variance") if isinstance(statistic, Mean) else (4, "fourth moment")
    for label, sample in samples.items():
        count = math.ceil(math.sqrt(len(sample)))
        sizes = np.sort(np.abs(sample - np.median(sample)))[-count - 1 :]
        if count < _SHORTEST_TAIL or sizes[0] <= 0:
            continue
        slope = float(np.log(sizes[1:] / sizes[0]).mean())
        # At this depth an exponential tail looks as if it had no variance, and a normal one no fourth moment.
        # The estimate must be past that: clearly so where normal outputs would trip it, or if it is one of several.
        light = 2 / math.log(len(sample) / count) * (1 + (order - 2 + math.log(len(samples))) / math.sqrt(count))
        if slope * order > max(slack, light):
            yield (
                f"The outputs of {shown(label)} have a heavy tail{'' if metric is None else f' in {shown(metric)}'} "
                f"(index about {1 / slope:.1f}), so the finite "
                f"{moment} that the guarantee needs is in doubt. Compare a Quantile or a Probability, or cap the "
                "outputs at a value that makes sense."
            )
            return


def steps(statistic: Statistic, samples: Mapping[Label, Floats], delta: float) -> Iterator[str]:
    """A quantile that may lie on either side of a jump wider than delta."""
    if not isinstance(statistic, Quantile):
        return
    for label, sample in samples.items():
        at, reach = (
            statistic._rank(len(sample)) - 1,
            math.ceil(_REACH * math.sqrt(len(sample) * statistic.q * (1 - statistic.q))),
        )
        window = np.sort(sample)[max(0, at - reach) : at + reach + 1]
        gaps = np.diff(window)
        widest = int(gaps.argmax())
        if gaps[widest] > delta and (np.mean(gaps == 0) > _TIED or gaps[widest] > _WIDE * gaps.sum()):
            yield (
                f"The outputs of {shown(label)} jump from {window[widest]:g} to {window[widest + 1]:g} near the "
                f"{statistic}, but the guarantee needs a density there. Compare a Probability, or use Race."
            )
            return


def has_standouts(first: Floats, second: Floats) -> bool:
    """Whether two systems that move together differ much in only a handful of replications."""
    sizes = np.abs(first - second - np.median(first - second))
    floor = _ROUNDING * math.hypot(centred(first).std(), centred(second).std())
    return 0 < int(np.count_nonzero(sizes > max(_STANDOUT * float(np.quantile(sizes, 0.75)), floor))) <= _HANDFUL


def may_hide_a_jump(first: Floats, second: Floats, margin: float, closeness: float) -> bool:
    """With none in n replications, up to 3 in n may still fall out of step, each by about the outputs' spread."""
    scale = math.hypot(centred(first).std(), centred(second).std())
    sizes = np.abs(first - second - np.median(first - second))
    return bool(sizes.max() < closeness * scale and 3 * scale / len(first) > margin)


def is_curved(first: Floats, second: Floats) -> bool:
    """Whether the difference is mostly a curve in the sum. Under joint normality it is a line plus noise."""
    from scipy.special import fdtrc

    total, difference, n = centred(first + second), centred(first - second), len(first)
    if not total.any() or difference.std() <= 1e-7 * total.std():
        return False
    powers = np.vander(total / total.std(), 4, increasing=True)
    line, curve = (
        float(np.square(difference - basis @ np.linalg.lstsq(basis, difference, rcond=None)[0]).sum())
        for basis in (powers[:, :2], powers)
    )
    if line <= 1e-12 * (difference @ difference) or curve > line / 2:
        return False
    return bool(fdtrc(2, n - 4, (line - curve) * (n - 4) / (2 * max(curve, 1e-12 * line))) < LEVEL / 10)


def rare_differences(winner: Label, rivals: list[Label], n: int, more: str, instead: str) -> str:
    return (
        f"Under common random numbers, {shown(winner)} differs much from {listing(rivals)} in at most a handful of "
        f"the {n:,} replications. Rarer differences cannot be seen, and may outweigh these; {more}, or use {instead}."
    )
