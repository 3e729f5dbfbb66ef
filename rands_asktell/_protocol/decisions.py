"""The decisions of a run. It calls the rule whenever all that the rule asked for is in, and keeps to the budget."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from hashlib import blake2b
from itertools import repeat
from typing import Any

from .._basics.types import StopReason
from .open_spans import Stage, open_spans
from .outputs import Batch
from .records import Records
from .rule import Outlook, Rule, Sample, Verdict
from .user_rules import is_outside, vetted
from .view import View

CEILING = 10**9  # replications in one stage
_MOST_IDLE = 1000  # decisions in a row that ask for nothing


class Decisions:
    """Decisions follow from the rule's settings, the seed and the records, so they can be made again at any time.

    Attributes:
        needed: By system, the replication to reach before the next decision.
        reason: Why it ended, or None. `verdict` is then the answer.
        narrowing: Each decision that changed the number in contention, for an outside rule that keeps no history.
        stale: Whether decisions must be made again before they can be trusted.
    """

    def __init__(self, settings: Rule, records: Records, seed: int, budget: int | None) -> None:
        self._settings, self.records, self.seed, self.budget = settings, records, seed, budget
        self.restart()

    def restart(self) -> None:
        """Forget every decision, then make them again from the records."""
        self.stale = True
        self.rule = rule = dataclasses.replace(self._settings)
        self.needed, self.stage = [0] * len(self.records.ledger.rows), Stage(self.budget, self.records.given)
        self._short: list[int] = []  # the contenders that were short of their need when the stage began
        self._waiting = 0  # how many still are
        self._idle = 0
        self._was_cut, self._digest = False, (-1, "")
        self.verdict: Verdict | None = None
        self.reason: StopReason | None = None
        self.view = self._view(self.needed)
        self.narrowing: list[dict[str, int]] = []
        self._vetted: Callable[[Any], Any] = self._watched if is_outside(type(rule)) else _same
        self._sample(self._vetted(rule.start(self.view)))
        self._advance()
        self.stale = False

    def open(self, ahead: int) -> Iterator[tuple[int, int, int]]:
        """(system, start, stop) of all that is open."""
        if self.stale:
            self.restart()
        if self.reason is not None:
            return iter(())
        ledger, ahead = self.records.ledger, ahead if self.stage.works_ahead else 0
        unspent = None if self.budget is None else self.budget - ledger.told
        return open_spans(self.stage.contenders if ahead else self._short, self.needed, ledger.missing, ahead, unspent)

    def record(self, i: int, start: int, batch: Batch) -> None:
        row = self.records.ledger.rows[i]
        before = len(row)
        try:
            self.records.add(i, start, batch)
            if before < self.needed[i] <= len(row) and not self.stale and self.reason is None:
                self._waiting -= 1
                if not self._waiting:
                    self._advance()
        except BaseException:
            # After Ctrl-C or a failed evaluation the outputs stand, and `open` decides again from them.
            self.stale = self.reason is None and (self.stale or len(row) != before)
            raise

    def stops(self) -> list[int]:
        """How far each system's outputs are both needed and in."""
        return list(map(min, self.needed, map(len, self.records.ledger.rows)))

    def digest(self) -> str:
        """Stands for the decisions so far."""
        if self._digest[0] != self.stage.number:
            decisions = repr((self.stage.number, sorted(map(int, self.stage.contenders)), list(map(int, self.needed))))
            self._digest = self.stage.number, blake2b(decisions.encode(), digest_size=12).hexdigest()
        return self._digest[1]

    def remaining(self, outlook: Outlook, used: int) -> int | None:
        if self.reason in ("complete", "truncated"):
            return 0 if self.reason == "complete" else None
        return None if outlook.total is None else max(0, max(outlook.total, sum(self.needed)) - used)

    def view_so_far(self) -> View:
        return self.view if self.reason else self._view(self.stops())

    def end(self, reason: StopReason, cause: str) -> None:
        """Stop short, with what has been shown so far."""
        view = self.view_so_far()
        standing = self.rule.cut_short(view)
        effect = "nothing is guaranteed" if standing.guarantee is None else "this is what was shown by then"
        note = f"{cause}, so {effect}."
        self.needed[:] = self.stops()
        self.verdict, self.reason = dataclasses.replace(standing, warnings=[note, *standing.warnings]), reason
        self.stale = False

    def judge(self, counts: list[int]) -> None:
        """End with what the rule makes of exactly these outputs, which were gathered without it."""
        self.needed[:] = counts
        self.stage.contenders, self.stage.number, self.stage.total = range(len(counts)), 1, sum(counts)
        self.verdict, self.reason, self.stale = self.rule._judge(self.view), "complete", False

    def _watched(self, decision: Any) -> Any:
        decision, stage = vetted(decision, self.stage.k), self.stage
        left = len(decision.systems if isinstance(decision, Sample) else decision.selected)
        if stage.number and left != len(stage.contenders):
            self.narrowing.append({"stage": stage.number, "total": stage.total, "contenders": left})
        return decision

    def _view(self, stops: list[int]) -> View:
        return View(self.records, self.stage, stops, self.seed, self.rule.sign, self.rule.statistic)

    def _advance(self) -> None:
        while not self._waiting and self.reason is None:
            if self._was_cut:
                self.end("budget", f"The budget of {self.budget:,} replications ran out")
                return
            self.stage.number += 1
            decision = self._vetted(self.rule.decide(self.view))
            if isinstance(decision, Sample):
                self._sample(decision)
            else:
                self.verdict = decision
                self.reason = "budget" if decision._is_cut else "truncated" if decision.truncated else "complete"

    def _sample(self, sample: Sample) -> None:
        systems, more, ahead, start, steps, projected = sample
        stage, needed, rows = self.stage, self.needed, self.records.ledger.rows
        extras = [more] * len(systems) if isinstance(more, int) else more
        size = sum(extras)
        self._idle = 0 if size else self._idle + 1
        if self._idle > _MOST_IDLE:
            raise ValueError("a rule must ask for more replications, or else give a Verdict")
        if self.budget is not None and size > (room := stage.room()):
            extras = [extra * room // size for extra in extras]
            size = sum(extras)
            self._was_cut, ahead = True, False
        if size > CEILING or (projected > CEILING and self.budget is None):
            setting = "theta" if hasattr(self.rule, "theta") else "delta"
            raise ValueError(
                f"this would take about {min(max(size, projected), 1e300):.2g} replications, past the ceiling of "
                f"{CEILING:,}; check that {setting} is not too small for the outputs' units, or set a budget"
            )
        for i, first in (
            zip(systems, start if isinstance(start, Sequence) else repeat(start), strict=False) if start else ()
        ):
            if needed[i] < first:
                self.records.skip(i, needed[i], first)
                needed[i] = first
        short = []
        for i, extra in zip(systems, extras, strict=True):
            if extra:
                needed[i] += extra
                if len(rows[i]) < needed[i]:
                    short.append(i)
        stage.contenders, stage.works_ahead = systems, ahead
        stage.total += size
        stage.number += steps - 1
        self._short, self._waiting = short, len(short)


def _same(decision: Any) -> Any:
    return decision
