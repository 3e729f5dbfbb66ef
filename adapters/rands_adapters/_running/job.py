"""Running one replication of a user's model."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

from rands_asktell import Stream
from rands_asktell._bridge import Label, Output, check, forms

from .._basics.errors import ModelError, NothingRecordedError, failure
from .._basics.signs import WATCHED
from .._basics.warnings import hear
from .._models import trends
from .._models.base import LabelledModel, Model, name_of, takes
from .._models.reading import Unreadable, not_kept
from .._study.transform import Transform


class Job:
    """A model with its scenarios, and the metrics that it must give: all that a worker needs."""

    def __init__(
        self,
        model: Model,
        systems: Sequence[Label],
        scenarios: Any,
        metrics: forms.Metrics,
        transform: Transform | None = None,
    ) -> None:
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
        self.transform = transform
        self.added: dict[Label, Any] = {}  # the parameters of the systems that the procedure adds
        self.takes_plain = False  # whether a plain number may stand for the one metric, as it does in `tell`
        self._labelled = model if isinstance(model, LabelledModel) else None

    def with_model(self, model: LabelledModel) -> "Job":
        job = copy.copy(self)
        job.model = job._labelled = model
        return job

    def timing(self) -> dict[str, str]:
        """The model's warm-up and run or batch length, which a study must keep."""
        return dict(getattr(self.model, "_timing", {}))

    def name(self) -> str:
        return name_of(self.model)

    def _uses(self, name: str) -> bool:
        return None in self.metrics or name in self.metrics or bool(self.transform and self.transform.derived)

    def output(self, system: Label, stream: Stream) -> Output:
        """Every number that the replication gives, before any transform, or a ModelError."""
        if system in self.added:
            params = copy.copy(self.added[system])  # The procedure keeps its own.
        else:
            params = system if self.scenarios is None else self.scenarios[system]
        try:
            if stream.replication < WATCHED:
                value = trends.watched(self._call, system, params, stream)
            else:
                value = self._call(system, params, stream)
        except (Exception, SystemExit) as error:
            if not (isinstance(error, NothingRecordedError) and self.transform and self.transform.missing):
                if (output := self.after(failed := failure(system, stream, error))) is None:
                    raise failed from error
                return output
            value = math.nan
        try:
            if self.takes_plain and not hasattr(value, "keys"):
                return forms.as_number(value)
            output = (
                forms.as_output(value, self.metrics) if self.transform is None else self._checked(value, self.transform)
            )
        except (TypeError, ValueError) as error:
            for name, item in value.items() if isinstance(value, dict) else ():
                if isinstance(item, Unreadable) and self._uses(check.name_of(name)):
                    raise failure(system, stream, item.error) from item.error
            remedy = "; have the model return a value, or give a stand-in as missing={metric: value}"
            reason = str(error) + remedy * isinstance(error, forms.NaNError)
            raise ModelError(system, stream.replication, stream.seed, reason) from error.__cause__
        if isinstance(output, dict) and (type(value) is not dict or len(output) < len(value)):
            for name, item in forms.named_values(value).items():
                if name not in output:
                    hear(not_kept(name, item))
        return output

    def after(self, error: ModelError) -> Output | None:
        """What to record of a replication that raised or timed out, if the run is to go on."""
        if self.transform is None or not self.transform.failure:
            return None
        output = {forms.FAILED: math.nan}
        if forms.has_values(self.transform.or_nothing(output), self.metrics):
            return output
        error.reason += f"; on_failure has {list(self.transform.failure)}, which is not all that the question needs"
        error.args = ModelError(error.system, error.replication, error.seed, error.reason).args
        return None

    def _call(self, system: Label, params: Any, stream: Stream) -> Any:
        return self._labelled._output(system, params, stream) if self._labelled else self.model(params, stream)

    def _checked(self, value: Any, transform: Transform) -> Output:
        output = forms.as_output(value, (), may_be_nan=True)
        if not forms.has_values(treated := transform(output), self.metrics):
            # The model's own value names the cause best, unless a transform has changed it.
            forms.as_output(treated if transform.derived else value, self.metrics)
            forms.as_output(treated, self.metrics)
        return output
