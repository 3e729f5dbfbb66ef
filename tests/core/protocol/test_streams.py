import dataclasses
import pickle

import numpy as np
import pytest
from scipy import stats

from rands_asktell import Bootstrap
from rands_asktell._protocol.streams import distinct_seeds, integer_seed


def requests(k=3, seed=1, **settings):
    return Bootstrap(k, goal="max", delta=1, seed=seed, **settings).ask()


def fingerprint(stream):
    return stream.seed, int(stream.rng("arrivals").bit_generator.random_raw()), stream.random().getrandbits(32)


def test_the_derivation_never_changes():
    """Stored studies depend on these values."""
    assert fingerprint(requests()[2].streams[0]) == (997522364, 12383274617473763637, 1942107163)
    assert fingerprint(requests(crn=False)[2].streams[7]) == (673552609, 14703952972936997620, 2019719391)
    assert fingerprint(requests(crn=False, seed=2**100)[1].streams[-1]) == (
        1929787056,
        12580924340160036226,
        1280996689,
    )


def test_crn_shares_streams_and_independence_does_not():
    assert len({fingerprint(request.streams[4]) for request in requests()}) == 1
    prints = [fingerprint(request.streams[4]) for request in requests(crn=False)]
    assert all(len(set(column)) == 3 for column in zip(*prints, strict=True))


def test_a_stream_does_not_depend_on_the_number_of_systems():
    assert fingerprint(requests(3, crn=False)[1].streams[5]) == fingerprint(requests(70, crn=False)[1].streams[5])


def test_a_name_keeps_drawing_and_a_fresh_stream_starts_over():
    request = requests()[0]
    stream = request.streams[0]
    assert stream.rng("a") is stream.rng("a")
    assert stream.random("a") is stream.random("a")
    first = stream.rng("a").random()
    assert stream.rng("a").random() != first == request.streams[0].rng("a").random()
    assert pickle.loads(pickle.dumps(stream)).rng("a").random() == stream.rng("a").random()
    assert len({child.random() for child in stream.rng().spawn(2) + stream.rng().spawn(2)}) == 4


def test_sources_and_replications_are_uniform_and_uncorrelated():
    streams = requests(n0=4000)[0].streams
    draws = np.array(
        [[s.rng("a").random(), s.rng("b").random(), s.random("a").random(), s.seed / 2**31] for s in streams]
    )
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in draws.T)
    correlations = np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(8)
    assert np.abs(correlations).max() < 4 / np.sqrt(4000)


def test_integer_seeds_do_not_collide():
    seeds = [stream.seed for request in requests(50, n0=4000, crn=False) for stream in request.streams]
    assert len(set(seeds)) == 200_000  # A 31-bit hash would collide nine times.
    assert type(seeds[0]) is int
    assert 1 <= min(seeds) < max(seeds) <= 2**31 - 1


def test_seeds_are_distinct_up_to_the_stated_limit():
    k = 2**16
    limit = distinct_seeds(k, crn=False)
    corners = [(i, r) for i in (0, 1, k // 2, k - 1) for r in (0, 1, limit - 1)]
    assert len({integer_seed((1, i), r) for i, r in corners}) == len(corners)
    assert integer_seed((1, 0), limit + 1) == integer_seed((1, k // 2), 0)


def test_a_run_that_passes_the_limit_is_warned(monkeypatch):
    assert not Bootstrap(2**15, goal="max", delta=1, n0=2**14, crn=False).result().warnings
    monkeypatch.setattr("rands_asktell._protocol.decisions.CEILING", 2**31)
    [warning] = Bootstrap(2**15, goal="max", delta=1, n0=2**16, crn=False).result().warnings
    assert "Past 65,535 replications" in warning


def test_requests_are_frozen_picklable_and_split():
    request = requests(n0=10)[1]
    with pytest.raises(dataclasses.FrozenInstanceError):
        request.count = 1
    assert pickle.loads(pickle.dumps(request)) == request
    parts = request.split(4)
    assert [(part.system, part.start, part.count) for part in parts] == [(1, 0, 4), (1, 4, 4), (1, 8, 2)]
    assert [s.seed for part in parts for s in part.streams] == [s.seed for s in request.streams[:]]
