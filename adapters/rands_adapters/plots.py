"""Pictures of a `Result`. They need the ``plot`` extra.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes. Where there are many
systems, those that have a row each are the leading ones.
"""

from ._reporting.plots import distributions, estimates, path, replications

__all__ = ["distributions", "estimates", "path", "replications"]
