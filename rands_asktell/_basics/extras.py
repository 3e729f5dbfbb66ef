"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which command installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f'this needs {package}: run `pip install {package}`, or `pip install ".[{extra}]"` '
            f"in a clone of rands-asktell for its {extra} extra"
        ) from error
