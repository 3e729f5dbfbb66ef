from ._reporting.metric_plots import heat_map, response
from ._reporting.plots import distributions, estimates, path, replications
from ._reporting.question_plots import costs, differences, front, limits

__all__ = [
    "costs",
    "differences",
    "distributions",
    "estimates",
    "front",
    "heat_map",
    "limits",
    "path",
    "replications",
    "response",
]
