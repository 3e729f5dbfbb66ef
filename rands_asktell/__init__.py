"""Ranking and selection for simulation, as ask/tell state machines."""

from importlib import import_module as _import_module

from ._inference.statistics import Custom, Mean, Probability, Quantile, Statistic, Variance
from ._legacy import forward as _forward
from ._procedures import (
    AVC,
    BEM,
    BG,
    ETSS,
    KN,
    NSGS,
    OCBA,
    SRS,
    Bechhofer,
    Bootstrap,
    BudgetSRS,
    DudewiczDalal,
    FixedWidth,
    Gupta,
    IZFree,
    Knockout,
    KNPlusPlus,
    KoenigLaw,
    NelsonMatejcik,
    OCBAm,
    Paulson,
    Race,
    Rinott,
    Screen,
)
from ._procedures.catalog import from_dict
from ._protocol.procedure import Procedure
from ._protocol.request import Request
from ._protocol.streams import Stream
from ._results.result import Result

__version__ = "0.1.0"

__all__ = [
    "AVC",
    "BEM",
    "BG",
    "ETSS",
    "KN",
    "NSGS",
    "OCBA",
    "SRS",
    "Bechhofer",
    "Bootstrap",
    "BudgetSRS",
    "Custom",
    "DudewiczDalal",
    "FixedWidth",
    "Gupta",
    "IZFree",
    "KNPlusPlus",
    "Knockout",
    "KoenigLaw",
    "Mean",
    "NelsonMatejcik",
    "OCBAm",
    "Paulson",
    "Probability",
    "Procedure",
    "Quantile",
    "Race",
    "Request",
    "Result",
    "Rinott",
    "Screen",
    "Statistic",
    "Stream",
    "Variance",
    "from_dict",
]


def __getattr__(name: str) -> object:
    if name == "constants":  # It needs scipy, which is slow to import.
        return _import_module(".constants", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


_forward(
    __name__,
    {
        "_request": "_protocol.request",
        "_result": "_results.result",
        "_snapshot": "_protocol.snapshot",
        "_statistics": "_inference.statistics",
        "_streams": "_protocol.streams",
    },
)
