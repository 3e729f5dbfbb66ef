from hypothesis import given, settings
from hypothesis import strategies as st

from rands_adapters._basics.chunks import Turns, by_system, in_turn, spans_in, streams_in
from rands_asktell import Gupta
from rands_asktell._protocol.request import part

SPANS = st.lists(st.tuples(st.integers(0, 12), st.integers(1, 12)), max_size=6)
ASKED = Gupta(6, goal="max", n=30, crn=False, seed=1).ask()


def requests_for(spans):
    return [part(request, start, start + count) for request, (start, count) in zip(ASKED, spans, strict=False)]


@settings(max_examples=200)
@given(SPANS, st.integers(1, 30))
def test_chunks_hold_each_replication_once_and_earliest_first(spans, size):
    requests = requests_for(spans)
    expected = sorted(
        (r, request.system) for request in requests for r in range(request.start, request.start + request.count)
    )
    turns, found = Turns(requests), []
    while turns.left:
        chunk = turns.take(size)
        places = [(stream.replication, system) for system, stream in streams_in(chunk)]
        assert 0 < len(places) <= size
        found += places
    assert found == expected
    assert [(stream.replication, requests[position].system) for position, stream in in_turn(requests)] == expected


@settings(max_examples=200)
@given(SPANS, st.integers(1, 30), st.integers(0, 30))
def test_outputs_find_their_replications_wherever_a_chunk_stops(spans, size, finished):
    requests = requests_for(spans)
    turns = Turns(requests)
    while turns.left:
        chunk = turns.take(size)
        seeds = [stream.seed for _, stream in streams_in(chunk)][:finished]
        runs = list(by_system(chunk, seeds))
        assert sorted(seed for _, _, own in runs for seed in own) == sorted(seeds)
        for system, start, own in runs:
            assert own == [stream.seed for stream in ASKED[system].streams[start : start + len(own)]] != []


def test_a_chunk_holds_each_system_equally_often():
    turns = Turns(Gupta(3, goal="max", n=30).ask())
    while turns.left:
        assert [stop - start for _, (start, stop) in spans_in(turns.take(11))] == [3, 3, 3]
