"""The question that decides among a search's finalists. Its budget is short, so it has a plan of its own for limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basics.types import Floats, Label
from .._inference.plan import Plan
from .._protocol.procedure import Procedure
from .._protocol.view import View
from .best import Best, _Best
from .feasibility import Feasibility
from .feasible_cheapest import Cheapest, _Cheapest
from .question import Question

_SPARE = 0.6  # the share of what is left that one attempt may be forecast to take
_STEP = 1.3


class _Thrifty(Question):
    """The usual plan works on the likeliest answer, and may end with none shown to meet the limits. This one first
    makes sure of the best that it can afford to. The evidence is valid under any plan.
    """

    limits: Feasibility

    def look(self, view: View, is_final: bool = False) -> Plan:
        usual, limits = super().look(view, is_final), self.limits
        if limits.meets.any() or not len(hopes := np.flatnonzero(limits.is_plausible | (self.counts == 0))):
            return usual
        plan = Plan(self.counts, view.stage, self.truncate)
        if len(fresh := np.flatnonzero(self.counts == 0)):
            plan.reach(fresh, self.n0)
            return plan
        needs = plan.foresee(hopes, limits.to_meet[hopes]) - self.counts[hopes]
        needs[np.isinf(limits.to_meet[hopes])] = (
            view.room / len(hopes) * (1 + self.counts[hopes] / self.n0)[np.isinf(limits.to_meet[hopes])] / 4
        )
        excess = limits.excess.max(axis=0)[hopes]
        at = hopes[
            np.lexsort((excess, -self.worth()[hopes] * (needs <= _SPARE * view.room), needs > _SPARE * view.room))[0]
        ]
        plan.reach(at, self.counts[at] * _STEP)
        return plan

    def worth(self) -> Floats:
        raise NotImplementedError


class _FinalBest(_Thrifty, _Best):
    def worth(self) -> Floats:
        return self.scores.estimates


class _FinalCheapest(_Thrifty, _Cheapest):
    def worth(self) -> Floats:
        return -np.array(self.costs)


class FinalBest(Best):
    rule = _FinalBest


class FinalCheapest(Cheapest):
    rule = _FinalCheapest


def final(costs: Mapping[Label, Any], goal: Any, delta: Any, **settings: Any) -> Procedure:
    return (
        FinalCheapest(costs, **settings) if goal is None else FinalBest(list(costs), goal=goal, delta=delta, **settings)
    )
