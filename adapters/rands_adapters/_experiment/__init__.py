"""Many questions on one set of replications."""
