"""Fully sequential indifference-zone procedures. They differ only in their boundary."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from .._basics.types import Floats, Label
from .._inference.boundary import Boundary, kim_nelson, kim_nelson_h_squared
from .._kernels.codes import FIRST_STAGE, NARROWING
from .._protocol.view import View
from .._results import claims
from .._results.assumptions import small_start
from .bases import PairedIndifferenceZone, ZoneRule
from .elimination import MOST_PAIRED, Elimination


@dataclass(kw_only=True)
class Sequential(Elimination, ZoneRule):
    def guarantee(self, view: View) -> str:
        return f"{claims.correct_selection(self.alpha, self.delta)} (exact for {claims.normal(self.crn)})."


class _KN(Sequential):
    most_systems = (20_000, "Knockout")

    def boundary(self, size: int) -> Boundary:
        self.details["h_squared"] = kim_nelson_h_squared(self.alpha / (size - 1), self.n0)
        return kim_nelson(self.alpha, size, self.n0, self.delta)


class KN(PairedIndifferenceZone):
    """Kim and Nelson's (2001) procedure for normal means, one replication at a time.

    After n replications, a system is dropped if its mean trails another's by more than
    max(0, h^2 S^2 / (2 delta n) - delta / 2), where S^2 is the first-stage variance of their difference.
    """

    rule = _KN


class _Paulson(Sequential):
    most_systems = _KN.most_systems

    def boundary(self, size: int) -> Boundary:
        df, slope = self.n0 - 1, self.delta / 4
        multiple = df * ((self.alpha / (size - 1)) ** (-2 / df) - 1) / (4 * (self.delta - slope))
        return Boundary(FIRST_STAGE, multiple, slope)


class Paulson(PairedIndifferenceZone):
    """Paulson's (1964) procedure with lambda = delta / 4, on first-stage variances of differences.

    A system is dropped if its sum trails another's by more than max(0, a - lambda n). Brownian motion
    with drift delta crosses that with probability exp(-2 (delta - lambda) a / sigma^2), and a is the
    multiple of S^2 that makes this alpha / (k - 1) on average. `KN` usually needs fewer replications.
    """

    rule = _Paulson


class _KNPlusPlus(Sequential):
    most_systems = (MOST_PAIRED, "KN or Knockout")

    def boundary(self, size: int) -> Boundary:
        # Under common random numbers the comparisons are dependent, and only Bonferroni's split is valid.
        beta = self.alpha / (size - 1) if self.crn else -math.expm1(math.log1p(-self.alpha) / (size - 1))
        return Boundary(NARROWING, beta, self.delta / 2)

    def guarantee(self, view: View) -> str:
        return (
            f"{claims.correct_selection(self.alpha, self.delta)} "
            "(asymptotic as delta shrinks and n0 grows; assumes independent replications with a finite variance)."
        )

    def doubts(self, view: View, leading: Mapping[Label, Floats]) -> Iterable[str]:
        return small_start(min(view.counts()))


class KNPlusPlus(PairedIndifferenceZone):
    """KN++ (Kim and Nelson, 2006): `KN` with the variances and h^2 updated after every replication."""

    rule = _KNPlusPlus
