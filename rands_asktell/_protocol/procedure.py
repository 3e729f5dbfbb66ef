"""The ask/tell protocol, which every procedure inherits."""

from __future__ import annotations

import math
import secrets
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import Any, ClassVar

import numpy as np

from .._basics import checks as check
from .._basics.types import Floats, Goal, Ints, Label, StopReason, Systems
from .._inference.statistics import Mean, Statistic
from .._results.diagnostics import diagnose
from .._results.result import Result
from . import snapshot as _snapshot
from .agenda import open_spans
from .ledger import Ledger, UsedOutputs
from .outputs import checked, where
from .request import Request
from .streams import COMMON, own_rng

CEILING = 10**9  # replications in one stage


@dataclass(frozen=True)
class Verdict:
    """How a procedure ended. Systems are positions, and intervals are in the user's sign."""

    selected: Sequence[int]
    guarantee: str | None = None
    intervals: Mapping[int, tuple[float, float]] | None = None
    reason: StopReason | None = "complete"
    warnings: Sequence[str] = ()
    estimates: Floats | None = None  # when they are not the plain statistic


class Procedure(ABC):
    """A selection procedure: it says what to simulate next, and takes the outputs back.

    Every procedure takes `systems`: their number, distinct labels, or a mapping whose keys are the labels.

    Args:
        goal: Whether the best system has the largest statistic, max, or the smallest, min.
        statistic: What to compare.
        alpha: The accepted chance that the guarantee fails; 0.05 unless given.
        n0: Replications of each system to start with.
        crn: Whether systems share their random numbers; on wherever the procedure allows it.
        seed: The root of all randomness. Unless given, a fresh one is drawn and recorded.
        budget: The most replications in all.
    """

    # A subclass keeps each argument x as self._x, and ends its __init__ with _restart. It decides in
    # _begin and _decide, from nothing but its settings and the outputs that it asked for. That is what
    # lets a snapshot hold outputs alone and rebuild the rest.

    _fewest_systems: ClassVar[int] = 2
    _most_systems: ClassVar[tuple[float, str]] = (math.inf, "")  # the limit, and what to use past it
    _allows_crn: ClassVar[bool] = False
    _assumes_normal: ClassVar[bool] = True
    _eliminates: ClassVar[bool] = False
    _expects_equal_estimates: ClassVar[bool] = False  # so that they alone are no cause for a warning
    _statistic: Statistic = Mean()
    _m = 1  # how many systems lead the standing
    _aligned = CEILING  # for how many outputs all systems use the same replications

    _needed: list[int]  # by system, the replication to reach before the next decision
    _asked: list[int]  # the systems in contention
    _short: list[int]  # those that were short of it when the stage began
    _waiting: int  # how many still are
    _interrupted: bool  # whether decisions must be made again before they can be trusted

    def __init__(
        self, systems: Systems, goal: Goal | None, seed: int | None, budget: int | None, crn: bool, first: int
    ) -> None:
        """`first` is the least that each system must be given."""
        name = type(self).__name__
        self._labels = check.labels(systems, self._fewest_systems)
        self._k = k = len(self._labels)
        limit, other = self._most_systems
        if k > limit:
            raise ValueError(
                f"{name} compares all pairs, so it takes at most {limit:,} systems, not {k:,}; use {other}"
            )
        self._goal = goal
        self._sign = check.direction(goal) if self._fewest_systems > 1 else 1.0
        # 53 bits survive a JSON reader that holds every number as a double.
        self._seed = secrets.randbits(53) if seed is None else check.whole("seed", seed, 0)
        self._seed_was_drawn = seed is None
        what = f"with {k} systems and {first} replications of each to start, budget"
        self._budget = None if budget is None else check.whole(what, budget, k * first)
        self._crn = check.flag("crn", crn)
        if crn and not self._allows_crn:
            raise ValueError(
                f"{name} assumes that systems are simulated independently, so it cannot take crn=True; "
                "Race, KN and NelsonMatejcik use common random numbers"
            )
        self._positions = {label: i for i, label in enumerate(self._labels)}
        self._everyone = list(range(k))
        self._reseed(self._seed)
        self._ledger = Ledger(self._labels)

    # The protocol

    @property
    def systems(self) -> tuple[Label, ...]:
        """The labels, in order."""
        return self._labels

    @property
    def settings(self) -> dict[str, Any]:
        """Every keyword argument, with defaults and the seed filled in."""
        names = list(signature(type(self)).parameters)[1:]
        return {name: getattr(self, f"_{name}") for name in names}

    @property
    def done(self) -> bool:
        """Whether the procedure has ended."""
        return self._verdict is not None

    def ask(self, ahead: int = 0) -> list[Request]:
        """Every request that is still unanswered; empty only when `done`. Asking twice is safe.

        `ahead` adds up to that many further replications of each system in contention, within the
        budget. They keep workers busy and never change the decision.
        """
        if type(ahead) is not int or ahead < 0:
            ahead = check.whole("ahead", ahead, 0)
        if self._interrupted:
            self._restart()
        labels, families, ledger = self._labels, self._families, self._ledger
        unspent = None if self._budget is None else self._budget - ledger.told
        ahead = ahead if self._look_ahead else 0
        spans = open_spans(self._asked if ahead else self._short, self._needed, ledger.missing, ahead, unspent)
        return [Request(labels[i], start, stop - start, families[i]) for i, start, stop in spans]

    def tell(self, request: Request, outputs: Iterable[float]) -> None:
        """Take one number for each replication of `request`.

        Outputs may come in any order and grouping. A repeat is ignored. A bad or conflicting
        output raises ValueError or TypeError, and then nothing from the call is kept.
        """
        if not isinstance(request, Request):
            raise TypeError(f"tell takes a Request from ask, not {request!r}; see tell_one")
        system, start = request.system, request.start
        i = self._position(system, start)
        if request._family != self._families[i]:
            raise ValueError(
                f"{where(system, start)}: the request is from a procedure with other streams "
                "(its seed, crn or order of systems differs)"
            )
        self._record(i, start, checked(system, start, request.count, outputs))

    def tell_one(self, system: Label, replication: int, output: float) -> None:
        """As `tell`, for a single output."""
        if type(replication) is not int or replication < 0:
            replication = check.whole(f"system {system!r}: the replication", replication, 0)
        i = self._position(system, replication)
        self._record(i, replication, checked(system, replication, 1, [output]))

    def result(self) -> Result:
        """The result or, before the end, the standing so far."""
        labels = self._labels
        outputs = self._used()
        estimates, counts = self._summary(outputs.stops)
        verdict = self._verdict or Verdict(self._leaders(estimates), reason=None)
        if verdict.estimates is not None:
            estimates = verdict.estimates
        total = sum(counts)
        order = self._ranked(estimates).tolist()
        if self._eliminates:
            order.sort(key=lambda i: -counts[i])
        ranking = list(dict.fromkeys([*verdict.selected, *order]))
        return Result(
            procedure=type(self).__name__,
            goal=self._goal and ("max" if self._sign > 0 else "min"),
            statistic=self._measure(),
            selected=tuple(labels[i] for i in verdict.selected),
            estimates=dict(zip(labels, estimates.tolist(), strict=True)),
            counts=dict(zip(labels, counts, strict=True)),
            total=total,
            surplus=self._ledger.told - total,
            intervals=verdict.intervals and {labels[i]: pair for i, pair in verdict.intervals.items()},  # type: ignore[arg-type]
            guarantee=verdict.guarantee,
            stop_reason=verdict.reason,
            stages=self._stages,
            history=tuple(dict(entry) for entry in self._trace()),
            warnings=(*verdict.warnings, *diagnose(self, outputs, ranking, estimates, counts)),
            seed=self._seed,
            details=_snapshot.copied(self._details),
            outputs=outputs,
        )

    def to_dict(self) -> dict[str, Any]:
        """A snapshot in strict JSON types, which `rands_asktell.from_dict` restores."""
        return _snapshot.write(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _snapshot.restore, (type(self), self.to_dict(), self._statistic)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__} of {self._k} systems: {settings}>"

    # Bookkeeping

    def _reseed(self, seed: int) -> None:
        self._seed = seed
        self._families = [(seed, COMMON if self._crn else i) for i in self._everyone]
        self.__dict__.pop("_lots", None)

    def _position(self, system: Label, replication: int) -> int:
        try:
            return self._positions[system]
        except (KeyError, TypeError):
            known = ", ".join(map(repr, self._labels[:8])) + (", ..." if self._k > 8 else "")
            raise ValueError(f"{where(system, replication)}: unknown system; the labels are {known}") from None

    def _record(self, i: int, start: int, values: array[float]) -> None:
        row = self._ledger.rows[i]
        before = len(row)
        try:
            self._ledger.add(i, start, values)
            if before < self._needed[i] <= len(row) and not self._interrupted:
                self._waiting -= 1
                if not self._waiting:
                    self._advance()
        except BaseException:
            # After Ctrl-C or a failed evaluation the outputs stand, and `ask` decides again from them.
            self._interrupted = self._interrupted or len(row) != before
            raise

    def _restart(self) -> None:
        """Forget every decision, then make them again from the outputs in the ledger."""
        self._interrupted = True
        self._needed = [0] * self._k
        self._asked, self._short = [], []
        self._total = self._waiting = self._stages = 0
        self._look_ahead = self._was_cut = False
        self._verdict: Verdict | None = None
        self._history: list[dict[str, Any]] = []
        self._details: dict[str, Any] = {}
        self._begin()
        self._advance()
        self._interrupted = False

    def _advance(self) -> None:
        while not self._waiting and self._verdict is None:
            if self._was_cut:
                note = f"The budget of {self._budget:,} replications ran out, so nothing is guaranteed."
                leaders = self._leaders(self._estimates())
                self._finish(Verdict(leaders, reason="budget", warnings=[note]))
            else:
                self._stages += 1
                self._decide()

    def _used(self) -> UsedOutputs:
        stops = [min(stop, len(row)) for stop, row in zip(self._needed, self._ledger.rows, strict=True)]
        return UsedOutputs(self._ledger, self._positions, stops)

    def _summary(self, stops: Sequence[int]) -> tuple[Floats, list[int]]:
        """Each system's estimate and count, from its outputs below its stop."""
        estimates, counts = np.full(self._k, np.nan), []
        for i, stop in enumerate(stops):
            outputs = self._ledger.used(i, stop)
            counts.append(len(outputs))
            try:
                estimates[i] = self._statistic._estimate(outputs) if len(outputs) else np.nan
            except Exception:  # A Custom function may need more outputs than there are so far.
                if self.done:
                    raise
        return estimates, counts

    def _leaders(self, estimates: Floats) -> list[int]:
        among = [i for i in self._survivors() if estimates[i] == estimates[i]]
        leaders: list[int] = self._ranked(estimates, among)[: self._m].tolist()
        return leaders

    # What a procedure defines

    @abstractmethod
    def _begin(self) -> None:
        """Set up the procedure's own state, and `_sample` the first stage."""

    @abstractmethod
    def _decide(self) -> None:
        """All that was asked for is in: `_sample` again, or `_finish`."""

    def _survivors(self) -> Sequence[int]:
        return self._asked

    def _trace(self) -> Iterable[Mapping[str, Any]]:
        return self._history

    def _doubts(self, leading: Mapping[Label, Floats]) -> Iterable[str]:
        """Warnings on the procedure's own assumptions, from the leading systems' outputs at the end."""
        return ()

    def _measure(self) -> str:
        return str(self._statistic)

    # What a procedure calls

    def _sample(self, systems: list[int], extra: int | list[int], *, look_ahead: bool = True) -> None:
        """Ask for `extra` more replications of `systems`, which are those still in contention.

        `look_ahead` is whether `ask` may offer more than that, which is pointless in a last stage.
        """
        extras = [extra] * len(systems) if isinstance(extra, int) else extra
        size = sum(extras)
        if self._budget is not None and size > (room := self._budget - self._total):
            extras = [count * room // size for count in extras]
            size = sum(extras)
            self._was_cut, look_ahead = True, False
        if size > CEILING:
            raise self._too_many(size)
        needed, rows, short = self._needed, self._ledger.rows, []
        for i, count in zip(systems, extras, strict=False):
            if count:
                needed[i] += count
                if len(rows[i]) < needed[i]:
                    short.append(i)
        self._total += size
        self._asked, self._short, self._waiting, self._look_ahead = systems, short, len(short), look_ahead

    def _up_to(self, systems: list[int], roots: Floats, least: int) -> list[int]:
        """How many more replications bring each of `systems` to max(least, ceil(root^2))."""
        totals = np.ceil(np.square(np.minimum(roots, 1e100))).tolist()
        return [max(0, max(least, int(total)) - self._needed[i]) for i, total in zip(systems, totals, strict=True)]

    def _estimates(self) -> Floats:
        return self._summary(self._needed)[0]

    def _too_many(self, size: float) -> ValueError:
        setting = "theta" if "theta" in self.settings else "delta"
        return ValueError(
            f"this would take about {min(size, 1e300):.2g} replications, past the ceiling of {CEILING:,}; "
            f"check that {setting} is not too small for the outputs' units, or set a budget"
        )

    def _finish(self, verdict: Verdict) -> None:
        self._verdict = verdict
        self._asked, self._short, self._look_ahead = [], [], False

    def _log(self, **facts: Any) -> None:
        """Add this evaluation to the history."""
        entry = {"stage": self._stages, "total": self._total, "contenders": len(self._asked)}
        self._history.append(entry | facts)

    def _log_sparsely(self) -> None:
        """As `_log` for procedures with very many stages: once for each 10% of growth."""
        if not self._history or self._total >= 1.1 * self._history[-1]["total"]:
            self._log()

    def _rng(self, purpose: str) -> np.random.Generator:
        return own_rng(self._seed, purpose)

    @cached_property
    def _lots(self) -> Ints:
        """A random order of the systems, which settles ties."""
        return self._rng("ties").permutation(self._k)

    def _ranked(self, estimates: Floats, among: Sequence[int] | None = None) -> Ints:
        """Positions from the best estimate to the worst."""
        systems = np.array(self._everyone if among is None else among, np.int64)
        return systems[np.lexsort((self._lots[systems], -self._sign * estimates[systems]))]
