"""All that `rands_adapters` may take from the core beyond its public names. import-linter holds it to that.

`Driver` is the whole interface to a procedure: its progress, what is open, and bulk loading. The modules hold rules
that both sides must follow alike: `forms` of outputs, `streams`, `spans` of replications, and the cutting of requests.
"""

from . import _legacy as legacy
from ._basics import checks as check
from ._basics.extras import require
from ._basics.text import listing, shown, where
from ._basics.types import Label
from ._procedures import from_tables
from ._procedures.catalog import procedures
from ._protocol import open_spans as spans
from ._protocol import outputs as forms
from ._protocol import request as asking
from ._protocol import snapshot, streams
from ._protocol.driver import Driver
from ._protocol.outputs import Output
from ._protocol.procedure import driver_of
from ._results import display, tables
from ._results.diagnostics import Context

__all__ = [
    "Context",
    "Driver",
    "Label",
    "Output",
    "asking",
    "check",
    "display",
    "driver_of",
    "forms",
    "from_tables",
    "legacy",
    "listing",
    "procedures",
    "require",
    "shown",
    "snapshot",
    "spans",
    "streams",
    "tables",
    "where",
]
