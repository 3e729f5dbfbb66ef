"""Bootstrap ranking and selection, and fixed-width intervals (Lee and Nelson, 2014 and 2016)."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.influence import on_a_step
from .._inference.mcb import leads
from .._inference.statistics import MEAN, Statistic, checked_statistic
from .._protocol.procedure import CEILING, Procedure, Verdict
from .._results import claims
from .._results.assumptions import heavy_tails, small_start, steps
from .._results.diagnostics import thin_evidence

_STUCK = 100_000  # replications after which an undecided discrete quantile is given up


class _BootstrapRule(Procedure):
    """Sample every system until enough resamples have all their errors within delta.

    Args:
        delta: The smallest difference that matters.
        resamples: B, the number of resamples at each evaluation.
        increment: Replications added to each system between evaluations. Unless given, it jumps ahead.
        jump_fraction: c, the share of the projected distance that a jump covers.
    """

    _allows_crn = True
    _assumes_normal = False
    _alpha: float
    _n0: int

    def _configure(
        self, delta: float, statistic: Statistic, resamples: int, increment: int | None, jump_fraction: float
    ) -> None:
        self._delta = check.between("delta", delta, 0)
        self._statistic = checked_statistic(statistic)
        # With fewer, a coverage of 1 - alpha cannot be told from a much lower one.
        fewest = math.ceil(1 / self._alpha - 1e-9)
        self._resamples = check.whole(f"with alpha = {self._alpha:g}, resamples", resamples, fewest)
        self._increment = None if increment is None else check.whole("increment", increment, 1)
        self._jump_fraction = check.between("jump_fraction", jump_fraction, 0, 1 + 1e-12)
        self._restart()

    def _begin(self) -> None:
        self._sample(self._everyone, self._n0)

    def _decide(self) -> None:
        n = self._needed[0]
        data = self._ledger.block(self._everyone, 0, n)
        # Steps 4 to 6: resample afresh, and estimate the coverage.
        worst, coverage = self._resampled(data, self._resamples, f"resample/{n}")
        self._log(n=n, coverage=coverage)
        self._details.update(n=n, coverage=coverage)
        # Step 7.
        if coverage >= 1 - self._alpha - 1e-12:
            verdict = self._conclude(data)
            self._finish(replace(verdict, warnings=[*verdict.warnings, *self._luck(data)]))
        elif n >= _STUCK and on_a_step(self._statistic, data, self._delta):
            note = (
                f"The {self._statistic} falls in a gap of the distribution, where two values tie and no "
                "number of replications settles it. Change q a little, or compare a Probability."
            )
            self._finish(Verdict(self._leaders(self._estimates()), reason="truncated", warnings=[note]))
        else:
            self._check_reach(n, worst)
            self._sample(self._everyone, self._increment or self._jump(n, coverage))

    def _resampled(self, data: Floats, resamples: int, purpose: str) -> tuple[Floats, float]:
        """Each resample's largest error, and the share of those within delta."""
        worst = self._worst(self._statistic._errors(data, resamples, self._crn, self._rng(purpose)))
        # Discrete outputs give errors of exactly delta, which rounding must not push outside.
        return worst, float(np.mean(worst <= self._delta * (1 + 1e-9)))

    def _luck(self, data: Floats) -> Iterator[str]:
        """Among many noisy estimates of the coverage, one passes early. A larger, fresh one shows that."""
        if self._stages < self._resamples * self._alpha:
            return
        _, coverage = self._resampled(data, min(20_000, math.ceil(100 / self._alpha)), "resample/check")
        if coverage < 1 - 2 * self._alpha:
            yield (
                f"It stopped on a lucky evaluation, one of {self._stages:,} with only {self._resamples:,} resamples "
                f"each: more resamples put the coverage at {coverage:.2g}. Raise resamples, or take longer steps."
            )

    def _validity(self) -> str:
        return f"asymptotic as delta shrinks; assumes {claims.regular(self._statistic, 'a finite third moment')}"

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterator[str]:
        yield from small_start(min(self._needed))
        yield from heavy_tails(self._statistic, leading)
        if self._verdict and self._verdict.guarantee:
            yield from steps(self._statistic, leading, self._delta)

    def _jump(self, n: int, coverage: float) -> int:
        """Section 5 of the 2016 paper: project N*, and go part of the way there."""
        projected = n * (self._h(1 - self._alpha) / self._h(max(self._least_coverage(), coverage))) ** 2
        return max(1, math.ceil(self._jump_fraction * (projected - n)))

    def _check_reach(self, n: int, worst: Floats) -> None:
        """Refuse a hopeless delta now, and not after jumps that grow for days."""
        ratio = min(float(np.median(worst)) / self._delta, 1e100)
        # Errors that take only a few values, as a discrete quantile's do, can vanish all at once.
        smooth = len(np.unique(worst)) > min(20, len(worst) // 2)
        if self._budget is None and smooth and self._k * n * ratio**2 > CEILING:
            raise self._too_many(self._k * n * ratio**2)

    @abstractmethod
    def _worst(self, errors: Floats) -> Floats:
        """Each resample's largest error."""

    @abstractmethod
    def _h(self, beta: float) -> float:
        """The beta quantile of `_worst` for standard normal errors."""

    @abstractmethod
    def _least_coverage(self) -> float:
        """What a jump assumes when the estimate is lower, since 0 would say nothing of N*."""

    @abstractmethod
    def _conclude(self, data: Floats) -> Verdict: ...


class Bootstrap(_BootstrapRule):
    """Select the best system on any statistic, assuming no family of distributions (Lee and Nelson, 2016).

    Every system is sampled until the bootstrap says that all pairwise differences are estimated to
    within `delta` with probability 1 - `alpha`. The intervals are those of the paper's equation (1).
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        statistic: Statistic = MEAN,
        alpha: float = 0.05,
        n0: int = 100,
        resamples: int = 200,
        increment: int | None = None,
        jump_fraction: float = 0.8,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._n0 = check.whole("n0", n0, 2)
        super().__init__(systems, goal, seed, budget, crn, self._n0)
        self._alpha = check.error_rate(alpha, self._k)
        self._configure(delta, statistic, resamples, increment, jump_fraction)

    def _worst(self, errors: Floats) -> Floats:
        # Every pairwise error is within delta exactly when the range of the k errors is.
        spread: Floats = np.ptp(errors, axis=0)
        return spread

    def _h(self, beta: float) -> float:
        from .._inference.quadrature import normal_range

        return normal_range(self._k, beta)

    def _least_coverage(self) -> float:
        return 1 / self._k

    def _conclude(self, data: Floats) -> Verdict:
        estimates, delta = self._statistic._estimates(data), self._delta
        best = int(self._ranked(estimates)[0])
        differences = (self._sign * leads(self._sign * estimates)).tolist()
        return Verdict(
            [best],
            f"{claims.good_selection(self._alpha, delta)}, and all the intervals hold ({self._validity()}).",
            {i: (lead - delta, lead + delta) for i, lead in enumerate(differences)},
            warnings=thin_evidence(
                self._labels,
                self._statistic._compared(data),
                delta,
                self._stages,
                best if self._crn else None,
            ),
        )


class FixedWidth(_BootstrapRule):
    """Estimate each system's statistic to within `delta`, all at once, with probability 1 - `alpha`.

    This is the rule of Swanepoel, van Wyk and Venter (1983), for one system or several (Lee and
    Nelson, 2016, Theorems 1 and 2). It selects nothing. The arguments are those of `Bootstrap`.
    """

    _fewest_systems = 1
    _m = 0

    def __init__(
        self,
        systems: Systems,
        *,
        delta: float,
        statistic: Statistic = MEAN,
        alpha: float = 0.05,
        n0: int = 100,
        resamples: int = 200,
        increment: int | None = None,
        jump_fraction: float = 0.8,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._n0 = check.whole("n0", n0, 2)
        super().__init__(systems, None, seed, budget, crn, self._n0)
        self._alpha = check.between("alpha", alpha, 0, 1)
        self._configure(delta, statistic, resamples, increment, jump_fraction)

    def _worst(self, errors: Floats) -> Floats:
        largest: Floats = np.abs(errors).max(axis=0)
        return largest

    def _h(self, beta: float) -> float:
        # Common random numbers can make the k errors move as one. Assuming so never overshoots.
        k = 1 if self._crn else self._k
        return NormalDist().inv_cdf((1 + beta ** (1 / k)) / 2)

    def _least_coverage(self) -> float:
        return (1 - self._alpha) / 2

    def _conclude(self, data: Floats) -> Verdict:
        estimates, delta = self._statistic._estimates(data).tolist(), self._delta
        return Verdict(
            [],
            f"{claims.with_probability(self._alpha)}, every estimate is within {delta:g} of its true value "
            f"({self._validity()}).",
            {i: (estimate - delta, estimate + delta) for i, estimate in enumerate(estimates)},
            warnings=thin_evidence(self._labels, self._statistic._compared(data), delta, self._stages, None),
        )
