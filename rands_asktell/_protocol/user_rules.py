"""Checks on what a rule from outside the library returns. Our own are spared their cost."""

import dataclasses
from typing import Any

import numpy as np

from .rule import Sample, Verdict


def is_outside(rule: type) -> bool:
    return rule.__module__.partition(".")[0] != __name__.partition(".")[0]


def vetted(decision: Any, k: int) -> Any:
    """The same decision in plain lists and ints, or an error that says what is wrong with it."""
    if isinstance(decision, Verdict):
        return dataclasses.replace(decision, selected=_positions("a Verdict", decision.selected, k))
    if not isinstance(decision, Sample):
        raise TypeError(f"a rule must return a Sample or a Verdict, not {decision!r:.60}")
    systems, more = _positions("a Sample", decision.systems, k), np.asarray(decision.more)
    if more.dtype.kind not in "iuf" or more.shape not in ((), (len(systems),)) or not np.isfinite(more).all():
        raise ValueError(f"a Sample needs one count, or one for each of its {len(systems)} systems, not {more!r:.60}")
    if (more < 0).any() or (more % 1).any():
        raise ValueError(f"a rule must ask for more replications in whole numbers, not {more.tolist()!r:.60}")
    if np.shape(decision.start) not in ((), (len(systems),)):
        raise ValueError(f"a Sample needs one start, or one for each of its {len(systems)} systems")
    return decision._replace(
        systems=systems,
        start=np.asarray(decision.start).tolist(),
        more=[int(count) for count in np.broadcast_to(more, len(systems))],
    )


def _positions(where: str, systems: Any, k: int) -> list[int]:
    given = np.asarray(systems)
    is_whole = given.ndim == 1 and (not given.size or given.dtype.kind in "iu")
    if not is_whole or len(set(given.tolist())) < given.size or ((given < 0) | (given >= k)).any():
        raise ValueError(f"{where} needs a list of distinct positions from 0 to {k - 1}, not {systems!r:.60}")
    positions: list[int] = given.tolist()
    return positions
