"""What a question does to an output before its procedure sees it. A study stores the output as it was."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from rands_asktell._bridge import Output, check, forms


@dataclass(frozen=True)
class Transform:
    """`missing` has the values that stand in for NaN, by metric, `derived` the functions of a replication, and
    `failure` the outputs that a failed replication counts as.

    The stand-in for UNNAMED serves a model's plain number, and any metric with none of its own.
    """

    missing: Mapping[str, float] = field(default_factory=dict)
    derived: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    failure: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, terms: Mapping[str, Any]) -> "Transform | None":
        return (
            cls(terms.get("missing", {}), {}, terms.get("on_failure", {}))
            if terms.keys() & {"missing", "on_failure"}
            else None
        )

    def terms(self) -> dict[str, Any]:
        """As a stored question states it."""
        terms = {"missing": dict(self.missing), "derived": list(self.derived), "on_failure": dict(self.failure)}
        return {name: value for name, value in terms.items() if value}

    def __call__(self, output: Output) -> Output:
        named = dict(output) if isinstance(output, dict) else {forms.UNNAMED: output}
        marks = {forms.STOOD_IN + forms.FAILED: float(forms.FAILED in named)} if self.failure else {}
        if forms.FAILED in named:
            if not self.failure:
                return {}
            named = dict(self.failure)
        elif len(self.failure) == 1 and list(named) == [forms.UNNAMED]:  # A plain number goes by that one name.
            named = dict.fromkeys(self.failure, named[forms.UNNAMED])
        for name, value in named.items() if self.missing else ():
            if (stand_in := self.missing.get(name, self.missing.get(forms.UNNAMED))) is not None:
                marks[forms.STOOD_IN + name] = float(value != value)
                named[name] = value if value == value else stand_in
        given = named[forms.UNNAMED] if list(named) == [forms.UNNAMED] else named
        derived = {name: _applied(name, function, given) for name, function in self.derived.items()}
        if len(named) == 1 and not derived:  # The marks must not hide which metric is the only one.
            named[forms.UNNAMED] = next(iter(named.values()))
        return named | derived | marks

    def or_nothing(self, output: Output) -> Output:
        """A stored output that lacks what a function needs is of no use, and will be simulated again."""
        try:
            return self(output)
        except ValueError:
            return {}


def _applied(name: str, function: Callable[[Any], Any], output: Output) -> float:
    try:
        value = function(dict(output) if isinstance(output, dict) else output)
        return math.nan if value != value else forms.as_number(value)
    except Exception as error:
        hint = "; of a model's outputs, only the numbers are kept" * isinstance(error, KeyError)
        raise ValueError(f"the function for {name!r} failed with {error!r} on {output!r:.200}{hint}") from error


def stand_ins(missing: Mapping[Any, float] | float | None, what: str = "missing") -> dict[str, float]:
    given = missing if isinstance(missing, Mapping) else {} if missing is None else {None: missing}
    return {
        check.metric(None if name == forms.UNNAMED else name) or forms.UNNAMED: check.between(f"a value of {what}", x)
        for name, x in given.items()
    }
