"""SimPy models, models on the global generators, and external programs."""
