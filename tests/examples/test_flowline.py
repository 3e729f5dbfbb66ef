import json

import numpy as np
import pytest

from benchmarks.reproduce.flowline import best_throughput, exact
from rands_asktell import Screen
from rands_examples import flowline

# Steady-state throughputs, from the line's Markov chain.
EXACT = {
    (6, 7, 7, 12, 8): 5.77612,
    (1, 1, 18, 1, 19): 0.66667,
    (7, 7, 6, 19, 1): 4.29921,
    (9, 5, 6, 2, 18): 4.5763,
    (7, 6, 7, 10, 10): 5.7101,
}


def streams(count):
    return Screen(2, goal="max", n=count, seed=1).ask()[0].streams


def test_the_counts_of_designs():
    assert [len(set(flowline.designs(size))) for size in (20, 50)] == [3249, 57_624]


@pytest.mark.parametrize("design", EXACT)
def test_the_fast_model_gives_the_simpy_models_outputs(design):
    for stream, same in zip(streams(2), streams(2), strict=True):
        assert flowline.fast_model(design, stream) == pytest.approx(flowline.MODEL(design, same), rel=1e-9)


@pytest.mark.parametrize("design", EXACT)
def test_the_time_between_departures_matches_the_markov_chain(design):
    gaps = np.array([1 / flowline.fast_model(design, stream) for stream in streams(4000)])
    assert gaps.mean() == pytest.approx(1 / EXACT[design], abs=3.5 * gaps.std() / np.sqrt(len(gaps)))


def test_the_demo(rands):
    result = json.loads(rands("demo flowline --size 6 --seed 1 --format json").out)
    assert result["best"].startswith("(2, 2, 2,")


@pytest.mark.parametrize("design", EXACT)
def test_the_benchmarks_markov_chain(design):
    assert exact(design) == pytest.approx(EXACT[design], abs=5e-6)


def test_the_benchmarks_best_design():
    assert best_throughput(20) == pytest.approx(EXACT[6, 7, 7, 12, 8], abs=5e-6)
