"""Warnings about outputs that do not look as a procedure assumes.

Each statistical check has a false-alarm rate near `LEVEL` and also asks for an effect large enough
to matter, so that clean data seldom gets any warning.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .._basics.text import listing, shown
from .._basics.types import Floats, Label
from .._inference.statistics import centred
from .assumptions import LEVEL, has_standouts, is_curved, may_hide_a_jump, rare_differences

MOST_SYSTEMS = 25  # The leading systems are the ones that the answer rests on.
FEWEST_OUTPUTS, MOST_OUTPUTS = 8, 2000  # The test of skewness needs the first, and the second bounds the time.

# The effects that are large enough to matter.
_SKEW = 1  # that of an average of four exponentials
_CORRELATION = 0.1  # which adds about a tenth to a standard error
_ONE_PAIR = 0.15  # the same, for the most correlated of many pairs
_USEFUL = 0.3  # the correlation at which common random numbers save about a third
_HARMLESS = 0.05  # the serial correlation that a longer batch should leave
_BATCH_SCORE = 2.5  # standard errors of it that are enough for batches, which are suspect from the start
_OUTLIER = 3  # standard scores are cut off here
_IN_STEP = 0.5, 0.05  # differences over the outputs' spread that hide a jump: by normal theory, and by the bootstrap


class Context(NamedTuple):
    """What a result needs to know of the place where it is shown.

    Attributes:
        warnings: Warnings that an adapter has of its own.
        batch: The length of a batch, if the outputs are batch means of one long run.
        with_crn, without_crn: How the user asks for common random numbers, or for none.
        more: How the user gets more replications of every system, if not by the procedure's own settings.
        any_outputs: How the user asks for a method that does not assume normal outputs.
        parameters: The scenarios' parameters, for the result to show.
        reading: Sentences on how the outputs were read.
    """

    warnings: tuple[str, ...] = ()
    batch: float | None = None
    with_crn: str = "a procedure with crn=True"
    without_crn: str = "crn=False"
    parameters: Mapping[Label, Any] = MappingProxyType({})
    reading: tuple[str, ...] = ()
    more: str = ""
    any_outputs: str = "Best"


def stood_in(metric: str, counts: Mapping[Label, int]) -> str:
    where = listing([f"{count:,} of {label}" for label, count in counts.items()], 3, "; ")
    what = f"The metric {metric!r}" if metric else "The output"
    return f"{what} was NaN, and its stand-in was used, in some replications: {where}."


def failed(counts: Mapping[Label, int]) -> str:
    where = listing([f"{count:,} of {label}" for label, count in counts.items()], 3, "; ")
    return f"Some replications raised or timed out, and count as the outputs of on_failure: {where}."


def seeds_repeat(limit: int) -> str:
    return (
        f"Past {limit:,} replications of a system, values of stream.seed may repeat. That matters only to "
        "a model that uses stream.seed; stream.rng() and stream.random() do not repeat."
    )


def ties(samples: Mapping[Label, Floats], estimates: Sequence[float] | None, m: int) -> Iterator[str]:
    """Ties with the last place that is selected."""
    labels = list(samples)
    if m > len(labels):
        return
    last = samples[labels[m - 1]]
    tied = []
    for position, (label, other) in enumerate(samples.items()):
        n = min(len(last), len(other))
        same = n > 1 and last[0] == other[0] and np.array_equal(last[:n], other[:n])
        if position >= m and (same or (estimates is not None and estimates[position] == estimates[m - 1])):
            tied.append(label)
    if tied:
        yield (
            f"Systems {listing([labels[m - 1], *tied])} tie: these outputs do not tell them apart, so their "
            "order is by lot. Choose between them on other grounds, or check that the model uses its parameters."
        )


def _critical(tests: int) -> float:
    return NormalDist().inv_cdf(1 - LEVEL / (2 * tests))


def never_vary(samples: Mapping[Label, Floats], more: str) -> Iterator[str]:
    constant = [label for label, row in samples.items() if len(row) > 1 and row[0] == row[1] and (row == row[0]).all()]
    if constant:
        yield (
            f"The outputs of {listing(constant)} never vary between replications. Check that the model draws its "
            "random numbers from its stream, and that nothing reseeds them with a constant: a call of random.seed, "
            f"or a library such as salabim, whose Environment() does so. If it measures a rare event, {more}."
        )


def check_outputs(
    samples: Mapping[Label, Floats], crn: bool, normal: bool, context: Context, aligned: float = math.inf
) -> Iterator[str]:
    """Warnings on constant, skewed or correlated outputs.

    The first `aligned` outputs of different systems are from the same replications.
    """
    leading = dict(list(samples.items())[:MOST_SYSTEMS])
    shared = int(min(aligned, MOST_OUTPUTS))
    labels = [
        label for label, row in leading.items() if len(row) >= FEWEST_OUTPUTS and (row[:MOST_OUTPUTS] != row[0]).any()
    ]
    varied = [leading[label][:MOST_OUTPUTS] for label in labels]
    yield from never_vary(leading, context.more)
    if not varied:
        return
    scores, sizes = _standard_scores(varied)
    if normal:
        skewed = list(_skew(labels, scores, sizes, context))
        yield from skewed or (_differences(labels, varied, shared, context) if crn else ())
    # Two outliers that happen to be neighbours must not pass for a correlation.
    scores.clip(-_OUTLIER, _OUTLIER, out=scores)
    yield from _serial(labels, scores, sizes, context.batch)
    if len(varied) > 1 and shared > 1:
        yield from _between(labels, scores[:, :shared], np.minimum(sizes, shared), crn, context)


def _skewed(scores: Floats, sizes: Floats) -> tuple[int, float] | None:
    """The first row of standard scores that is strongly skewed, and its skewness."""
    skews = np.einsum("ij,ij,ij->i", scores, scores, scores) / sizes
    for i, (skew, n) in enumerate(zip(skews.tolist(), sizes.tolist(), strict=True)):
        if abs(skew) > _SKEW and _skew_score(abs(skew), n) > _critical(len(sizes)):
            return i, skew
    return None


def _skew(labels: list[Label], scores: Floats, sizes: Floats, context: Context) -> Iterator[str]:
    if found := _skewed(scores, sizes):
        yield (
            f"The outputs of {shown(labels[found[0]])} are strongly skewed (skewness {found[1]:.1f}), but this "
            f"procedure assumes normal outputs. Use {context.any_outputs}, or make each output the mean of several "
            "runs."
        )


def skewed_means(tables: Mapping[Label, Mapping[str, Floats]], names: Sequence[str] | None) -> Iterator[str]:
    """By Cochran's rule, a t interval needs 25 times the square of the skewness in outputs."""
    rows = {
        (label, name): known
        for label, table in tables.items()
        for name, row in table.items()
        if name in (names or table) and len(known := row[~np.isnan(row)]) >= FEWEST_OUTPUTS
        if np.ptp(known) and not np.isin(known, (0, 1)).all()
    }
    if rows and (found := _skewed(*_standard_scores(list(rows.values())))):
        ((label, name), row), enough = list(rows.items())[found[0]], math.ceil(25 * found[1] ** 2)
        if len(row) < enough:
            yield (
                f"The values of {shown(name)} for {shown(label)} are strongly skewed (skewness {found[1]:.1f}), so its "
                f"interval may miss more often than it says. About {enough:,} replications would mend that."
            )


def _differences(labels: list[Label], samples: list[Floats], aligned: int, context: Context) -> Iterator[str]:
    """Under common random numbers it is the leader's differences from the others that must be normal."""
    pairs = {}
    for label, sample in zip(labels[1:], samples[1:], strict=True):
        n = min(len(samples[0]), len(sample), aligned)
        first, second = samples[0][:n], sample[:n]
        # Rounding alone is no variation.
        if n >= FEWEST_OUTPUTS and np.ptp(first - second) > 1e-12 * np.abs(first).max() + 1e-7 * np.ptp(first):
            pairs[label] = first, second
    if not pairs:
        return
    if found := _skewed(*_standard_scores([first - second for first, second in pairs.values()])):
        yield (
            f"The differences between {listing([labels[0], list(pairs)[found[0]]])} are strongly skewed (skewness "
            f"{found[1]:.1f}), but under common random numbers this procedure assumes jointly normal outputs. "
            f"Use {context.any_outputs}, or make each output the mean of several runs."
        )
    elif rare := [
        label
        for label, (a, b) in pairs.items()
        if has_standouts(a, b) or (may_hide_a_jump(a, b, abs(float((a - b).mean())), _IN_STEP[0]) and is_curved(a, b))
    ]:
        yield rare_differences(labels[0], rare, len(pairs[rare[0]][0]), context.more, context.any_outputs)


def _standard_scores(samples: list[Floats]) -> tuple[Floats, Floats]:
    """A table of standard scores, padded with zeros, and the length of each row."""
    sizes = np.array([len(sample) for sample in samples])
    scores = np.zeros((len(samples), sizes.max()))
    for row, sample in zip(scores, samples, strict=True):
        deviations = sample - sample.sum() / len(sample)
        row[: len(sample)] = deviations / (math.sqrt(deviations @ deviations / len(sample)) or 1)
    return scores, sizes


def _skew_score(skew: float, n: float) -> float:
    """D'Agostino's (1970) standard normal score. scipy.stats has it, but takes a second to import."""
    y = skew * math.sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    kurtosis = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w2 = math.sqrt(2 * (kurtosis - 1)) - 1
    return math.asinh(y * math.sqrt((w2 - 1) / 2)) / math.sqrt(math.log(w2) / 2)


def _serial(labels: list[Label], scores: Floats, sizes: Floats, batch: float | None) -> Iterator[str]:
    lag_one = np.einsum("ij,ij->i", scores[:, 1:], scores[:, :-1]) / sizes + 1 / sizes
    evidence = np.abs(lag_one) * np.sqrt(sizes) * (np.abs(lag_one) > _CORRELATION)
    i = int(evidence.argmax())
    is_clear = evidence[i] > _critical(len(labels))
    if batch is None:
        if is_clear:
            yield (
                f"Consecutive outputs of {shown(labels[i])} are correlated (serial correlation {lag_one[i]:.2f}), but "
                "the procedure assumes independent replications. Start each from a fresh state, or use longer batches."
            )
        return
    # Batches are suspect from the start, so all systems are pooled. Under common random numbers they move
    # together, so only the longest one's length counts.
    pooled = float(lag_one @ sizes / sizes.sum())
    if is_clear or pooled >= max(_CORRELATION, _BATCH_SCORE / math.sqrt(sizes.max())):
        rho = min(max(pooled, _CORRELATION), 0.95)
        # Joining m batches of a first-order autoregression leaves about rho / (m (1 - rho^2)).
        yield (
            f"Consecutive batches are correlated ({rho:.2f}), so the guarantee, which assumes independent outputs, "
            f"may not hold. Try a batch length of {batch * math.ceil(rho / (_HARMLESS * (1 - rho**2))):g} or more."
        )


def _between(labels: list[Label], scores: Floats, sizes: Floats, crn: bool, context: Context) -> Iterator[str]:
    rows, columns = np.triu_indices(len(labels), 1)
    products = np.einsum("ik,jk->ij", scores, scores)[rows, columns]
    overlaps = np.minimum(sizes[rows], sizes[columns])
    average = float(products.sum() / overlaps.sum())
    if crn:
        # Warn only when a useful correlation is ruled out. Pairs share systems, hence the divisor.
        if average < min(_CORRELATION, _USEFUL - 2 / math.sqrt(overlaps.sum() / (len(labels) - 1))):
            yield (
                f"Common random numbers bring {'negative' if average < -_CORRELATION else 'no'} correlation between "
                f"systems ({average:.2f}), so they save nothing. Give each source of randomness its own "
                f"stream.rng(name), or pass {context.without_crn}."
            )
        return
    evidence = np.abs(products) / np.sqrt(overlaps) * (np.abs(products) > _ONE_PAIR * overlaps)
    pair = int(evidence.argmax())
    if evidence[pair] > _critical(len(rows)):
        who, size = listing([labels[rows[pair]], labels[columns[pair]]]), products[pair] / overlaps[pair]
    elif average > max(_CORRELATION, _critical(1) / math.sqrt(overlaps.sum())):
        who, size = "the systems", average
    else:
        return
    yield (
        f"The outputs of {who} are correlated with each other ({min(size, 1):.2f}), but independence between "
        f"systems is assumed. Draw all randomness from the stream, or use {context.with_crn}."
    )


def thin_evidence(labels: Sequence[Label], data: Floats, delta: float, stages: int, best: int | None) -> list[str]:
    """Warnings for a bootstrap that stopped on too little. `best` is given under common random numbers."""
    n = data.shape[1]
    spreads = centred(data).std(axis=1)
    if stages == 1 and not spreads.all():
        flat = [labels[i] for i in np.flatnonzero(spreads == 0).tolist()]
        return [
            f"It stopped at the first evaluation with no visible variation in {listing(flat)}. "
            f"An event too rare to show in {n:,} replications could change the answer; raise n0."
        ]
    if best is None:
        return []
    doubtful = [
        labels[i]
        for i, row in enumerate(data)
        if i != best and (has_standouts(row, data[best]) or may_hide_a_jump(row, data[best], delta / 2, _IN_STEP[1]))
    ]
    return [rare_differences(labels[best], doubtful, n, "raise n0", "Best")] if doubtful else []
