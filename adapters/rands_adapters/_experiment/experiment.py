"""A model, its scenarios, and every replication run so far."""

import copy
import dataclasses
import os
import secrets
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any, Literal, Self

import rands_asktell
from rands_asktell import Mean, Percent, Procedure, Result, Space, Statistic
from rands_asktell._bridge import Label, check, listing, procedures, require

from .._basics.types import Goal, Limit
from .._models.base import Model
from .._reporting.report import report_all
from .._running.job import Job
from .._running.runner import Runner
from .._running.scenarios import label_of, labelled, spaces_by_level
from .._study import export, retraction
from .._study.joining import forget_repeats
from .._study.matching import check_timing, enter_scenarios, is_changed, must_match
from .._study.parameters import storable_all
from .._study.store import Store
from .._study.stored_question import Question
from .._study.study import Study
from .costs_and_metrics import costs_of, parameter_of, with_named_metrics
from .edits import Edits

Metric = str | Callable[[Any], float] | None
_AFTER_A_SEARCH = (
    "These are a search's finalists. It chose them on some of the same seeds, which may flatter them a little; a new "
    "seed would not."
)


class Experiment:
    """Ask any number of questions about a model's scenarios. Each reuses every replication run so far.

    An answer depends only on the question, the scenarios and the seed, and never on what was asked before.
    Every question takes its procedure's keywords, and `time_limit` in seconds. A metric is the name of one of
    the model's outputs, or a function of a replication's mapping of them.

    Args:
        model: A callable ``(params, stream)``, such as a `SimPyModel`, that returns a number or a mapping of them.
        scenarios: A mapping from labels to parameters, such as a `grid`; a list of labels, numbers, tuples or
            dicts; a DataFrame; or a `Space` to `search`.
        seed: Repeats the experiment exactly. A study file remembers it.
        crn: Whether the scenarios share their random numbers.
        study: A file that keeps every replication and answer, and from which the experiment resumes.
        workers, executor, progress, check, missing, on_failure, timeout: As for `run`. A scenario that is dropped
            for a failure is left out of that question alone.
    """

    def __init__(
        self,
        model: Model,
        scenarios: Any,
        *,
        seed: int | None = None,
        crn: bool = True,
        study: str | os.PathLike[str] | None = None,
        workers: int = 1,
        executor: Any = None,
        progress: bool | None = None,
        check: bool = True,
        missing: Mapping[Any, float] | float | None = None,
        on_failure: Literal["raise", "drop"] | Mapping[str, float] = "raise",
        timeout: float | None = None,
    ) -> None:
        self._space = scenarios if isinstance(scenarios, Space) else None
        given, timing = None if self._space else labelled(scenarios), Job(model, (), None, [None]).timing()
        self._finalists: list[Label] = []  # of the last search
        self._runner = Runner(
            model, workers, executor, progress, check, missing, on_failure, timeout, is_experiment=True
        )
        self._scenarios: dict[Label, Any] = {}
        self._answers: dict[int | None, tuple[int, Result]] = {}  # by the question's number, with the retractions
        self._entered: dict[Label, Any] = {}  # every scenario as it was given, whatever the model does to it
        self._edits = Edits()
        self._path = None if study is None else os.path.abspath(study)
        self._memory = _first_store(self._path, seed, crn)
        with self._store() as store:
            self._seed, self._crn = store.seed, store.crn
            with store.transaction(writing=False):
                check_timing(store, timing)
        if given is not None:
            self.add(given)

    # The questions

    def estimate(
        self,
        metrics: Metric | Sequence[Metric] = None,
        *,
        n: int | None = None,
        precision: float | Percent | Mapping[Any, float | Percent] | None = None,
        baseline: Any = None,
        statistic: Statistic = Mean(),
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """What does each scenario give, and how sure is that? Give `n` or a `precision`. See `Estimate`."""
        return self._ask(rands_asktell.Estimate, locals())

    def search(
        self,
        metric: Metric = None,
        *,
        budget: int,
        goal: Goal | None = None,
        delta: float | Percent | None = None,
        cost: Callable[[dict[str, Any]], float] | str | None = None,
        subject_to: Sequence[Limit] = (),
        start: Sequence[Mapping[str, Any]] = (),
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """Where in the `Space` is the best design, or the cheapest within limits? See `Search`.

        The other questions then cover its finalists.
        """
        return self._ask(rands_asktell.Search, locals())

    def best(
        self,
        metric: Metric = None,
        *,
        goal: Goal,
        delta: float | Percent | None = None,
        statistic: Statistic = Mean(),
        m: int = 1,
        subject_to: Sequence[Limit] = (),
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
        cost: Any = None,
    ) -> Result:
        """Which scenario is the best, to within `delta`? See `Best`. A `cost` is not used, and gets a warning."""
        return self._ask(rands_asktell.Best, locals())

    def cheapest(
        self,
        cost: Any,
        *,
        subject_to: Sequence[Limit],
        metric: Metric = None,
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """Which is the cheapest that meets the limits? See `Cheapest`.

        `cost` is a parameter's name, a mapping from labels, or a function of the parameters.
        """
        return self._ask(rands_asktell.Cheapest, locals())

    def feasible(
        self,
        subject_to: Sequence[Limit],
        *,
        metric: Metric = None,
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
        cost: Any = None,
    ) -> Result:
        """Which meet the limits? See `Feasible`."""
        return self._ask(rands_asktell.Feasible, locals())

    def compare(
        self,
        metric: Metric = None,
        *,
        baseline: Any,
        goal: Goal,
        delta: float | Percent,
        statistic: Statistic = Mean(),
        precision: float | Percent | None = None,
        subject_to: Sequence[Limit] = (),
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
        cost: Any = None,
    ) -> Result:
        """Which beat the `baseline`, a label or a scenario's parameters, and by how much? See `Compare`."""
        return self._ask(rands_asktell.Compare, locals())

    def pareto(
        self,
        goals: Mapping[Any, Goal],
        *,
        delta: Mapping[Any, float | Percent],
        subject_to: Sequence[Limit] = (),
        metric: Metric = None,
        assume: Literal["normal"] | None = None,
        alpha: float = 0.05,
        n0: int | None = None,
        floor: int | None = None,
        truncate: int = 100_000,
        budget: int | None = None,
        time_limit: float | None = None,
        cost: Any = None,
    ) -> Result:
        """Which offer the best trade-offs among several metrics? See `Pareto`."""
        return self._ask(rands_asktell.Pareto, locals())

    def _ask(self, kind: type[Procedure], arguments: dict[str, Any]) -> Result:
        settings = {name: value for name, value in arguments.items() if name != "self"}
        if settings.get("cost") is None and kind is not rands_asktell.Cheapest:
            settings.pop("cost", None)
        return self.run(kind, **settings)

    def run(self, kind: type[Procedure], *, time_limit: float | None = None, **settings: Any) -> Result:
        """Run any procedure class, such as ``KN``, on the same replications."""
        if not (isinstance(kind, type) and issubclass(kind, Procedure)):
            raise TypeError(f"run takes a procedure's class, such as KN, and then its keywords; not {kind!r:.60}")
        if own := settings.keys() & {"seed", "crn", "workers", "executor", "study", "missing"}:
            raise TypeError(
                f"{min(own)} belongs to the Experiment, since all of its questions share their replications"
            )
        if self._crn and not kind.rule.allows_crn:
            raise ValueError(f"{kind.__name__} needs independent systems, so it needs an Experiment with crn=False")
        time_limit = None if time_limit is None else check.between("time_limit", time_limit, 0)
        field, warnings = self._field(kind, settings), self._edits.warnings(self._scenarios)
        if isinstance(field, dict) and kind in procedures().values() and kind is not rands_asktell.Cheapest:
            warnings.append("The cost was not used. To allow for it, ask for the cheapest.")
        if settings.get("baseline") is not None:
            settings["baseline"] = self._label(settings["baseline"])
        named, derived = with_named_metrics(settings)
        procedure = kind(field, seed=self._seed, crn=self._crn, **named)
        job = self._runner.job(procedure, self._scenarios, derived)
        with self._store() as store:
            with store.transaction(writing=True):
                check_timing(store, job.timing())
                retracted = retraction.retractions(store)
                enter_scenarios(store, self._entered, adding=True)
            try:
                study, result = self._runner.answer(store, procedure, job, time_limit)
            finally:
                self._edits.accept(self._scenarios)
            if field is self._space:
                forget_repeats(store, study.question)
        # What one question does not need is kept for the next, so nothing is surplus.
        result = dataclasses.replace(result, surplus=0, warnings=(*warnings, *result.warnings))
        if field is self._space:
            self._take_finalists(result)
        elif not self._scenarios.keys().isdisjoint(self._finalists):
            result = dataclasses.replace(result, reading=(*result.reading, _AFTER_A_SEARCH))
        self._answers[study.question.number] = retracted, result
        return result

    def _field(self, kind: type[Procedure], settings: dict[str, Any]) -> Any:
        """A procedure's first argument. Any cost of each scenario is taken out of the settings."""
        if issubclass(kind, rands_asktell.Search):
            if self._space is None:
                raise ValueError("a search needs a Space, as in Experiment(model, Space(batch=range(1, 61)))")
            return self._space
        if self._space is not None and not self._scenarios:
            raise ValueError(
                "a Space is never listed, so there are no scenarios yet; search it first, or add some. To repeat a "
                "search that the study has finished costs no replications"
            )
        return costs_of(settings.pop("cost"), self._scenarios) if "cost" in settings else list(self._scenarios)

    def _take_finalists(self, result: Result) -> None:
        for label in self._finalists:
            self._scenarios.pop(label, None)
        self._finalists = [label for label in result.verdicts or () if label not in self._scenarios]
        if self._finalists:
            self.add({label: dict(result.parameters[label]) for label in self._finalists})

    # The field

    @property
    def scenarios(self) -> dict[Label, Any]:
        """Label -> parameters, of the scenarios that the next question will cover."""
        return dict(self._scenarios)

    def add(self, scenarios: Any) -> None:
        """Add scenarios for later questions. One that was dropped comes back with its replications."""
        given = labelled(scenarios)
        check.labels({**self._scenarios, **given}, 1)
        entered = storable_all(given)
        with self._store() as store, store.transaction(writing=False):
            known = entered.keys() & self._entered.keys()
            changed = [label for label in known if is_changed(store, label, self._entered[label], entered[label])]
            changed += enter_scenarios(store, entered, adding=False)
        self._edits.changed |= set(map(str, changed))
        self._entered |= entered
        self._edits.accept(given)
        self._scenarios |= given

    def drop(self, labels: Any) -> None:
        """Leave scenarios out of later questions: a label, or a list of them. Their replications are kept."""
        is_one = isinstance(labels, str | Mapping) or not isinstance(labels, Iterable)
        is_one |= isinstance(labels, tuple) and label_of(labels) in self._scenarios
        for label in {self._label(given) for given in ([labels] if is_one else labels)}:
            del self._scenarios[label]

    def split(self, factor: str) -> dict[Any, Self]:
        """For each level of a factor, an experiment on its scenarios. They all share their replications and answers."""
        parts: dict[Any, Self] = {}
        if self._space is not None and not self._scenarios:
            for level, space in spaces_by_level(self._space, factor).items():
                parts[level] = copy.copy(self)
                parts[level]._space, parts[level]._scenarios = space, {}
        for label, parameters in self._scenarios.items():
            level = parameter_of(factor, "split takes a parameter's name", label, parameters)
            level = level if isinstance(level, Hashable) else label_of(level)
            if level not in parts:
                parts[level] = copy.copy(self)
                parts[level]._scenarios = {}
            parts[level]._scenarios[label] = parameters
        return parts

    def _label(self, given: Any) -> Label:
        """The label of a scenario that is given by that, or by its parameters."""
        text = str(label_of(given))
        matches = [label for label in self._scenarios if str(label) == text]
        if not matches and isinstance(given, Mapping | tuple | float):
            matches = [
                label
                for label, own in self._scenarios.items()
                if isinstance(own, Mapping | tuple | float | int) and own == given
            ]
        if len(matches) != 1:
            raise ValueError(f"there is no scenario {text!r}; they are {listing(list(self._scenarios), 6, '; ')}")
        return matches[0]

    # What it holds

    @property
    def results(self) -> list[Result]:
        """The answers so far, in the order in which their questions were first asked."""
        with self._store() as store:
            with store.transaction(writing=False):
                questions = store.questions()
                void = retraction.retractions(store)
            for number in [number for number, (seen, _) in self._answers.items() if seen != void]:
                del self._answers[number]  # Only the study knows whether it still stands.
            found = (self._latest(store, question) for question in questions)
            return [dataclasses.replace(result, surplus=0) for result in found if result is not None]

    def _latest(self, store: Store, question: Question) -> Result | None:
        """Its answer from this experiment, unless there is none, or another program has gone on to the end."""
        _, own = self._answers.get(question.number, (0, None))
        if own is not None and own.stop_reason != "time_limit":
            return own
        stored = Study(store, question).final_result(with_outputs=True)
        return stored if own is None or (stored is not None and stored.stop_reason != "time_limit") else own

    def to_frame(self) -> Any:
        """A pandas table of every replication, with its scenario's parameters and all of its metrics."""
        pandas = require("pandas", "pandas")
        with self._store() as store, store.transaction(writing=False):
            header, rows = export.replications(store)
            return pandas.DataFrame(list(rows), columns=header)

    def report(self, path: str | os.PathLike[str], title: str | None = None) -> None:
        """Write every answer, with its pictures, to one HTML file. It needs the ``plot`` extra."""
        if not (results := self.results):
            raise ValueError("there is nothing to report yet; ask a question first")
        report_all(results, path, title)

    def __repr__(self) -> str:
        return f"<Experiment of {len(self._scenarios):,} scenarios, with seed {self._seed}>"

    @contextmanager
    def _store(self) -> Iterator[Store]:
        if self._memory is not None:
            yield self._memory
        else:
            with closing(Store.open(self._path or "")) as store:
                yield store


def _first_store(path: str | None, seed: int | None, crn: bool) -> Store | None:
    """Make the study, or see that it is this experiment's. Returns it if it is in memory."""
    seed, crn = None if seed is None else check.whole("seed", seed, 0), check.flag("crn", crn)
    if path is None or not os.path.lexists(path):
        store = Store.create(path, secrets.randbits(53) if seed is None else seed, crn, {})
        if path is None:
            return store
        store.close()
    with closing(Store.open(path)) as store:
        must_match(store, "seed", store.seed, store.seed if seed is None else seed)
        must_match(store, "crn", store.crn, crn)
    return None
