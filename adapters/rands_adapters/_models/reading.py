"""Reading what a SimPy model returned, and noticing when that is not what its author meant."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import simpy

from rands_asktell._bridge import check

from .._basics.errors import AdapterError, NothingRecordedError
from .._basics.warnings import ModelWarning, is_listening, warn
from .._tables.numbers import is_number
from .monitors import Level, Monitor, Tally, Watch
from .trends import note_queues, note_trends


class Unreadable(NamedTuple):
    """Stands for one of several outputs that could not be read. That is an error only if it is used."""

    error: Exception


def not_kept(name: str, value: Any) -> ModelWarning:
    """Why an output that is no number was left out. Words, and readings such as 0 / 0, are only remarked on."""
    start = f"The output {name!r} was not kept"
    if isinstance(value, Unreadable):
        return ModelWarning(f"{start} where reading it raised {type(value.error).__name__}.", is_remark=True)
    if isinstance(value, str):
        return ModelWarning(f"{start}, since it is text, and not a number.", is_remark=not is_number(value))
    if isinstance(value, Real):
        return ModelWarning(f"{start} where it was infinite, or too large.")
    remedy = " Return each of its numbers under a name of its own." * isinstance(value, Collection)
    return ModelWarning(f"{start}, since it is of type {type(value).__name__}, and not a number.{remedy}")


def _is_live(source: Any) -> bool:
    return isinstance(source, Monitor) or callable(source)


def check_readable(source: Any) -> None:
    """Refuse a value that was read before the run began, and warn of one that is among others."""
    if not any(map(_is_live, source.values() if isinstance(source, Mapping) else [source])):
        raise AdapterError(
            f"build returned {source!r:.60} before the simulation ran; it must be a process (use yield), "
            "or return a monitor, a callable, or a mapping of them to be read later"
        )
    for name, item in source.items() if isinstance(source, Mapping) else ():
        if not _is_live(item):
            warn(
                f"The model returned {name!r} as a plain value, so it was read before the run began. Unless it is "
                "a constant, return a monitor, or a callable such as `lambda: count`, which is read at the end.",
                check.name_of(name),
            )


def read(source: Any) -> Any:
    """The value of a monitor, a callable, or a mapping of them; anything else is its own value."""
    if isinstance(source, Monitor):
        return source.mean
    if isinstance(source, Mapping):
        return {name: read(item) for name, item in source.items()}
    return read(source()) if callable(source) else source


def final_reading(source: Any, env: simpy.Environment, watch: Watch, warmup: float) -> Any:
    """As `read`, with checks. Monitors that `watch` has already seen read count for every value."""
    if isinstance(source, Tally) and not source.count:
        raise NothingRecordedError(
            "the Tally recorded nothing, so it has no mean; run for longer, "
            "and check that the model starts its processes in the env that it is given"
        )
    if not isinstance(source, Mapping):
        return _checked(source, None, env, watch, warmup)
    before, values = watch.read, {}
    for name, item in source.items():
        watch.read = before.copy()
        try:
            values[name] = _checked(item, check.name_of(name), env, watch, warmup)
        except Exception as error:
            if not is_listening():
                raise
            values[name] = Unreadable(error)
    return values


def _checked(source: Any, name: str | None, env: simpy.Environment, watch: Watch, warmup: float) -> Any:
    value, what = read(source), "the output" if name is None else repr(name)
    for monitor in watch.read.values():
        if isinstance(monitor, Level) and monitor._env is not env and monitor._env.now == monitor._since:
            raise AdapterError(
                "a Level is on an environment that the model made itself, where no time has passed; use the env "
                "that build is given, and pass initial_time= to the adapter if its clock must not start at 0"
            )
        if id(monitor) not in watch.own:
            warn(
                f"A monitor behind {what} was made outside the model's run, so it is never reset and mixes "
                "replications and systems. Make it inside build.",
                name,
            )
    note_trends(watch, name)
    note_queues(watch, name)
    if warmup and not watch.read:
        warn(
            f"Nothing behind {what} was reset at the warm-up of {warmup:g}, which resets only a Tally or a Level. "
            "Record in one of those, or leave out the warm-up period in the model itself.",
            name,
        )
    return value
