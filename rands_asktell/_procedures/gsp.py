"""The Good Selection Procedure, for very many normal systems (Ni, Ciocan, Henderson and Hunter)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._basics import checks as check
from .._basics.types import Goal, Ints, Label, Systems
from .._protocol.procedure import Procedure
from .._protocol.rule import Sample, Verdict
from .._protocol.view import View
from .._results import claims
from .bases import ZoneRule, up_to
from .sample_means import running_moments

_LEADERS = 64  # Screening against only some is still valid, and keeps a round linear in k.


@dataclass(kw_only=True)
class _GSP(ZoneRule):
    batch: int
    rounds: int

    def check(self, labels: Sequence[Label]) -> None:
        super().check(labels)
        self.batch, self.rounds = check.whole("batch", self.batch, 1), check.whole("rounds", self.rounds, 0)

    def decide(self, view: View) -> Sample | Verdict:
        from .._inference.constants import gsp_eta, rinott

        if view.stage == 1:
            self.moments = running_moments(view, self.sign)
            self.variances = self.moments.update(view.counts(), view.since)[1].copy()  # These serve throughout.
            spread = np.sqrt(self.variances)
            shares = spread / spread.mean() if spread.any() else spread
            self.batches = np.maximum(1, np.ceil(self.batch * shares - 1e-6)).astype(np.int64)
            self.details["eta"] = gsp_eta(view.k, self.n0, self.alpha / 2)
        self.moments.update(view.counts(), view.since)
        alive = np.array(view.contenders)
        alive = self.screened(alive) if view.stage <= self.rounds + 1 else alive
        self.log(view, contenders=len(alive))
        if len(alive) > 1 and view.stage <= self.rounds:
            return Sample(alive.tolist(), self.batches[alive].tolist())
        if len(alive) > 1 and view.stage == self.rounds + 1:
            h = self.details["h"] = rinott(view.k, self.n0, 1 - self.alpha / 2)  # with the original k
            more = up_to(view, alive.tolist(), h * np.sqrt(self.variances[alive]) / self.delta, self.n0)
            if any(more):
                return Sample(alive.tolist(), more, ahead=False)
        claim = f"{claims.good_selection(self.alpha, self.delta)} (exact for {claims.normal(False)})."
        return Verdict(view.ranked(alive.tolist())[:1], claim)

    def screened(self, alive: Ints) -> Ints:
        """Drop each system that trails a leader by too much, for their variances now and after the last round."""
        means, variances = self.moments.scores[alive], self.variances[alive]
        now, last = variances / self.moments.counts[alive], variances / (self.n0 + self.rounds * self.batches[alive])
        height, stays = self.details["eta"] * math.sqrt(self.n0 - 1), np.ones(len(alive), bool)
        for j in np.argsort(-means, kind="stable")[:_LEADERS]:
            allowed = height * (now + now[j]) / np.maximum(np.sqrt(last + last[j]), 1e-300)
            stays &= means[j] - means <= allowed
        return alive[stays]


class GSP(Procedure):
    """Select a good one of very many normal systems, in a few large batches (Ni, Ciocan, Henderson and Hunter).

    Rounds of screening keep the best with probability 1 - alpha / 2. The survivors are then raised to Rinott's
    sizes, for the other half. With V(n) = S_i^2 / n_i + S_j^2 / n_j from the first stage's variances, i is dropped when
    it trails j by more than eta sqrt(n0 - 1) V(now) / sqrt(V(after the last round)).

    Args:
        delta: The smallest difference that matters.
        batch: The average number of replications that a system gets in a round.
        rounds: The most rounds of screening after the first stage.
    """

    rule = _GSP

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        delta: float,
        alpha: float = 0.05,
        n0: int = 50,
        batch: int = 100,
        rounds: int = 10,
        crn: bool = False,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(
            systems,
            goal=goal,
            delta=delta,
            alpha=alpha,
            n0=n0,
            batch=batch,
            rounds=rounds,
            crn=crn,
            metric=metric,
            seed=seed,
            budget=budget,
        )
