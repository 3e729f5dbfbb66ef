"""A Student t interval for each mean on its own."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._basics.types import Floats, Label
from .._inference.statistics import MEAN, centred

PLAIN = "output"  # the metric of a model that gives one number
Summary = Mapping[Label, tuple[float, float, int]]  # a mean, its standard error and its count


def summarised(outputs: Mapping[Label, Floats]) -> Summary:
    return {
        label: (MEAN._estimate(row), float(centred(row).std(ddof=1)) / len(row) ** 0.5, len(row))
        for label, row in outputs.items()
        if len(row) > 1
    }


class Bounds(Mapping[Label, tuple[float, float]]):
    """For the systems with two outputs or more. They are worked out when first read, since there may be a million."""

    def __init__(self, summary: Callable[[], Summary], alpha: float) -> None:
        self._summary, self._alpha = summary, alpha

    @cached_property
    def _found(self) -> dict[Label, tuple[float, float]]:
        from scipy.special import stdtrit

        known = {label: figures for label, figures in self._summary().items() if figures[2] > 1}
        means, errors, counts = np.reshape(list(known.values()), (-1, 3)).T
        widths = -errors * stdtrit(counts - 1, self._alpha / 2)
        return dict(zip(known, zip((means - widths).tolist(), (means + widths).tolist(), strict=True), strict=True))

    def __getitem__(self, label: Label) -> tuple[float, float]:
        return self._found[label]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return repr(self._found)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._found,)
