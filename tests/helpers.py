"""Driving procedures from tables of outputs."""

import dataclasses

import numpy as np


def normal_table(means, sds=1.0, seed=0, n=20_000):
    means = np.array(means, float)
    noise = np.random.default_rng(seed).standard_normal((n, len(means))).T
    return means[:, None] + np.broadcast_to(sds, means.shape)[:, None] * noise


def outputs_for(procedure, request, table):
    row = table[procedure.systems.index(request.system)]
    return row[request.start : request.start + request.count]


def as_told(procedure, outputs):
    """A procedure with several goals gets each output under all of their names."""
    goals = procedure.settings["goals"] if type(procedure).__name__ == "Pareto" else None
    return outputs if goals is None else [dict.fromkeys(goals, output) for output in outputs]


def step(procedure, table, ahead=0):
    """Answer everything that is open, and return the requests."""
    requests = procedure.ask(ahead)
    for request in requests:
        procedure.tell(request, as_told(procedure, outputs_for(procedure, request, table)))
    return requests


def drive(procedure, table, ahead=0):
    while not procedure.done:
        assert step(procedure, table, ahead)
    return procedure.result()


def without_surplus(result):
    return dataclasses.replace(result, surplus=0)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def at_least(successes, probability):
    """Whether a success rate is no more than three standard errors below `probability`."""
    return np.mean(successes) >= probability - 3 * np.sqrt(probability * (1 - probability) / len(successes))
