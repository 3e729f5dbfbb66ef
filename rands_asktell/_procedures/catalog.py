"""The procedures by name."""

from collections.abc import Callable, Mapping
from typing import Any

from .._basics.types import Floats
from .._inference.statistics import Custom
from .._protocol.procedure import Procedure
from .._protocol.snapshot import procedure_in
from .bootstrap import Bootstrap, FixedWidth
from .fixed_budget import OCBA, BudgetSRS, OCBAm
from .iz_free import IZFree
from .knockout import Knockout
from .koenig_law import DudewiczDalal, KoenigLaw
from .multinomial import AVC, BEM, BG
from .race import Race
from .sample_means import ETSS, SRS
from .sequential import KN, KNPlusPlus, Paulson
from .single_stage import Bechhofer, Gupta, Screen
from .two_stage import NSGS, NelsonMatejcik, Rinott

# Listing one here makes it known to snapshots, studies and the command line.
_KINDS: list[type[Procedure]] = [
    *(AVC, BEM, BG, ETSS, KN, NSGS, OCBA, SRS, Bechhofer, Bootstrap, BudgetSRS, DudewiczDalal, FixedWidth, Gupta),
    *(IZFree, KNPlusPlus, Knockout, KoenigLaw, NelsonMatejcik, OCBAm, Paulson, Race, Rinott, Screen),
]
PROCEDURES = {kind.__name__.lower(): kind for kind in _KINDS}


def from_dict(snapshot: Mapping[str, Any], statistic: Custom | Callable[[Floats], float] | None = None) -> Procedure:
    """Restore a procedure from its ``to_dict()``.

    Stored data never names code, so a procedure with a `Custom` statistic needs it again as `statistic`.
    """
    name = procedure_in(snapshot)
    if name.lower() not in PROCEDURES:
        raise ValueError(f"the snapshot is of an unknown procedure, {name!r}; if it is your own, use its from_dict")
    return PROCEDURES[name.lower()].from_dict(snapshot, statistic)
