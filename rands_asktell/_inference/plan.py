"""How many replications to take before the next look at the evidence."""

import copy
import math

import numpy as np
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .evidence import Comparison

# These were tuned on the practical problems of docs/evidence.md. They set the cost, and no bound rests on them.
_SHORTEST, _LONGEST = 1.1, 1.7  # the least and the most that a count grows in one step, while looks are plentiful
_PLENTY = 40  # looks, after which the steps soon lengthen, since each look takes time
_BOLDNESS = 0.4  # A bound that is s times too wide needs s ** 2 times the count. A step goes this power of the way.
_MANY, _SCOUTING = 30, 0.7  # rivals among which to scout, and the share of a step's cost to add for that
_SCOUT_STEP = 3  # the most that a scout's count grows
_THRIFT = 0.7  # A leader gets a little less than would be best for it, since it may yet lose the lead.
_LEADER_SHARE = 0.1  # of its rivals' step, which a leader may take however few it has
_LOPSIDED = 4  # A rival waits where the leader's replications would help this many times more than its own.
_URGENT = 0.8  # on a short budget, the share of the worst shortfall that gets a step
_CAREFUL = 1.2  # and the longest step there

# For the forecast alone.
_SOONER = 0.7  # of the growth that the estimates call for, since a bound wanders and is settled when first it arrives
_SCORE = 3.8  # about how many standard errors wide a bound is on many outputs
_HALF_GUARD = 15  # outputs on which half of a bound is its guard for a small sample
_GUESS = _LONGEST**3  # the growth to expect where the evidence cannot say


class Plan:
    """Steps are long while a bound is far from settled. The shortest step grows, which keeps the looks few."""

    def __init__(self, counts: Ints, look: int, truncate: int) -> None:
        self._counts, self._truncate = counts, truncate
        self._wanted = counts.astype(np.float64)
        self._shortest = _SHORTEST + (look / _PLENTY) ** 4
        self._longest = _LONGEST * self._shortest / _SHORTEST
        self._expected = counts.astype(np.float64)  # in the end
        self._worst = self._least = 0.0  # the largest finite shortfall seen, and the least that gets a step

    def for_a_short_budget(self) -> "Plan":
        """A fresh plan for a budget that will not pay for a proof. It takes small steps, on the closest calls only."""
        plan = copy.copy(self)
        plan._wanted, plan._expected = self._counts.astype(np.float64), self._expected.copy()
        plan._least, plan._longest = _URGENT * self._worst, _CAREFUL * self._shortest / _SHORTEST
        return plan

    def expect(self, systems: Ints | int, count: Floats | float) -> None:
        self._expected[systems] = np.maximum(self._expected[systems], count)

    def forecast(self) -> int:
        """About how many replications there will be in the end."""
        return math.ceil(float(np.minimum(np.maximum(self._expected, self._wanted), self._truncate).sum()))

    def reach(self, systems: Ints | int, count: Floats | float) -> None:
        self._wanted[systems] = np.maximum(self._wanted[systems], count)

    def keep_up(self, other: int, systems: Ints) -> None:
        """It is paired with these, so it needs as many."""
        self.reach(other, float(self._wanted[systems].max(initial=0)))
        self.expect(other, float(self._expected[systems].max(initial=0)))

    def cap(self, systems: Ints, count: int) -> None:
        self._wanted[systems] = np.minimum(self._wanted[systems], count)

    def grow(self, systems: Ints, shortfall: Floats) -> None:
        self.foresee(systems, shortfall)
        is_urgent = self._are_urgent(shortfall)
        self.reach(systems[is_urgent], self._counts[systems[is_urgent]] * self._factors(shortfall[is_urgent]))

    def towards(self, systems: Ints, floor: int) -> None:
        """One step nearer to a count that these systems must reach in the end."""
        self.expect(systems, floor)
        self.reach(systems, np.minimum(floor, self._counts[systems] * self._longest))

    def narrow(self, comparison: Comparison, shortfall: Floats, chosen: NDArray[np.bool_]) -> None:
        """Narrow the `chosen` bounds of a comparison, by sharing the work between the systems and their other."""
        if not chosen.any():
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            lasting = np.fmin(1, _SCORE * comparison.errors[chosen] / comparison.widths[chosen])
        self.expect(comparison.other, self.foresee(comparison.systems[chosen], shortfall[chosen], lasting).max())
        if not (chosen := chosen & self._are_urgent(np.where(chosen, shortfall, 0))).any():
            return
        systems, other, odds = comparison.systems[chosen], comparison.other, comparison.odds[chosen]
        counts, own, factors = self._counts[systems], self._counts[other], self._factors(shortfall[chosen])
        paired = comparison.slopes[chosen] > 0
        wanted = np.where(paired, np.minimum(counts, own), counts) * factors
        self.reach(other, float(wanted[paired].max(initial=0)))
        # Apart, the cost is least where the other's count is the sum of each count times its odds.
        pull = counts * odds
        balance = _THRIFT * float(np.sqrt(own * (pull * factors**2).sum()))
        self.reach(other, min(balance, max(own * self._longest, _LEADER_SHARE * float((wanted - counts).sum()))))
        waits = (pull > _LOPSIDED * own) & (
            own < self._truncate
        )  # Only the other's replications would help these much.
        self.reach(systems[~waits], wanted[~waits])

    def scout(self, comparison: Comparison, chosen: NDArray[np.bool_]) -> None:
        """Among many rivals, take the most promising further. The sooner the best leads, the less the others need."""
        systems = comparison.systems[chosen]
        if len(systems) >= _MANY and not self._least:
            order = systems[np.argsort(-comparison.estimates[chosen], kind="stable")]
            extra = np.maximum(
                0, np.minimum(_SCOUT_STEP * self._counts[order], self._wanted[comparison.other]) - self._wanted[order]
            )
            spare = _SCOUTING * (self._wanted[systems] - self._counts[systems]).sum()
            self._wanted[order] += extra * (np.cumsum(extra) <= spare)

    def more(self) -> Ints:
        """The further replications of each system."""
        wanted = np.ceil(np.minimum(self._wanted, self._truncate) - 1e-9).astype(np.int64)
        extra: Ints = np.maximum(0, wanted - self._counts)
        return extra

    def foresee(self, systems: Ints, shortfall: Floats, lasting: Floats | None = None) -> Floats:
        """Expect the counts that would settle these bounds. Where the evidence cannot say, guess a few more steps.

        The `lasting` share of a bound narrows as 1 / sqrt(n), and the rest, which guards a small sample, as 1 / n.
        Unless it is given, it goes from next to nothing on a handful of outputs to all on hundreds.
        """
        counts, is_known = self._counts[systems], np.isfinite(shortfall)
        whole = np.minimum(shortfall, 1e9)
        slow = whole * (counts / (counts + _HALF_GUARD) if lasting is None else lasting)
        growth = (slow + np.sqrt(slow**2 + 4 * (whole - slow))) ** 2 / 4
        ends: Floats = counts * (1 + _SOONER * (np.where(is_known, growth, _GUESS) - 1))
        self.expect(systems, ends)
        return ends

    def _are_urgent(self, shortfall: Floats) -> NDArray[np.bool_]:
        self._worst = max(self._worst, float(shortfall.max(where=np.isfinite(shortfall), initial=0)))
        return shortfall >= self._least

    def _factors(self, shortfall: Floats) -> Floats:
        factors: Floats = np.clip(shortfall**_BOLDNESS, self._shortest, self._longest)
        return factors
