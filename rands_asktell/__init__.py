"""Ranking and selection for simulation, as ask/tell state machines."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._basics.amounts import Percent
from ._basics.ratio import Ratio
from ._basics.space import Between, Space
from ._inference.limits import AtLeast, AtMost
from ._inference.statistics import Custom, Mean, Probability, Quantile, Statistic, Variance
from ._legacy import forward as _forward
from ._legacy import publish as _publish
from ._procedures import catalog as _catalog
from ._procedures.catalog import from_dict
from ._protocol.procedure import Procedure
from ._protocol.request import Request
from ._protocol.rule import Rule, Sample, Verdict
from ._protocol.streams import Stream
from ._protocol.view import View
from ._results.result import Result

if _TYPE_CHECKING:  # At run time, `__getattr__` imports these.
    from ._procedures.adaptive_survivor import PASS
    from ._procedures.best import Best
    from ._procedures.bootstrap import Bootstrap, FixedWidth
    from ._procedures.compare import Compare
    from ._procedures.estimate import Estimate
    from ._procedures.feasible_cheapest import Cheapest, Feasible
    from ._procedures.fixed_budget import OCBA, BudgetSRS, OCBAm
    from ._procedures.gsp import GSP
    from ._procedures.iz_free import IZFree
    from ._procedures.knockout import Knockout
    from ._procedures.knowledge_gradient import KnowledgeGradient
    from ._procedures.koenig_law import DudewiczDalal, KoenigLaw
    from ._procedures.multinomial import AVC, BEM, BG
    from ._procedures.pareto import Pareto
    from ._procedures.race import Race
    from ._procedures.sample_means import ETSS, SRS
    from ._procedures.search import Search
    from ._procedures.sequential import KN, KNPlusPlus, Paulson
    from ._procedures.single_stage import Bechhofer, Gupta, Screen
    from ._procedures.tournaments import FBKT, Halving
    from ._procedures.two_stage import NSGS, NelsonMatejcik, Rinott

__version__ = "0.2.0"

__all__ = [
    "AVC",
    "BEM",
    "BG",
    "ETSS",
    "FBKT",
    "GSP",
    "KN",
    "NSGS",
    "OCBA",
    "PASS",
    "SRS",
    "AtLeast",
    "AtMost",
    "Bechhofer",
    "Best",
    "Between",
    "Bootstrap",
    "BudgetSRS",
    "Cheapest",
    "Compare",
    "Custom",
    "DudewiczDalal",
    "Estimate",
    "Feasible",
    "FixedWidth",
    "Gupta",
    "Halving",
    "IZFree",
    "KNPlusPlus",
    "Knockout",
    "KnowledgeGradient",
    "KoenigLaw",
    "Mean",
    "NelsonMatejcik",
    "OCBAm",
    "Pareto",
    "Paulson",
    "Percent",
    "Probability",
    "Procedure",
    "Quantile",
    "Race",
    "Ratio",
    "Request",
    "Result",
    "Rinott",
    "Rule",
    "Sample",
    "Screen",
    "Search",
    "Space",
    "Statistic",
    "Stream",
    "Variance",
    "Verdict",
    "View",
    "from_dict",
]


def __getattr__(name: str) -> object:
    if name in ("constants", "testing"):  # The first needs scipy, which is slow to import.
        return _import_module(f".{name}", __name__)
    if name in _catalog.NAMES:
        return globals().setdefault(name, _catalog.named(name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_publish(__name__, set(__all__) - set(_catalog.NAMES))
_forward(
    __name__,
    {
        "_request": "_protocol.request",
        "_result": "_results.result",
        "_snapshot": "_protocol.procedure",
        "_statistics": "_inference.statistics",
        "_streams": "_protocol.streams",
    },
)
