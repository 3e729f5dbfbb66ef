"""The modules that pickles from release 64065d4 name, and where those names live now."""

import sys
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType


def forward(package: str, moved: Mapping[str, str]) -> None:
    """Make each old module of `package` importable, with the names of its successor."""
    for old, new in moved.items():
        module = sys.modules[f"{package}.{old}"] = ModuleType(f"{package}.{old}")
        names = vars(import_module(f"{package}.{new}"))
        vars(module).update({name: value for name, value in names.items() if not name.startswith("__")})
