"""How many agents should start in each of a help desk's six shifts, and which calls should they take first?

A shift lasts four hours, and one starts every two. Time is in minutes. There are about six million rosters.
"""

import math
from collections.abc import Generator
from typing import Any

import simpy

from rands_adapters import Experiment, SimPyModel, Tally
from rands_asktell import AtMost, Result, Space, Stream

CALLS = (14, 34, 44, 30, 38, 26, 10)  # an hour, in each period
PERIOD, CALL_MINUTES, WAGE = 120, 9, 90
SHIFTS = [f"at{8 + 2 * number}" for number in range(len(CALLS) - 1)]  # by the hour at which they start
SPACE = Space(None, rule=["first come", "shortest first"], **dict.fromkeys(SHIFTS, range(1, 13)))
TODAY = {"rule": "first come", **dict.fromkeys(SHIFTS, 5)}

Steps = Generator[simpy.Event, None, None]


def desk(env: simpy.Environment, design: dict[str, Any], stream: Stream) -> dict[str, Tally]:
    """Agents finish the call that they are on, and the last shift stays until every call is answered."""
    waiting, waits = simpy.PriorityStore(env), Tally()

    def agent(starts: float, ends: float) -> Steps:
        yield env.timeout(starts)
        while env.now < ends:
            with waiting.get() as taking:
                yield taking | env.timeout(ends - env.now) if ends < math.inf else taking
                if not taking.triggered:
                    return
            call: Any = taking.value
            _, arrived, minutes = call
            waits.record(env.now - arrived)
            yield env.timeout(minutes)

    def calls() -> Steps:
        times, lengths = stream.random("arrivals"), stream.random("lengths")
        while env.now + (gap := times.expovariate(max(CALLS) / 60)) < PERIOD * len(CALLS):
            yield env.timeout(gap)
            if times.random() < CALLS[int(env.now // PERIOD)] / max(CALLS):
                minutes = lengths.gammavariate(2, CALL_MINUTES / 2)
                waiting.put((minutes if design["rule"] == "shortest first" else env.now, env.now, minutes))

    for number, shift in enumerate(SHIFTS):
        for _ in range(design[shift]):
            env.process(agent(PERIOD * number, math.inf if shift == SHIFTS[-1] else PERIOD * (number + 2)))
    env.process(calls())
    return {"wait": waits}


MODEL = SimPyModel(desk, until=math.inf)


def wages(design: dict[str, Any]) -> int:
    return WAGE * sum(int(design[shift]) for shift in SHIFTS)


def demo(*, wait: float = 2, budget: int = 1500, seed: int | None = None, **options: Any) -> Result:
    """Search six million rosters of a help desk for the cheapest that keeps the wait down.

    Args:
        wait: The limit on the mean wait, in minutes.
        budget: The most replications in all.
        seed: Repeats a run exactly.
    """
    limit = AtMost("wait", wait, tolerance=wait / 5)
    return Experiment(MODEL, SPACE, seed=seed, **options).search(
        cost=wages, subject_to=[limit], start=[TODAY], budget=budget
    )
