"""Best and Cheapest for a search's finals, whose budget is short: they have a plan of their own for limits."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._basics.types import Floats, Ints, Label
from .._inference.limits import Limit
from .._inference.plan import Plan
from .._protocol.procedure import Procedure
from .._protocol.view import View
from .best import Best, _Best
from .feasibility import Feasibility
from .feasible_cheapest import Cheapest, _Cheapest
from .question import Question

# These set only the plan, and never the chance of an error.
_SCORE, _BET = 3.7, 6.0  # A bound is about so many standard errors wide, or so many unseen jumps over n.
_LEAST = 0.01  # of the tolerance: the least standard error
_BEYOND = 2.0  # standard errors by which to doubt a proof whose own bound is too wide to arrive in time
_HOPELESS, _STEP = 0.03, 1.3  # the chance of a proof below which none is tried; the growth of a count in one step


def margin_to_show(spread: Any, unseen: float, n: Any) -> Any:
    """About how far inside a limit a mean must be, for n replications to show that it is."""
    return np.maximum(_SCORE * spread / np.sqrt(n), _BET * unseen / n)


class _Thrifty(Question):
    """The usual plan works on the likeliest answer, and may end with none shown to meet the limits. This one first
    makes sure of one, and then tries for a better. The evidence is valid under any plan.
    """

    limits: Feasibility
    subject_to: Sequence[Limit]

    def look(self, view: View, is_final: bool = False) -> Plan:
        from scipy.special import ndtr

        usual, limits = super().look(view, is_final), self.limits
        if not self.subject_to:
            return usual
        plan, worth = Plan(self.counts, view.stage, self.truncate), np.nan_to_num(self.worth(), nan=np.inf)
        is_better = worth > (in_hand := worth[limits.meets].max(initial=-np.inf))
        if len(fresh := np.flatnonzero(is_better & (self.counts == 0))):
            plan.reach(fresh, self.n0)
            return plan
        hopes = np.flatnonzero(is_better & limits.is_open & (self.counts < self.truncate))
        scores = self.scores_of_a_proof(hopes, view.room)
        if limits.meets.any():  # Then the most to gain, and until then the surest.
            scores = np.where((chances := ndtr(scores)) > _HOPELESS, chances * (worth[hopes] - in_hand), -np.inf)
        if (scores > -np.inf).any():
            plan.reach(at := hopes[scores.argmax()], self.counts[at] * _STEP)
            return plan
        return usual

    def scores_of_a_proof(self, systems: Ints, room: int) -> Floats:
        """By how many standard errors each is far enough inside its limits, if it got all that is left."""
        n, limits, scores = self.counts[systems], self.limits, []
        for limit, (evidence, _), excess in zip(
            self.subject_to, self.sources[-len(self.subject_to) :], limits.excess, strict=True
        ):
            errors = np.fmax(evidence.errors()[systems], _LEAST * limit.tolerance)
            unseen = 0.0 if evidence.is_bounded or self.assume else evidence.unseen
            scores.append(
                (-excess[systems] * limit.tolerance - margin_to_show(errors * n**0.5, unseen, n + room)) / errors
            )
        # A bound narrows no faster than 1 / n.
        is_beyond = np.isfinite(limits.to_meet[systems]) & (limits.to_meet[systems] > (n + room) / n)
        found: Floats = np.nan_to_num(np.min(scores, axis=0), nan=-np.inf) - _BEYOND * is_beyond
        return found

    @abstractmethod
    def worth(self) -> Floats:
        """By system; more is better."""


class _ThriftyBest(_Thrifty, _Best):
    def worth(self) -> Floats:
        return self.scores.estimates


class _ThriftyCheapest(_Thrifty, _Cheapest):
    def worth(self) -> Floats:
        return -np.array(self.costs)


class ThriftyBest(Best):
    rule = _ThriftyBest


class ThriftyCheapest(Cheapest):
    rule = _ThriftyCheapest


def thrifty(costs: Mapping[Label, Any], goal: Any, delta: Any, **settings: Any) -> Procedure:
    return (
        ThriftyCheapest(costs, **settings)
        if goal is None
        else ThriftyBest(list(costs), goal=goal, delta=delta, **settings)
    )
