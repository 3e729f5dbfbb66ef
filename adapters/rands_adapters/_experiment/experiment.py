"""A model, its scenarios, and every replication run so far."""

import dataclasses
import os
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any, Literal

import rands_asktell
from rands_asktell import Percent, Procedure, Result
from rands_asktell._bridge import Goal, Label, Limit, check, listing, procedures, require

from .._models.base import Model
from .._reporting.report import report_all
from .._running.job import Job
from .._running.scenarios import label_of, labelled
from .._study import export
from .._study.matching import check_timing, enter_scenarios, is_changed, must_match
from .._study.parameters import storable
from .._study.store import Store
from .._study.transform import Treatment, stand_ins
from .asking import Asker
from .costs_and_metrics import costs_of, with_named_metrics
from .edits import Edits

Metric = str | Callable[[Any], float] | None


class Experiment:
    """Ask any number of questions about a model's scenarios. Each reuses every replication run so far.

    An answer depends only on the question, the scenarios and the seed, and never on what was asked before.
    Every question takes its procedure's keywords, and `time_limit` in seconds. A metric is the name of one of
    the model's outputs, or a function of a replication's mapping of them.

    Args:
        model: A callable ``(params, stream)``, such as a `SimPyModel`, that returns a number or a mapping of them.
        scenarios: A mapping from labels to parameters, such as a `grid`; a list of labels, numbers, tuples or
            dicts; or a DataFrame.
        seed: Repeats the experiment exactly. A study file remembers it.
        crn: Whether the scenarios share their random numbers.
        study: A file that keeps every replication and answer, and from which the experiment resumes.
        workers, executor, progress: As for `run`.
        check: Whether to run two replications again, early on, and warn if their outputs differ.
        missing: For each metric, the value that stands in for NaN; or one value for all.
        on_failure: "drop" sets aside a scenario whose replication fails, for that question.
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
        on_failure: Literal["raise", "drop"] = "raise",
    ) -> None:
        given, timing = labelled(scenarios), Job(model, (), None, [None]).timing()
        self._asker = _asker(model, workers, executor, progress, check, on_failure)
        self._missing, self._scenarios = stand_ins(missing), dict[Label, Any]()
        self._entered: dict[Label, Any] = {}  # every scenario as it was given, whatever the model does to it
        self._edits = Edits()
        self._path = None if study is None else os.path.abspath(study)
        self._memory = _first_store(self._path, seed, crn)
        with self._store() as store:
            self._seed, self._crn = store.seed, store.crn
            with store.transaction(writing=False):
                check_timing(store, timing)
        self._timing = timing
        self.add(given)

    # The questions

    def best(
        self, metric: Metric = None, *, goal: Goal, delta: float | Percent | None = None, **settings: Any
    ) -> Result:
        """Which scenario is the best, to within `delta`? See `Best`."""
        return self.run(rands_asktell.Best, metric=metric, goal=goal, delta=delta, **settings)

    def cheapest(self, cost: Any, *, subject_to: Sequence[Limit], **settings: Any) -> Result:
        """Which is the cheapest that meets the limits? See `Cheapest`.

        `cost` is a parameter's name, a mapping from labels, or a function of the parameters.
        """
        return self.run(rands_asktell.Cheapest, cost=cost, subject_to=subject_to, **settings)

    def feasible(self, subject_to: Sequence[Limit], **settings: Any) -> Result:
        """Which meet the limits? See `Feasible`."""
        return self.run(rands_asktell.Feasible, subject_to=subject_to, **settings)

    def compare(
        self, metric: Metric = None, *, baseline: Any, goal: Goal, delta: float | Percent, **settings: Any
    ) -> Result:
        """Which beat the `baseline`, a label or a scenario's parameters, and by how much? See `Compare`."""
        return self.run(rands_asktell.Compare, metric=metric, baseline=baseline, goal=goal, delta=delta, **settings)

    def pareto(self, goals: Mapping[Any, Goal], *, delta: Mapping[Any, float | Percent], **settings: Any) -> Result:
        """Which offer the best trade-offs among several metrics? See `Pareto`."""
        return self.run(rands_asktell.Pareto, goals=goals, delta=delta, **settings)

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
        costs = costs_of(settings.pop("cost"), self._scenarios) if "cost" in settings else None
        if "baseline" in settings:
            settings["baseline"] = self._label(settings["baseline"])
        named, derived = with_named_metrics(settings)

        def make(labels: Sequence[Label]) -> Procedure:
            systems = labels if costs is None else {label: costs[label] for label in labels}
            return kind(systems, seed=self._seed, crn=self._crn, **named)

        make(list(self._scenarios))  # Nothing is written for a question that makes no sense.
        notes = self._edits.warnings(self._scenarios)
        if costs is not None and kind in procedures().values() and kind is not rands_asktell.Cheapest:
            notes.append("The cost was not used. To allow for it, ask for the cheapest.")
        with self._store() as store:
            with store.transaction(writing=True):
                check_timing(store, self._timing)
                for name, value in self._timing.items():
                    store.set_meta(name, value)
                enter_scenarios(store, self._entered, adding=True)
            try:
                treatment = Treatment(self._missing, derived)
                return self._asker.answer(store, self._scenarios, make, treatment, time_limit, notes)
            finally:
                self._edits.accept(self._scenarios)

    # The field

    @property
    def scenarios(self) -> dict[Label, Any]:
        """Label -> parameters, of the scenarios that the next question will cover."""
        return dict(self._scenarios)

    def add(self, scenarios: Any) -> None:
        """Add scenarios for later questions. One that was dropped comes back with its replications."""
        given = labelled(scenarios)
        check.labels({**self._scenarios, **given}, 1)
        entered = {label: storable(parameters) for label, parameters in given.items()}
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
            found = (self._asker.latest(store, question) for question in questions)
            return [dataclasses.replace(result, surplus=0) for result in found if result is not None]

    def to_frame(self) -> Any:
        """A pandas table of every replication, with its scenario's parameters and all of its metrics."""
        pandas = require("pandas", "pandas")
        with self._store() as store, store.transaction(writing=False):
            header, rows = export.replications(store)
            return pandas.DataFrame(list(rows), columns=header)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write every answer, with its pictures, to one HTML file. It needs the ``plot`` extra."""
        if not (results := self.results):
            raise ValueError("there is nothing to report yet; ask a question first")
        report_all(results, path)

    def __repr__(self) -> str:
        return f"<Experiment of {len(self._scenarios):,} scenarios, with seed {self._seed}>"

    @contextmanager
    def _store(self) -> Iterator[Store]:
        if self._memory is not None:
            yield self._memory
        else:
            with closing(Store.open(self._path or "")) as store:
                yield store


def _asker(model: Model, workers: int, executor: Any, progress: bool | None, checks: bool, on_failure: str) -> Asker:
    if on_failure not in ("raise", "drop"):
        raise ValueError(f'on_failure must be "raise" or "drop", not {on_failure!r}')
    checks = check.flag("check", checks)
    return Asker(model, check.whole("workers", workers, 1), executor, progress, on_failure == "drop", checks)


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
