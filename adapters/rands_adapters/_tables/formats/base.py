"""The interface of a format."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ..frame import FILE, Frame

Form = Literal["text", "json", "table"]
BENCHMARK, PARAMETERS, NONE = "benchmark", "params", "-"  # The last stands for no parameters.
TIMED = (FILE, BENCHMARK, PARAMETERS)  # The first of these that varies tells timed systems apart.


class Format(NamedTuple):
    """`tidy` gets the file in its `form`: as text, as parsed JSON, or as a Frame. `headings` mark its header."""

    name: str
    form: Form
    tidy: Callable[[Any], Frame | None]
    headings: tuple[str, ...] = ()
