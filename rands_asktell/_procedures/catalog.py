"""The procedures by name. Each is imported when it is first wanted, which keeps `import rands_asktell` quick."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from .._protocol.procedure import Procedure
from .._protocol.snapshot import procedure_in

# Listing one here makes it known to snapshots, studies and the command line.
_BY_MODULE = {
    "adaptive_survivor": ["PASS"],
    "best": ["Best"],
    "bootstrap": ["Bootstrap", "FixedWidth"],
    "compare": ["Compare"],
    "estimate": ["Estimate"],
    "fixed_budget": ["BudgetSRS", "OCBA", "OCBAm"],
    "gsp": ["GSP"],
    "iz_free": ["IZFree"],
    "knockout": ["Knockout"],
    "knowledge_gradient": ["KnowledgeGradient"],
    "koenig_law": ["DudewiczDalal", "KoenigLaw"],
    "feasible_cheapest": ["Cheapest", "Feasible"],
    "multinomial": ["AVC", "BEM", "BG"],
    "pareto": ["Pareto"],
    "race": ["Race"],
    "sample_means": ["ETSS", "SRS"],
    "search": ["Search"],
    "sequential": ["KN", "KNPlusPlus", "Paulson"],
    "single_stage": ["Bechhofer", "Gupta", "Screen"],
    "tournaments": ["FBKT", "Halving"],
    "two_stage": ["NSGS", "NelsonMatejcik", "Rinott"],
}
NAMES = {name: module for module, names in _BY_MODULE.items() for name in names}


def named(name: str) -> type[Procedure] | None:
    """The procedure of that name, in any letter case."""
    for known, module in NAMES.items():
        if known.lower() == name.lower():
            kind: type[Procedure] = getattr(import_module(f".{module}", __package__), known)
            return kind
    return None


def procedures() -> dict[str, type[Procedure]]:
    """All of them, by their names in lower case."""
    return {name.lower(): kind for name in NAMES if (kind := named(name))}


def from_dict(snapshot: Mapping[str, Any], statistic: Any = None) -> Procedure:
    """Restore a procedure from its ``to_dict()``.

    Stored data never names code, so a procedure with a `Custom` statistic needs it again as `statistic`. So does an
    unfinished `Search` whose `where` or `cost` is a function: give those, in that order.
    """
    name = procedure_in(snapshot)
    if (kind := named(name)) is None:
        raise ValueError(f"the snapshot is of an unknown procedure, {name!r}; if it is your own, use its from_dict")
    return kind.from_dict(snapshot, statistic)
