"""A Gaussian process for one metric over a space, from groups that share their random numbers. See docs/search.md.

It only guides a search. No guarantee rests on it.
"""

from typing import NamedTuple

import numpy as np

from .._basics.types import Floats, Ints

_LEVEL, _JITTER = 4.0, 1e-6  # variances, beside the surface's 1: of its level, and for the arithmetic
_BIAS = 0.05  # variance of the term in 1 / n that a warp gives to a mean of few outputs
_LENGTHS, _SHARES = 1.2, 1.0  # prior deviations of the log lengths, and of the factors' log shares about their mean
_REACH = 11.0  # of any log parameter
_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.4, 0.15, 0.8
_WARPS = np.array([1.0, 3, 10, 30, 1e6])  # where the logarithm sets in, in distances from the top to the third quartile


class _Others(NamedTuple):
    """Parameters. But for the lengths, they are variances beside the Matern surface's 1."""

    short: float = 0.2  # the length for each factor alone
    bowl: float = 0.3  # a quadratic in each factor
    twist: float = 0.03  # and in each pair
    stretch: float = 1.0  # the lengths of a group's own surface, over the main ones
    surface: float = 0.03
    level: float = 0.1
    noise: float = 0.03


_USUAL = _Others()
_LOOSENESS = np.array(_Others(1.2, 3, 3, 1, 4, 4, 4))  # prior deviations of their logs


class Data(NamedTuple):
    """Each row is the mean of `counts` replications of a design, in a group. More is better."""

    points: Floats
    groups: Ints
    counts: Floats
    values: Floats


class Prediction(NamedTuple):
    """The covariance of two points is their prior one, less the product of their columns of `known`."""

    points: Floats
    means: Floats
    known: Floats


class Surrogate:
    """The surface is a quadratic, plus a Matern 5/2 process, plus one for each factor alone. Under common random
    numbers each group adds a level and a surface of its own, which shrink as 1 / n like the rest of the noise.

    Ordered factors lie in [0, 1], and any two of a factor's choices are 1 apart.
    """

    def __init__(self, ordered: list[bool], crn: bool, is_absolute: bool) -> None:
        """It `is_absolute` if its level matters, as for a limit."""
        self._ordered, self._crn, self._is_absolute, d = np.array(ordered), float(crn), is_absolute, len(ordered)
        # Logs of each factor's length, each one's share, and then the others.
        self._logs = np.log([*[0.5 * d**0.5] * d, *[0.1 / d] * d, *_USUAL])
        self._steps = np.full(len(self._logs), _FIRST_STEP)
        self._warp = len(_WARPS) - 1

    def _gaps(self, one: Floats, other: Floats, j: int) -> Floats:
        """Squared, along one factor."""
        gaps = np.subtract.outer(one[:, j], other[:, j])
        return np.square(gaps, out=gaps) if self._ordered[j] else (gaps != 0) * 1.0

    def kernel(self, one: Floats, other: Floats) -> Floats:
        lengths, shares, own = self._parameters()
        short = own.short
        far, alone = np.zeros((2, len(one), len(other)))
        for j in range(one.shape[1]):
            gaps = self._gaps(one, other, j)
            far += gaps / lengths[j] ** 2
            gaps += short**2
            alone += np.divide(shares[j] * short**2, gaps, out=gaps)
        found: Floats = (
            _matern(far)[0] + alone + _LEVEL + np.tensordot([own.bowl, own.twist], self._trends(one, other), 1)
        )
        return found

    def _scaled(self, points: Floats) -> Floats:
        found: Floats = (points - self._middle) * self._scale
        return found

    def _trends(self, one: Floats, other: Floats) -> Floats:
        u, v = self._scaled(one), self._scaled(other)
        linear, squares = u @ v.T, u**2 @ (v**2).T
        return np.array([linear + squares * u.shape[1] / 3, linear**2 - squares])

    def _parameters(self) -> tuple[Floats, Floats, _Others]:
        lengths, shares, others = np.split(np.exp(self._logs), [d := len(self._ordered), 2 * d])
        return lengths, shares, _Others(*others)

    def fit(self, data: Data, steps: int) -> None:
        """Climb the posterior of the parameters by Rprop, from where the last fit ended."""
        from scipy.linalg import lapack

        self._points, n, d = data.points, *data.points.shape
        gaps = np.array([self._gaps(data.points, data.points, j) for j in range(d)]).reshape(d, -1)
        shared = self._crn * np.equal.outer(data.groups, data.groups) / data.counts
        fixed = _LEVEL + self._is_absolute * _BIAS / np.outer(data.counts, data.counts) + _JITTER * np.eye(n)
        usual = np.log(np.maximum(np.sqrt(2 * d * gaps.mean(axis=1)), 0.02))
        self._middle = data.points.mean(axis=0)
        self._scale = self._ordered / np.maximum(data.points.std(axis=0), 0.01) / d**0.5 / 2
        trends = self._trends(data.points, data.points)
        pairs = np.flatnonzero(shared)
        warped, slopes = self._warps(data.values)
        self._steps, before = np.maximum(self._steps, _LEAST_STEP), np.zeros(len(self._logs))
        for step in range(steps + 1):
            lengths, shares, (short, bowl, twist, stretch, surface, level, noise) = self._parameters()
            far = lengths**-2 @ gaps
            (whole, fall), alone = _matern(far), short**2 / (gaps + short**2)
            (local, drop), weight = _matern(far[pairs] / stretch**2), shared.ravel()[pairs]
            prior = (whole + shares @ alone).reshape(n, n) + bowl * trends[0] + twist * trends[1] + fixed
            prior.flat[pairs] += weight * (level + surface * local)
            prior.flat[:: n + 1] += noise / data.counts
            self._root = np.tril(lapack.dtrtri(np.linalg.cholesky(prior), lower=1)[0])
            # The overall variance is profiled out, so the warps can be weighed at little cost.
            variances = np.maximum(np.square(warped @ self._root.T).mean(axis=1), 1e-12)
            self._warp = int((slopes - np.log(variances) / 2).argmax())
            self.variance, self._white = float(variances[self._warp]), self._root @ warped[self._warp]
            if step == steps:
                break
            weights = self._root.T @ self._white
            pull = (np.outer(weights, weights) / self.variance - self._root.T @ self._root) / 2
            each, within = shares * (alone @ pull.ravel()), weight * pull.ravel()[pairs]
            falls, drops = fall * pull.ravel(), within * surface * drop / stretch**2
            falls[pairs] += drops
            others = _Others(
                2 * (each.sum() - shares @ (np.square(alone) @ pull.ravel())),
                bowl * np.vdot(pull, trends[0]),
                twist * np.vdot(pull, trends[1]),
                drops @ far[pairs],
                surface * within @ local,
                level * within.sum(),
                noise * (pull.diagonal() / data.counts).sum(),
            )
            slope = np.concatenate([gaps @ falls / lengths**2, each, others])
            slope[:d] -= (self._logs[:d] - usual) / _LENGTHS**2
            slope[d : 2 * d] -= (self._logs[d : 2 * d] - self._logs[d : 2 * d].mean()) / _SHARES**2
            slope[2 * d :] -= (self._logs[2 * d :] - np.log(_USUAL)) / _LOOSENESS**2
            turn = np.sign(slope := np.round(slope, 6)) * before
            self._steps = np.minimum(self._steps * np.select([turn > 0, turn < 0], [1.25, 0.5], 1), _MOST_STEP)
            before = np.sign(slope)
            self._logs = np.clip(self._logs + before * self._steps, -_REACH, _REACH)
        self.noise = float(noise + self._crn * (surface + level * self._is_absolute))

    def _warps(self, values: Floats) -> tuple[Floats, Floats]:
        """Logarithms of the distance from the top, which tame poor designs; and each one's mean log slope."""
        self._top, gaps = float(values.max()), values.max() - values
        near = float(np.quantile(gaps, 0.25)) or float(gaps[gaps > 0].min(initial=np.inf) if gaps.any() else 1)
        self._knees = near * _WARPS
        logs = np.log1p(gaps / self._knees[:, None])
        self._centres, self._spreads = -logs.mean(axis=1), np.maximum(logs.std(axis=1), 1e-300)
        slopes = -logs.mean(axis=1) - np.log(self._knees) - np.log(self._spreads)
        return (-logs - self._centres[:, None]) / self._spreads[:, None], slopes

    def warped(self, value: float) -> float:
        knee = self._knees[self._warp]
        log = np.log(max(1 + (self._top - value) / knee, 1e-9))
        return float((-log - self._centres[self._warp]) / self._spreads[self._warp])

    def unwarped(self, means: Floats) -> Floats:
        logs = -(means * self._spreads[self._warp] + self._centres[self._warp])
        found: Floats = self._top - self._knees[self._warp] * np.expm1(np.minimum(logs, 600))
        return found

    def predict(self, points: Floats) -> Prediction:
        known = self._root @ self.kernel(self._points, points)
        return Prediction(points, self._white @ known, known)

    def covariances(self, found: Prediction, other: Prediction) -> Floats:
        """In units of `variance`, with a row for each of `other`."""
        return self.kernel(other.points, found.points) - other.known.T @ found.known

    def variances(self, found: Prediction) -> Floats:
        (_, shares, own), squares = self._parameters(), np.square(self._scaled(found.points))
        linear, fourth = squares.sum(axis=1), np.square(squares).sum(axis=1)
        trend = own.bowl * (linear + fourth * squares.shape[1] / 3) + own.twist * (linear**2 - fourth)
        variances: Floats = 1 + _LEVEL + shares.sum() + trend - np.square(found.known).sum(axis=0)
        return variances


def _matern(squares: Floats) -> tuple[Floats, Floats]:
    """The correlation, and its slope in the log of a length over the squared distance along it."""
    far = np.sqrt(5 * squares)
    decay = np.exp(-far)
    near = (1 + far) * decay
    return near + 5 / 3 * squares * decay, 5 / 3 * near
