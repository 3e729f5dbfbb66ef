"""Passing outputs on to the procedure, the study file and the progress display."""

import math
from collections.abc import Callable
from time import monotonic

from rands_asktell._bridge import Driver, Label, Output, Run

from .._basics.cautions import Caution, say
from .._study.database import StudyError
from .._study.study import Study
from .job import Job

_LONGEST_WAIT = 0.1  # seconds between saves, and between refreshes of the display


class Recorder:
    """`due` is the time after which finished outputs should be told, even from an unfinished request."""

    def __init__(self, driver: Driver, job: Job, study: Study | None, refresh: Callable[[], None]) -> None:
        self._driver, self._job, self._study, self._refresh = driver, job, study, refresh
        self._said: set[str] = set()
        self._inspect_after: float = 0  # the stage after which to look for outputs that never vary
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
        driver.tell(system, start, len(outputs), outputs if treatment is None else list(map(treatment, outputs)))
        if driver.stage > self._inspect_after:
            # Say early what the result will say, since the run may take hours.
            found = driver.early_warnings()
            self._inspect_after = driver.stage if found is None else math.inf
            for warning in found or ():
                say(f"Warning: {warning}")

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
            self._refresh()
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
