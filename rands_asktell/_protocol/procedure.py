"""The face of every procedure: ask, tell and the result."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter, Signature, signature
from typing import Any, ClassVar, Self, TypeVar

from .._basics import checks as check
from .._basics.types import Floats, Label, Systems
from .._inference.statistics import Custom
from .._legacy import go_by
from .._results.result import Result
from . import snapshot
from .driver import Driver
from .request import Request
from .rule import Rule
from .user_rules import is_outside

P = TypeVar("P", bound="Procedure")
_COMMON = ("metric", "seed", "budget")


class Procedure:
    """A selection procedure: it says what to simulate next, and takes the outputs back.

    To write one, give a subclass a `rule`; see docs/extending.md.

    Every procedure takes `systems`: their number, distinct labels, or a mapping whose keys are the labels.

    Args:
        goal: Whether the best system has the largest statistic, max, or the smallest, min.
        statistic: What to compare.
        metric: Which of a replication's named outputs to compare.
        alpha: The accepted chance that the guarantee fails; 0.05 unless given.
        n0: Replications of each system to start with.
        crn: Whether systems share their random numbers; on wherever the procedure allows it.
        seed: The root of all randomness. Unless given, a fresh one is drawn and recorded.
        budget: The most replications in all.
    """

    rule: ClassVar[type[Rule]]

    def __init_subclass__(cls) -> None:
        """A subclass that has only a `rule` takes that rule's fields as its arguments."""
        package = __name__.partition(".")[0]
        if cls.__module__.startswith(f"{package}.") and "rule" in vars(cls):
            go_by(package, cls)
        if cls.__init__ is Procedure.__init__ and hasattr(cls, "rule"):
            own = signature(cls.rule).parameters
            common = [Parameter(name, Parameter.KEYWORD_ONLY, default=None) for name in _COMMON if name not in own]
            first = Parameter("systems", Parameter.POSITIONAL_OR_KEYWORD)
            cls.__signature__ = Signature([first, *own.values(), *common])  # type: ignore[attr-defined]

    def __init__(
        self,
        systems: Systems,
        *,
        metric: str | None = None,
        seed: int | None = None,
        budget: int | None = None,
        **settings: Any,
    ) -> None:
        name, kind = _stored_name(type(self)), self.rule
        labels = check.labels(systems, kind.fewest_systems)
        k, (limit, other) = len(labels), kind.most_systems
        if k > limit:
            raise ValueError(
                f"{name} compares all pairs, so it takes at most {limit:,} systems, not {k:,}; use {other}"
            )
        if any(field.name == "budget" for field in dataclasses.fields(kind)):
            settings["budget"] = check.whole("budget", budget, 0)
        self._settings = rule = kind(**settings)
        if kind.has_goal:
            check.direction(rule.goal)
        rule.check(labels)
        rule.crn = check.flag("crn", rule.crn)
        if rule.crn and not kind.allows_crn:
            raise ValueError(
                f"{name} assumes that systems are simulated independently, so it cannot take crn=True; "
                "Race, KN and NelsonMatejcik use common random numbers"
            )
        if budget is not None:
            least, what = rule.least_budget(k), f"for a first stage of n0 = {rule.n0} replications a system"
            what = "to reach every system in every round" if least > k * rule.n0 else what
            budget = check.whole(f"{what}, budget", budget, least)
        seed = None if seed is None else check.whole("seed", seed, 0)
        self._driver = Driver(name, labels, rule, check.metric(metric), seed, budget)

    @property
    def systems(self) -> tuple[Label, ...]:
        """The labels, in order, with any that the procedure has added so far."""
        return tuple(self._driver.labels)

    @property
    def settings(self) -> dict[str, Any]:
        """Every keyword argument, with defaults and the seed filled in."""
        names = list(signature(type(self)).parameters)[1:]
        return {name: getattr(self._driver if name in _COMMON else self._settings, name) for name in names}

    @property
    def done(self) -> bool:
        """Whether the procedure has ended."""
        return self._driver.done

    def ask(self, ahead: int = 0) -> list[Request]:
        """Every request that is still unanswered; empty only when `done`. Asking twice is safe.

        `ahead` adds up to that many further replications of each system in contention, within the
        budget. They keep workers busy and never change the decision.
        """
        if type(ahead) is not int or ahead < 0:
            ahead = check.whole("ahead", ahead, 0)
        return self._driver.ask(ahead)

    def tell(self, request: Request, outputs: Iterable[Any]) -> None:
        """Take the outputs of `request`: a number or a mapping for each replication, or a column for each metric.

        Outputs may come in any order and grouping. A repeat is ignored. A bad or conflicting value of a
        metric that is used raises ValueError or TypeError, and then nothing from the call is kept.
        """
        if not isinstance(request, Request):
            raise TypeError(f"tell takes a Request from ask, not {request!r}; see tell_one")
        self._driver.tell(request.system, request.start, request.count, outputs, request._family)

    def tell_one(self, system: Label, replication: int, output: float | Mapping[str, Any]) -> None:
        """As `tell`, for a single replication."""
        if type(replication) is not int or replication < 0:
            replication = check.whole(f"system {system!r}: the replication", replication, 0)
        self._driver.tell(system, replication, 1, [output])

    def result(self) -> Result:
        """The result or, before the end, the standing so far."""
        return self._driver.result()

    def to_dict(self) -> dict[str, Any]:
        """A snapshot in strict JSON types, which `from_dict` restores."""
        return snapshot.write(self._driver, snapshot.header(self._driver, self.settings))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], statistic: Custom | Callable[[Floats], float] | None = None) -> Self:
        """Restore a snapshot of this class. Code is never stored, so give it again; see `rands_asktell.from_dict`."""
        if (name := snapshot.procedure_in(stored)).lower() != _stored_name(cls).lower():
            raise ValueError(f"the snapshot is of {name!r}, not of {_stored_name(cls)}")
        return restore(cls, stored, statistic)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(), snapshot.customs(self._driver, self.settings) or None)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__} of {len(self.systems)} systems: {settings}>"


def _stored_name(kind: type[Procedure]) -> str:
    """A rule from outside is marked, so that it is never taken for one of ours that has, or later gets, its name."""
    return f"Custom {kind.__name__}" if is_outside(kind.rule) else kind.__name__


def driver_of(procedure: Procedure) -> Driver:
    return procedure._driver


def restore(kind: type[P], stored: Mapping[str, Any], statistic: Any = None) -> P:
    try:
        settings = snapshot.settings_in(stored, statistic)
        procedure = kind(settings.pop("space") if "space" in settings else snapshot.systems_in(stored), **settings)
        snapshot.load(driver_of(procedure), stored)
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"the snapshot is damaged: {error!r}") from error
    return procedure
