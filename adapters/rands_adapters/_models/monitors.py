"""Monitors, which turn what happens in a SimPy run into an output."""

import math
from abc import ABC, abstractmethod
from contextvars import ContextVar

import simpy

_WATCH: ContextVar["Watch | None"] = ContextVar("monitors", default=None)


class Watch:
    """The monitors of one run. While it is entered, it notes those that are made or reset, and those that are read."""

    def __init__(self) -> None:
        # Keyed by id, since a user's subclass may not be hashable.
        self.own: dict[int, Monitor] = {}
        self.read: dict[int, Monitor] = {}
        self.marks: list[dict[int, tuple[float, float]]] = []  # the totals of its own, at several times
        self.averaged: set[int] = set()  # the tallies whose mean has been read
        self.left_queued: dict[int, tuple[float, float]] = {}  # the totals at the end, if many were still queued

    def __enter__(self) -> "Watch":
        self._token = _WATCH.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _WATCH.reset(self._token)

    def reset(self) -> None:
        self.read.clear()
        for monitor in list(self.own.values()):
            monitor.reset()

    def totals(self) -> dict[int, tuple[float, float]]:
        return {key: monitor._totals() for key, monitor in self.own.items()}


class Monitor(ABC):
    def __init__(self) -> None:
        self._was_reset()
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """Forget all that was recorded."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def _totals(self) -> tuple[float, float]:
        """What the mean is the ratio of."""

    def _was_reset(self) -> None:
        if (watch := _WATCH.get()) is not None:
            watch.own[id(self)] = self

    def _was_read(self) -> None:
        if (watch := _WATCH.get()) is not None:
            watch.read[id(self)] = self


class Tally(Monitor):
    """The mean of recorded values, such as waiting times."""

    def reset(self) -> None:
        """Forget all that was recorded."""
        self._was_reset()
        self._sum, self._count = 0.0, 0

    def record(self, value: float) -> None:
        """Add one observation."""
        self._sum += value
        self._count += 1

    @property
    def count(self) -> int:
        """How many values were recorded since the last reset."""
        self._was_read()
        return self._count

    @property
    def mean(self) -> float:
        """Their mean, or NaN if there are none."""
        self._was_read()
        if (watch := _WATCH.get()) is not None:
            watch.averaged.add(id(self))
        return self._sum / self._count if self._count else math.nan

    def _totals(self) -> tuple[float, float]:
        return self._sum, self._count


class Level(Monitor):
    """The time-weighted mean of something that changes in steps, such as a queue's length."""

    def __init__(self, env: simpy.Environment, value: float = 0) -> None:
        self._env, self._value = env, value
        super().__init__()

    def reset(self) -> None:
        """Start the mean afresh from now, at the current value."""
        self._was_reset()
        self._area, self._since, self._changed = 0.0, self._env.now, self._env.now

    def record(self, value: float) -> None:
        """The level is `value` from now on."""
        now = self._env.now
        self._area += self._value * (now - self._changed)
        self._value, self._changed = value, now

    def add(self, change: float) -> None:
        """Raise the level by `change`, which may be negative."""
        self.record(self._value + change)

    @property
    def value(self) -> float:
        """The current level."""
        return self._value

    @property
    def mean(self) -> float:
        """The mean up to now, or the current level if no time has passed."""
        self._was_read()
        area, time = self._totals()
        return area / time if time > 0 else self._value

    def _totals(self) -> tuple[float, float]:
        now = self._env.now
        return self._area + self._value * (now - self._changed), now - self._since
