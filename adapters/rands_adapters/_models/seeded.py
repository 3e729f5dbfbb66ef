"""Models that draw from the global random generators."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from rands_asktell import Stream
from rands_asktell._bridge import Label

from .base import LabelledModel, Model, name_of, takes
from .global_random import GlobalState
from .steady_state import SteadyState


class Seeded(LabelledModel):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._timing = function, getattr(function, "_timing", {})
        self._name = name_of(function)

    def __reduce__(self) -> tuple[Any, ...]:
        return seeded, (self._function,)

    @cached_property
    def _takes_a_stream(self) -> bool:
        # A second argument with a default is the function's own, and no place for a stream.
        return not takes(self._function, 1)

    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any:
        with GlobalState(stream).in_place():
            if isinstance(self._function, LabelledModel):
                return self._function._output(system, params, stream)
            return self._function(params, stream) if self._takes_a_stream else self._function(params)


def seeded(function: Callable[..., Any]) -> Model:
    """A model from one that draws from the global ``random`` or ``numpy.random``.

    `function` takes ``(params)`` or ``(params, stream)``, or is a `SimPyModel` or a `SteadyState`. Both
    generators are seeded from the stream for each replication, or each long run, and restored afterwards.
    """
    if isinstance(function, SteadyState):
        return function._with_global_state()
    if not callable(function) or not (takes(function, 1) or takes(function, 2)):
        raise TypeError(
            f"seeded takes a function of (params) or (params, stream), not {function!r}; "
            "put one of (env, params, stream) in SimPyModel(...) first"
        )
    return Seeded(function)
