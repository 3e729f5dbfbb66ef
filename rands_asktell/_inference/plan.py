"""How many replications to take before the next look at the evidence."""

import numpy as np
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .evidence import Comparison

_LONGEST = 1.7  # the most that a count grows in one step, while looks are plentiful
_MANY, _SCOUTING = 30, 0.7  # rivals among which to scout, and the share of a step's cost to add for that
_THRIFT = 0.7  # A leader gets a little less than would be best for it, since it may yet lose the lead.


class Plan:
    """Steps are long while a bound is far from settled. The shortest step grows, which keeps the looks few."""

    def __init__(self, counts: Ints, look: int, truncate: int) -> None:
        self._counts, self._truncate = counts, truncate
        self._wanted = counts.astype(np.float64)
        self._shortest = 1.1 + (look / 40) ** 4
        self._longest = _LONGEST * self._shortest / 1.1

    def reach(self, systems: Ints | int, count: Floats | float) -> None:
        self._wanted[systems] = np.maximum(self._wanted[systems], count)

    def cap(self, systems: Ints, count: int) -> None:
        self._wanted[systems] = np.minimum(self._wanted[systems], count)

    def grow(self, systems: Ints, shortfall: Floats) -> None:
        self.reach(systems, self._counts[systems] * self._factors(shortfall))

    def towards(self, systems: Ints, floor: int) -> None:
        """One step nearer to a count that these systems must reach in the end."""
        self.reach(systems, np.minimum(floor, self._counts[systems] * self._longest))

    def narrow(self, comparison: Comparison, shortfall: Floats, chosen: NDArray[np.bool_]) -> None:
        """Narrow the `chosen` bounds of a comparison, by sharing the work between the systems and their other."""
        if not chosen.any():
            return
        systems, other, odds = comparison.systems[chosen], comparison.other, comparison.odds[chosen]
        counts, own, factors = self._counts[systems], self._counts[other], self._factors(shortfall[chosen])
        paired = comparison.slopes[chosen] > 0
        wanted = np.where(paired, np.minimum(counts, own), counts) * factors
        self.reach(other, float(wanted[paired].max(initial=0)))
        # Apart, the cost is least where the other's count is the sum of each count times its odds.
        pull = counts * odds
        balance = _THRIFT * float(np.sqrt(own * (pull * factors**2).sum()))
        self.reach(other, min(balance, max(own * self._longest, 0.1 * float((wanted - counts).sum()))))
        waits = (pull > 4 * own) & (own < self._truncate)  # Only the other's replications would help these much.
        self.reach(systems[~waits], wanted[~waits])

    def scout(self, comparison: Comparison, chosen: NDArray[np.bool_]) -> None:
        """Among many rivals, take the most promising further. The sooner the best leads, the less the others need."""
        systems = comparison.systems[chosen]
        if len(systems) >= _MANY:
            order = systems[np.argsort(-comparison.estimates[chosen], kind="stable")]
            extra = np.maximum(
                0, np.minimum(3 * self._counts[order], self._wanted[comparison.other]) - self._wanted[order]
            )
            spare = _SCOUTING * (self._wanted[systems] - self._counts[systems]).sum()
            self._wanted[order] += extra * (np.cumsum(extra) <= spare)

    def more(self) -> Ints:
        """The further replications of each system."""
        wanted = np.ceil(np.minimum(self._wanted, self._truncate) - 1e-9).astype(np.int64)
        extra: Ints = np.maximum(0, wanted - self._counts)
        return extra

    def _factors(self, shortfall: Floats) -> Floats:
        factors: Floats = np.clip(shortfall**0.4, self._shortest, self._longest)
        return factors
