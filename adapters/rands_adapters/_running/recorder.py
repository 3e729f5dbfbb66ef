"""Passing outputs and warnings on to the procedure, the study and the user."""

from contextlib import ExitStack
from time import monotonic

from rands_asktell._bridge import Label, Output, display, forms

from .._basics.warnings import ModelWarning, say
from .._study.database import StudyError
from .._study.study import Study
from .progress import Display

_LONGEST_WAIT = 0.1  # seconds between saves, and between refreshes of the display
_PATIENCE = 60  # seconds of a wait that the user should be offered a way out of


class Recorder:
    """`due` is the time after which finished outputs should be told, even from an unfinished request."""

    def __init__(self, study: Study, progress: bool | None) -> None:
        self._study, self.driver, self._progress = study, study.driver, progress
        self.display = Display(self.driver)
        self.heard: set[ModelWarning] = set()  # since the last save
        self._unsaved: list[forms.Run] = []
        self._said: set[str] = set()
        self._stage, self._has_advised = 0, False
        self._inspect_after: float = 0  # the count after which to check the outputs again
        self._count, self._elapsed, self._since = 0, 0.0, monotonic()
        self._refresh_due = self._warnings_due = self.due = 0.0

    def __enter__(self) -> "Recorder":
        self._stack = ExitStack()
        self._stack.enter_context(self.display.shown(self._progress))
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        with self._stack:
            self._warnings_due = 0
            if not isinstance(error, KeyboardInterrupt):
                self.flush()
                return
            self._study.store.db.patience = 1  # The user has asked to stop, so another process gets only a moment.
            try:
                self.flush()
            except StudyError as failure:
                count = sum(len(outputs) for _, _, outputs in self._unsaved)
                say(f"The last {count:,} replications were not saved: {failure}")

    def pace(self) -> float | None:
        """The seconds on the clock for each replication, however many ran at once."""
        return self._elapsed / self._count if self._count else None

    def tell(self, system: Label, start: int, outputs: list[Output]) -> None:
        driver, transform = self.driver, self._study.transform
        if self._study.is_kept:  # First, so that they are saved even if the evaluation fails.
            # As a tuple of floats, which the garbage collector does not have to follow.
            self._unsaved.append((driver.positions[system], start, tuple(outputs)))
        self._count, now = self._count + len(outputs), monotonic()
        self._elapsed, self._since = self._elapsed + now - self._since, now
        driver.tell(system, start, len(outputs), outputs if transform is None else list(map(transform, outputs)))
        if driver.stage > self._stage:
            self._stage = driver.stage
            if self._study.lacks_systems():  # It gives them their streams, and any outputs that it has.
                self.flush()
            self._inspect()
            self._since = monotonic()  # The first decision may take seconds to compile, which is no part of the pace.

    def flush(self) -> None:
        start = monotonic()
        if self._unsaved or self.heard:
            self._study.save(self._unsaved, self.heard)
            self._unsaved = []
            self.heard.clear()
        # Slow replications are saved one by one. Fast ones wait, to keep saving to a twentieth of the time.
        saved = monotonic()
        wait = min(_LONGEST_WAIT, 20 * (saved - start)) if self._study.is_kept else _LONGEST_WAIT
        if start > self._refresh_due:
            self.display.refresh(self.pace())
            self._refresh_due = start + _LONGEST_WAIT
        if start > self._warnings_due:
            for warning in sorted(set(self._study.model_warnings(self.driver)) - self._said):
                self._said.add(warning)
                say(f"Warning: {warning}")
            # Thousands of systems give many thousands of signs to go through.
            self._warnings_due = start + max(_LONGEST_WAIT, 50 * (monotonic() - saved))
        self.due = monotonic() + wait

    def _inspect(self) -> None:
        """Say early what the result will say, since the run may take hours. It looks at each doubling until it has."""
        driver = self.driver
        if driver.told > self._inspect_after or (driver.done and self._inspect_after < float("inf")):
            found = driver.early_warnings()
            self._inspect_after = float("inf") if found else 2 * driver.told
            for warning in found:
                say(f"Warning: {warning}")
        if not self._has_advised:
            self._advise()

    def _advise(self) -> None:
        """Offer the ways out, once, if a guard against rare events is all that a long wait is for."""
        outlook, pace = self.driver.outlook(), self.pace()
        left = (outlook.total or 0) - self.driver.told
        if outlook.is_flat and left > 0:
            cause = "No output has varied yet, so it is looking for a rare event"
        elif outlook.only_the_floor and left * (pace or 0) > _PATIENCE:
            cause = "The answer is settled but for the floor, which looks for a rare loss"
        else:
            self._has_advised = outlook.total is None  # A procedure with no forecast has no floor either.
            return
        self._has_advised = True
        say(
            f"{cause}: {display.left_to_do(left, pace)}. If the model has none, ask with "
            'assume="normal" (--assume normal), or with a lower floor.'
        )
