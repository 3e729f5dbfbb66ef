"""Which system is most likely to give the best output? (Goldsman, Kim and Nelson, Section 6.)"""

from collections.abc import Sequence

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Ints, Systems
from .._protocol.procedure import Procedure, Verdict
from .._results import claims


class _Multinomial(Procedure):
    """The estimates are each system's chance of giving the best of k independent outputs.

    Args:
        theta: The smallest ratio that matters between the two highest chances.
    """

    _assumes_normal = False
    _expects_equal_estimates = True
    _validity = "exact for independent replications, of any distribution"

    def __init__(
        self,
        systems: Systems,
        *,
        goal: Goal,
        theta: float,
        alpha: float = 0.05,
        crn: bool = False,
        seed: int | None = None,
        budget: int | None = None,
    ) -> None:
        super().__init__(systems, goal, seed, budget, crn, 1)
        # The goal says which output wins. The chance of winning is always the larger the better.
        self._output_sign, self._sign = self._sign, 1.0
        self._theta = check.between("theta", theta, 1)
        self._alpha = check.error_rate(alpha, self._k)
        self._restart()

    def _begin(self) -> None:
        from .._inference.constants import bem

        n = self._details["n"] = bem(self._k, self._theta, 1 - self._alpha)
        self._sample(self._everyone, n, look_ahead=False)

    def _decide(self) -> None:
        self._log()
        self._select()

    def _select(self) -> None:
        guarantee = (
            f"{claims.with_probability(self._alpha)}, the selected system is the most likely to give the best output "
            f"if its chance is at least {self._theta:g} times any other's ({self._validity})."
        )
        self._finish(Verdict(self._leaders(self._estimates()), guarantee))

    def _wins(self, start: int, stop: int) -> Ints:
        """How many of these replications each system won. A tied one is settled by lot."""
        scores = self._output_sign * self._ledger.block(self._everyone, start, stop)
        top = scores == scores.max(axis=0)
        winners = top.argmax(axis=0)
        for r in np.flatnonzero(top.sum(axis=0) > 1).tolist():
            tied = np.flatnonzero(top[:, r])
            winners[r] = tied[int(self._rng(f"win/{start + r}").random() * len(tied))]
        return np.bincount(winners, minlength=self._k)

    def _chances(self, n: int) -> Floats:
        return self._wins(0, n) / n

    def _summary(self, stops: Sequence[int]) -> tuple[Floats, list[int]]:
        n = min(stops)
        return self._chances(n) if n else np.full(self._k, np.nan), list(stops)

    def _measure(self) -> str:
        return f"chance of the {'largest' if self._goal == 'max' else 'smallest'} output"


class BEM(_Multinomial):
    """Bechhofer, Elmaghraby and Morse's (1959) single stage: select whoever wins the most replications."""


class BG(_Multinomial):
    """Bechhofer and Goldsman's (1986) sequential procedure: stop when one system has won enough more often."""

    def _begin(self) -> None:
        from .._inference.multinomial import bg_threshold, bg_truncation

        limit, exact = bg_truncation(self._k, self._theta, 1 - self._alpha)
        self._details.update(truncation=limit, truncation_is_exact=exact)
        if not exact:
            self._validity = f"{_Multinomial._validity}; the truncation number is not exact, but on the safe side"
        self._threshold = bg_threshold(1 - self._alpha)
        self._won = np.zeros(self._k, np.int64)
        self._sample(self._everyone, 1)

    def _decide(self) -> None:
        n = self._needed[0]
        self._won += self._wins(n - 1, n)
        deficits = self._won.max() - np.sort(self._won)[:-1]
        z = (self._theta ** -deficits.astype(np.float64)).sum()
        self._log_sparsely()
        if z <= self._threshold or deficits[-1] >= self._details["truncation"] - n:
            self._select()
        else:
            self._sample(self._everyone, 1)


class AVC(_Multinomial):
    """All vector comparisons (Miller, Nelson and Reilly, 1998): `BEM`'s outputs, compared in all n^k ways."""

    _validity = "asymptotic: it uses BEM's exact n with less variable estimates; assumes independent replications"

    def _chances(self, n: int) -> Floats:
        """An output wins the product of the other systems' shares below it. One sweep upwards finds them all."""
        k = self._k
        scores = self._output_sign * self._ledger.block(self._everyone, 0, n).ravel()
        order = np.lexsort((self._rng("order").random(k * n), scores))  # Ties are ordered by lot.
        system = order // n
        rank = np.empty(k * n)  # among its own system's outputs, from 1
        rank[np.argsort(system, kind="stable")] = np.tile(np.arange(1, n + 1), k)
        # The log of the product of all k shares, with a share of zero counted apart.
        logs = np.cumsum(np.log(rank / np.where(rank == 1, n, rank - 1)))
        wins = np.exp(logs - np.log(rank / n)) * (np.cumsum(rank == 1) == k)
        chances: Floats = np.bincount(system, wins, k).astype(np.float64) / n
        return chances
