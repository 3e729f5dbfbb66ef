"""All that `rands_adapters` may take from the core beyond its public names. import-linter holds it to that.

`Driver` is the whole interface to a procedure: its progress, what is open, and bulk loading.
"""

from ._basics import checks as check
from ._basics.extras import require
from ._basics.numbers import NaNError, as_number
from ._basics.text import listing, shown, where
from ._basics.types import Floats, Goal, Label
from ._inference.limits import Limit
from ._legacy import forward, publish
from ._procedures.catalog import procedures
from ._procedures.from_tables import judge_existing, screen_existing
from ._procedures.question import STARTS
from ._protocol import snapshot
from ._protocol.driver import Driver, Run
from ._protocol.ledger import ConflictError, consecutive
from ._protocol.open_spans import Span, gaps, open_spans
from ._protocol.outputs import STOOD_IN, UNNAMED, Metrics, Output, as_output, has_values, named_values
from ._protocol.procedure import driver_of, header_of
from ._protocol.request import beyond, family_of, part
from ._protocol.streams import COMMON, Family, integer_seed, origin
from ._results import display, tables
from ._results.claims import measure
from ._results.diagnostics import Context
from ._results.findings import ranking
from ._results.result import result_from_dict, unused_name

__all__ = [
    "COMMON",
    "STARTS",
    "STOOD_IN",
    "UNNAMED",
    "ConflictError",
    "Context",
    "Driver",
    "Family",
    "Floats",
    "Goal",
    "Label",
    "Limit",
    "Metrics",
    "NaNError",
    "Output",
    "Run",
    "Span",
    "as_number",
    "as_output",
    "beyond",
    "check",
    "consecutive",
    "display",
    "driver_of",
    "family_of",
    "forward",
    "gaps",
    "has_values",
    "header_of",
    "integer_seed",
    "judge_existing",
    "listing",
    "measure",
    "named_values",
    "open_spans",
    "origin",
    "part",
    "procedures",
    "publish",
    "ranking",
    "require",
    "result_from_dict",
    "screen_existing",
    "shown",
    "snapshot",
    "tables",
    "unused_name",
    "where",
]
