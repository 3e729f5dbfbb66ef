"""The versions that someone needs to repeat a study."""

import platform
import sys

from rands_asktell import __version__


def versions() -> str:
    known = {"rands-asktell": __version__, "Python": platform.python_version()}
    for name in ("NumPy", "SimPy"):
        known[name] = getattr(sys.modules.get(name.lower()), "__version__", "")
    return ", ".join(f"{name} {version}" for name, version in known.items() if version)
