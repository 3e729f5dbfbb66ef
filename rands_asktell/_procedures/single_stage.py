"""Single-stage procedures for normal means (Goldsman, Kim and Nelson, Section 4)."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Label, Systems
from .._inference.mcb import common_width_bounds, pairwise_bounds, signed
from .._inference.screening import MOST_SYSTEMS, screened, whiskers
from .._inference.statistics import centred
from .._protocol.procedure import Procedure, Verdict
from .._results import claims
from .._results.assumptions import SPREAD, larger_variances


class Gupta(Procedure):
    """A subset that holds the best system, from `n` outputs of each, with MCB intervals.

    Outputs are normal with one common variance. If the variances may differ, use `Screen`.

    Args:
        n: Replications of each system.
        sigma: The known common standard deviation; None pools the sample variances.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        n: int,
        sigma: float | None = None,
        alpha: float = 0.05,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._sigma = None if sigma is None else check.between("sigma", sigma, 0)
        self._n = check.whole("n", n, 2 if sigma is None else 1)
        super().__init__(systems, goal, seed, budget, crn, self._n)
        self._alpha = check.error_rate(alpha, self._k)
        self._restart()

    def _begin(self) -> None:
        self._sample(self._everyone, self._n, look_ahead=False)

    def _decide(self) -> None:
        from .._inference.constants import dunnett

        n, means = self._n, self._estimates()
        if self._sigma is None:
            df: float = self._k * (n - 1)
            sigma = math.sqrt(np.square(centred(self._ledger.block(self._everyone, 0, n))).sum() / df)
        else:
            df, sigma = math.inf, self._sigma
        h = dunnett(self._k, df, 1 - self._alpha)
        width, scores = h * sigma * math.sqrt(2 / n), self._sign * means
        subset = np.flatnonzero(scores >= scores.max() - width).tolist()  # equation (2)
        self._details.update(h=h, sigma=sigma)
        self._log()
        spread = "one common variance" if self._sigma is None else f"the given standard deviation, {sigma:g}"
        guarantee = (
            f"{claims.holds_the_best(self._alpha)}, and all the intervals hold "
            f"(exact for {claims.normal(False)} with {spread})."
        )
        intervals = signed(self._everyone, common_width_bounds(scores, width), self._sign)
        self._finish(Verdict(self._ranked(means, subset).tolist(), guarantee, intervals))

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        assumed = dict.fromkeys(leading, self._details.get("sigma", math.inf) ** 2)
        return larger_variances(leading, assumed, SPREAD, "Use Screen, which estimates each system's own.")


class Screen(Procedure):
    """A subset that holds the best system, from `n` outputs of each, with any variances.

    This is the screening of Nelson, Swann, Goldsman and Song (2001), on paired differences under
    common random numbers. It also gives MCB intervals.

    Args:
        n: Replications of each system.
        delta: A lead that the best is assumed to have. It makes the subset smaller.
    """

    _allows_crn = True
    _most_systems = (MOST_SYSTEMS, "Knockout")

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        n: int,
        delta: float = 0,
        alpha: float = 0.05,
        crn: bool = True,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        self._n = check.whole("n", n, 2)
        super().__init__(systems, goal, seed, budget, crn, self._n)
        self._delta = 0.0 if delta == 0 else check.between("unless it is 0, delta", delta, 0)
        self._alpha = check.error_rate(alpha, self._k)
        self._restart()

    def _begin(self) -> None:
        self._sample(self._everyone, self._n, look_ahead=False)

    def _decide(self) -> None:
        means = self._estimates()
        widths = whiskers(list(self._ledger.block(self._everyone, 0, self._n)), self._alpha, self._crn)
        subset = screened(self._sign * means, widths, self._delta)
        self._log()
        guarantee = (
            f"{claims.holds_the_best(self._alpha, self._delta)}, and all the intervals hold "
            f"(exact for {claims.normal(self._crn)})."
        )
        intervals = signed(self._everyone, pairwise_bounds(self._sign * means, widths), self._sign)
        self._finish(Verdict(self._ranked(means, subset).tolist(), guarantee, intervals))


class Bechhofer(Procedure):
    """Select the best of normal systems with a known common variance, in one stage, with MCB intervals.

    Args:
        delta: The smallest difference that matters.
        sigma: The known common standard deviation.
    """

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        sigma: float,
        alpha: float = 0.05,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(systems, goal, seed, budget, crn, 1)
        self._delta = check.between("delta", delta, 0)
        self._sigma = check.between("sigma", sigma, 0)
        self._alpha = check.error_rate(alpha, self._k)
        self._restart()

    def _begin(self) -> None:
        from .._inference.constants import dunnett

        h = self._details["h"] = dunnett(self._k, math.inf, 1 - self._alpha)
        root = np.full(self._k, math.sqrt(2) * h * self._sigma / self._delta)  # equation (4)
        self._sample(self._everyone, self._up_to(self._everyone, root, 1), look_ahead=False)

    def _decide(self) -> None:
        means = self._estimates()
        width = self._details["h"] * self._sigma * math.sqrt(2 / self._needed[0])
        self._log()
        guarantee = (
            f"{claims.good_selection(self._alpha, self._delta)}, and all the intervals hold "
            f"(exact for {claims.normal(False)} with the given standard deviation, {self._sigma:g})."
        )
        intervals = signed(self._everyone, common_width_bounds(self._sign * means, width), self._sign)
        self._finish(Verdict(self._leaders(means), guarantee, intervals))

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        assumed = dict.fromkeys(leading, self._sigma**2)
        return larger_variances(leading, assumed, SPREAD, "Use Rinott, which estimates it.")
