"""Bootstrap ranking and selection, and fixed-width intervals (Lee and Nelson, 2014 and 2016)."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.influence import on_a_step
from .._inference.mcb import leads
from .._inference.statistics import MEAN, Statistic, checked_statistic
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import heavy_tails, small_start, steps, thin_tail
from .._results.diagnostics import thin_evidence

_MOST_ERRORS = 200_000_000  # systems times resamples, which are all held at once
_STUCK = 100_000  # replications after which an undecided discrete quantile is given up


@dataclass(kw_only=True)
class _Resampling(Rule):
    """Sample every system until enough resamples have all their errors within delta."""

    delta: float
    statistic: Statistic
    alpha: float
    n0: int
    resamples: int
    increment: int | None
    jump_fraction: float

    allows_crn = True
    assumes_normal = False

    def check(self, labels: Sequence[Label]) -> None:
        self.n0 = check.whole("n0", self.n0, 2)
        self.alpha = check.error_rate(self.alpha, len(labels)) if self.m else check.between("alpha", self.alpha, 0, 1)
        self.delta = check.between("delta", self.delta, 0)
        self.statistic = checked_statistic(self.statistic)
        # With fewer, a coverage of 1 - alpha cannot be told from a much lower one.
        fewest = math.ceil(1 / self.alpha - 1e-9)
        most = max(fewest, _MOST_ERRORS // len(labels))
        self.resamples = check.whole(f"with alpha = {self.alpha:g}, resamples", self.resamples, fewest, most)
        self.increment = None if self.increment is None else check.whole("increment", self.increment, 1)
        self.jump_fraction = check.between("jump_fraction", self.jump_fraction, 0, 1 + 1e-12)

    def decide(self, view: View) -> Sample | Verdict:
        n = view.count(0)
        data = view.block(view.everyone, 0, n)
        # Steps 4 to 6: resample afresh, and estimate the coverage.
        worst, coverage = self.resampled(data, self.resamples, view.rng(f"resample/{n}"))
        self.log(view, n=n, coverage=coverage)
        self.details.update(n=n, coverage=coverage)
        # Step 7.
        if coverage >= 1 - self.alpha - 1e-12:
            verdict = self.conclude(view, data)
            jumps = steps(self.statistic, dict(zip(view.labels, data, strict=True)), self.delta)
            return replace(verdict, warnings=[*verdict.warnings, *self.luck(view, data), *jumps])
        if n >= _STUCK and on_a_step(self.statistic, data, self.delta):
            note = (
                f"The {self.statistic} falls in a gap of the distribution, where two values tie and no "
                "number of replications settles it. Change q a little, or compare a Probability."
            )
            return Verdict(self.leaders(view), truncated=True, warnings=[note])
        step = self.increment or self.jump(view.k, n, coverage)
        return Sample(view.everyone, step, projected=view.total * self.shortfall(worst))

    def resampled(self, data: Floats, resamples: int, rng: np.random.Generator) -> tuple[Floats, float]:
        """Each resample's largest error, and the share of those within delta."""
        worst = self.worst(self.statistic._errors(data, resamples, self.crn, rng))
        # Discrete outputs give errors of exactly delta, which rounding must not push outside.
        return worst, float(np.mean(worst <= self.delta * (1 + 1e-9)))

    def jump(self, k: int, n: int, coverage: float) -> int:
        """Section 5 of the 2016 paper: project N*, and go part of the way there."""
        projected = n * (self.h(k, 1 - self.alpha) / self.h(k, max(self.least_coverage(k), coverage))) ** 2
        return max(1, math.ceil(self.jump_fraction * (projected - n)))

    def shortfall(self, worst: Floats) -> float:
        """About how many times more replications it takes. That refuses a hopeless delta now, and not after days."""
        # Errors that take only a few values, as a discrete quantile's do, can vanish all at once.
        smooth = len(np.unique(worst)) > min(20, len(worst) // 2)
        return smooth * min(float(np.median(worst)) / self.delta, 1e100) ** 2

    def luck(self, view: View, data: Floats) -> Iterator[str]:
        """Among many noisy estimates of the coverage, one passes early. A larger, fresh one shows that."""
        if view.stage < self.resamples * self.alpha:
            return
        _, coverage = self.resampled(data, min(20_000, math.ceil(100 / self.alpha)), view.rng("resample/check"))
        if coverage < 1 - 2 * self.alpha:
            yield (
                f"It stopped on a lucky evaluation, one of {view.stage:,} with only {self.resamples:,} resamples "
                f"each: more resamples put the coverage at {coverage:.2g}. Raise resamples, or take longer steps."
            )

    def validity(self) -> str:
        return f"asymptotic as delta shrinks; assumes {claims.regular(self.statistic, 'a finite third moment')}"

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterator[str]:
        yield from thin_tail(self.statistic, min(view.counts()))
        yield from small_start(min(view.counts()))
        yield from heavy_tails(self.statistic, leading)

    @abstractmethod
    def worst(self, errors: Floats) -> Floats:
        """Each resample's largest error."""

    @abstractmethod
    def h(self, k: int, beta: float) -> float:
        """The beta quantile of `worst` for standard normal errors."""

    @abstractmethod
    def least_coverage(self, k: int) -> float:
        """What a jump assumes when the estimate is lower, since 0 would say nothing of N*."""

    @abstractmethod
    def conclude(self, view: View, data: Floats) -> Verdict: ...


class _Selecting(_Resampling):
    def worst(self, errors: Floats) -> Floats:
        # Every pairwise error is within delta exactly when the range of the k errors is.
        spread: Floats = np.ptp(errors, axis=0)
        return spread

    def h(self, k: int, beta: float) -> float:
        from .._inference.quadrature import normal_range

        return normal_range(k, beta)

    def least_coverage(self, k: int) -> float:
        return 1 / k

    def conclude(self, view: View, data: Floats) -> Verdict:
        estimates, delta = self.statistic._estimates(data), self.delta
        best = view.ranked(by=estimates)[0]
        differences = (self.sign * leads(self.sign * estimates)).tolist()
        paired = best if self.crn else None
        return Verdict(
            [best],
            f"{claims.good_selection(self.alpha, delta)}, and all the intervals hold ({self.validity()}).",
            {i: (lead - delta, lead + delta) for i, lead in enumerate(differences)},
            warnings=thin_evidence(view.labels, self.statistic._compared(data), delta, view.stage, paired),
        )


class _Estimating(_Resampling):
    has_goal = False
    fewest_systems = 1
    m = 0

    def worst(self, errors: Floats) -> Floats:
        largest: Floats = np.abs(errors).max(axis=0)
        return largest

    def h(self, k: int, beta: float) -> float:
        # Common random numbers can make the k errors move as one. Assuming so never overshoots.
        return NormalDist().inv_cdf((1 + beta ** (1 / (1 if self.crn else k))) / 2)

    def least_coverage(self, k: int) -> float:
        return (1 - self.alpha) / 2

    def conclude(self, view: View, data: Floats) -> Verdict:
        estimates, delta = self.statistic._estimates(data).tolist(), self.delta
        return Verdict(
            [],
            f"{claims.with_probability(self.alpha)}, every estimate is within {delta:g} of its true value "
            f"({self.validity()}).",
            {i: (estimate - delta, estimate + delta) for i, estimate in enumerate(estimates)},
            warnings=thin_evidence(view.labels, self.statistic._compared(data), delta, view.stage, None),
        )


class _BootstrapProcedure(Procedure):
    """A procedure that resamples.

    Args:
        delta: The smallest difference that matters.
        resamples: B, the number of resamples at each evaluation.
        increment: Replications added to each system between evaluations. Unless given, it jumps ahead.
        jump_fraction: c, the share of the projected distance that a jump covers.
    """


class Bootstrap(_BootstrapProcedure):
    """Select the best system on any statistic, assuming no family of distributions (Lee and Nelson, 2016).

    Every system is sampled until the bootstrap says that all pairwise differences are estimated to
    within `delta` with probability 1 - `alpha`. The intervals are those of the paper's equation (1).
    """

    rule = _Selecting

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            statistic=statistic,
            alpha=alpha,
            n0=n0,
            resamples=resamples,
            increment=increment,
            jump_fraction=jump_fraction,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )


class FixedWidth(_BootstrapProcedure):
    """Estimate each system's statistic to within `delta`, all at once, with probability 1 - `alpha`.

    This is the rule of Swanepoel, van Wyk and Venter (1983), for one system or several (Lee and
    Nelson, 2016, Theorems 1 and 2). It selects nothing. The arguments are those of `Bootstrap`.
    """

    rule = _Estimating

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
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=None,
            delta=delta,
            statistic=statistic,
            alpha=alpha,
            n0=n0,
            resamples=resamples,
            increment=increment,
            jump_fraction=jump_fraction,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
