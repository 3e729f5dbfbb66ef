"""The conformance suite: does a procedure keep the rules of docs/ask-tell.md?"""

import dataclasses
import json
import pickle
import random
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Any

import numpy as np

from ._basics.types import Floats, Label
from ._protocol.procedure import Procedure, driver_of
from ._protocol.request import Request
from ._results.result import Result

__all__ = ["CHECKS", "check_procedure"]

_Make = Callable[..., Procedure]
_LABELS: tuple[Label, ...] = ("a", "b", 7, "d")
_LENGTH = 200_000


def check_procedure(make: _Make, *, skip: Collection[str] = ()) -> None:
    """Raise an AssertionError that names the first of `CHECKS` that a procedure fails.

    They test the protocol. Whether a guarantee is true is for its author to prove and to measure.

    Args:
        make: Takes ``(systems, goal=, seed=)``, as the class does once its own settings are filled in. They should
            suit four normal systems with standard deviations near 1, and a best that leads by 0.5.
        skip: Checks that do not apply, such as "shift" for a rule with a fixed limit.
    """
    if unknown := set(skip) - CHECKS.keys():
        raise ValueError(f"there is no check {min(unknown)!r}; they are {', '.join(CHECKS)}")
    try:
        _fresh(make)
    except Exception as error:
        raise AssertionError(
            f"it cannot be made from systems, goal and seed alone; give the rest by functools.partial: {error!r}"
        ) from error
    for name, check in CHECKS.items():
        try:
            if name not in skip:
                check(make)
        except AssertionError as error:
            raise AssertionError(f"{name}: {error}") from error
        except Exception as error:
            raise AssertionError(f"{name}: {error!r}") from error


def _expect(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


@cache
def _table() -> Floats:
    noise = np.random.default_rng(0).standard_normal((_LENGTH, 4))
    table: Floats = (np.array([0, 0.3, 0.9, 0.4]) + np.array([1, 1.3, 1, 0.7]) * noise).T
    return table


def _fresh(make: _Make, goal: str = "max") -> Procedure:
    return make(_LABELS, goal=goal, seed=5)


def _told(procedure: Procedure, outputs: Iterable[float]) -> list[Any]:
    """A rule with several metrics gets each output under all of their names."""
    metrics = driver_of(procedure).metrics
    return list(outputs) if len(metrics) < 2 else [dict.fromkeys(metrics, output) for output in outputs]


def _outputs(procedure: Procedure, request: Request, table: Floats) -> list[Any]:
    stop = request.start + request.count
    _expect(stop <= _LENGTH, f"it had not stopped after {_LENGTH:,} replications of one system")
    return _told(procedure, table[procedure.systems.index(request.system), request.start : stop].tolist())


def _step(procedure: Procedure, table: Floats, ahead: int = 0) -> None:
    stage, requests = driver_of(procedure).told, procedure.ask(ahead)
    for request in requests:
        procedure.tell(request, _outputs(procedure, request, table))
    _expect(procedure.done or driver_of(procedure).told > stage, "it is not done, but asks for nothing")


def _finish(procedure: Procedure, table: Floats, ahead: int = 0) -> Result:
    while not procedure.done:
        _step(procedure, table, ahead)
    return dataclasses.replace(procedure.result(), surplus=0)


def _through_json(procedure: Procedure) -> Procedure:
    return type(procedure).from_dict(json.loads(json.dumps(procedure.to_dict(), allow_nan=False)))


def _randomness(make: _Make) -> None:
    before, table = (random.getstate(), pickle.dumps(np.random.get_state())), _table()  # noqa: NPY002
    first = _finish(_fresh(make), table)
    after = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    try:
        json.dumps(first.to_dict(), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise AssertionError(f"its details or history are not of JSON types: {error}") from error
    _expect(after == before, "it used a global random generator; use view.rng")
    _expect(_finish(_fresh(make), table) == first, "the same seed and outputs gave another result")


def _order(make: _Make) -> None:
    table = _table()
    expected = _finish(_fresh(make), table)
    is_local = "<locals>" in type(_fresh(make)).__qualname__  # Python cannot pickle such a class.
    for seed, (ahead, size) in enumerate([(0, 30), (3, 1), (11, 7), (40, 12)]):
        procedure, told, chaos = _fresh(make), set[Any](), random.Random(seed)
        while not procedure.done:
            parts = [part for request in procedure.ask(ahead) for part in request.split(size)]
            parts = chaos.sample(parts, chaos.randint(1, len(parts)))
            for part in parts + chaos.choices(parts, k=2):
                outputs = _outputs(procedure, part, table)
                told.update((part.system, part.start + j) for j in range(part.count))
                if chaos.random() < 0.3:
                    for j in reversed(range(part.count)):
                        procedure.tell_one(part.system, part.start + j, outputs[j])
                else:
                    procedure.tell(part, chaos.choice([outputs, tuple(outputs), np.array(outputs)]))
            if chaos.random() < 0.1:
                procedure = _through_json(procedure) if seed % 2 or is_local else pickle.loads(pickle.dumps(procedure))
        result = procedure.result()
        _expect(
            result == dataclasses.replace(expected, surplus=len(told) - expected.total),
            "the order of the outputs, a repeat or a snapshot changed the result; decide from the view alone",
        )
        _expect(_through_json(procedure).result() == result, "a snapshot of the finished run gave another result")


def _early(make: _Make) -> None:
    table, procedure = _table(), _fresh(make)
    for label, row in zip(_LABELS, table[:, :1500].tolist(), strict=True):
        for replication, output in reversed(list(enumerate(_told(procedure, row)))):
            procedure.tell_one(label, replication, output)
    procedure.tell_one("a", 10**12, *_told(procedure, [0.5]))
    _expect(_finish(procedure, table) == _finish(_fresh(make), table), "outputs that came early changed the result")


def _asking(make: _Make) -> None:
    table, procedure = _table(), _fresh(make)
    _expect(procedure.result().best is None, "it names a best before any output")
    while not procedure.done:
        before, requests = procedure.to_dict(), procedure.ask()
        extra = sum(r.count for r in procedure.ask(ahead=3)) - sum(r.count for r in requests)
        _expect(all(r.count > 0 for r in requests) and 0 <= extra <= 3 * len(_LABELS), "its requests are out of range")
        _expect(procedure.result().stop_reason is None, "it gives a reason for stopping before the end")
        _expect((procedure.ask(), procedure.to_dict()) == (requests, before), "asking or reading it changed it")
        _step(procedure, table)
    result = procedure.result()
    _expect(result == _finish(_fresh(make), table), "reading the standing changed the result")
    _expect(not procedure.ask(ahead=9), "it asks for more after the end")
    _expect(json.loads(json.dumps(result.to_dict(), allow_nan=False)) == result.to_dict(), "its details are not JSON")
    _expect(pickle.loads(pickle.dumps(result)) == result, "its result does not survive a pickle")


def _refusals(make: _Make) -> None:
    for first in (0, 3):
        procedure = _fresh(make)
        request = dataclasses.replace(procedure.ask()[0], start=first, count=2)
        procedure.tell_one(request.system, first + 1, *_told(procedure, [1.0]))
        before = procedure.to_dict()
        for outputs in ([0.0, 2.0], [np.nan, 1.0], [0.0]):
            try:
                procedure.tell(request, _told(procedure, outputs))
            except ValueError:
                _expect(procedure.to_dict() == before, f"refusing {outputs} changed it")
            else:
                raise AssertionError(f"it took {outputs}, though the second of two outputs was known to be 1")


def _same_decisions(first: Result, second: Result) -> bool:
    return (first.selected, first.counts) == (second.selected, second.counts)


def _shift(make: _Make) -> None:
    table = _table()
    for shift in (-10, 10, 1e9):
        is_same = _same_decisions(_finish(_fresh(make), table), _finish(_fresh(make), table + shift))
        _expect(is_same, f"adding {shift:g} to every output changed its decisions")


def _sign(make: _Make) -> None:
    is_same = _same_decisions(_finish(_fresh(make), _table()), _finish(_fresh(make, "min"), -_table()))
    _expect(is_same, 'goal="min" on negated outputs changed its decisions; use view.ranked, or self.sign')


def _ties(make: _Make) -> None:
    for row in (_table()[0], np.full(_LENGTH, 0.1)):
        table = np.array([row, row])
        results = [_finish(make(2, goal="max", seed=seed), table, ahead=500) for seed in range(24)]
        if results[0].best is not None and "baseline" not in (results[0].verdicts or {}).values():
            wins = sum(result.best == 1 for result in results)
            # That is three standard deviations.
            _expect(5 <= wins <= 19, f"the second of two twins won {wins} of 24 runs; settle ties by view.lots")


CHECKS: dict[str, Callable[[_Make], None]] = {
    "randomness": _randomness,
    "asking": _asking,
    "order": _order,
    "early": _early,
    "refusals": _refusals,
    "shift": _shift,
    "sign": _sign,
    "ties": _ties,
}
