"""The state of one procedure, and all that an adapter may do with it."""

import dataclasses
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._basics import checks as check
from .._basics.ratio import Ratio
from .._basics.space import Space
from .._basics.text import where
from .._basics.types import Label, StopReason
from .._results import diagnostics
from .._results.diagnostics import Context
from .._results.result import Result, result_from_dict
from .decisions import Decisions
from .ledger import UsedOutputs
from .outcome import outcome
from .outputs import UNNAMED, Metrics, Run, checked
from .records import Records
from .request import Request
from .rule import Outlook, Rule
from .streams import COMMON, Family

_PLAIN = Context()
_MOST_SKIPPED = 10**6  # Each takes memory, so a damaged snapshot must not ask for any number.
_CHANGED = (
    "This run was begun by a release, or with a NumPy version, whose decisions on the same outputs differ from "
    "this one's. Every output is kept, and the run goes on by this release's decisions."
)


class Driver:
    """Systems are known by their positions in `labels`: those that were `given`, and then any that the rule `added`."""

    def __init__(
        self, name: str, labels: tuple[Label, ...], rule: Rule, metric: str | None, seed: int | None, budget: int | None
    ) -> None:
        self.name, self.given, self.metric, self.budget = name, labels, metric, budget
        self._rule, self._seed_is_open, self._changed = rule, seed is None, False
        self._records = Records(labels, rule.metrics(metric))
        if self._records.ratios and not rule._takes_ratios:
            raise ValueError(f"{name} cannot take a Ratio; use Best, or any other of the five questions, or Estimate")
        self.costs: list[float] | None = getattr(rule, "costs", None)  # which came with the labels
        self.space: Space | None = getattr(rule, "space", None)  # which came in their place
        self.positions, self.added = self._records.positions, self._records.added
        self.metric_is_open = False  # whether another may take its place, until an output rests on it
        self._final: Result | None = None  # of a run that was restored after its end
        # 53 bits survive a JSON reader that holds every number as a double.
        self._decisions = Decisions(rule, self._records, secrets.randbits(53) if seed is None else seed, budget)
        self._families: list[Family] = []

    def _draw_from(self, positions: Iterable[int]) -> None:
        """Give streams to the systems that have none."""
        self._families += [(self.seed, COMMON if self.crn else position) for position in positions]

    # Progress

    @property
    def labels(self) -> Sequence[Label]:
        return self._records.ledger.labels

    @property
    def seed(self) -> int:
        return self._decisions.seed

    @property
    def crn(self) -> bool:
        return self._rule.crn

    @property
    def metrics(self) -> Metrics:
        """The metrics that every output must hold."""
        return self._records.metrics

    @property
    def done(self) -> bool:
        return self._decisions.reason is not None

    @property
    def stage(self) -> int:
        return self._decisions.stage.number

    @property
    def told(self) -> int:
        return self._records.ledger.told

    @property
    def asked(self) -> int:
        """The replications that have been needed so far."""
        return self._decisions.stage.total

    @property
    def contenders(self) -> Sequence[int]:
        return () if self.done else self._decisions.stage.contenders

    @property
    def works_ahead(self) -> bool:
        return self._decisions.stage.works_ahead

    @property
    def is_stuck(self) -> bool:
        """Whether the last decision failed. `ask` tries it again, and raises the error."""
        return self._decisions.stale

    def reach(self, i: int) -> tuple[int, int]:
        """A system's first replication with no output, and the one that it must reach."""
        return len(self._records.ledger.rows[i]), self._decisions.needed[i]

    def uses(self, i: int, replication: int) -> bool:
        """Whether a replication is in, has been needed, and was not passed over."""
        return any(
            start <= replication < stop for start, stop in self._records.ledger.spans(i, self._decisions.needed[i])
        )

    def outlook(self) -> Outlook:
        """As of the last decision. Its total is never less than what has been asked for."""
        found = Outlook() if self.done or self.is_stuck else self._decisions.rule._outlook(self._decisions.view)
        return found._replace(total=found.total and max(found.total, self.asked))

    def early_warnings(self) -> list[str]:
        """What the result may warn of, and can be seen already in the systems with the most outputs."""
        if not self.stage or self.is_stuck:
            return []
        rule, view = self._decisions.rule, self._decisions.view_so_far()
        most = np.argsort(-np.array(view.counts()), kind="stable")[: diagnostics.MOST_SYSTEMS].tolist()
        samples = {self.labels[i]: rule._checked(view, i) for i in sorted(most)}
        found = [] if self.done else list(rule._warnings_so_far(view, [self.labels[i] for i in most]))
        is_still = not any(
            len(sample) and np.ptp(sample) for sample in samples.values()
        )  # as a constant seed leaves it
        if is_still and (self.done or max(map(len, samples.values())) >= diagnostics.FEWEST_OUTPUTS):
            found += diagnostics.never_vary(samples, rule._ask_for_more())
        return found

    # Ask and tell

    def ask(self, ahead: int = 0) -> list[Request]:
        spans = self._decisions.open(ahead)
        labels, families, added = self.labels, self._families, self.added
        if len(families) < len(labels):
            self._draw_from(range(len(families), len(labels)))
        return [Request(labels[i], start, stop - start, families[i], added.get(labels[i])) for i, start, stop in spans]

    def tell(self, system: Label, start: int, count: int, outputs: Any, family: tuple[int, int] | None = None) -> None:
        try:
            i = self.positions[system]
        except (KeyError, TypeError):
            known = ", ".join(map(repr, self.labels[:8])) + (", ..." if len(self.labels) > 8 else "")
            raise ValueError(f"{where(system, start)}: unknown system; the labels are {known}") from None
        if i >= len(self._families):
            self._draw_from(range(len(self._families), len(self.labels)))
        if family is not None and family != self._families[i]:
            raise ValueError(
                f"{where(system, start)}: the request is from a procedure with other streams "
                "(its seed, crn or order of systems differs)"
            )
        self._decisions.record(i, start, checked(system, start, count, outputs, self._records.metrics))

    def stop(self, reason: StopReason, cause: str) -> None:
        """End now, with what has been shown so far."""
        if not self.done:
            self._decisions.end(reason, cause)

    def judge(self, columns: Sequence[Any]) -> None:
        """Take each system's outputs, as a mapping of columns, and end at once with what they show."""
        counts = [len(next(iter(own.values()))) for own in columns]
        for i, (own, count) in enumerate(zip(columns, counts, strict=True)):
            self._records.add(i, 0, checked(self.labels[i], 0, count, own, self.metrics))
        self._decisions.judge(counts)

    def result(self, context: Context = _PLAIN) -> Result:
        if self._final is not None:
            return dataclasses.replace(self._final, surplus=self.told - self._final.total)
        context = context._replace(warnings=(*context.warnings, _CHANGED)) if self._changed else context
        return outcome(self._decisions, self.name, context)

    # Joining a study

    @property
    def seed_is_open(self) -> bool:
        """Whether the seed was drawn and nothing rests on it yet, so that a study's may take its place."""
        return self._seed_is_open and not self.told

    def adopt_streams(self, seed: int, positions: Sequence[int]) -> None:
        """Draw from the streams that these positions have under `seed`."""
        self._seed_is_open = False
        if seed != self.seed:
            self._records.forget_added()
            self._decisions = Decisions(self._rule, self._records, seed, self.budget)
        self._families = []
        self._draw_from(positions)

    def admit(self, added: Mapping[Label, Any]) -> None:
        """Before `load`: the systems that a stored run had added. Another release may have added others."""
        if added and not self.told:
            self._records.forget_added()
        self._records.admit(added)
        needed = self._decisions.needed
        needed += [0] * (len(self.labels) - len(needed))

    def adopt_metric(self, metric: str) -> None:
        """Give a name to the one output that is compared."""
        if metric == self.metric and isinstance(self.metric, Ratio):
            return
        if self.metric not in (None, metric) and (self.told or not self.metric_is_open):
            raise ValueError(f"metric={metric!r} was given, but the procedure compares {self.metric!r}")
        metrics = self._rule.metrics(metric)
        if (
            self._records.ratios
            or isinstance(metric, Ratio)
            or len(metrics) != len(self.metrics)
            or (self.metric is None and None not in self.metrics)
        ):
            raise ValueError(f"{self.name} names its own metrics, so it cannot take metric={metric!r}")
        self.metric_is_open |= self.metric is None
        self.metric = metric
        self._records.want(metrics)

    # Storing and restoring

    def columns(self) -> Iterator[tuple[int, int, list[float], dict[str, list[float]]]]:
        """Every output, as (system, start, the first metric's values, the others' by name)."""
        return self._records.runs()

    def runs(self) -> Iterator[Run]:
        """Every output, as a model would have returned it."""
        for i, start, values, others in self._records.runs():
            if not self.metrics and list(others) == [UNNAMED]:
                yield i, start, others[UNNAMED]
            elif others or self._records.first is not None:
                table = {name or UNNAMED: values for name in self.metrics[:1]} | others
                yield i, start, [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            else:
                yield i, start, values

    def state(self, context: Context = _PLAIN) -> dict[str, Any] | None:
        """In JSON types: how it ended or, before that, a digest of its decisions."""
        decisions = self._decisions
        if self.done:
            skipped = self._records.ledger.skips()
            return {"result": self.result(context).to_dict(), "stops": list(decisions.needed), "skipped": skipped}
        if decisions.stale:
            return None
        return {"told": self.told, "decisions": decisions.digest(), "changed": self._changed}

    def load(self, runs: Iterable[tuple[int, int, int, Any]], state: Mapping[str, Any] | None = None) -> None:
        """Add stored outputs in bulk, as (system, start, count, outputs in any form of `tell`).

        A run whose `state` says that it ended comes back as it ended. Any other makes its decisions again.
        """
        decisions, labels = self._decisions, self.labels
        decisions.stale = self._final is None
        for position, first, count, outputs in runs:
            i, start = check.whole("a system's position", position, 0, len(labels) - 1), check.whole("start", first, 0)
            self._records.add(i, start, checked(labels[i], start, count, outputs, self.metrics))
        if self._final is not None:
            return
        if state and "result" in state:
            self._restore_the_end(state)
            return
        # If an evaluation fails, the outputs must still be within reach. `ask` raises the error.
        with suppress(Exception):
            decisions.restart()
        if state and not decisions.stale:
            self._changed |= bool(state.get("changed"))
            if self._differs_from(state):
                self._changed = True
                warnings.warn(_CHANGED, stacklevel=4)

    def _differs_from(self, state: Mapping[str, Any]) -> bool:
        if state["told"] != self.told:  # More outputs have come since, so more has been decided.
            return False
        if "needed" in state:  # as a version 1 study noted it
            return self.done or [[i, self._decisions.needed[i]] for i in sorted(self.contenders)] != state["needed"]
        return self.done or self._decisions.digest() != state["decisions"]

    def _restore_the_end(self, state: Mapping[str, Any]) -> None:
        decisions, ledger, stored = self._decisions, self._records.ledger, state["result"]
        counts = [stored["counts"].get(str(label), 0) for label in self.labels]
        stops = state.get("stops")
        if stops is None:  # A version 1 study has only the counts, which do not show replications passed over.
            with suppress(Exception):
                decisions.restart()
            stops = decisions.needed
            if [ledger.size(i, stop) for i, stop in enumerate(stops)] != counts:
                ledger.forget_skips()
                stops = [ledger.stop_after(i, count) for i, count in enumerate(counts)]
        else:
            ledger.forget_skips()
            for i, start, stop in state["skipped"]:
                if not 0 <= start <= stop <= ledger.told + _MOST_SKIPPED:
                    raise ValueError("the stored run passes over replications that no system has")
                self._records.skip(i, start, stop)
        if [ledger.size(i, stop) for i, stop in enumerate(stops)] != counts:
            raise ValueError("the stored result rests on outputs that are not stored with it")
        known = {label: i for label, i in self.positions.items() if str(label) in stored["counts"]}
        self._final = result_from_dict(stored, UsedOutputs(self._records.used, known, list(stops)))
        decisions.needed, decisions.stage.number = list(stops), self._final.stages
        decisions.reason, decisions.stale = self._final.stop_reason, False
