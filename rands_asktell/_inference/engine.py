"""The state of one round of sequential elimination."""

from collections.abc import Sequence

import numpy as np

from .._basics.types import Floats
from .._kernels.codes import FIRST_STAGE, KNOWN, RUNNING
from .._kernels.elimination import eliminate, least_variances
from .boundary import Boundary
from .statistics import centred


class Engine:
    """Groups of systems, each racing within itself. Arrays are indexed by a system's position.

    `spread` holds first-stage residuals, known variances, or each pair's sum of squared deviations.
    Only the last is k x k.
    """

    def __init__(
        self,
        k: int,
        sign: float,
        groups: Sequence[Sequence[int]],
        boundaries: Sequence[Boundary],
        first_stage: Floats,
        variances: Sequence[float] | None,
    ) -> None:
        self.members = np.array([i for group in groups for i in group], np.int64)
        self.counts, self.status = np.zeros(k, np.int64), np.full(k, RUNNING, np.int64)
        self.sums, least = np.zeros(k), np.zeros(k)
        self.seen = 0
        group = np.zeros(k, np.int64)
        group[self.members] = np.repeat(np.arange(len(groups)), [len(members) for members in groups])
        rule, _, slope = boundaries[0]
        n0 = first_stage.shape[1]
        if rule == FIRST_STAGE:
            self.spread = np.zeros((k, n0))
            self.spread[self.members] = centred(first_stage)
            least_variances(self.spread, self.members, group, least)
        elif rule == KNOWN:
            self.spread = np.array(variances, np.float64).reshape(k, 1)
            least = self.spread[:, 0] + self.spread.min()
        else:
            self.spread = np.zeros((k, k))
        constants = np.array([boundary.constant for boundary in boundaries])
        self._arguments = (n0, sign, rule, slope, constants, group, self.spread, least, self.sums, self.counts)

    def feed(self, block: Floats) -> bool:
        """Take further replications of the members. Returns whether any member left."""
        left = eliminate(block, self.members, self.seen, *self._arguments, self.status)
        self.seen += block.shape[1]
        if left:
            self.members = self.members[self.status[self.members] == RUNNING]
        return left > 0
