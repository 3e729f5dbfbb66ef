"""The procedures by name."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import _procedures
from .._basics.types import Floats
from .._inference.statistics import Custom
from .._protocol import snapshot as _snapshot
from .._protocol.procedure import Procedure

PROCEDURES: dict[str, type[Procedure]] = {name.lower(): getattr(_procedures, name) for name in _procedures.__all__}


def from_dict(snapshot: Mapping[str, Any], statistic: Custom | Callable[[Floats], float] | None = None) -> Procedure:
    """Restore a procedure from its ``to_dict()``.

    Stored data never names code, so a procedure with a `Custom` statistic needs it again as `statistic`.
    """
    if not isinstance(snapshot, Mapping) or snapshot.get("format") != _snapshot.FORMAT:
        raise ValueError("this is not a snapshot from a procedure's to_dict()")
    if snapshot.get("version") != _snapshot.VERSION:
        raise ValueError(
            f"the snapshot has format version {snapshot.get('version')!r}, but this release reads "
            f"version {_snapshot.VERSION}; upgrade rands-asktell"
        )
    kind = PROCEDURES.get(str(snapshot.get("procedure")).lower())
    if kind is None:
        raise ValueError(f"the snapshot is of an unknown procedure, {snapshot.get('procedure')!r}")
    try:
        return _snapshot.restore(kind, snapshot, statistic)
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"the snapshot is damaged: {error!r}") from error
