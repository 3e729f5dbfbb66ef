"""Single-stage procedures for normal means (Goldsman, Kim and Nelson, Section 4)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.mcb import common_width_bounds, pairwise_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import centred
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import SPREAD, larger_variances
from .bases import up_to


@dataclass(kw_only=True)
class _Subset(Rule):
    n: int
    alpha: float

    def check(self, labels: Sequence[Label]) -> None:
        self.n = self.n0 = check.whole("n", self.n, self.fewest_outputs())
        self.alpha = check.error_rate(self.alpha, len(labels))

    def fewest_outputs(self) -> int:
        return 2

    def start(self, view: View) -> Sample:
        return Sample(view.everyone, self.n, ahead=False)


@dataclass(kw_only=True)
class _Gupta(_Subset):
    sigma: float | None

    def check(self, labels: Sequence[Label]) -> None:
        self.sigma = None if self.sigma is None else check.between("sigma", self.sigma, 0)
        super().check(labels)

    def fewest_outputs(self) -> int:
        return 2 if self.sigma is None else 1

    def decide(self, view: View) -> Verdict:
        from .._inference.constants import dunnett

        n, means = self.n, view.estimates()
        if self.sigma is None:
            df: float = view.k * (n - 1)
            sigma = math.sqrt(np.square(centred(view.block(view.everyone, 0, n))).sum() / df)
        else:
            df, sigma = math.inf, self.sigma
        h = dunnett(view.k, df, 1 - self.alpha)
        width, scores = h * sigma * math.sqrt(2 / n), self.sign * means
        subset = np.flatnonzero(scores >= scores.max() - width).tolist()  # equation (2)
        self.details.update(h=h, sigma=sigma)
        self.log(view)
        spread = "one common variance" if self.sigma is None else f"the given standard deviation, {sigma:g}"
        guarantee = (
            f"{claims.holds_the_best(self.alpha)}, and all the intervals hold "
            f"(exact for {claims.normal(False)} with {spread})."
        )
        intervals = signed(view.everyone, common_width_bounds(scores, width), self.sign)
        return Verdict(view.ranked(subset, means), guarantee, intervals)

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        assumed = dict.fromkeys(leading, self.details.get("sigma", math.inf) ** 2)
        return larger_variances(leading, assumed, SPREAD, "Use Screen, which estimates each system's own.")


class Gupta(Procedure):
    """A subset that holds the best system, from `n` outputs of each, with MCB intervals.

    Outputs are normal with one common variance. If the variances may differ, use `Screen`.

    Args:
        n: Replications of each system.
        sigma: The known common standard deviation; None pools the sample variances.
    """

    rule = _Gupta

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        n: int,
        sigma: float | None = None,
        alpha: float = 0.05,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, n=n, sigma=sigma, alpha=alpha, crn=crn, metric=metric, seed=seed, budget=budget
        )


@dataclass(kw_only=True)
class _Screen(_Subset):
    delta: float

    allows_crn = True
    most_systems = (MOST_SYSTEMS, "Knockout")

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.delta = 0.0 if self.delta == 0 else check.between("unless it is 0, delta", self.delta, 0)

    def decide(self, view: View) -> Verdict:
        means = view.estimates()
        widths = whiskers(list(view.block(view.everyone, 0, self.n)), self.alpha, self.crn)
        subset = screened(self.sign * means, widths, self.delta)
        self.log(view)
        guarantee = (
            f"{claims.holds_the_best(self.alpha, self.delta)}, and all the intervals hold "
            f"(exact for {claims.normal(self.crn)})."
        )
        intervals = signed(view.everyone, pairwise_bounds(self.sign * means, widths), self.sign)
        return Verdict(view.ranked(subset, means), guarantee, intervals)


class Screen(Procedure):
    """A subset that holds the best system, from `n` outputs of each, with any variances.

    This is the screening of Nelson, Swann, Goldsman and Song (2001), on paired differences under
    common random numbers. It also gives MCB intervals.

    Args:
        n: Replications of each system.
        delta: A lead that the best is assumed to have. It makes the subset smaller.
    """

    rule = _Screen

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        n: int,
        delta: float = 0,
        alpha: float = 0.05,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, n=n, delta=delta, alpha=alpha, crn=crn, metric=metric, seed=seed, budget=budget
        )


@dataclass(kw_only=True)
class _Bechhofer(Rule):
    delta: float
    sigma: float
    alpha: float

    def check(self, labels: Sequence[Label]) -> None:
        self.delta = check.between("delta", self.delta, 0)
        self.sigma = check.between("sigma", self.sigma, 0)
        self.alpha = check.error_rate(self.alpha, len(labels))

    def start(self, view: View) -> Sample:
        from .._inference.constants import dunnett

        h = self.details["h"] = dunnett(view.k, math.inf, 1 - self.alpha)
        root = np.full(view.k, math.sqrt(2) * h * self.sigma / self.delta)  # equation (4)
        return Sample(view.everyone, up_to(view, view.everyone, root, 1), ahead=False)

    def decide(self, view: View) -> Verdict:
        means = view.estimates()
        width = self.details["h"] * self.sigma * math.sqrt(2 / view.count(0))
        self.log(view)
        guarantee = (
            f"{claims.good_selection(self.alpha, self.delta)}, and all the intervals hold "
            f"(exact for {claims.normal(False)} with the given standard deviation, {self.sigma:g})."
        )
        intervals = signed(view.everyone, common_width_bounds(self.sign * means, width), self.sign)
        return Verdict(self.leaders(view, means), guarantee, intervals)

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        assumed = dict.fromkeys(leading, self.sigma**2)
        return larger_variances(leading, assumed, SPREAD, "Use Rinott, which estimates it.")


class Bechhofer(Procedure):
    """Select the best of normal systems with a known common variance, in one stage, with MCB intervals.

    Args:
        delta: The smallest difference that matters.
        sigma: The known common standard deviation.
    """

    rule = _Bechhofer

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        sigma: float,
        alpha: float = 0.05,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems, goal=goal, delta=delta, sigma=sigma, alpha=alpha, crn=crn, metric=metric, seed=seed, budget=budget
        )
