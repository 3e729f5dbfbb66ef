"""The names in pickles. New ones hold only public names, and those of release 64065d4 hold private modules."""

import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from types import ModuleType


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
            value.__module__ = package
