"""Which designs a search tries next, and which are its finalists. See docs/search.md."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._basics.space import Space
from .._basics.types import Floats, Ints
from . import moves
from .moves import Codes
from .surrogate import Data, Prediction, Surrogate

_KEPT, _FEWEST, _FORGET = (
    300,
    60,
    0.3,
)  # means in a fit: the most, the fewest to cut to, and the share dropped by the end
_NEAREST = 0.75  # of those, the share that is taken by distance from the leader; the others are spread over the rest
_FIRST_FIT, _REFIT = 14, 5  # steps
_BACK = (1, 2, 4, 8)  # batches back to an earlier leader, whose way to the best candidate is followed further
_ROUNDS, _CHILDREN, _PARENTS = 4, 250, 16
_BOLD, _CAUTIOUS = 2.5, 1.2  # standard deviations of optimism, at the start and at the end
_GROUP, _MOST_SEEDS = 5, 4000  # the fewest designs that share seeds; about the most seeds in a search
_AIM, _LADDER = 0.8, (1.4, 3.4, 0.8, 2.1)  # margins inside the limits: for the search, and for its finalists
_SAME, _FAR = 0.005, 0.15  # of a range: within which two finalists are one, and from which one is no neighbour


class Aim(NamedTuple):
    """The columns of a batch's values are the metric to raise, unless there is a `cost`, and then one for each limit.

    In each, more is better. A limit is met from its level up, and can be shown to be from a margin above that.
    """

    cost: Callable[[Codes], float] | None
    levels: Floats
    margins: Floats


class _Field:
    """Candidates, and what is believed of each: a mean and a variance for each column."""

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

    def batch(self, boldness: Sequence[float], first: list[int], n: int) -> list[int]:
        """Each pick counts as run, with n replications, which makes its neighbours less worth a try."""
        whole = [
            Prediction(np.vstack([p.points for p in own]), means, np.hstack([p.known for p in own]))
            for own, means in zip(zip(*self._found, strict=True), self.means, strict=True)
        ]
        picks, before = list(first), self.variances.copy()
        learnt = np.zeros((len(whole), len(first) + len(boldness), len(self.places)))
        for step, bold in enumerate(boldness[: len(self.places) - len(first)]):
            picks.append(at := next(i for i in self.ranked(bold).tolist() if i not in picks))
            for row, (model, own) in enumerate(zip(self._models, whole, strict=True)):
                shared = model.covariances(own, Prediction(own.points[[at]], own.means[[at]], own.known[:, [at]]))[0]
                if self._aim.cost is None and not row:
                    shared += model.variances(self._leader) - self._with_leader - self._with_leader[at]
                shared -= learnt[row, :, at] @ learnt[row]
                learnt[row, step] = shared / np.sqrt(max(shared[at], 0) + model.noise / n + 1e-9)
                self.variances[row] -= learnt[row, step] ** 2
        self.variances = before
        return picks


class Proposer:
    """It fits a `Surrogate` to each column, breeds candidates on those, and picks by optimism."""

    def __init__(self, space: Space, aim: Aim, crn: bool, rng: Generator) -> None:
        self._space, self.aim, self._rng, self._ordered = space, aim, rng, space._are_ordered()
        self._unit = np.where(self._ordered, np.maximum(1, np.array(space._sizes()) - 1), 1).astype(np.float64)
        kinds = [False] * (aim.cost is None) + [True] * len(aim.levels)
        self.models = [Surrogate(self._ordered, crn, is_limit) for is_limit in kinds]
        self.designs: list[Codes] = []
        self._rows = np.empty((0, 2 + len(kinds)))  # a group, its count, and the values
        self.leader: Codes = ()
        self.leaders: list[Codes] = []

    def learn(self, designs: Sequence[Codes], groups: Sequence[int], n: int, values: Floats, progress: float) -> None:
        """Take a batch. `progress` goes from 0 to 1."""
        heads = np.transpose([groups, [n] * len(designs)])
        self.designs += designs
        self._rows = np.vstack([self._rows, np.hstack([heads, values])])
        kept = self._kept(progress)
        points, (groups, counts, *columns) = np.array(self.designs)[kept] / self._unit, self._rows[kept].T
        for model, column in zip(self.models, columns, strict=True):
            known = np.isfinite(column)  # A ratio may be 0/0.
            column = np.where(known, column, column[known].min(initial=np.inf) if known.any() else 0)
            model.fit(Data(points, groups.astype(np.int64), counts, column), _REFIT if self.leader else _FIRST_FIT)
        self._fitted = list(dict.fromkeys(self.designs[at] for at in kept.tolist()))
        self.leader = self._fitted[self._field(self._fitted).ranked(0)[0]]
        self.leaders.append(self.leader)

    def groups(self, size: int, budget: int) -> list[int]:
        """Which designs of a batch share their seeds. A few show a seed's slope, and more would repeat its luck."""
        count = max(1, round(size / max(_GROUP, len(self._ordered) + 2, budget / _MOST_SEEDS)))
        return [at % count for at in range(size)]

    def _distances(self, designs: Sequence[Codes], other: Codes) -> Floats:
        found: Floats = np.minimum(np.abs(np.array(designs) - other) / self._unit, 1)
        return found

    def _kept(self, progress: float) -> Ints:
        """A fit to fewer, nearer designs is quicker, and is not bent by a distant part of the surface."""
        count = min(_KEPT, max(_FEWEST, int(len(self.designs) * (1 - _FORGET * progress))))
        if not self.leader or len(self.designs) <= count:
            return np.arange(len(self.designs))
        distances = np.square(self._distances(self.designs, self.leader)).sum(axis=1)
        near, rest = np.split(np.lexsort((-self._rows[:, 0], distances)), [int(_NEAREST * count)])
        return np.sort([*near, *rest[np.linspace(0, len(rest) - 1, count - len(near)).astype(np.int64)]])

    def _field(self, designs: Sequence[Codes]) -> _Field:
        field = _Field(self.models, self.aim, self._unit, self.leader or designs[0])
        field.add(designs)
        return field

    def _bred(self, boldness: Sequence[float], scattered: int) -> _Field:
        field, sizes = self._field(self._fitted), self._space._sizes()
        rows = self._rng.integers(sizes, size=(scattered, len(sizes)))
        for turn in range(_ROUNDS):
            known = np.array(list(field.places))
            parents = known[np.transpose([field.ranked(bold)[:_PARENTS] for bold in boldness]).ravel()]
            others = known[field.ranked(0)[: 4 * _PARENTS]]
            young = moves.children(
                self._space, parents, others, _CHILDREN * (1 + 2 * bool(self._space.where)), self._rng
            )
            pasts = np.array([self.leaders[max(0, len(self.leaders) - back)] for back in _BACK])
            ways = np.array([*(others[0] - pasts), *(others[:n].mean(axis=0) - self.leader for n in (4, 16))])
            ahead = moves.along(self._space, others[0], ways, self._rng)
            fresh = dict.fromkeys(map(tuple, np.vstack([ahead, young] if turn else [ahead, rows, young]).tolist()))
            allowed = moves.valid(self._space, (row for row in fresh if row not in field.places))
            field.add([row for row, _ in zip(allowed, range(_CHILDREN + scattered * (not turn)), strict=False)])
        return field

    def propose(self, size: int, n: int, progress: float) -> list[Codes]:
        """The leader is in every batch, since a search must not rest on its early luck."""
        most = _BOLD + (_CAUTIOUS - _BOLD) * progress
        field = self._bred([0, most], int(_CHILDREN * (1 - progress)))
        picks = field.batch(np.linspace(0, most, size - 1).tolist(), [field.places[self.leader]], n)
        return list(map(list(field.places).__getitem__, picks))

    def believed(self, design: Codes) -> float:
        """Its value in the first column."""
        return float(self.models[0].unwarped(self.models[0].predict(np.array([design]) / self._unit).means)[0])

    def gain(self, earlier: Codes) -> float:
        """By how much the leader surely improves on an earlier one."""
        field = self._field(list(dict.fromkeys([self.leader, earlier])))
        if self.aim.cost is not None:
            return float(field.costs[-1] - field.costs[0]) if field.margins(0)[-1] >= 0 else 0.0
        return float(-np.diff(self.models[0].unwarped(field.hopes(2)[0, [0, -1]]))[0])

    def finalists(self, count: int, n: int) -> list[Codes]:
        """The likeliest, its closest rivals, and the best that is far from all those. Each will get n replications."""
        field = self._bred([-1, 0, 1], 0)
        designs, lately = list(field.places), [field.places[x] for x in self.leaders[:-5:-1] if x in field.places]
        if len(self.aim.levels):  # From one that barely meets the limits to one that will be easy to show to.
            picks: list[int] = []
            for margins in _LADDER[: count - (count > 2)]:
                field.aim_at(margins)
                picks.append(next((at for at in field.ranked(-1).tolist() if at not in picks), 0))
            field.aim_at(_LADDER[0])
        else:
            picks = [int(field.ranked(-0.5)[0])]
            for at in lately:
                is_new = self._distances([designs[i] for i in picks], designs[at]).max(axis=1).min() > _SAME
                picks += [at] * bool(is_new and len(picks) < count - 2)
            picks = field.batch([0.5] * (count - len(picks) - (count > 2)), picks, n)
        distances = np.array([self._distances(designs, designs[at]) for at in picks])
        apart = (distances > np.where(self._ordered, np.maximum(_FAR, 1.01 / self._unit), 0)).any(axis=2)
        is_far = np.array(apart).all(axis=0)
        order = field.ranked(-1)
        picks = list(dict.fromkeys([*picks, *order[np.take(is_far, order)][:1].tolist(), *order[:count].tolist()]))
        return [designs[at] for at in picks[:count]]
