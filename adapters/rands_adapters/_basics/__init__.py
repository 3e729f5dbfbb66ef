"""Errors, messages, processes and the order of replications: what every other room needs."""
