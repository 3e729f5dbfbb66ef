"""A Student t interval for each mean on its own."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from .._basics.types import Floats, Label
from .._inference.statistics import centred

PLAIN = "output"  # the metric of a model that gives one number
Summary = Mapping[Label, tuple[float, float, int]]  # a mean, its standard error and its count


def summarised(outputs: Mapping[Label, Floats]) -> Summary:
    by_count: dict[int, dict[Label, Floats]] = defaultdict(dict)
    found: dict[Label, Any] = dict.fromkeys(outputs)
    for label, row in outputs.items():
        by_count[len(row)][label] = row
    for n, rows in by_count.items():
        if n > 1:
            table = np.array(list(rows.values()))
            means = table[:, 0] + (table - table[:, :1]).mean(axis=1)
            errors = centred(table).std(axis=1, ddof=1) / n**0.5
            found.update(zip(rows, zip(means.tolist(), errors.tolist(), repeat(n)), strict=True))
    return {label: figures for label, figures in found.items() if figures}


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
