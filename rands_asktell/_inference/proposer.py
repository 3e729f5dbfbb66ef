"""Which designs a search tries next, and which are its finalists. See docs/search.md."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .._basics.space import Space
from .._basics.types import Floats, Ints
from . import moves
from .candidates import Aim, Candidates
from .moves import Codes
from .surrogate import Data, Surrogate

_KEPT, _FEWEST = 300, 60  # means in a fit: the most, and the fewest to cut to
_FORGET = 0.3  # the share of them that is dropped by the end
_NEAREST = 0.75  # of those, the share that is taken by distance from the leader; the others are spread over the rest
_FIRST_FIT, _REFIT = 14, 5  # steps
_PEAKS, _NEAR, _ELSEWHERE = 12, 0.15, 0.7  # lesser peaks to keep; their reach in a factor; their first share of a batch
_BACK = (1, 2, 4, 8)  # batches back to an earlier leader, whose way to the best candidate is followed further
_ROUNDS, _CHILDREN, _PARENTS = 4, 250, 16
_BOLD, _CAUTIOUS = 3.0, 1.8  # standard deviations of optimism, at the start and at the end
_GROUP, _MOST_SEEDS = 5, 4000  # the fewest designs that share seeds; about the most seeds in a search
_LADDER = (1.4, 3.4, 0.8, 2.1)  # margins inside the limits, for the finalists
_SAME, _FAR = 0.01, 0.15  # of a range: within which two finalists are one, and from which one is no neighbour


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

    def _field(self, designs: Sequence[Codes]) -> Candidates:
        field = Candidates(self.models, self.aim, self._unit, self.leader or designs[0])
        field.add(designs)
        return field

    def _peaks(self, field: Candidates) -> list[Codes]:
        """The best designs that a valley, or a choice, parts from every better one. The leader is not among them."""
        designs, peaks = list(field.places), [self.leader]
        order = [] if len(self.aim.levels) else field.ranked(0).tolist()
        points, heights = np.array([designs[at] for at in order]), field.means[0, order]
        while order and len(peaks) <= _PEAKS:
            gaps = (points - peaks[-1]) / self._unit
            between = np.concatenate([points / self._unit - share * gaps * self._ordered for share in (0.25, 0.5)])
            is_parted = self.models[0].predict(between).means.reshape(2, -1).min(axis=0) < heights
            is_parted = (is_parted & (np.abs(gaps).max(axis=1) > _FAR / 2)) | (gaps != 0)[
                :, ~np.array(self._ordered)
            ].any(axis=1)
            if not is_parted.any():
                break
            points, heights = points[is_parted], heights[is_parted]
            peaks.append(tuple(points[0].tolist()))
        return peaks[1:]

    def _bred(self, boldness: Sequence[float], scattered: int) -> tuple[Candidates, list[Ints]]:
        """The candidates, and those about each lesser peak, from the most promising down."""
        field, sizes = self._field(self._fitted), self._space._sizes()
        peaks = self._peaks(field)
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
        if not peaks:
            return field, []
        young = moves.children(
            self._space, np.array(peaks)[self._rng.permutation(len(peaks))], others, _CHILDREN, self._rng
        )
        field.add(
            list(
                moves.valid(
                    self._space, (x for x in dict.fromkeys(map(tuple, young.tolist())) if x not in field.places)
                )
            )
        )
        designs = list(field.places)
        distances = np.array([np.square(self._distances(designs, peak)).sum(axis=1) for peak in (self.leader, *peaks)])
        is_near, hopes = distances.min(axis=0) < _NEAR**2 * len(sizes), field.worth(max(boldness))
        niches = [np.flatnonzero(is_near & (distances.argmin(axis=0) == at)) for at in range(1, len(peaks) + 1)]
        return field, sorted(niches, key=lambda niche: -hopes[niche].max())

    def propose(self, size: int, n: int, progress: float) -> list[Codes]:
        """The leader is in every batch, since a search must not rest on its early luck."""
        most = _BOLD + (_CAUTIOUS - _BOLD) * progress
        field, niches = self._bred([0, most], int(_CHILDREN * (1 - progress)))
        niches = (niches * 2)[: int(_ELSEWHERE * (1 - progress) * size)]
        boldness = [most] * len(niches) + np.linspace(0, most, size - 1 - len(niches)).tolist()
        picks = field.batch(boldness, [field.places[self.leader]], n, niches)
        return list(map(list(field.places).__getitem__, picks))

    def gain(self, earlier: Sequence[Codes]) -> float:
        """By how much the leader surely improves on the best of some earlier ones that seem to meet the limits."""
        field = self._field(list(dict.fromkeys([self.leader, *earlier])))
        worth = field.worth(2) if self.aim.cost else self.models[0].unwarped(field.worth(2))
        rivals = [at for at in map(field.places.__getitem__, earlier) if field.margins(1)[at] >= 0]
        return float(worth[0] - worth[rivals].max()) if rivals else 0.0

    def finalists(self, count: int, n: int) -> list[Codes]:
        """The likeliest, its closest rivals, and the best that is far from all those. Each will get n replications."""
        field, _ = self._bred([-1, 0, 1], 0)
        designs, lately = list(field.places), [field.places[x] for x in self.leaders[:-5:-1] if x in field.places]
        if len(self.aim.levels):  # From one that barely meets the limits to one that will be easy to show to.
            picks: list[int] = []
            for margins in _LADDER[: count - (count > 2)]:
                field.aim_at(margins)
                picks.append(next((at for at in field.ranked(-1).tolist() if at not in picks), 0))
            field.aim_at(_LADDER[0])
        else:
            rivals = field.batch([0.5] * 2 * count, field.ranked(-0.5)[:1].tolist(), n)
            picks = self._unlike(designs, [rivals[0], *lately, *rivals], _SAME)[: count - (count > 2)]
        order = field.ranked(-1).tolist()
        far = self._unlike(designs, order, _FAR, picks, 1)
        picks = list(dict.fromkeys([*picks, *far]))
        picks += self._unlike(designs, order, _SAME, picks, count)
        return [designs[at] for at in (picks[:count] if len(picks) > 1 else dict.fromkeys([*picks, *order[:2]]))][
            :count
        ]

    def _unlike(
        self, designs: list[Codes], order: list[int], apart: float, taken: Sequence[int] = (), most: int = 9
    ) -> list[int]:
        """The first that differ by more than that in some factor from each other, and from those `taken`."""
        found: list[int] = []
        least = np.where(self._ordered, np.maximum(apart, 1.01 * (apart >= _FAR) / self._unit), 0)
        for at in order:
            others = [designs[i] for i in (*taken, *found)]
            if not others or (self._distances(others, designs[at]) > least).any(axis=1).all():
                found.append(at)
            if len(found) == most:
                break
        return found
