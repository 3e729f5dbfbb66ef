"""Batch means from one long SimPy run of each system."""

import copy
from contextlib import nullcontext
from types import GeneratorType
from typing import Any

import simpy

from rands_asktell import Stream
from rands_asktell._bridge import Label, check, streams

from .._basics.errors import AdapterError
from .._basics.warnings import warn
from .base import LabelledModel, name_of
from .clock import is_idle, ran_itself, run_to
from .global_random import GlobalState
from .monitors import Watch
from .reading import check_readable, final_reading
from .simpy_model import Build, checked_build, checked_start, checked_warmup


class SteadyState(LabelledModel):
    """A model whose output r is batch r of one long run, which is advanced only when asked.

    ``build(env, params, stream)`` starts processes that run for ever, and returns what to read after
    each batch: a monitor, a callable, or a mapping of them. Monitors are reset after the `warmup` and
    after each `batch` of simulated time. The clock starts at `initial_time`.

    The whole run draws from the stream of replication 0, so a resumed study simulates again up to
    where it was, and gets the same outputs. It cannot use workers.
    """

    _initial_time: float = 0
    _seeded = False

    def __init__(self, build: Build, *, warmup: float, batch: float, initial_time: float = 0) -> None:
        self._build, self._warmup = checked_build(build), checked_warmup(warmup)
        self._batch, self._initial_time = check.between("batch", batch, 0), checked_start(initial_time)
        self._timing = {"warmup": str(self._warmup), "batch": str(self._batch)}
        self._timing["initial_time"], self._name = str(float(initial_time)), name_of(build)
        self._runs: dict[Any, _LongRun] = {}

    def _with_global_state(self) -> "SteadyState":
        """The same model, where each long run has the global random generators to itself."""
        model = copy.copy(self)
        model._seeded, model._runs = True, {}
        return model

    def _output(self, system: Label | None, params: Any, stream: Stream) -> Any:
        # Each run holds on to its parameters, so their id is not reused.
        family, first = streams.origin(stream)
        key = (family, id(params) if system is None else system)
        # A run that raises is left out, and starts over at the next call.
        run = self._runs.pop(key, None) or _LongRun(self, params, first)
        while len(run.batches) <= stream.replication:
            run.advance()
        self._runs[key] = run
        return run.batches[stream.replication]

    def _close(self) -> None:
        self._runs.clear()


class _LongRun:
    def __init__(self, model: SteadyState, params: Any, stream: Stream) -> None:
        self._model, self._params = model, params
        self._env, self._watch = simpy.Environment(model._initial_time), Watch()
        self._randomness = GlobalState(stream, lasting=True).in_place if model._seeded else nullcontext
        self.batches: list[Any] = []
        with self._randomness(), self._watch:
            self._source = model._build(self._env, params, stream)
        if isinstance(self._source, GeneratorType):
            raise AdapterError("SteadyState needs a function that starts processes and returns monitors, not a process")
        if self._env.now > model._initial_time + model._warmup:
            raise ran_itself(self._env)
        check_readable(self._source)

    def advance(self) -> None:
        env, model = self._env, self._model
        start = model._initial_time + model._warmup + len(self.batches) * model._batch
        with self._randomness(), self._watch as watch:
            if not self.batches:
                run_to(env, start)
            watch.reset()
            is_still = is_idle(env, before=start + model._batch)
            run_to(env, start + model._batch)
            if is_idle(env):
                raise AdapterError(f"the SimPy model ran out of events by time {env.now:g}, so it has no steady state")
            if is_still:
                warn(
                    f"Nothing happened in a whole batch of {model._batch:g}, so its monitors stood still. "
                    "Check that the model's processes run for ever, or use longer batches."
                )
            watch.read.clear()
            self.batches.append(final_reading(self._source, env, watch, model._warmup))
