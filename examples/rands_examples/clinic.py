"""How should a walk-in clinic be staffed? Patients see a nurse, and most then see a doctor.

Doors are open for ten hours, with a rush in the morning, and the staff stay until the last patient has left.
Time is in minutes.
"""

import math
from collections.abc import Generator
from typing import Any

import simpy

from rands_adapters import Experiment, Level, SimPyModel, Tally, grid
from rands_asktell import AtMost, Percent, Result, Stream

HOURLY_ARRIVALS = (10, 16, 16, 12, 10, 9, 9, 11, 12, 8)
CLOSING = 60 * len(HOURLY_ARRIVALS)
NURSE_MINUTES, DOCTOR_MINUTES, REFERRED = 12, 20, 0.7
NURSE_COST, DOCTOR_COST = 400, 1000  # a day
STAFFINGS = grid(nurses=range(2, 7), doctors=range(2, 7))
TODAY = "nurses=3, doctors=4"

Steps = Generator[simpy.Event, None, None]


def clinic(env: simpy.Environment, staff: dict[str, int], stream: Stream) -> dict[str, Any]:
    nurses, doctors = simpy.Resource(env, staff["nurses"]), simpy.Resource(env, staff["doctors"])
    waits, long_waits, present = Tally(), Tally(), Level(env)

    def patient(visits: list[tuple[simpy.Resource, float]]) -> Steps:
        arrived = env.now
        present.add(1)
        for resource, minutes in visits:
            with resource.request() as turn:
                yield turn
                yield env.timeout(minutes)
        present.add(-1)
        wait = env.now - arrived - sum(minutes for _, minutes in visits)
        waits.record(wait)
        long_waits.record(100 * (wait > 30))

    def arrivals() -> Steps:
        times, needs, peak = stream.random("arrivals"), stream.random("needs"), max(HOURLY_ARRIVALS)
        while env.now + (gap := times.expovariate(peak / 60)) < CLOSING:
            yield env.timeout(gap)
            if times.random() < HOURLY_ARRIVALS[int(env.now // 60)] / peak:
                # A patient's needs are drawn on arrival, so every staffing meets the same patients.
                visits = [(nurses, needs.gammavariate(3, NURSE_MINUTES / 3))]
                if needs.random() < REFERRED:
                    visits.append((doctors, needs.gammavariate(3, DOCTOR_MINUTES / 3)))
                env.process(patient(visits))

    env.process(arrivals())
    return {
        "wait": waits,
        "% over 30 min": long_waits,
        "patients inside": present,
        "overtime": lambda: max(0, env.now - CLOSING),
    }


MODEL = SimPyModel(clinic, until=math.inf)


def daily_cost(staff: dict[str, int]) -> int:
    return NURSE_COST * staff["nurses"] + DOCTOR_COST * staff["doctors"]


def demo(*, wait: float = 8, seed: int | None = None, **options: Any) -> list[Result]:
    """Find the cheapest staffing of a clinic, and compare the others near it with today's.

    Args:
        wait: The limit on the mean wait, in minutes.
        seed: Repeats a run exactly.
    """
    experiment = Experiment(MODEL, STAFFINGS, seed=seed, **options)
    experiment.cheapest(daily_cost, subject_to=[AtMost("wait", wait, tolerance=wait / 10)])
    today = daily_cost(STAFFINGS[TODAY])
    experiment.drop([label for label, staff in STAFFINGS.items() if abs(daily_cost(staff) - today) > 600])
    experiment.compare("wait", goal="min", baseline=TODAY, delta=Percent(5))
    return experiment.results
