"""Which design of a flow line has the highest throughput? This is the field's usual large test problem.

Three stations in series have exponential service and an endless supply of jobs. A design shares a whole number of
units of service rate among them, and as many places between stations 2 and 3, each counting the job in service.
A finished job blocks its station until there is room in the next. The output is the throughput of 50 jobs after a
warm-up of 2,000. As a ratio, its mean lies a little above the steady-state throughput.
"""

from collections.abc import Callable, Generator
from functools import cache
from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from rands_adapters import Experiment, SimPyModel
from rands_asktell import Result, Stream

WARMUP, MEASURED = 2000, 50
Design = tuple[int, int, int, int, int]  # three rates, and the capacities of stations 2 and 3
Times = NDArray[np.float64]
Steps = Generator[simpy.Event, None, Any]


def designs(size: int = 20) -> list[Design]:
    """All whose rates and capacities each sum to `size`: 3,249 for 20, and 57,624 for 50."""
    rates = [(a, b, size - a - b) for a in range(1, size) for b in range(1, size - a)]
    return [(*three, places, size - places) for three in rates for places in range(1, size)]


def work(stream: Stream, jobs: int = WARMUP + MEASURED) -> Times:
    """Each job's time at each station, at a rate of 1. Every design gets the same under common random numbers."""
    return stream.rng("work").standard_exponential((jobs, 3))


def flow_line(env: simpy.Environment, design: Design, stream: Stream) -> Steps:
    places = [simpy.Container(env, count, init=count) for count in design[3:]]
    waiting = [simpy.Store(env), simpy.Store(env)]
    times, departures = work(stream) / design[:3], []

    def station(number: int) -> Steps:
        for job, minutes in enumerate(times[:, number]):
            if number > 0:
                yield waiting[number - 1].get()
            yield env.timeout(minutes)
            if number < 2:
                yield places[number].get(1)  # It is blocked until there is one.
                waiting[number].put(job)
            else:
                departures.append(env.now)
            if number > 0:
                places[number - 1].put(1)

    yield env.all_of([env.process(station(number)) for number in range(3)])
    return MEASURED / (departures[-1] - departures[-1 - MEASURED])


MODEL = SimPyModel(flow_line)


def _throughput(times: Times, rate1: int, rate2: int, rate3: int, places2: int, places3: int) -> float:
    """A job leaves a station when it is done, and the job that is a capacity ahead of it has left the next."""
    left2, left3 = np.empty(len(times)), np.empty(len(times))
    first = second = third = 0.0
    for job in range(len(times)):
        first = max(first + times[job, 0] / rate1, left2[job - places2] if job >= places2 else 0.0)
        second = max(max(first, second) + times[job, 1] / rate2, left3[job - places3] if job >= places3 else 0.0)
        third = max(second, third) + times[job, 2] / rate3
        left2[job], left3[job] = second, third
    return float(MEASURED / (third - left3[-1 - MEASURED]))


@cache
def compiled() -> Callable[..., float]:
    import numba  # It is slow to import, and every `rands demo` loads this file.

    function: Callable[..., float] = numba.njit(nogil=True, error_model="numpy")(_throughput)
    return function


def fast_model(design: Design, stream: Stream) -> float:
    """The same outputs as `MODEL`, from a recursion."""
    return compiled()(work(stream), *design)


def demo(
    *, size: int = 20, delta: float = 0.1, simpy_model: bool = False, seed: int | None = None, **options: Any
) -> Result:
    """Find the best of 3,249 designs of a flow line.

    Args:
        size: What the rates sum to, and the capacities. At 50 there are 57,624 designs.
        delta: The smallest difference in throughput that matters.
        simpy_model: Use the SimPy model, which is far slower; try it with a size of 6.
        seed: Repeats a run exactly.
    """
    if not 3 <= size <= 100:
        raise ValueError(f"size must be from 3 to 100, not {size}")
    model = MODEL if simpy_model else fast_model
    return Experiment(model, designs(size), seed=seed, **options).best(goal="max", delta=delta)
