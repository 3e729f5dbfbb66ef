"""One question of a study, and the procedure that answers it."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from itertools import chain, groupby, takewhile
from time import monotonic
from typing import Any, Self

from rands_asktell import Procedure, Request, Result, from_dict
from rands_asktell._bridge import Context, Driver, Label, Output, driver_of, forms, procedures, snapshot, spans, streams

from .._basics.signs import confirmed, remarks
from .._basics.types import Floats
from .._basics.versions import versions
from .._basics.warnings import ModelWarning
from . import retraction
from .database import StudyError
from .matching import current_question, enter_scenarios
from .open_work_cache import OpenWorkCache
from .parameters import for_a_result, typed
from .store import Store
from .stored_question import Question
from .transform import Transform

WARNINGS, _UNREPEATED = "cautions", "unrepeated"  # as the format names them
_SETUP = ("model", "warmup", "until", "batch", "initial_time", "simulated")
_REREADING = 20  # A run spends at most one part in this many on reading what other processes have stored.


class Study:
    """Decisions are made again from the outputs when they are needed, until there is a result. That is final.

    Systems are known by their positions among the question's own `labels`.
    """

    def __init__(self, source: str | os.PathLike[str] | Store, question: Question | None = None) -> None:
        """The question is the one that was asked last, unless it is given."""
        self.store = store = source if isinstance(source, Store) else Store.open(source)
        self.path, self.seed, self.is_kept = store.path, store.seed, store.is_kept
        self._open_work = OpenWorkCache(store)
        self._retractions: int | None = None  # how many there had been when the file was last read
        self._is_attached = False
        try:
            with self._transaction(writing=False):
                self.question = question or current_question(store)
                self.positions = [*self.question.systems, *store.added(self.question)]  # in the store
        except BaseException:
            if store is not source:
                store.close()
            raise
        self.name, self.settings = self.question.procedure, self.question.settings
        self.transform = Transform.of(self.question.terms)
        self.should_repeat = True  # whether a replication that did not repeat is worth a warning
        self.joining_warnings: list[str] = []  # on this asking alone, which go even with a stored answer
        self._procedure: Procedure | None = None
        self._scenarios: Mapping[Any, Any] | None = None
        self._warnings: set[ModelWarning] = set()  # about the model
        self._unrepeated: set[ModelWarning] = set()
        self._read_at: int | None = None  # `Store.changes` when the outputs were last read
        self._read_due = 0.0  # the time before which a save does not read what other processes have stored
        self._placed_at = -1  # the stage at which the added systems were last stored
        self._is_whole = True  # whether every stored replication has what the question needs
        self._is_final = False  # whether the result is known to be stored

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    def attach(self, procedure: Procedure, transform: Transform | None, scenarios: Mapping[Any, Any] | None) -> None:
        """Answer the question with this procedure."""
        driver_of(procedure).adopt_streams(self.seed, self.question.systems)
        self._procedure, self.transform, self._scenarios = procedure, transform, scenarios
        self._is_attached = True

    def answers_otherwise(self) -> bool:
        """Code is not stored, so it decides again from the outputs. Is the stored answer some other code's?"""
        with self._transaction(writing=False):
            stored = (self._state() or {}).get("result")
            self._load(self.driver, None)
        if not stored:
            return False
        found = self.driver.result().to_dict()
        return any(found[key] != stored[key] for key in ("selected", "estimates", "counts", "stop_reason"))

    # Reading

    @cached_property
    def labels(self) -> list[Label]:
        return list(map(self.store.labels.__getitem__, self.positions))

    def lacks_systems(self) -> bool:
        """Whether the procedure has added some that are not stored yet."""
        return self.is_kept and len(self.driver.labels) > len(self.positions)

    def family(self, i: int) -> streams.Family:
        return self.seed, streams.COMMON if self.store.crn else self.positions[i]

    @property
    def driver(self) -> Driver:
        """Of the procedure, which may not yet have what is stored."""
        return self._made()

    @cached_property
    def parameters(self) -> list[Any]:
        """As they were written."""
        return [self.store.parameters[position] for position in self.positions]

    @cached_property
    def typed_parameters(self) -> list[Any]:
        """As a Python model gets them."""
        return list(map(typed(self.store.parameters).__getitem__, self.positions))

    def catch_up(self) -> Procedure:
        """The procedure, with all that is stored."""
        with self._transaction(writing=False):
            self._current()
        assert self._procedure is not None
        return self._procedure

    def model_warnings(self, driver: Driver) -> list[str]:
        heard = self._warnings | self._unrepeated if self.should_repeat else self._warnings
        return confirmed(heard, driver, uses_all="derived" in self.question.terms)

    def _context(self, driver: Driver) -> Context:
        parameters, batch = {}, self.store.meta("batch")
        if self.is_kept and not self.store.has_long_parameters():  # `result` adds long ones, which are stored once.
            given = self._scenarios or dict(zip(self.labels, self.typed_parameters, strict=True))
            parameters = for_a_result({label: given.get(label) for label in driver.labels})
        warnings = (*self.store.aside(self.question).values(), *self.model_warnings(driver))
        reading = (*remarks(self._warnings), *retraction.remarks(self.store, self.positions))
        return Context(warnings, batch and float(batch), parameters=parameters, reading=reading)

    def ask(self, ahead: int = 0) -> list[Request]:
        with self._transaction(writing=False):
            if self._has_result():
                return []
            if self._procedure is None and (known := self._open_work.read(self.question, self.positions, ahead)):
                labels = self.labels
                return [Request(labels[i], start, stop - start, self.family(i)) for i, start, stop in known]
            driver = self._current()
        if self.lacks_systems():
            self.save([])
        return driver.ask(ahead)

    def told(self) -> list[int]:
        """How many replications each system has."""
        with self._transaction(writing=False):
            counts = self.store.counts()
        return [counts.get(position, 0) for position in self.positions]

    def has_ended(self) -> bool:
        with self._transaction(writing=False):
            return self._has_result()

    def final_result(self, *, with_outputs: bool = False) -> Result | None:
        """The result as it was stored, whatever a later release would make of the same outputs."""
        with self._transaction(writing=False):
            if "result" not in (state := self.store.state(self.question) or {}):
                return None
            outputs = self._final_outputs() if with_outputs else {}
        with self.store.readable("result"):
            stored = state["result"] | {"surplus": sum(self.told()) - state["result"]["total"]}
            return self._with_setup(snapshot.result_from_dict(stored, outputs))

    def _final_outputs(self) -> Mapping[Label, Floats]:
        if self._procedure is not None:
            return self._current().result().outputs
        if "derived" in self.question.terms or self.name.lower() not in procedures():
            return {}  # Only the code that asked the question can tell what they were.
        try:
            driver = self._made(unused=[len] * (3 + len(self.settings.get("subject_to", ()))))
            self._load(driver, self.store.state(self.question))  # An ended run never calls its code.
            return driver.result().outputs
        finally:
            self._procedure = self._read_at = None

    def result(self, *, with_outputs: bool = False) -> Result:
        if (found := self.final_result(with_outputs=with_outputs)) is not None:
            return found
        with self._transaction(writing=False):
            context = self._context(driver := self._current())
        return self._with_setup(driver.result(context))

    def _with_setup(self, result: Result) -> Result:
        with self._transaction(writing=False):
            setup = {key: str(value) for key in _SETUP if (value := self.store.meta(key)) is not None}
            setup["crn"] = "yes" if self.store.crn else "no"
        for key in self.question.terms.keys() & {"missing", "on_failure"}:
            setup[key] = ", ".join(f"{name or 'any'} = {x:g}" for name, x in self.question.terms[key].items())
        setup |= {"derived": "\n".join(self.question.terms["derived"])} if "derived" in self.question.terms else {}
        result = dataclasses.replace(result, setup=setup)
        if self._scenarios is not None or not self.store.has_long_parameters():
            return result
        return dataclasses.replace(
            result, parameters=for_a_result(dict(zip(self.labels, self.typed_parameters, strict=True)))
        )

    def _has_result(self) -> bool:
        self._is_final = self._is_final or "result" in (self._state() or ())
        return self._is_final

    def _state(self) -> dict[str, Any] | None:
        """What to go on from. An answer at a time limit stands only until then, if the procedure is at hand."""
        state = self.store.state(self.question)
        is_paused = state is not None and state.get("result", {}).get("stop_reason") == "time_limit"
        return None if is_paused and (self._procedure is not None or not self.question.needs_code()) else state

    def _current(self) -> Driver:
        """The procedure, with all that any process has stored."""
        driver = self._made()
        if self.is_kept and self.store.changes() != self._read_at:
            self._load(driver, self._state())
        return driver

    def _load(self, driver: Driver, state: Mapping[str, Any] | None) -> None:
        start = monotonic()
        driver.admit({self.store.labels[at]: self.store.parameters[at] for at in self.store.added(self.question)})
        self._place(driver)
        self._is_whole, stored = True, self.store.outputs()
        driver.load(
            ((i, first, len(run), run) for i, first, run in spans.consecutive(self._usable(driver, stored))), state
        )
        self._warnings |= self.store.warnings(WARNINGS + "*")
        self._unrepeated = self.store.warnings(_UNREPEATED)
        self._read_at, self._read_due = self.store.changes(), start + max(1, _REREADING * (monotonic() - start))
        self._open_work.distrust()

    def _made(self, unused: Any = None) -> Driver:
        if self._procedure is None:
            if self.name.startswith("Custom "):
                raise StudyError(
                    f"{self.path} asks with {self.name}, whose code is never stored; resume it from Python"
                )
            if "derived" in self.question.terms:
                raise StudyError(f"{self.path} asks about a function of the metrics, which is never stored; use Python")
            if unused is None and self.name == "Search" and self.question.needs_code():
                raise StudyError(
                    f"the search of {self.path} has a function, which is never stored; resume it from Python"
                )
            self._procedure, self._read_at = (
                from_dict(self.question.snapshot(self.store.labels, self.seed), unused),
                None,
            )
            driver_of(self._procedure).metric_is_open = True
            driver_of(self._procedure).adopt_streams(self.seed, self.question.systems)
        return driver_of(self._procedure)

    def _place(self, driver: Driver) -> None:
        """Find the systems that the procedure has added, as far as the store has them."""
        if driver.added:
            known = {str(label): position for position, label in enumerate(self.store.labels)}
            added = takewhile(known.__contains__, map(str, driver.added))
            self.positions = [*self.question.systems, *map(known.__getitem__, added)]
            driver.adopt_streams(self.seed, self.positions)
            for name in ("labels", "parameters", "typed_parameters"):
                vars(self).pop(name, None)

    def _store_added(self, driver: Driver) -> None:
        """A system that another question has run brings its outputs, on which the procedure may add yet more."""
        while len(driver.labels) > (count := len(self.positions)):
            enter_scenarios(self.store, {label: driver.added[label] for label in driver.labels[count:]}, adding=True)
            self._place(driver)
            stored = chain.from_iterable(map(self.store.outputs_of, self.positions[count:]))
            for i, start, outputs in spans.consecutive(self._usable(driver, stored)):
                _record(driver, driver.labels[i], start, outputs)
        if (added := self.positions[len(self.question.systems) :]) and driver.stage != self._placed_at:
            self.store.set_added(self.question, added)
            self._placed_at = driver.stage

    def _usable(self, driver: Driver, stored: Iterable[tuple[int, int, Output]]) -> Iterator[tuple[int, int, Output]]:
        """The stored outputs that hold the question's metrics. The other replications are open again."""
        own, metrics = {position: i for i, position in enumerate(self.positions)}, driver.metrics
        is_plain = list(metrics) == [None]
        for position, replication, output in stored:
            if position in own:
                if self.transform is not None:
                    output = self.transform.or_nothing(output)
                if (is_plain and type(output) is float and output == output) or forms.has_values(output, metrics):
                    yield own[position], replication, output
                else:
                    self._is_whole = False

    # Writing

    def tell(self, runs: Sequence[forms.Run]) -> tuple[int, bool]:
        """Store checked outputs, all or none. Returns how many were new, and whether the study is done."""
        try:
            with self._transaction(writing=True):
                driver = self._current()
                before = driver.told
                for i, start, outputs in runs:
                    treated = outputs if self.transform is None else list(map(self.transform, _named(driver, outputs)))
                    _record(driver, driver.labels[i], start, treated)
                self._write(driver, runs, {i for i, _, _ in runs})
                return driver.told - before, driver.done
        except BaseException:
            self._procedure, self._is_final = None, False  # It may hold outputs that the file does not.
            raise

    def save(self, runs: Sequence[forms.Run], warnings: Set[ModelWarning] = frozenset()) -> None:
        """Store outputs that the attached procedure has been told, and the warnings that came with them."""
        fresh = warnings - self._warnings
        if self.is_kept:
            with self._transaction(writing=True):
                # Each system's signs have a row of their own, so that a save need not rewrite all the others.
                for system, own in groupby(sorted(fresh, key=lambda w: str(w.system)), lambda w: w.system):
                    self.store.add_warnings(WARNINGS if system is None else f"{WARNINGS}/{system}", own)
                self._warnings |= fresh
                if self.driver.done or monotonic() > self._read_due:
                    self._current()
                elif self.store.changes() != self._read_at:
                    self._open_work.distrust()
                self._write(self.driver, runs)
        self._warnings |= fresh

    def note_model(self, name: str) -> None:
        """For the report: what is about to be simulated, when, and with which versions."""
        with self._transaction(writing=True):
            self.store.set_meta("model", name)
            self.store.set_meta("simulated", f"{date.today()}, with {versions()}")

    def add_unrepeated(self, warnings: Set[ModelWarning]) -> None:
        """A metric keeps those of the first check that it failed. The answer carries them even if it has just ended."""
        failed = {warning.metric for warning in self._unrepeated}
        if fresh := {warning for warning in warnings if warning.metric not in failed}:
            self._unrepeated, self._is_final = self._unrepeated | fresh, False
            with self._transaction(writing=True):
                self.store.add_warnings(_UNREPEATED, fresh)
                self.store.set_state(self.question, None)
                self._write(self._current(), [])

    def _write(self, driver: Driver, runs: Sequence[forms.Run], touched: Set[int] = frozenset()) -> None:
        self._store_added(driver)
        positions = self.positions
        self.store.put_outputs((positions[i], start, _named(driver, outputs)) for i, start, outputs in runs)
        self._open_work.write(self.question, driver, touched, self._is_whole)
        if self._has_result():
            return
        if driver.done:
            self.store.set_state(self.question, driver.state(self._context(driver)))
            return
        paused = (self.store.state(self.question) or {}).get("result")  # It stands until more outputs come.
        if paused is None or paused["total"] + paused["surplus"] != driver.told:
            self.store.set_state(self.question, driver.state())

    def _heed_retractions(self) -> None:
        """A procedure cannot forget an output, so one that may hold a retracted one is of no more use."""
        if self._retractions not in (None, count := retraction.retractions(self.store)):
            if self._is_attached:
                raise StudyError(f"outputs of {self.path} were retracted during this run; start it again to go on")
            self._procedure, self._is_final = None, False
            self._open_work.distrust()
        self._retractions = count

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[None]:
        try:
            with self.store.transaction(writing=writing):
                self._heed_retractions()
                yield
        except BaseException:
            self._open_work.distrust()
            self._placed_at = -1
            raise


def _named(driver: Driver, outputs: Sequence[Output]) -> Sequence[Output]:
    """A plain number that stood for a named metric gets that name."""
    name = next(iter(driver.metrics), None)
    return outputs if name is None else [x if isinstance(x, dict) else {name: x} for x in outputs]


def _record(driver: Driver, label: Label, start: int, outputs: Sequence[Output]) -> None:
    """Tell the procedure. If its evaluation fails, the outputs are still good, and `ask` gives the error."""
    before = driver.told
    try:
        driver.tell(label, start, len(outputs), outputs)
    except ValueError as error:
        if isinstance(error, forms.ConflictError) or driver.told == before:
            raise
