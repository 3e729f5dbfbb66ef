"""What the questions need of their evidence: bounds on one statistic of one metric, valid whenever they are read.

Estimates are scores: the statistic times `sign`. A `side` of 1 bounds from above, and -1 from below.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .statistics import Probability, Quantile, Statistic


def shortfalls(widths: Floats, margins: Floats) -> Floats:
    """How many times too wide each bound is: 1 or less is settled, and infinity is on the wrong side."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios: Floats = np.where(margins > 0, widths / margins, np.inf)
    return np.nan_to_num(ratios, nan=np.inf, posinf=np.inf)


class Price(NamedTuple):
    """What settles a bet.

    Attributes:
        goal: The log wealth, by Bonferroni's inequality.
        typical, alone, beyond: For a contest, in standard errors: the mean luck of the luckiest leader; the luck
            that a rival alone must be allowed; and how far past its mean the luckiest leader's must be.
        solo: For a contest, the log wealth for a claim on one of the best alone.
    """

    goal: float
    typical: float = 0.0
    alone: float = 0.0
    beyond: float = 0.0
    solo: float = 0.0

    @classmethod
    def each(cls, alpha: float, claims: float) -> "Price":
        """For that many claims, of which none may be wrong."""
        return cls(math.log(claims / alpha))

    @classmethod
    def contest(cls, alpha: float, best: int, others: int) -> "Price":
        """For claims that can be wrong only between one of the `best` and a leader from among the `others`."""
        quantile = NormalDist().inv_cdf
        typical = quantile((others - 0.375) / (others + 0.25))  # Blom's approximation
        alone, both = (max(0.0, -quantile(alpha / claims)) for claims in (best, best * others))
        return cls(math.log(best * others / alpha), typical, alone, both - typical, math.log(best / alpha))


class Comparison(NamedTuple):
    """Of `systems` less `other`, times the side.

    Attributes:
        errors: Standard errors of the estimates.
        odds: How many times more the other's growth would narrow a bound than the system's own.
        slopes: Where a bound is by pairs, the multiple of the other's outputs that is taken off; elsewhere 0.
    """

    systems: Ints
    other: int
    estimates: Floats
    widths: Floats
    errors: Floats
    odds: Floats
    slopes: Floats

    @property
    def bounds(self) -> Floats:
        return self.estimates + self.widths


class Evidence(ABC):
    """`scale` is a margin to tune the bounds to, and `unseen` a jump to allow for, where they can; 0 is none."""

    def __init__(self, k: int, statistic: Statistic, sign: float, crn: bool) -> None:
        self.statistic, self.sign, self._crn = statistic, sign, crn
        self.estimates, self.counts = np.full(k, np.nan), np.zeros(k, np.int64)
        self.scale = self.unseen = 0.0

    @property
    def is_bounded(self) -> bool:
        """Whether one replication can move the statistic only so far, so that no rare event can hide in it."""
        return isinstance(self.statistic, Probability | Quantile)

    @abstractmethod
    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        """Take in the systems whose counts have grown. `outputs` gives all of theirs, joined end to end."""

    @abstractmethod
    def take_as_final(self) -> None:
        """The outputs are a table's, and no more will come."""

    @abstractmethod
    def spreads(self) -> Floats:
        """The standard deviation of one replication's part in each estimate; infinite where nothing can be said yet."""

    @abstractmethod
    def errors(self) -> Floats:
        """Standard errors of the estimates, as a guide for a table; NaN where there is none."""

    @abstractmethod
    def widths(self, systems: Ints, side: int, price: Price, level: float) -> Floats:
        """How far to this side of its estimate each system's own value can be, where `level` is what matters."""

    @abstractmethod
    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison: ...

    def against(self, level: float, tolerance: float, meeting: Price, failing: Price) -> tuple[Floats, Floats]:
        """The `shortfalls` in showing that each score is at most `level`, and that it is over that less `tolerance`."""
        everyone = np.arange(len(self.counts))
        above, below = self.widths(everyone, 1, meeting, level), self.widths(everyone, -1, failing, level - tolerance)
        inside = np.where(self.estimates + above <= level, 0, shortfalls(above, level - self.estimates))
        return inside, shortfalls(below, self.estimates - level + tolerance)

    def outclassed(self, price: Price) -> NDArray[np.bool_]:
        """The systems that some other has shown not to be the best, at the price of a contest for one place."""
        return np.zeros(len(self.counts), bool)

    def probed(self) -> Ints:
        """The systems that can say nothing only because they are flat, and still have few outputs."""
        return np.empty(0, np.int64)

    def is_flat(self) -> bool:
        """Whether it says nothing, because no system's outputs have ever varied."""
        return False

    def irregular(self) -> list[int]:
        """The systems on which the statistic shows that it is not asymptotically normal."""
        return []
