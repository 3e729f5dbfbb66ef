"""Which of 25 (s, S) policies earns the most? The model is Law and Kelton's single-product inventory.

At the start of each month, if the level is below s, an order brings it up to S. Demand that cannot
be met is backlogged. Time is in months, and money in dollars.
"""

import sys
from collections.abc import Callable, Generator
from inspect import signature
from typing import Any

import numpy as np
import simpy

import rands_asktell
from rands_adapters import Experiment, Level, SimPyModel, run
from rands_asktell import AtMost, Procedure, Result, Stream

MONTHS = 120
PRICE, ORDER_COST, UNIT_COST, HOLDING_COST, BACKLOG_COST = 600, 3200, 300, 100, 500
POLICIES = {f"({s}, {s + gap})": (s, s + gap) for s in range(10, 60, 10) for gap in range(20, 70, 10)}

Steps = Generator[simpy.Event, None, None]


def accounts(env: simpy.Environment, policy: tuple[int, int], stream: Stream) -> dict[str, Any]:
    """The profit, and the mean stock on hand and backlog in units."""
    reorder_point, target = policy
    stock, cash = 60, 0.0
    cost_rate = Level(env, HOLDING_COST * stock)
    on_hand, backlog = Level(env, stock), Level(env)

    def change_stock(units: int) -> None:
        nonlocal stock
        stock += units
        cost_rate.record(HOLDING_COST * stock if stock > 0 else -BACKLOG_COST * stock)
        on_hand.record(max(0, stock))
        backlog.record(max(0, -stock))

    def customers() -> Steps:
        nonlocal cash
        times, sizes = stream.random("demand times"), stream.random("demand sizes")
        while True:
            yield env.timeout(times.expovariate(10))
            units = sizes.choice((1, 2, 2, 3, 3, 4))
            cash += PRICE * units
            change_stock(-units)

    def reviews() -> Steps:
        nonlocal cash
        for month in range(MONTHS):
            # A lag is drawn even in a month with no order, which keeps the policies in step.
            lag = stream.random("delivery lags").uniform(0.5, 1)
            units = target - stock if stock < reorder_point else 0
            cash -= ORDER_COST + UNIT_COST * units if units else 0
            yield env.timeout(lag)
            change_stock(units)
            yield env.timeout(month + 1 - env.now)

    env.process(customers())
    env.process(reviews())
    return {"profit": lambda: cash - cost_rate.mean * MONTHS, "stock": on_hand, "backlog": backlog}


def warehouse(env: simpy.Environment, policy: tuple[int, int], stream: Stream) -> Any:
    """The profit alone."""
    return accounts(env, policy, stream)["profit"]


MODEL = SimPyModel(warehouse, until=MONTHS)


def demo(
    *,
    procedure: str | None = None,
    most_likely: bool = False,
    backlog: float | None = None,
    delta: float = 10_000,
    theta: float = 2.0,
    crn: bool | None = None,
    budget: int | None = None,
    seed: int | None = None,
    **run_options: Any,
) -> Result:
    """Pick the inventory policy with the largest expected profit.

    Args:
        procedure: A procedure's name in lower case; kn unless given.
        most_likely: Ask which policy is most likely to earn the most, with bg, bem or avc.
        backlog: Ask instead for the cheapest policy whose mean backlog is at most this many units. A policy costs
            the space that it needs, which is S.
        delta: The smallest difference in profit that matters.
        theta: For the most likely policy, the smallest ratio of chances that matters.
        crn: Use common random numbers; on wherever the procedure allows them.
        budget: The most replications in all; 2,000 for a procedure that needs a budget.
        seed: Repeats a run exactly.
    """
    if backlog is not None:
        experiment = Experiment(
            SimPyModel(accounts, until=MONTHS), POLICIES, seed=seed, crn=crn is not False, **run_options
        )
        limit = AtMost("backlog", backlog, tolerance=backlog / 10)
        return experiment.cheapest(lambda policy: policy[1], subject_to=[limit], budget=budget)
    kind = _procedure_named(procedure or ("bg" if most_likely else "kn"))
    takes = signature(kind).parameters
    if ("goal" not in takes and "subject_to" in takes) or takes.keys() & {"baseline", "goals", "start"}:
        raise ValueError(f"{procedure} answers another question; try --backlog 1, or `rands demo clinic`")
    if most_likely and "theta" not in takes:
        raise ValueError("the most likely policy is a question for the procedures bg, bem and avc")
    offered = {"goal": "max", "delta": delta, "theta": theta, "crn": crn, "budget": budget, "seed": seed}
    # What only some procedures insist on. No policy's profit has a standard deviation above $40,000.
    for name, value in {"budget": budget or 2000, "n": 50, "m": 3, "sigma": 40_000}.items():
        if name in takes and takes[name].default is takes[name].empty:
            offered[name] = value
    chosen = kind(POLICIES, **{name: value for name, value in offered.items() if name in takes and value is not None})
    result = run(chosen, MODEL, POLICIES, **run_options)
    if chosen.settings["crn"]:
        print(crn_saving(result), file=sys.stderr)
    return result


def _procedure_named(name: str) -> Callable[..., Procedure]:
    public = {known.lower(): getattr(rands_asktell, known) for known in rands_asktell.__all__}
    kinds = {known: kind for known, kind in public.items() if Procedure in getattr(kind, "__mro__", ())[1:]}
    if name.lower() not in kinds:
        raise ValueError(f"unknown procedure {name!r}; choose from {', '.join(sorted(kinds))}")
    kind: Callable[..., Procedure] = kinds[name.lower()]
    return kind


def crn_saving(result: Result) -> str:
    """Compare the variance of the closest difference with what independent runs would give."""
    first, second = sorted(result.estimates, key=result.estimates.__getitem__, reverse=True)[:2]
    n = min(result.counts[first], result.counts[second])
    a, b = result.outputs[first][:n], result.outputs[second][:n]
    return (
        f"Without common random numbers, comparing {first} with {second} as precisely would take "
        f"{(np.var(a) + np.var(b)) / np.var(a - b):.1f} times the replications. Try --no-crn."
    )
