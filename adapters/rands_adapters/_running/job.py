"""Running one replication of a user's model."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

from rands_asktell import Stream
from rands_asktell._bridge import Context, Label, Metrics, Output, as_output

from .._basics.cautions import Caution
from .._basics.errors import ModelError, failure
from .._models.base import LabelledModel, Model, takes
from .._models.steady_state import SteadyState


class Job:
    """A model with its scenarios, and the metrics that it must give: all that a worker needs."""

    def __init__(self, model: Model, systems: Sequence[Label], scenarios: Any, metrics: Metrics) -> None:
        if not callable(model):
            raise TypeError(f"the model must be a callable (params, stream), not {model!r}")
        if not takes(model, 2):
            raise TypeError(
                "a model must take (params, stream); wrap a function of params alone in seeded(...), "
                "and one of (env, params, stream) in SimPyModel(...)"
            )
        if isinstance(scenarios, list | tuple) and list(systems) == list(range(len(scenarios))):
            scenarios = dict(enumerate(scenarios))
        if scenarios is not None:
            if not isinstance(scenarios, Mapping):
                raise TypeError(f"scenarios must map labels to parameters, not {scenarios!r:.60}")
            for label in systems:
                if label not in scenarios:
                    raise ValueError(f"scenarios has no entry for system {label!r}")
        self.model, self.scenarios, self.metrics = model, scenarios, list(metrics)
        self.excused: Set[str] = frozenset()  # metrics that may be NaN
        self._labelled = model if isinstance(model, LabelledModel) else None
        self.cautions: set[Caution] = set()  # all that its replications have raised

    def timing(self) -> dict[str, str]:
        """The model's warm-up and run or batch length, which a study must keep."""
        return dict(getattr(self.model, "_timing", {}))

    def doubts(self) -> list[str]:
        """The cautions that concern a metric that is used."""
        used = self.metrics
        return sorted({text for text, name in self.cautions if name is None or None in used or name in used})

    def context(self) -> Context:
        """What the result's warnings need to know of the model."""
        return Context(tuple(self.doubts()), self.model._batch if isinstance(self.model, SteadyState) else None)

    def output(self, system: Label, stream: Stream) -> Output:
        """Every number that the replication gives, or a ModelError."""
        params = system if self.scenarios is None else self.scenarios[system]
        try:
            value = self._labelled._output(system, params, stream) if self._labelled else self.model(params, stream)
        except (Exception, SystemExit) as error:
            raise failure(system, stream, error) from error
        try:
            return as_output(value, self.metrics, self.excused)
        except (TypeError, ValueError) as error:
            raise ModelError(system, stream.replication, stream.seed, str(error)) from None
