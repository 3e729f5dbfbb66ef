"""What the evidence says of each system's limits."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._basics.text import listing, shown
from .._basics.types import Floats, Ints, Label
from .._inference.bets import UNSEEN
from .._inference.evidence import Evidence, Price
from .._inference.limits import Limit
from .._inference.relative import Relative
from .._results import claims

ROOM = "with room to spare"  # by the tolerance, in plain words
_NEAREST = 0.75  # tolerances from the further edge: a forecast takes no system to be harder than this


class Feasibility:
    """A system *meets* the limits when every bound is inside them. It *fails* when one shows that it does not meet
    a limit by its tolerance. With no limits, every system meets them.

    Attributes:
        to_meet, to_fail: How many times too wide the bounds are to show that; see `shortfalls`.
        excess: By limit and system, how far the estimate is past the limit, in tolerances.
    """

    def __init__(
        self,
        k: int,
        limits: Sequence[Limit],
        evidence: Callable[[Limit], Evidence],
        prices: tuple[Price, Price],
    ) -> None:
        self._k, self._limits, self._prices = k, limits, prices
        self._evidence = list(map(evidence, limits))
        for limit, own in zip(limits, self._evidence, strict=True):
            # The hardest system lies half-way across the tolerance.
            if not isinstance(own, Relative):
                own.scale, own.unseen = limit.tolerance / 2, UNSEEN * limit.tolerance

    def assess(self) -> None:
        shape = len(self._limits), self._k
        inside, outside, self.excess = np.zeros(shape), np.zeros(shape), np.zeros(shape)
        # From here on, a limit that is relative to a baseline stands in the metric's units, as now estimated.
        self._limits = [
            own.as_estimated() if isinstance(own, Relative) else limit
            for limit, own in zip(self._limits, self._evidence, strict=True)
        ]
        for row, (limit, own) in enumerate(zip(self._limits, self._evidence, strict=True)):
            level, tolerance = limit.sign * limit.limit, limit.tolerance
            self.excess[row] = (own.estimates - level) / tolerance
            inside[row], outside[row] = own.against(level, tolerance, *self._prices)
        self.to_meet, self.to_fail = inside.max(axis=0, initial=0), outside.min(axis=0, initial=np.inf)
        self._failed = outside < 1
        self.meets = self.to_meet <= 1
        self.fails = self._failed.any(axis=0) & ~self.meets
        self.is_open = ~(self.meets | self.fails)
        self.seem_met = self.excess.max(axis=0, initial=0) <= 0
        self.is_plausible = self.meets | (self.is_open & self.seem_met)

    def shortfalls(self, systems: Ints) -> Floats:
        nearer: Floats = np.minimum(self.to_meet, self.to_fail)[systems]
        return nearer

    def expected_shortfalls(self, systems: Ints) -> Floats:
        """For a forecast. Noise flatters a distance from the tolerance, so a standard error is taken off that."""
        rows = np.nan_to_num(self.excess[:, systems], nan=-np.inf).argmax(axis=0)
        errors = np.array(
            [own.errors() / limit.tolerance for limit, own in zip(self._limits, self._evidence, strict=True)]
        )
        distances = np.abs(self.excess[rows, systems] + 0.5) + 0.5  # in tolerances, from the further edge
        found: Floats = (
            self.shortfalls(systems)
            * distances
            / np.fmax(np.minimum(distances, _NEAREST), distances - errors[rows, systems])
        )
        return found

    def names(self) -> str:
        measures = dict.fromkeys(claims.measure(limit.statistic, limit.metric) for limit in self._limits)
        return f"the limit{'s' * (len(self._limits) > 1)} on {' and '.join(f'the {name}' for name in measures)}"

    def words(self) -> list[str]:
        words: list[str] = np.where(self.meets, "meets", np.where(self.fails, "fails", "undecided")).tolist()
        return words

    def first_estimates(self) -> Floats:
        estimates: Floats = self._limits[0].sign * self._evidence[0].estimates + 0
        return estimates

    def reason(self, i: int) -> str:
        """The limit that a system does worst on, among any that it fails."""
        excess = np.nan_to_num(self.excess[:, i], nan=-np.inf)
        row = int(np.lexsort((excess, self._failed[:, i]))[-1])
        limit, value = self._limits[row], self._limits[row].sign * self._evidence[row].estimates[i] + 0
        relation = ("over" if limit.sign > 0 else "under") if excess[row] > 0 else "too near"
        return f"{claims.measure(limit.statistic, limit.metric)} {value:.4g} is {relation} {limit.limit:.6g}"

    def nearest_miss(self, labels: Sequence[Label], is_settled: bool, likely: Sequence[int]) -> str:
        """The answer when no system is accepted."""
        nearest = int(np.nan_to_num(self.excess.max(axis=0), nan=np.inf).argmin())
        if not is_settled:
            hope = f"The estimates alone point to {listing([labels[i] for i in likely], 3, '; ')}."
            hope = hope if len(likely) and self.seem_met.any() else f"The nearest is {shown(labels[nearest])}."
            return f"No system has been shown to meet the limits so far. {hope}"
        miss = f"The nearest miss is {shown(labels[nearest])}: its estimated {self.reason(nearest)}."
        return f"No system meets the limits by their tolerance. {miss}"

    def details(self) -> dict[str, Any]:
        """For the result's table and plots. Lists are by position."""
        limits = [
            {
                "name": claims.measure(limit.statistic, limit.metric),
                "side": "at most" if limit.sign > 0 else "at least",
                "limit": limit.limit,
                "tolerance": limit.tolerance,
                "estimates": (limit.sign * own.estimates + 0).tolist(),
                "errors": own.errors().tolist(),
            }
            for limit, own in zip(self._limits, self._evidence, strict=True)
        ]
        return {"limits": limits, "reasons": [self.reason(i) if self.fails[i] else None for i in range(self._k)]}


def limited_metrics(limits: Sequence[Limit], metric: str | None, compared: bool = False) -> list[str | None]:
    """The metrics to read. A limit that names none is on the procedure's own, which then comes first."""
    names = [limit.metric for limit in limits]
    return list(dict.fromkeys([metric] * (compared or None in names) + [name for name in names if name is not None]))


def half_for_limits(alpha: float, k: int, limits: Sequence[Limit]) -> tuple[Price, Price]:
    """Where every verdict counts. One bound can pass a system wrongly, but that of any limit can fail it."""
    return Price.each(alpha / 4, k), Price.each(alpha / 4, k * max(1, len(limits)))
