"""Rounds that halve the field on a fixed budget. They guarantee nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Goal, Label, Systems
from .._inference.statistics import MEAN, Mean, Probability, Statistic, checked_statistic
from .._protocol.procedure import Procedure
from .._protocol.rule import Rule, Sample, Verdict
from .._protocol.view import View


def _rounds(k: int) -> int:
    return (k - 1).bit_length()


@dataclass(kw_only=True)
class _Halving(Rule):
    budget: int
    statistic: Statistic

    allows_crn = True
    assumes_normal = False

    def check(self, labels: Sequence[Label]) -> None:
        self.statistic = checked_statistic(self.statistic)

    def least_budget(self, k: int) -> int:
        return k * _rounds(k) * (1 if isinstance(self.statistic, Mean | Probability) else 2)

    def start(self, view: View) -> Sample:
        return self.next_round(view, view.everyone)

    def next_round(self, view: View, players: Sequence[int]) -> Sample:
        self.size = self.budget // (_rounds(view.k) * len(players))
        return Sample(players, self.size, ahead=False)  # Any surplus would be spent beyond the budget.

    def decide(self, view: View) -> Sample | Verdict:
        players, found = view.contenders, np.full(view.k, np.nan)
        stop = view.count(players[0])
        found[list(players)] = self.statistic._estimates(view.block(players, stop - self.size, stop))
        kept = view.ranked(players, found)[: math.ceil(len(players) / 2)]
        self.log(view, contenders=len(kept), round=view.stage)
        return Verdict(kept) if len(kept) == 1 else self.next_round(view, sorted(kept))


class Halving(Procedure):
    """Select the best of many on a fixed budget, on any statistic (Karnin, Koren and Somekh's sequential halving).

    Each of ceil(log2 k) rounds gets an equal share, and keeps the better half on that round's outputs alone.
    """

    rule = _Halving

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        statistic: Statistic = MEAN,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, budget=budget, statistic=statistic, crn=crn, metric=metric, seed=seed)


@dataclass(kw_only=True)
class _FBKT(Rule):
    budget: int
    phi: float
    n0: int

    allows_crn = True
    assumes_normal = False

    def check(self, labels: Sequence[Label]) -> None:
        self.phi = check.between("phi", self.phi, 1, 1000)
        if self.n0 is None:
            self.n0 = max(0, min(self.budget // 11, self.budget - self.least_for_rounds(len(labels)))) // len(labels)
        self.n0 = check.whole("n0", self.n0, 0)

    def weight(self, number: int) -> float:
        return float(number / (self.phi * (self.phi - 1)) * ((self.phi - 1) / self.phi) ** number)

    def least_for_rounds(self, k: int) -> int:
        players: list[int] = [math.ceil(k / 2**r) // 2 * 2 for r in range(_rounds(k))]
        return max(math.ceil(count / self.weight(r + 1)) for r, count in enumerate(players))

    def least_budget(self, k: int) -> int:
        return k * self.n0 + self.least_for_rounds(k)

    def start(self, view: View) -> Sample:
        self.alive, self.round = np.arange(view.k), 0
        self.sums, self.sizes = np.zeros(view.k), np.zeros(view.k)
        self.players, self.size, self.reach = self.alive, self.n0, self.n0
        return Sample(view.everyone, self.n0, ahead=False) if self.n0 else self.next_round(view)

    def next_round(self, view: View) -> Sample:
        self.round += 1
        if self.n0:
            order = np.array(view.ranked(self.alive.tolist(), self.sums / self.sizes))
        else:
            order = view.rng(f"pairs/{self.round}").permutation(self.alive)
        self.byes, self.players = np.split(order, [len(order) % 2])
        share = self.weight(self.round) * (self.budget - self.n0 * view.k)
        self.size, start = int(share / len(self.players) + 1e-9), self.reach
        self.reach += self.size
        # One that had a bye passes over that round's replications, so that a match is on common ones.
        return Sample(sorted(self.players.tolist()), self.size, ahead=False, start=start)

    def decide(self, view: View) -> Sample | Verdict:
        players, half = self.players, len(self.players) // 2
        fresh = view.block(players.tolist(), self.reach - self.size, self.reach).sum(axis=1)
        self.sums[players] += fresh
        self.sizes[players] += self.size
        if self.round:  # The first meets the last, and so on. Only this round's outputs count.
            lead, high, low = self.sign * (fresh - fresh[::-1])[:half], players[:half], players[::-1][:half]
            wins = (lead > 0) | ((lead == 0) & (view.lots[high] < view.lots[low]))
            self.alive = np.sort(np.concatenate([self.byes, np.where(wins, high, low)]))
        self.log(view, contenders=len(self.alive), round=self.round)
        return Verdict(self.alive.tolist()) if len(self.alive) == 1 else self.next_round(view)

    def survivors(self, view: View) -> Sequence[int]:
        alive: list[int] = self.alive.tolist()
        return alive

    def aligned(self) -> float:
        return self.n0


class FBKT(Procedure):
    """Select the best mean of very many by a knockout tournament on a fixed budget (Hong, Jiang and Zhong).

    Round r gets a share r / (phi (phi - 1)) ((phi - 1) / phi)^r of what seeding leaves. The shares of rounds that
    are never played stay unspent, which for a small k is most of the budget.

    Args:
        phi: The larger it is, the more of the budget goes to later rounds.
        n0: Replications of each system to seed the pairs; 0 for none. Unless given, it is an eleventh of the budget,
            or what the rounds can spare.
    """

    rule = _FBKT

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        budget: int,
        phi: float = 3,
        n0: int | None = None,
        crn: bool = True,
        metric: str | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(systems, goal=goal, budget=budget, phi=phi, n0=n0, crn=crn, metric=metric, seed=seed)
