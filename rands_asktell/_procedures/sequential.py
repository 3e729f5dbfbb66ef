"""Fully sequential indifference-zone procedures. They differ only in their boundary."""

import math
from collections.abc import Iterable, Mapping

from .._basics.types import Floats, Label
from .._inference.boundary import FIRST_STAGE, NARROWING, Boundary, kim_nelson, kim_nelson_h_squared
from .._results import claims
from .._results.assumptions import small_start
from .bases import PairedIndifferenceZone
from .elimination import MOST_PAIRED, Elimination


class Sequential(Elimination, PairedIndifferenceZone):
    def _guarantee(self) -> str:
        return f"{claims.correct_selection(self._alpha, self._delta)} (exact for {claims.normal(self._crn)})."


class KN(Sequential):
    """Kim and Nelson's (2001) procedure for normal means, one replication at a time.

    After n replications, a system is dropped if its mean trails another's by more than
    max(0, h^2 S^2 / (2 delta n) - delta / 2), where S^2 is the first-stage variance of their difference.
    """

    _most_systems = (20_000, "Knockout")

    def _boundary(self, size: int) -> Boundary:
        self._details["h_squared"] = kim_nelson_h_squared(self._alpha / (size - 1), self._n0)
        return kim_nelson(self._alpha, size, self._n0, self._delta)


class Paulson(Sequential):
    """Paulson's (1964) procedure with lambda = delta / 4, on first-stage variances of differences.

    A system is dropped if its sum trails another's by more than max(0, a - lambda n). Brownian motion
    with drift delta crosses that with probability exp(-2 (delta - lambda) a / sigma^2), and a is the
    multiple of S^2 that makes this alpha / (k - 1) on average. `KN` usually needs fewer replications.
    """

    _most_systems = KN._most_systems

    def _boundary(self, size: int) -> Boundary:
        df, slope = self._n0 - 1, self._delta / 4
        multiple = df * ((self._alpha / (size - 1)) ** (-2 / df) - 1) / (4 * (self._delta - slope))
        return Boundary(FIRST_STAGE, multiple, slope)


class KNPlusPlus(Sequential):
    """KN++ (Kim and Nelson, 2006): `KN` with the variances and h^2 updated after every replication."""

    _most_systems = (MOST_PAIRED, "KN or Knockout")

    def _boundary(self, size: int) -> Boundary:
        # Under common random numbers the comparisons are dependent, and only Bonferroni's split is valid.
        beta = self._alpha / (size - 1) if self._crn else -math.expm1(math.log1p(-self._alpha) / (size - 1))
        return Boundary(NARROWING, beta, self._delta / 2)

    def _guarantee(self) -> str:
        return (
            f"{claims.correct_selection(self._alpha, self._delta)} "
            "(asymptotic as delta shrinks and n0 grows; assumes independent replications with finite variance)."
        )

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        return small_start(min(self._needed))
