"""Choosing a warm-up by MSER-5, with Welch's plot."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from types import GeneratorType
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
import simpy
from numpy.typing import NDArray

from rands_asktell import Screen, Stream
from rands_asktell._bridge import check, listing, require, shown

from .._basics.errors import AdapterError
from .._models.clock import has_future, ran_itself, run_to
from .._models.global_random import GlobalState
from .._models.monitors import Watch
from .._models.reading import read
from .._models.seeded import Seeded
from .._models.simpy_model import SimPyModel
from .._models.steady_state import SteadyState
from .._reporting.drawing import BAD, OTHER, SELECTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Series = NDArray[np.float64]
_WINDOWS, _BATCH = 500, 5
_FEWEST = 20  # batches with data
_TAIL = 0.2  # of the batches, where no cut is tried: so few are often level by chance
_ONLY = "output"


@dataclass(frozen=True, repr=False, eq=False)
class Warmup:
    """What `suggest_warmup` found. It prints as advice.

    Attributes:
        length: The warm-up to use, which is the longest of `lengths`; None if any is None.
        lengths: Metric -> its warm-up, or None if the run is too short for it or it never settles.
        times, series: The time since the start at each window's end; metric -> its mean there, over the replications.
    """

    length: float | None
    lengths: dict[str, float | None]
    times: Series
    series: dict[str, Series]

    def __repr__(self) -> str:
        if self.length == 0:
            return f"No start-up bias shows in a run of {self.times[-1]:g}, so a short warm-up will do."
        if self.length is not None:
            is_late = self.length > self.times[-1] / 4
            doubt = " That is late in this run, so confirm it with a longer until: it may never settle." * bool(is_late)
            return f"Use a warm-up of at least {self.length:g}, and a run of several times that.{doubt}"
        unsettled = [name for name, cut in self.lengths.items() if cut is None]
        if thin := [name for name in unsettled if _is_thin(self.series[name])]:
            return (
                f"No warm-up can be given: too little was recorded in {listing(thin)}. It needs values in "
                f"{_FEWEST * _BATCH} of {_WINDOWS} windows, and to the end of the run. Try a longer until."
            )
        others = " The other outputs settled; metric= looks at one." * (len(unsettled) < len(self.lengths))
        return (
            f"No warm-up will do: {listing(unsettled)} had not settled by half of a run of {self.times[-1]:g}.\n"
            "Either the run is too short, so try a longer until, or it never settles, as in an overloaded "
            f"queue.{others}"
        )

    def plot(self, ax: Axes | None = None, *, metric: str | None = None) -> Axes:
        """Welch's plot of a metric, or of the slowest to settle. It needs the ``plot`` extra."""
        if metric is None:
            metric = next(name for name, cut in self.lengths.items() if cut == self.length)
        elif metric not in self.series:
            raise ValueError(f"there is no metric {metric!r}; they are {listing(list(self.series))}")
        if ax is None:
            ax = require("matplotlib.pyplot", "plot").subplots(figsize=(7, 3), layout="constrained")[1]
        known = ~np.isnan(self.series[metric])
        times, values, cut = self.times[known], self.series[metric][known], self.lengths[metric]
        reaches = [min(at, len(values) // 25) for at in range(len(values) - len(values) // 25)]
        smooth = [values[at - reach : at + reach + 1].mean() for at, reach in enumerate(reaches)]
        ax.plot(times, values, color=OTHER, linewidth=0.6, label="mean of the replications")
        ax.plot(times[: len(smooth)], smooth, color=SELECTED, label="moving average")
        if cut is not None:
            ax.axvline(cut, color=BAD, linestyle="--", label=f"warm-up of {cut:g}")
        ax.set_title(shown(metric) + " has not settled" * (cut is None), loc="left", parse_math=False)
        ax.set_xlabel("time since the start")
        ax.spines[["top", "right"]].set_visible(False)
        ax.legend(frameon=False, loc="lower right")
        return ax


def suggest_warmup(
    model: Any,
    params: Any,
    *,
    until: float | None = None,
    replications: int = 20,
    metric: str | None = None,
    seed: int | None = None,
) -> Warmup:
    """Suggest a warm-up for a SimPy model that returns monitors, by MSER-5 on the mean of several replications.

    Try it on the busiest scenario, which is usually the slowest to settle. The model's own warm-up is ignored.

    Args:
        model: A `SimPyModel` or a `SteadyState`, seeded or not; or the function that one takes.
        params: One scenario's parameters.
        until: The time to run to, if not the model's own.
        metric: The one output to look at. Without it, all that read a monitor must settle.
    """
    inner = model._function if isinstance(model, Seeded) else model
    inner = inner if isinstance(inner, SimPyModel | SteadyState) else SimPyModel(inner)
    is_seeded = isinstance(model, Seeded) or getattr(inner, "_seeded", False)
    if until is None and (until := getattr(inner, "_until", None)) in (None, math.inf):
        raise ValueError("suggest_warmup needs until=, the time to run to; make it several times the likely warm-up")
    length = check.between("until", until, inner._initial_time) - inner._initial_time
    times, count = np.linspace(0, length, _WINDOWS + 1)[1:], check.whole("replications", replications, 2)
    runs = []
    for stream in Screen(2, goal="max", n=count, seed=seed).ask()[0].streams:
        with GlobalState(stream).in_place() if is_seeded else nullcontext():
            runs.append(_windows(inner, params, stream, times))
    names = [name for name in runs[0] if all(name in run for run in runs)]
    if metric is not None and metric not in names:
        raise ValueError(f"no output named {metric!r} reads a monitor; those that do are {listing(names)}")
    if not names:
        raise AdapterError("no output reads a Tally or a Level, so there is nothing to follow through time")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # A window may be empty in every run.
        series = {name: np.nanmean([run[name] for run in runs], axis=0) for name in ([metric] if metric else names)}
    lengths = {name: mser(times, values) for name, values in series.items()}
    known = [cut for cut in lengths.values() if cut is not None]
    return Warmup(max(known) if len(known) == len(lengths) else None, lengths, times, series)


def _windows(model: SimPyModel | SteadyState, params: Any, stream: Stream, times: Series) -> dict[str, list[float]]:
    """The value in each window of every output that reads a monitor."""
    env, live = simpy.Environment(model._initial_time), set()
    found = defaultdict[str, list[float]](lambda: [math.nan] * len(times))
    with Watch() as watch:
        source = model._build(env, params, stream)
        if isinstance(source, GeneratorType | simpy.Event):
            raise AdapterError("suggest_warmup needs a function that starts processes and returns monitors")
        if env.now > model._initial_time:
            raise ran_itself(env)
        for window, time in enumerate(times.tolist()):
            watch.reset()
            run_to(env, model._initial_time + time)
            for key, item in source.items() if isinstance(source, Mapping) else [(_ONLY, source)]:
                watch.read.clear()
                for name, value in _readings(key, item).items():
                    found[name][window] = value
                    live |= {name} if watch.read else set()
    if not has_future(env):
        raise AdapterError(f"the SimPy model ran out of events by time {env.now:g}, so it has no steady state")
    if not isinstance(source, Mapping) and len(found) > 1 and np.isnan(found[_ONLY]).all():
        del found[_ONLY]  # It only marks windows in which the whole mapping could not be read.
    return {name: values for name, values in found.items() if name in live}


def _readings(key: Any, item: Any) -> dict[str, float]:
    """One output's value, or those of a model's lone callable that gives a mapping."""
    try:
        value = read(item)
        if key == _ONLY and isinstance(value, Mapping):
            return {check.name_of(name): float(x) for name, x in value.items() if isinstance(x, SupportsFloat)}
        return {check.name_of(key): float(value)}
    except (ArithmeticError, TypeError, ValueError):  # such as a ratio of two empty counts
        return {check.name_of(key): math.nan}


def _is_thin(values: Series) -> bool:
    known = ~np.isnan(values)
    return bool(known.sum() < _FEWEST * _BATCH or not known[-int(_TAIL * len(values)) :].any())


def mser(times: Series, values: Series) -> float | None:
    """The time at which to cut, or None if the best cut is in the second half, or the series moves off at its end.

    It is where the remaining means of five have the least sum of squares about their mean, over their count squared.
    """
    if _is_thin(values):
        return None
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    count = len(values) // _BATCH
    means = values[: count * _BATCH].reshape(count, _BATCH).mean(axis=1)
    means -= means[-1]  # so that a level series gives exact zeros
    cut = int(np.argmin([means[first:].var() / (count - first) for first in range(count - int(_TAIL * count))]))
    level = means[cut : count - int(_TAIL * count)]
    # A rise that starts late leaves the least value at the very start, so the end is checked against the level.
    drift = abs(np.median(means[-count // 10 :]) - level.mean())
    if cut > count // 2 or drift > max(4 * level.std(), 1e-9 * abs(values[-1])):
        return None
    return float(f"{times[cut * _BATCH - 1]:.6g}") if cut else 0.0
