"""Running one replication of a user's model."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any, TypeAlias

from rands_asktell import Result, Stream
from rands_asktell._basics.types import Label
from rands_asktell._protocol.outputs import as_number, where

from .._basics.cautions import Caution

Model: TypeAlias = Callable[[Any, Stream], Any]


class ModelError(RuntimeError):
    """A replication failed. Its request stays open, and all finished work is kept.

    Attributes:
        system, replication, seed: Which one failed; `seed` is its ``stream.seed``.
        reason: What went wrong. The model's own exception, if any, is ``__cause__``.
    """

    def __init__(self, system: Label, replication: int, seed: int, reason: str) -> None:
        super().__init__(system, replication, seed, reason)
        self.system, self.replication, self.seed, self.reason = system, replication, seed, reason

    def __str__(self) -> str:
        return f"{where(self.system, self.replication)}, seed {self.seed}: {self.reason}"


class AdapterError(RuntimeError):
    """A failure that an adapter has already put in words, so that a traceback would add nothing."""


def failure(system: Label, stream: Stream, error: BaseException) -> ModelError:
    reason = str(error) if isinstance(error, AdapterError) else f"the model raised {error!r}"
    return ModelError(system, stream.replication, stream.seed, reason)


class LabelledModel(ABC):
    """A model that needs the system's label as well as its parameters."""

    def __call__(self, params: Any, stream: Stream) -> Any:
        return self._output(params if isinstance(params, str | int) else None, params, stream)

    @abstractmethod
    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any: ...

    def _reviewed(self, result: Result) -> Result:
        return result


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with that many arguments."""
    try:
        signature(function, follow_wrapped=False).bind(*range(count))
    except ValueError:  # Some built-in callables have no signature.
        pass
    except TypeError:
        return False
    return True


class Job:
    """A model with its scenarios and metric: all that a worker needs."""

    def __init__(self, model: Model, systems: Sequence[Label], scenarios: Any, metric: str | None) -> None:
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
        self.model, self.scenarios, self.metric = model, scenarios, metric
        self._labelled = model if isinstance(model, LabelledModel) else None
        self.cautions: set[Caution] = set()  # all that its replications have raised

    def timing(self) -> dict[str, str]:
        """The model's warm-up and run or batch length, which a study must keep."""
        return dict(getattr(self.model, "_timing", {}))

    def doubts(self) -> list[str]:
        """The cautions that concern the compared output."""
        return sorted(text for text, name in self.cautions if None in (name, self.metric) or name == self.metric)

    def reviewed(self, result: Result) -> Result:
        """The result with any warnings of the model's own."""
        result = self._labelled._reviewed(result) if self._labelled else result
        return dataclasses.replace(result, warnings=(*self.doubts(), *result.warnings))

    def output(self, system: Label, stream: Stream) -> float:
        """The replication's output, or a ModelError."""
        params = system if self.scenarios is None else self.scenarios[system]
        try:
            value = self._labelled._output(system, params, stream) if self._labelled else self.model(params, stream)
        except (Exception, SystemExit) as error:
            raise failure(system, stream, error) from error
        try:
            return as_number(value if self.metric is None and type(value) is float else self._pick(value))
        except (TypeError, ValueError) as error:
            raise ModelError(system, stream.replication, stream.seed, str(error)) from None

    def _pick(self, value: Any) -> Any:
        metric = self.metric
        if not hasattr(value, "keys"):  # Not `Mapping`, which a pandas Series is not.
            if metric is not None:
                raise TypeError(f"metric={metric!r} needs a mapping, but the model returned {value!r:.60}")
            return value
        names = list(value.keys())
        if metric is None and len(names) == 1:
            return value[names[0]]
        if metric not in names:
            wrong = "the model returned several values" if metric is None else f"there is no metric {metric!r}"
            raise ValueError(f"{wrong}; choose a metric from {names}")
        return value[metric]
