"""Connects the procedures of `rands_asktell` to SimPy models and other simulators."""

from rands_asktell._bridge import legacy as _legacy

from . import plots
from ._basics.errors import ModelError
from ._experiment.analysis import analyze
from ._experiment.experiment import Experiment
from ._experiment.warmup import Warmup, suggest_warmup
from ._models.command import Command
from ._models.monitors import Level, Tally
from ._models.seeded import seeded
from ._models.selection_process import selection_process
from ._models.simpy_model import SimPyModel
from ._models.steady_state import SteadyState
from ._reporting.report import report
from ._running.run import run
from ._running.scenarios import grid
from ._running.select import select_best

__all__ = [
    "Command",
    "Experiment",
    "Level",
    "ModelError",
    "SimPyModel",
    "SteadyState",
    "Tally",
    "Warmup",
    "analyze",
    "grid",
    "plots",
    "report",
    "run",
    "seeded",
    "select_best",
    "selection_process",
    "suggest_warmup",
]

_legacy.publish(__name__, __all__)
_legacy.forward(
    __name__,
    {
        "_command": "_models.command",
        "_job": "_basics.errors",
        "_monitors": "_models.monitors",
        "_run": "_running.run",
        "_report": "_reporting.report",
        "_seeded": "_models.seeded",
        "_select": "_running.select",
        "_selection_process": "_models.selection_process",
        "_simpy_model": "_models.simpy_model",
        "_steady_state": "_models.steady_state",
    },
)
