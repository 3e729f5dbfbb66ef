"""One question of a study, and the procedure that answers it."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from typing import Any, Self

from rands_asktell import Procedure, Request, Result, from_dict
from rands_asktell._bridge import (
    COMMON,
    ConflictError,
    Context,
    Driver,
    Family,
    Floats,
    Label,
    Metrics,
    Output,
    Run,
    consecutive,
    driver_of,
    has_values,
    procedures,
    result_from_dict,
)

from .._basics.signs import doubts, remarks
from .._basics.warnings import Caution, say
from .database import StudyError
from .matching import changed_warning, check_metric, check_scenarios, check_timing, has_metric, must_match, question_of
from .open_work_cache import StoredAgenda
from .parameters import for_a_result, typed
from .store import Store
from .stored_question import Question
from .transform import Treatment


class Study:
    """Decisions are made again from the outputs when they are needed, until there is a result. That is final.

    Systems are known by their positions among the question's own `labels`.
    """

    def __init__(self, source: str | os.PathLike[str] | Store, question: Question | None = None) -> None:
        """The question is the one that was asked last, unless it is given."""
        self.store = source if isinstance(source, Store) else Store.open(source)
        self.path, self.seed = self.store.path, self.store.seed
        self._agenda = StoredAgenda(self.store)
        self._of_model: Callable[[], Context] | None = None
        self.should_repeat = True  # whether a replication that did not repeat is worth a warning
        try:
            with self._transaction(writing=False):
                question = question or self.store.current()
            if question is None:
                raise StudyError(f"{self.path} holds no question yet; ask one from Python, or with `rands amend`")
        except BaseException:
            if self.store is not source:
                self.store.close()
            raise
        self._turn_to(question)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    @classmethod
    def create(cls, path: str | os.PathLike[str], procedure: Procedure, scenarios: Mapping[Any, Any] | None) -> Self:
        systems = {label: None if scenarios is None else scenarios[label] for label in procedure.systems}
        question, settings = Question.of(procedure, range(len(systems))), procedure.settings
        return cls(Store.create(path, settings["seed"], settings["crn"], systems, question))

    def _turn_to(self, question: Question) -> None:
        self.question, self.name, self.settings = question, question.procedure, question.settings
        self.labels = [self.store.labels[position] for position in question.systems]
        self.parameters = [self.store.parameters[position] for position in question.systems]
        self._procedure: Procedure | None = None
        self._typed: list[Any] | None = None
        self.treatment = Treatment.of(question.terms)
        self._read_at: int | None = None  # `Store.changes` when the outputs were last read
        self._is_whole = True  # whether every stored replication has what the question needs
        self._is_final = False  # whether the result is known to be stored

    @property
    def typed_parameters(self) -> list[Any]:
        """As a Python model gets them."""
        if self._typed is None:
            every = typed(self.store.parameters)
            self._typed = [every[position] for position in self.question.systems]
        return self._typed

    def _context(self, driver: Driver) -> Context:
        """With no model at hand, the stored cautions speak for it."""
        store, parameters = self.store, zip(self.labels, self.typed_parameters, strict=True)
        context = Context(parameters=for_a_result(dict(parameters))) if self._of_model is None else self._of_model()
        stored = store.cautions() if self._of_model is None else set()
        stored |= store.unrepeated() if self.should_repeat else set()
        found = doubts(stored, driver, uses_all="derived" in self.question.terms)
        notes = (*store.aside(self.question).values(), *sorted({*found, *context.notes}))
        return context._replace(notes=notes, reading=context.reading or remarks(stored))

    # Joining a run

    def take(self, procedure: Procedure, treatment: Treatment | None, context: Callable[[], Context]) -> None:
        """Answer the question with this fresh procedure, on all that is stored."""
        driver_of(procedure).adopt_streams(self.seed, self.question.systems)
        self._procedure, self.treatment, self._of_model = procedure, treatment, context
        self.save([])

    def attach(
        self,
        procedure: Procedure,
        scenarios: Mapping[Any, Any] | None,
        timing: Mapping[str, str],
        context: Callable[[], Context],
        terms: Mapping[str, Any],
    ) -> list[str]:
        """Make `procedure` this study's own: each gets the outputs that the other has. Returns any warnings."""
        driver, store = driver_of(procedure), self.store
        own = list(driver.runs())
        with self._transaction(writing=False):
            self._turn_to(question_of(store, self.question, procedure, terms))
            if not driver.seed_is_open:
                must_match(store, "seed", self.seed, driver.seed)
            changed = check_scenarios(store, self.question.systems, scenarios or {})
            for note in (notes := [changed_warning(changed)] if changed else []):
                say(f"Warning: {note}")
            renames = check_metric(store, self.question, driver)
            check_timing(store, timing)
            driver.adopt_streams(self.seed, self.question.systems)
            self._procedure, self._of_model = procedure, context
            is_other = self.question.needs_code() and self._answers_otherwise(driver)
            if not is_other and self._has_result():
                self._current()
                return notes
        with self._transaction(writing=True):
            if is_other:
                self.question.number = None
                store.put_question(self.question)
            for name, value in timing.items():
                store.set_meta(name, value)
            if renames:
                self.settings["metric"] = driver.metric
                store.put_question(self.question)
            if store.is_empty() or not has_metric(store):
                store.set_meta("metric", driver.metric if renames else None)
            self._write(self._current(), own)
        return notes

    def _answers_otherwise(self, driver: Driver) -> bool:
        """Code is not stored, so it decides again from the outputs. Is the stored answer some other code's?"""
        stored = (self._state() or {}).get("result")
        self._load(driver, None)
        self._read_at = self.store.changes()
        if stored is None:
            return False
        found = driver.result().to_dict()
        return any(found[key] != stored[key] for key in ("selected", "estimates", "counts", "stop_reason"))

    def hurry(self) -> None:
        """From now on, wait only a moment for another process. The user has asked to stop."""
        self.store.db.patience = 1

    # Reading

    def family(self, i: int) -> Family:
        return self.seed, COMMON if self.store.crn else self.question.systems[i]

    def metrics(self) -> Metrics:
        """Those that every output must hold."""
        with self._transaction(writing=False):
            return self._made().metrics

    def procedure(self) -> Procedure:
        with self._transaction(writing=False):
            self._current()
        assert self._procedure is not None
        return self._procedure

    def ask(self, ahead: int = 0) -> list[Request]:
        with self._transaction(writing=False):
            if self._has_result():
                return []
            if self._procedure is None and (spans := self._agenda.read(self.question, ahead)):
                return [Request(self.labels[i], start, stop - start, self.family(i)) for i, start, stop in spans]
            return self._current().ask(ahead)

    def cautions(self) -> set[Caution]:
        with self._transaction(writing=False):
            return self.store.cautions()

    def told(self) -> list[int]:
        """How many replications each system has."""
        with self._transaction(writing=False):
            counts = self.store.counts()
        return [counts.get(position, 0) for position in self.question.systems]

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
            return result_from_dict(stored, outputs)

    def _final_outputs(self) -> Mapping[Label, Floats]:
        if self._procedure is not None:
            return self._current().result().outputs
        if "derived" in self.question.terms or self.name.lower() not in procedures():
            return {}  # Only the code that asked the question can tell what they were.
        try:
            driver = self._made(unused=[len] * (1 + len(self.settings.get("subject_to", ()))))
            self._load(driver, self.store.state(self.question))  # An ended run never calls a Custom statistic.
            return driver.result().outputs
        finally:
            self._procedure = None

    def result(self, *, with_outputs: bool = False) -> Result:
        if (final := self.final_result(with_outputs=with_outputs)) is not None:
            return final
        with self._transaction(writing=False):
            context = self._context(driver := self._current())
        return driver.result(context)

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
        if (changes := self.store.changes()) != self._read_at:
            self._load(driver, self._state())
            self._read_at = changes
            self._agenda.doubt()
        return driver

    def _load(self, driver: Driver, state: Mapping[str, Any] | None) -> None:
        driver.load(((i, start, len(run), run) for i, start, run in consecutive(self._usable(driver))), state)

    def _made(self, unused: Any = None) -> Driver:
        if self._procedure is None:
            if self.name.startswith("Custom "):
                raise StudyError(
                    f"{self.path} asks with {self.name}, whose code is never stored; resume it from Python"
                )
            if "derived" in self.question.terms:
                raise StudyError(f"{self.path} asks about a function of the metrics, which is never stored; use Python")
            self._procedure, self._read_at = from_dict(self.question.snapshot(self.labels, self.seed), unused), None
            driver_of(self._procedure).metric_is_open = True
            driver_of(self._procedure).adopt_streams(self.seed, self.question.systems)
        return driver_of(self._procedure)

    def _usable(self, driver: Driver) -> Iterator[tuple[int, int, Output]]:
        """The stored outputs that hold the question's metrics. The other replications are open again."""
        own, metrics = {position: i for i, position in enumerate(self.question.systems)}, driver.metrics
        is_plain, self._is_whole = list(metrics) == [None], True
        for position, replication, output in self.store.outputs():
            if position in own:
                if self.treatment is not None:
                    output = self.treatment.or_nothing(output)
                if (is_plain and type(output) is float and output == output) or has_values(output, metrics):
                    yield own[position], replication, output
                else:
                    self._is_whole = False

    # Writing

    def tell(self, runs: Sequence[Run]) -> tuple[int, bool]:
        """Store checked outputs, all or none. Returns how many were new, and whether the study is done."""
        try:
            with self._transaction(writing=True):
                driver = self._current()
                before = driver.told
                for i, start, outputs in runs:
                    treated = outputs if self.treatment is None else list(map(self.treatment, _named(driver, outputs)))
                    _record(driver, self.labels[i], start, treated)
                self._write(driver, runs, {i for i, _, _ in runs})
                return driver.told - before, driver.done
        except BaseException:
            self._procedure, self._is_final = None, False  # It may hold outputs that the file does not.
            raise

    def save(self, runs: Sequence[Run], cautions: Set[Caution] = frozenset()) -> None:
        """Store outputs that the attached procedure has been told, and the doubts that came with them."""
        with self._transaction(writing=True):
            self.store.add_cautions(cautions)
            self._write(self._current(), runs)

    def note_unrepeated(self, cautions: Set[Caution]) -> None:
        """Store them, and have the attached procedure's answer carry them even if it has just ended."""
        self._is_final = False
        with self._transaction(writing=True):
            self.store.add_unrepeated(cautions)
            self.store.set_state(self.question, None)
            self._write(self._current(), [])

    def _write(self, driver: Driver, runs: Sequence[Run], touched: Set[int] = frozenset()) -> None:
        positions = self.question.systems
        self.store.put_outputs((positions[i], start, _named(driver, outputs)) for i, start, outputs in runs)
        self._agenda.write(self.question, driver, touched, self._is_whole)
        if self._has_result():
            return
        if driver.done:
            self.store.set_state(self.question, driver.state(self._context(driver)))
            return
        paused = (self.store.state(self.question) or {}).get("result")  # It stands until more outputs come.
        if paused is None or paused["total"] + paused["surplus"] != driver.told:
            self.store.set_state(self.question, driver.state())

    @contextmanager
    def _transaction(self, *, writing: bool) -> Iterator[None]:
        try:
            with self.store.transaction(writing=writing):
                yield
        except BaseException:
            self._agenda.doubt()
            raise


def _named(driver: Driver, outputs: Sequence[Output]) -> Sequence[Output]:
    """A plain number that stood for a named metric gets that name."""
    name = driver.metrics[0]
    return outputs if name is None else [x if isinstance(x, dict) else {name: x} for x in outputs]


def _record(driver: Driver, label: Label, start: int, outputs: Sequence[Output]) -> None:
    """Tell the procedure. If its evaluation fails, the outputs are still good, and `ask` gives the error."""
    before = driver.told
    try:
        driver.tell(label, start, len(outputs), outputs)
    except ValueError as error:
        if isinstance(error, ConflictError) or driver.told == before:
            raise


def open_or_create(path: str | os.PathLike[str], procedure: Procedure, scenarios: Mapping[Any, Any] | None) -> Study:
    return Study(path) if os.path.lexists(path) else Study.create(path, procedure, scenarios)
