"""How a search shares out its budget. The constants set only how well it does; docs/search.md says what tuned them."""

from typing import NamedTuple

import numpy as np

_DECIDING, _WITH_LIMITS = 0.15, 0.3  # shares of the budget
_FINALISTS = 5
_USUAL = 850  # replications of searching, at which there are about...
_DESIGNS, _BATCHES = 300, 18  # ...this many tries, in this many batches
_MORE_DESIGNS, _MORE_BATCHES = 0.3, 0.2  # the powers of the budget by which those grow
_SCATTERED = 0.15  # of the tries, in the first batch
_GROWTH = 6  # of the replications of a try, from the first batch to the last


class Schedule(NamedTuple):
    """`batches` has the designs in each, and the replications of each design. `finalists` are besides any starts."""

    batches: list[tuple[int, int]]
    searching: int
    finalists: int


def least_budget(starts: int, n0: int) -> int:
    """A first stage of two finalists and the starts, and as much again for searching."""
    return 2 * (2 + starts) * n0


def schedule(budget: int, starts: int, n0: int, has_limits: bool, fewest: int) -> Schedule:
    deciding = int(budget * (_WITH_LIMITS if has_limits else _DECIDING))
    deciding = max(deciding, min(budget // 4, (_FINALISTS + starts) * 2 * n0), (2 + starts) * n0)
    finalists = min(_FINALISTS, max(2, deciding // (2 * n0) - starts, min(3, deciding // n0 - starts)))
    left = budget - deciding
    tries = min(left / fewest / 1.3, _DESIGNS * (left / _USUAL) ** _MORE_DESIGNS)
    count = int(max(1, min(_BATCHES * (left / _USUAL) ** _MORE_BATCHES, tries / 5)))
    first = max(2, starts + 1, int(_SCATTERED * tries), min(8, int(tries / 3)))
    sizes = np.array([first, *[max(2, (tries - first) / count)] * count])
    counts = np.geomspace(1, _GROWTH, len(sizes))
    counts = np.maximum(fewest, np.rint(counts * left / (sizes @ counts))).astype(int).tolist()
    counts[0] = min(counts[0], max(fewest, left // first))
    batches, spare = [(first, counts[0])], left - first * counts[0]
    for at, n in enumerate(counts[1:], 1):
        if (size := spare // sum(counts[at:])) > 1:
            batches.append((size, n))
            spare -= size * n
    return Schedule(batches, left - spare, finalists)
