"""SimPy models as independent replications."""

import math
from collections.abc import Callable, Generator
from types import GeneratorType
from typing import Any, TypeAlias

import simpy

from rands_asktell import Stream
from rands_asktell._bridge import check

from .._basics.errors import AdapterError
from .base import name_of
from .clock import await_event, has_future, ran_itself, run_dry, run_to
from .monitors import Watch
from .queues import Queues
from .reading import check_readable, final_reading
from .trends import PARTS, is_watching

Build: TypeAlias = Callable[[simpy.Environment, Any, Stream], Any]


def checked_build(build: Build) -> Build:
    if not callable(build):
        raise TypeError(f"build must be a function (env, params, stream), not {build!r}")
    return build


def checked_warmup(warmup: float, length: float = math.inf) -> float:
    return check.between("warmup, a length of time, if not 0,", warmup, 0, length) if warmup != 0 else 0.0


def checked_start(initial_time: float) -> float:
    check.between("initial_time", initial_time)
    return initial_time  # A whole number stays whole, as it does in SimPy.


class SimPyModel:
    """A model that runs ``build(env, params, stream)`` in a fresh SimPy environment.

    `build` is one of:

    - A process. What it returns is the output, and `until`, if given, is a time limit.
    - A function that starts processes and returns what to read at `until`: a `Tally`, a `Level`, a
      callable, or a mapping of them. ``until=math.inf`` runs until nothing more can happen.

    The clock starts at `initial_time`, and `until` is a time on that clock. Every monitor that the run
    has made is reset when a length of `warmup` has passed.
    """

    _initial_time: float = 0

    def __init__(self, build: Build, *, until: float | None = None, warmup: float = 0, initial_time: float = 0) -> None:
        self._build, self._initial_time = checked_build(build), checked_start(initial_time)
        self._until = until if until is None or until == math.inf else check.between("until", until, initial_time)
        self._warmup = checked_warmup(warmup, math.inf if self._until is None else self._until - initial_time)
        self._timing = {"warmup": str(self._warmup), "until": str(self._until)}
        self._timing["initial_time"], self._name = str(float(initial_time)), name_of(build)

    def __call__(self, params: Any, stream: Stream) -> Any:
        env = simpy.Environment(self._initial_time)
        queues = Queues(env) if is_watching() else None
        with Watch() as watch:
            warming = env.process(self._warm_up(env, watch)) if self._warmup else None
            source = self._replicate(env, params, stream, watch)
            if warming is not None and warming.is_alive:
                raise AdapterError(f"the run ended at time {env.now:g}, before its warm-up of {self._warmup:g}")
            if type(source) is float and not (watch.read or self._warmup):
                return source
            if queues is not None and queues.are_long():
                watch.left_queued = watch.totals()
            return final_reading(source, env, watch, self._warmup)

    def _warm_up(self, env: simpy.Environment, watch: Watch) -> Generator[Any, Any, None]:
        yield env.timeout(self._warmup)
        if self._until == math.inf and not has_future(env):
            raise AdapterError(f"the run ended before its warm-up of {self._warmup:g}")
        watch.reset()

    def _replicate(self, env: simpy.Environment, params: Any, stream: Stream, watch: Watch) -> Any:
        """Run the model, and return what is to be read."""
        built, until = self._build(env, params, stream), self._until
        if isinstance(built, GeneratorType):
            built = env.process(built)
        if isinstance(built, simpy.Event):
            await_event(env, built, math.inf if until is None else until)
            if built.value is None:
                raise AdapterError("the process returned nothing; end it with `return` and the output")
            return built.value
        has_run = env.now > self._initial_time
        if has_run and (until is None or env.now > until):
            raise ran_itself(env)
        try:
            check_readable(built)
        except AdapterError:
            if has_run:
                raise ran_itself(env) from None
            raise
        if until is None:
            raise AdapterError("build is not a process, so SimPyModel needs until= to know when to read it")
        if until == math.inf:
            run_dry(env)
        elif self._warmup and is_watching() and not has_run:
            self._run_in_parts(env, until, watch)
        else:
            run_to(env, until)
        watch.read.clear()
        return built

    def _run_in_parts(self, env: simpy.Environment, until: float, watch: Watch) -> None:
        length = (until - self._initial_time - self._warmup) / PARTS
        for left in reversed(range(PARTS)):
            run_to(env, stop := until - left * length if left else until)
            if env.now < stop:  # The model has stopped the simulation itself.
                return
            watch.marks.append(watch.totals())
