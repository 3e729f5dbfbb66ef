"""What a function among a scenario's parameters does, in a form that shows when it has been changed."""

import builtins
import dis
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_DEPTH = 6  # of functions that call others, and of containers
_MOST = 50  # items of a container to look for functions in
_CALLED = ("__init__", "__call__")


def outline(value: Any, data: Callable[[Any], Any], depth: int = _DEPTH) -> Any:
    """The code of a callable, with the values and the functions that it names. `data` describes any other value.

    Comments and line numbers are no part of it. It goes by bytecode, so it holds only within one version of Python.
    """
    within = partial(outline, data=data, depth=depth - 1)
    if depth and isinstance(value, dict | list | tuple) and len(value) <= _MOST:
        return list(map(within, value.items() if isinstance(value, dict) else value))
    if not callable(value) or not depth:
        return data(value)
    if isinstance(value, partial):
        return [within(value.func), list(map(within, value.args)), {k: within(x) for k, x in value.keywords.items()}]
    if isinstance(value, MethodType):
        owner, names = value.__self__, getattr(getattr(value.__func__, "__code__", None), "co_names", ())
        return [within(value.__func__), data(owner), *map(within, _members(type(owner), names))]
    if isinstance(value, FunctionType):
        return [_instructions(value.__code__), *map(within, _named_by(value))]
    if hasattr(value, "__wrapped__"):
        return within(value.__wrapped__)
    kind = value if isinstance(value, type) else type(value)
    names = [name for base in kind.__mro__ for name in vars(base) if name[:2] != "__" or name in _CALLED]
    return [str(getattr(value, "__name__", kind.__name__)), data(value), *map(within, _members(kind, names))]


def _members(owner: Any, names: Iterable[str]) -> list[Any]:
    """Those of a class or a module that have these names. A library's are left out, as they are not being edited."""
    owners = [own for own in getattr(owner, "__mro__", [owner]) if not _is_installed(own)]
    return [vars(own)[name] for name in dict.fromkeys(names) for own in owners if name in vars(own)]


def _is_installed(owner: Any) -> bool:
    name = owner.__name__ if isinstance(owner, ModuleType) else owner.__module__
    if name == "builtins" and isinstance(owner, type):  # A class that is made by exec claims to be one of these.
        return getattr(builtins, owner.__name__, None) is owner
    path = str(getattr(sys.modules.get(name), "__file__", ""))
    return name.partition(".")[0] in sys.stdlib_module_names or "site-packages" in path or "dist-packages" in path


def _instructions(code: CodeType) -> list[Any]:
    def constant(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [code.co_code.hex(), code.co_names, list(map(constant, code.co_consts))]


@lru_cache(maxsize=1024)
def _names(outer: CodeType) -> tuple[list[str], list[str], set[str]]:
    """The globals and the attributes that it reads; and the names that it assigns to, which are its state."""
    steps, codes = list[dis.Instruction](), [outer]
    for code in codes:
        steps += dis.get_instructions(code)
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    state = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")}
    names, attributes = (
        sorted({step.argval for step in steps if step.opname in kinds} - state)
        for kinds in (["LOAD_GLOBAL"], ["LOAD_ATTR", "LOAD_METHOD"])
    )
    return names, attributes, state


def _named_by(function: FunctionType) -> list[Any]:
    """Its defaults, its closure and the globals that it reads, with those that it reads from modules."""
    names, attributes, state = _names(function.__code__)
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The cell is still empty.
            values += [cell.cell_contents] * (name not in state)
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    return values + [x for own in values if isinstance(own, ModuleType) for x in _members(own, attributes)]
