"""The names in pickles. New ones hold only public names, and those of release 64065d4 hold private modules."""

import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any


def forward(package: str, moved: Mapping[str, str]) -> None:
    """Make each old module of `package` importable, with the names of its successor."""
    for old, new in moved.items():
        module = sys.modules[f"{package}.{old}"] = ModuleType(f"{package}.{old}")
        names = vars(import_module(f"{package}.{new}"))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})


def publish(package: str, names: Iterable[str]) -> None:
    """Make the public classes and functions of `package` go by its name, wherever their code moves."""
    for name in names:
        if callable(value := getattr(sys.modules[package], name)):
            go_by(package, value)


def go_by(package: str, value: Any) -> None:
    """A class keeps the module in which `inspect` finds its source, but pickles name the package."""
    if isinstance(value, type):
        line = vars(value).get("__firstlineno__")  # Python 3.13 drops it when the module is set.
        value.__module__ = _Module(value.__module__)
        if line is not None:
            value.__firstlineno__ = line  # type: ignore[attr-defined]
    else:
        value.__module__ = package


class _Module(str):
    def __reduce__(self) -> tuple[Any, ...]:
        return str, (self.partition(".")[0],)
