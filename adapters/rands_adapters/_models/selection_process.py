"""A procedure that lives inside the user's own SimPy simulation."""

from collections.abc import Callable, Generator
from types import GeneratorType
from typing import Any

import simpy
from simpy.events import URGENT

from rands_asktell import Procedure, Result, Stream
from rands_asktell._bridge import Output, driver_of, forms

from .._basics.chunks import in_turn
from .._basics.errors import AdapterError, failure
from .reading import read

_TRIES = 10  # interrupts that a sample may catch on its way out


def selection_process(
    env: simpy.Environment, procedure: Procedure, sample: Callable[[Any, Stream], Any]
) -> Generator[simpy.Event, Any, Result]:
    """A SimPy process that runs `procedure` and returns its result. Start it with ``env.process``.

    ``sample(system, stream)`` is a process that tries one system and returns its output. Samples are
    taken one at a time, and the systems take turns, so that a drift in the model falls on all alike.
    Interrupting this process stops the sample under way and records nothing from it. The procedure can go on.
    """
    # Samples run in a process of their own, which tells their own interrupts, such as breakdowns, from ours.
    sampler = _Sampler(procedure, sample)
    process = env.process(sampler.run())
    _Now(env, URGENT - 1, process.target.callbacks)  # It starts before any other, as if it were this process.
    process.target.callbacks = []
    try:
        outcome = yield process
    except simpy.Interrupt as interrupt:
        sampler.stopped = True
        _halt(sampler.awaited, interrupt.cause)
        _halt(process, interrupt.cause)
        raise
    if outcome is not None:
        raise outcome
    return procedure.result()


class _Sampler:
    def __init__(self, procedure: Procedure, sample: Callable[[Any, Stream], Any]) -> None:
        self._procedure, self._sample = procedure, sample
        self.stopped = False
        self.awaited: simpy.Event | None = None

    def run(self) -> Generator[simpy.Event, Any, Exception | None]:
        """An error is returned, because SimPy would hand on a copy of one that is raised."""
        try:
            while not self._procedure.done:
                requests = self._procedure.ask()
                for position, stream in in_turn(requests):
                    system = requests[position].system
                    value = yield from self._one(system, stream)
                    if self.stopped:
                        return None
                    self._procedure.tell_one(system, stream.replication, value)
        except Exception as error:
            return error
        return None

    def _one(self, system: Any, stream: Stream) -> Generator[simpy.Event, Any, Output]:
        metrics = driver_of(self._procedure).metrics
        try:
            trial = self._sample(system, stream)
            if isinstance(trial, GeneratorType):
                return forms.as_output(read((yield from trial)), metrics)
            if not isinstance(trial, simpy.Event):
                raise AdapterError(f"sample must be a process (use yield), but it returned {trial!r:.60}")
            self.awaited = trial
            return forms.as_output(read((yield trial)), metrics)
        except simpy.Interrupt:
            raise
        except Exception as error:
            raise failure(system, stream, error) from error


class _Now(simpy.Event):
    """An event that is due at once, with a priority of its own."""

    def __init__(self, env: simpy.Environment, priority: Any, callbacks: list[Any]) -> None:
        super().__init__(env)
        self._ok, self._value, self.callbacks = True, None, callbacks
        env.schedule(self, priority)


def _halt(process: simpy.Event | None, cause: Any) -> None:
    """Interrupt a process until it ends, so that it lets go of its resources. If it never does, never resume it."""
    if not isinstance(process, simpy.Process) or not process.is_alive:
        return
    process.defused = True
    for _ in range(_TRIES):
        process.interrupt(cause)

    def strand(_: simpy.Event) -> None:
        if process.is_alive:
            waiting = process.target.callbacks
            waiting[:] = [callback for callback in waiting if getattr(callback, "__self__", None) is not process]

    _Now(process.env, URGENT, [strand])
