"""What a function among a scenario's parameters does, in a form that shows when it has been changed."""

import dis
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

_DEPTH = 4  # of functions that call others
_CALLED = ("__init__", "__call__")


def outline(value: Any, data: Callable[[Any], Any], depth: int = _DEPTH) -> Any:
    """The code of a callable, with the values and the functions that it names. `data` describes any other value.

    Comments and line numbers are no part of it. It goes by bytecode, so it holds only within one version of Python.
    """
    if not callable(value) or not depth:
        return data(value)
    within = partial(outline, data=data, depth=depth - 1)
    if isinstance(value, partial):
        return [within(value.func), list(map(within, value.args)), {k: within(x) for k, x in value.keywords.items()}]
    if isinstance(value, MethodType):
        return [within(value.__func__), data(value.__self__)]
    if isinstance(value, FunctionType):
        return [_instructions(value.__code__), *map(within, _named_by(value))]
    if hasattr(value, "__wrapped__"):
        return within(value.__wrapped__)
    kind = value if isinstance(value, type) else type(value)
    members = {name: within(member) for name, member in vars(kind).items() if name[:2] != "__" or name in _CALLED}
    return [str(getattr(value, "__name__", kind.__name__)), data(value), members]


def _instructions(code: CodeType) -> list[Any]:
    def constant(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [code.co_code.hex(), code.co_names, list(map(constant, code.co_consts))]


@lru_cache(maxsize=1024)
def _names(outer: CodeType) -> tuple[list[str], set[str]]:
    """The globals that it reads; and the names that it assigns to, which are its state and are left out."""
    steps, codes = list[dis.Instruction](), [outer]
    for code in codes:
        steps += dis.get_instructions(code)
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    state = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    return sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"} - state), state


def _named_by(function: FunctionType) -> list[Any]:
    """Its defaults, its closure and the globals that it reads."""
    names, state = _names(function.__code__)
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The cell is still empty.
            values += [cell.cell_contents] * (name not in state)
    return values + [function.__globals__[name] for name in names if name in function.__globals__]
