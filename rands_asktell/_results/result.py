"""What a procedure found."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import inf
from typing import Any

from .._basics.extras import require
from .._basics.plain import copied
from .._basics.types import Floats, Label
from . import display
from .estimate_tables import tidy_columns
from .findings import Findings
from .tables import parameter_columns, unused_name


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Findings):
    """The answer of any procedure. It prints as a verdict and a table; see docs/results.md.

    Attributes:
        procedure, statistic, metric: What was run, what it estimated, and of which named output.
        goal: Whether the largest ("max") or the smallest ("min") estimate is best; None for `FixedWidth`.
        selected: The selected labels, best first.
        estimates, counts: Each system's estimate, and the replications of it that were used.
        total, surplus: Replications used; replications told but not needed.
        intervals: Label -> (low, high), or None where the procedure justifies none. They are for a
            system minus the best of the others, except under `FixedWidth`.
        guarantee: What is claimed and under which assumptions, or None.
        stop_reason: "complete", "budget", "time_limit" or "truncated"; None before the end.
        stages, history: How often the data was evaluated; a compact trace of that.
        warnings: Reasons for doubt, each with what to do.
        seed: The root seed, which repeats the run.
        details: The procedure's own figures.
        outputs: Label -> the outputs used, in replication order. Not part of `to_dict`.
        answer: The answer in one sentence, from the procedures that can say at any moment what has been shown.
        gap: For `Best`, how far from the best the leader can be. None where nothing is shown yet.
        verdicts: Label -> a word, such as "selected", "worse" or "close". After a search, only its finalists have one.
        metrics, errors: Metric -> label -> the mean over the replications used, and its standard error.
        missing: Metric -> label -> how many of those replications had no value, where any had none.
        parameters: Label -> the scenario's parameters, where they are known.
        bounds: Metric -> label -> a Student t interval at 1 - alpha for that mean on its own. It is only a guide, since
            the counts depended on the outputs. A model that gives one number has the metric "output".
            For `Estimate` they are the answer, and for its statistic.
        likely: What `selected` would be if the estimates were the truth. It claims nothing.
        remaining: A forecast of the replications still needed: 0 at the end, and None where nothing can be said.
        pace: The seconds that each replication took, if the run was timed and has some left. Not part of `to_dict`.
        reading: How the outputs were read: the form of a table, and anything that was left out.
        summary: The guarantee in one plain sentence, without its exact conditions.
        differences: For `Estimate` with a baseline: metric -> label -> an interval for a system minus the baseline.
        failures: Label -> how many of its replications failed, and count as the outputs of `on_failure`.
        setup: What is known of how the model was run, such as its warm-up. Not part of `to_dict`.
    """

    def to_dict(self) -> dict[str, Any]:
        """The result in strict JSON types. Keys are labels as text; ``systems`` has the labels themselves."""
        stored = {
            item.name: value
            for item in fields(self)
            # What only some results have is left out of the others.
            if item.name not in ("outputs", "pace", "setup")
            and ((value := getattr(self, item.name)) or item.compare or (item.default is None and value is not None))
        }
        if self.verdicts is None:
            del stored["gap"], stored["verdicts"]
        plain: dict[str, Any] = copied({"best": self.best, **stored, "systems": list(self.counts)})
        return plain

    def to_frame(self) -> Any:
        """A pandas table with a row for each system, and a column for each parameter and metric.

        That of an `Estimate` has a row for each system and metric.
        """
        pandas = require("pandas", "pandas")
        if "table" in self.details:
            return pandas.DataFrame(tidy_columns(self))
        chosen = set(self.selected)
        columns: dict[str, list[Any]] = {
            "estimate": list(self.estimates.values()),
            "count": list(self.counts.values()),
            "selected": [label in chosen for label in self.counts],
        }
        if self.intervals is not None:
            for side, name in enumerate(("low", "high")):
                columns[name] = [self.intervals.get(label, (None, None))[side] for label in self.counts]
        if self.verdicts is not None:
            columns["verdict"] = [self.verdicts.get(label) for label in self.counts]
        if self.failures:
            columns["failed"] = [self.failures.get(label, 0) for label in self.counts]
        for name, values in parameter_columns(self.parameters, list(self.counts)).items():
            columns[unused_name(name, "parameter", columns)] = values
        for name, means in self.metrics.items():
            columns[unused_name(name, "mean", columns)] = list(means.values())
        return pandas.DataFrame(columns, index=pandas.Index(list(self.counts), name="system"))

    def all_pairs(self) -> dict[tuple[Label, Label], tuple[float, float]]:
        """(a, b) -> the interval for a minus b, from a `Bootstrap` that finished: Lee and Nelson's equation (4).

        They hold together with the guarantee and with `intervals`, which follow from them.
        """
        if self.procedure != "Bootstrap" or not self.intervals:
            raise ValueError(
                "only a Bootstrap that has finished gives intervals for all pairs; Compare gives them against one "
                "system"
            )
        low, high = min(self.intervals.values(), key=lambda pair: abs(pair[0]))
        delta, estimates = (high - low) / 2, self.estimates.items()
        return {(a, b): (x - y - delta, x - y + delta) for a, x in estimates for b, y in estimates if a != b}

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)


def result_from_dict(stored: Mapping[str, Any], outputs: Mapping[Label, Floats]) -> Result:
    """Undo `Result.to_dict`."""
    labels = {str(label): label for label in stored["systems"]}

    def by_label(values: Mapping[str, Any]) -> dict[Label, Any]:
        return {labels[key]: float("nan") if value is None else value for key, value in values.items()}

    values = {item.name: stored[item.name] for item in fields(Result) if item.name in stored}
    for name in values.keys() & {"selected", "history", "warnings", "reading", "likely"}:
        values[name] = tuple(values[name])
    for name in ("counts", "estimates"):
        values[name] = by_label(values[name])
    for name in ("verdicts", "parameters", "failures"):
        if values.get(name) is not None:
            values[name] = {labels[key]: value for key, value in values[name].items()}
    for name in values.keys() & {"metrics", "errors", "missing"}:
        values[name] = {metric: by_label(column) for metric, column in values[name].items()}
    for name in values.keys() & {"bounds", "differences"}:
        values[name] = {
            metric: {labels[key]: (-inf if a is None else a, inf if b is None else b) for key, (a, b) in column.items()}
            for metric, column in stored[name].items()
        }
    if stored["intervals"] is not None:
        values["intervals"] = {labels[key]: tuple(pair) for key, pair in stored["intervals"].items()}
    return Result(**values, outputs=outputs)
