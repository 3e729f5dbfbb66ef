"""What a model is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from inspect import signature
from typing import Any, TypeAlias

from rands_asktell import Stream
from rands_asktell._bridge import Label

Model: TypeAlias = Callable[[Any, Stream], Any]


class LabelledModel(ABC):
    """A model that needs the system's label as well as its parameters."""

    def __call__(self, params: Any, stream: Stream) -> Any:
        return self._output(params if isinstance(params, str | int) else None, params, stream)

    @abstractmethod
    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any: ...


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with that many arguments."""
    try:
        signature(function, follow_wrapped=False).bind(*range(count))
    except ValueError:  # Some built-in callables have no signature.
        pass
    except TypeError:
        return False
    return True


def name_of(model: Any) -> str:
    """What a report calls it. A wrapper has its own `_name`."""
    model = getattr(model, "func", model)
    name = getattr(model, "_name", None) or getattr(model, "__name__", type(model).__name__)
    return str(name)
