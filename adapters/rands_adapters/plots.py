from ._reporting.metric_plots import heat_map, response
from ._reporting.plots import distributions, estimates, path, replications
from ._reporting.question_plots import costs, differences, front, limits
from ._reporting.search_plots import factor, progress

__all__ = [
    "costs",
    "differences",
    "distributions",
    "estimates",
    "factor",
    "front",
    "heat_map",
    "limits",
    "path",
    "progress",
    "replications",
    "response",
]
