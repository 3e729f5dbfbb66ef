"""Users' labels in messages."""

from collections.abc import Sequence

from .types import Label


def shown(label: Label) -> str:
    """A label with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


def listing(labels: Sequence[Label], most: int = 5, between: str = ", ") -> str:
    names = between.join(map(shown, labels[:most]))
    return names if len(labels) <= most else f"{names} and {len(labels) - most:,} more"


def where(system: Label, replication: int) -> str:
    return f"system {system!r}, replication {replication}"
