"""Evidence on the means of normal outputs, with any variances. Every bound is proved; see docs/evidence.md."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._basics.types import Floats, Ints
from .evidence import Comparison, Evidence, Price
from .statistics import MEAN, centred

_PAIRS_SHARE = {True: 0.9, False: 0.5}  # of alpha, with and without common random numbers
_WITNESSES = 200  # the most systems against which each is tried, to show that it is not the best


class NormalMeans(Evidence):
    """A difference is bounded by pairs of replications, and by a bound on each mean apart. They share alpha.

    No bound is given before `start` outputs.
    """

    def __init__(self, k: int, sign: float, crn: bool, start: int) -> None:
        super().__init__(k, MEAN, sign, crn)
        self._start, self._is_final = start, False
        self._rows, self._spreads = [np.empty(0)] * k, np.full(k, np.inf)
        self._tried, self._outclassed = np.zeros(k, np.int64), np.zeros(k, bool)

    def update(self, counts: Ints, outputs: Callable[[list[int]], Floats], rng: Callable[[str], Generator]) -> None:
        for i in np.flatnonzero(counts != self.counts).tolist():
            row = self._rows[i] = self.sign * outputs([i])
            self.counts[i], self.estimates[i] = len(row), MEAN._estimate(row)
            self._spreads[i] = centred(row).std(ddof=1) if len(row) > 1 else math.inf

    def take_as_final(self) -> None:
        self._is_final = True

    def spreads(self) -> Floats:
        return self._spreads

    def errors(self) -> Floats:
        return np.where(self.counts > 1, self._spreads / np.sqrt(np.maximum(1, self.counts)), np.nan)

    def _widths(self, errors: Floats, counts: Ints, goal: float) -> Floats:
        from .student import critical, fixed_critical

        sizes, places = np.unique(counts, return_inverse=True)
        values = [fixed_critical(n, goal) if self._is_final else critical(n, self._start, goal) for n in sizes.tolist()]
        with np.errstate(invalid="ignore"):
            widths: Floats = np.array(values)[places] * errors
        return np.where(np.isnan(widths), np.inf, widths)

    def widths(self, systems: Ints, side: int, price: Price, level: float) -> Floats:
        return self._widths(self.errors()[systems], self.counts[systems], price.goal)

    def _by_count(self, systems: Ints, counts: Ints) -> Iterator[tuple[int, Ints, Floats]]:
        """For each count above 1: the places in `systems` that have it, and that many outputs of those."""
        for n in np.unique(counts[counts > 1]).tolist():
            places = np.flatnonzero(counts == n)
            yield n, places, np.array([self._rows[i][:n] for i in systems[places].tolist()])

    def _pairs_goal(self, price: Price) -> float:
        return price.goal - (0 if self._is_final else math.log(_PAIRS_SHARE[self._crn]))

    def compare(self, systems: Ints, other: int, side: int, price: Price) -> Comparison:
        shared, own_errors = np.minimum(self.counts[systems], self.counts[other]), self.errors()
        plain, errors = (
            side * (self.estimates[systems] - self.estimates[other]),
            np.hypot(own_errors[systems], own_errors[other]),
        )
        ones = np.ones(len(systems))
        if self._is_final and not self._crn:
            # Welch's statistic, at the smaller sample's degrees of freedom, errs on the safe side for any variances.
            return Comparison(systems, other, plain, self._widths(errors, shared, price.goal), errors, ones, 0 * ones)
        means, pair_errors = np.full((2, len(systems)), np.nan)
        for n, places, rows in self._by_count(systems, shared):
            differences = side * (rows - self._rows[other][:n])
            means[places] = differences.mean(axis=1)
            pair_errors[places] = centred(differences).std(axis=1, ddof=1) / math.sqrt(n)
        by_pairs = self._widths(pair_errors, shared, self._pairs_goal(price))
        if self._is_final:
            return Comparison(systems, other, means, by_pairs, pair_errors, ones, ones)
        extra = math.log(2 / (1 - _PAIRS_SHARE[self._crn]))  # Each of the two means has half of the rest.
        own = self._widths(own_errors[systems], self.counts[systems], (price.solo or price.goal) + extra)
        [theirs] = self._widths(own_errors[[other]], self.counts[[other]], price.goal + extra)
        bounds = np.fmin(means + by_pairs, plain + own + theirs)
        is_paired = by_pairs < own + theirs
        estimates = np.minimum(np.where(is_paired & self._crn, means, plain), bounds)
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = np.nan_to_num(theirs / own, nan=1).clip(1e-4, 1e4) * ~(is_paired & self._crn)
        errors = np.where(is_paired & self._crn, pair_errors, errors)
        return Comparison(
            systems,
            other,
            estimates,
            np.nan_to_num(bounds - estimates, nan=np.inf, posinf=np.inf),
            errors,
            odds,
            1.0 * is_paired,
        )

    def outclassed(self, price: Price) -> NDArray[np.bool_]:
        """Any system may show it, at no further cost, since only the bounds on the true best can do harm."""
        fresh = np.flatnonzero(~self._outclassed & (self.counts > self._tried))
        self._tried, order = self.counts.copy(), np.argsort(-self.estimates, kind="stable")
        for n, places, rows in self._by_count(fresh, self.counts[fresh]) if self._crn else ():
            others = np.array([self._rows[j][:n] for j in order[self.counts[order] >= n][:_WITNESSES].tolist()])
            rows, others = rows - others[0], others - others[0]  # What all share would swamp the sums of squares.
            a, b = centred(rows), centred(others)
            squares = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)
            errors = np.sqrt(np.maximum(squares - 2 * a @ b.T, 1e-12 * squares) / (n * (n - 1)))
            widths = self._widths(errors, np.array([n]), self._pairs_goal(price))
            self._outclassed[fresh[places]] = (rows.mean(axis=1)[:, None] + widths < others.mean(axis=1)).any(axis=1)
        return self._outclassed
