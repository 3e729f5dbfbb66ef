"""Designs that a search might try next, with what its models believe of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._basics.types import Floats, Ints
from .moves import Codes
from .surrogate import Prediction, Surrogate

_AIM = 0.8  # margins inside the limits, at which the search aims


class Aim(NamedTuple):
    """The columns of a batch's values are the metric to raise, unless there is a `cost`, and then one for each limit.

    In each, more is better. A limit is met from its level up, and can be shown to be from a margin above that.
    """

    cost: Callable[[Codes], float] | None
    levels: Floats
    margins: Floats


class Candidates:
    """Each has a mean and a variance for each column."""

    def __init__(self, models: list[Surrogate], aim: Aim, unit: Floats, leader: Codes) -> None:
        self._models, self._aim, self._unit = models, aim, unit
        self.aim_at(_AIM)
        self._leader = models[0].predict(np.array([leader]) / unit)
        self.places: dict[Codes, int] = {}
        self._found: list[list[Prediction]] = []
        self.means, self.variances = np.empty((2, len(models), 0))
        self.costs, self._with_leader = np.empty((2, 0))

    def aim_at(self, margins: float) -> None:
        levels = zip(
            self._models[self._aim.cost is None :], self._aim.levels + margins * self._aim.margins, strict=True
        )
        self._levels = np.array([model.warped(level) for model, level in levels])

    def add(self, designs: Sequence[Codes]) -> None:
        if not designs:
            return
        self.places |= {design: at for at, design in enumerate(designs, len(self.places))}
        self._found.append(found := [model.predict(np.array(designs) / self._unit) for model in self._models])
        variances = np.array([model.variances(own) for model, own in zip(self._models, found, strict=True)])
        if self._aim.cost is None:  # Only differences from the leader matter, and those are known far better.
            shared = self._models[0].covariances(found[0], self._leader)[0]
            variances[0] += self._models[0].variances(self._leader) - 2 * shared
            self._with_leader = np.append(self._with_leader, shared)
        else:
            self.costs = np.append(self.costs, list(map(self._aim.cost, designs)))
        self.means = np.hstack([self.means, [own.means for own in found]])
        self.variances = np.hstack([self.variances, variances])

    def hopes(self, boldness: float) -> Floats:
        scales = np.array([[model.variance] for model in self._models])
        found: Floats = self.means + boldness * np.sqrt(scales * np.maximum(self.variances, 0))
        return found

    def margins(self, boldness: float) -> Floats:
        """How far inside its nearest limit each may be, on the warped scale."""
        room = self.hopes(boldness)[self._aim.cost is None :] - self._levels[:, None]
        found: Floats = room.min(axis=0, initial=np.inf)
        return found

    def worth(self, boldness: float) -> Floats:
        return self.hopes(boldness)[0] if self._aim.cost is None else -self.costs

    def ranked(self, boldness: float) -> Ints:
        """Those that may meet the limits come first."""
        margins = self.margins(boldness / 2)
        return np.lexsort((-margins, -self.worth(boldness), -np.minimum(margins, 0)))

    def batch(self, boldness: Sequence[float], first: list[int], n: int, among: Sequence[Ints] = ()) -> list[int]:
        """Each pick counts as run, with n replications, which makes its neighbours less worth a try.

        The first few are each from `among` their own candidates, if those have any left.
        """
        whole = [
            Prediction(np.vstack([p.points for p in own]), means, np.hstack([p.known for p in own]))
            for own, means in zip(zip(*self._found, strict=True), self.means, strict=True)
        ]
        picks, before = list(first), self.variances.copy()
        learnt = np.zeros((len(whole), len(first) + len(boldness), len(self.places)))
        for step, bold in enumerate(boldness[: len(self.places) - len(first)]):
            order = self.ranked(bold)
            own = order[np.isin(order, among[step])].tolist() if step < len(among) else []
            picks.append(at := next(i for i in (*own, *order.tolist()) if i not in picks))
            for row, (model, x) in enumerate(zip(self._models, whole, strict=True)):
                shared = model.covariances(x, Prediction(x.points[[at]], x.means[[at]], x.known[:, [at]]))[0]
                if self._aim.cost is None and not row:
                    shared += model.variances(self._leader) - self._with_leader - self._with_leader[at]
                shared -= learnt[row, :, at] @ learnt[row]
                learnt[row, step] = shared / np.sqrt(max(shared[at], 0) + model.noise / n + 1e-9)
                self.variances[row] -= learnt[row, step] ** 2
        self.variances = before
        return picks
