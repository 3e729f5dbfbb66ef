from ._reporting.plots import distributions, estimates, path, replications
from ._reporting.question_plots import differences, front, heat_map, limits

__all__ = ["differences", "distributions", "estimates", "front", "heat_map", "limits", "path", "replications"]
