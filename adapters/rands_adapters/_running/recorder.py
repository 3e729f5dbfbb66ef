"""Passing outputs on to the procedure, the study file and the progress display."""

from collections.abc import Callable
from time import monotonic

from rands_asktell._bridge import Driver, Label, Output, Run, display

from .._basics.warnings import Caution, say
from .._study.database import StudyError
from .._study.study import Study
from .job import Job

_LONGEST_WAIT = 0.1  # seconds between saves, and between refreshes of the display
_PATIENCE = 60  # seconds of a wait that the user should be offered a way out of
_INSPECTED, _ADVISED = "inspected", "advised"  # among what has been said


class Recorder:
    """`due` is the time after which finished outputs should be told, even from an unfinished request."""

    def __init__(self, driver: Driver, job: Job, study: Study | None, refresh: Callable[[float | None], None]) -> None:
        self._driver, self._job, self._study, self._refresh = driver, job, study, refresh
        self._said = job.said
        self._stage = self._inspect_after = 0  # the last stage seen; the count after which to check the outputs again
        self._counted = monotonic()
        self._unsaved: list[Run] = []
        self.heard: set[Caution] = set()  # the cautions since the last save
        self._refresh_due = self._doubts_due = self.due = 0.0

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        if not isinstance(error, KeyboardInterrupt) or self._study is None:
            self.flush()
            return
        self._study.hurry()
        try:
            self.flush()
        except StudyError as failure:
            count = sum(len(outputs) for _, _, outputs in self._unsaved)
            say(f"The last {count:,} replications were not saved: {failure}")

    def tell(self, system: Label, start: int, outputs: list[Output]) -> None:
        driver = self._driver
        if self._study is not None:  # First, so that they are saved even if the evaluation fails.
            # As a tuple of floats, which the garbage collector does not have to follow.
            self._unsaved.append((driver.positions[system], start, tuple(outputs)))
        treatment = self._job.treatment
        self._job.pace.add(len(outputs), monotonic() - self._counted)
        driver.tell(system, start, len(outputs), outputs if treatment is None else list(map(treatment, outputs)))
        if driver.stage > self._stage:
            self._stage = driver.stage
            if driver.told > self._inspect_after or driver.done:
                self._inspect()
            if _ADVISED not in self._said:
                self._advise()
        self._counted = monotonic()  # The first decision may take seconds to compile, which is no part of the pace.

    def _inspect(self) -> None:
        """Say early what the result will say, since the run may take hours. It looks at each doubling until it has."""
        found = [] if _INSPECTED in self._said else self._driver.early_warnings()
        self._inspect_after = 2 * self._driver.told
        for warning in found:
            self._said.add(_INSPECTED)
            say(f"Warning: {warning}")

    def _advise(self) -> None:
        """Offer the ways out, once, if a guard against rare events is all that a long wait is for."""
        outlook, pace = self._driver.outlook(), self._job.pace.seconds()
        left = (outlook.total or 0) - self._driver.told
        if outlook.is_flat:
            cause = "No output has varied yet, so it is looking for a rare event"
        elif outlook.only_the_floor and left * (pace or 0) > _PATIENCE:
            cause = "The answer is settled but for the floor, which looks for a rare loss"
        else:
            return
        if left > 0:
            self._said.add(_ADVISED)
            say(
                f"{cause}: {display.left_to_do(left, pace)}. If the model has none, ask with "
                'assume="normal" (--assume normal), or with a lower floor.'
            )

    def flush(self) -> None:
        start, wait = monotonic(), _LONGEST_WAIT
        self._job.cautions |= self.heard
        if self._study is None:
            self.heard.clear()
        else:
            if self._unsaved:
                self._study.save(self._unsaved, self.heard)
                self._unsaved = []
                self.heard.clear()
            # Slow replications are saved one by one. Fast ones wait, to keep saving to a twentieth of the time.
            wait = min(wait, 20 * (monotonic() - start))
        if start > self._refresh_due:
            self._refresh(self._job.pace.seconds())
            self._refresh_due = start + _LONGEST_WAIT
        if start > self._doubts_due:
            self._say_doubts()
        self.due = monotonic() + wait

    def _say_doubts(self) -> None:
        start = monotonic()
        for doubt in self._job.doubts(self._driver):
            if doubt not in self._said:
                self._said.add(doubt)
                say(f"Warning: {doubt}")
        # Thousands of systems give many thousands of signs to go through.
        self._doubts_due = start + max(_LONGEST_WAIT, 50 * (monotonic() - start))
