"""Moving a SimPy environment on, in the same way in every SimPy release."""

import math

import simpy

from .._basics.errors import AdapterError


def has_future(env: simpy.Environment) -> bool:
    """Whether anything can still happen: an event is due now, or one that something waits for is due in finite time.

    A timeout that lost a race, as in ``request | timeout``, stays queued with nothing waiting for it.
    SimPy has no public view of its queue.
    """
    now = env.now
    return any(time == now or (event.callbacks and time < math.inf) for time, _, _, event in env._queue)


def run_dry(env: simpy.Environment) -> None:
    """Run until nothing more can happen, and leave the clock at the last event that mattered."""
    queue, step = env._queue, env.step
    while queue and ((queue[0][3].callbacks and queue[0][0] < math.inf) or has_future(env)):
        step()


def run_to(env: simpy.Environment, time: float) -> None:
    if time > env.now:
        env.run(time)


def is_idle(env: simpy.Environment, before: float = math.inf) -> bool:
    """Whether no event is due before that time, but for the spent ``until`` that SimPy 4.1.2 queues again."""
    now = env.now
    return not any(time < before and (time > now or event.callbacks) for time, _, _, event in env._queue)


def await_event(env: simpy.Environment, event: simpy.Event, limit: float) -> None:
    queue, step = env._queue, env.step
    while event.callbacks is not None:  # SimPy clears them once the event is processed.
        if not queue or (time := queue[0][0]) == math.inf:
            raise AdapterError(
                f"the SimPy model ran out of events at time {env.now:g}, before its process returned; "
                "it waits for something that never happens"
            )
        if time > limit:
            raise AdapterError(f"the process had not returned by until={limit:g}")
        step()
    if env.now > limit:
        raise ran_itself(env)


def ran_itself(env: simpy.Environment) -> AdapterError:
    return AdapterError(
        f"the model called env.run itself, up to time {env.now:g}; remove that call, since the adapter runs the "
        "environment, and return what is to be read afterwards: a monitor, a callable, or a mapping of them"
    )
