from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from rands_adapters._basics.turns import Turns, in_turn
from rands_asktell import Gupta
from rands_asktell._bridge import part

SPANS = st.lists(st.tuples(st.integers(0, 12), st.integers(1, 12)), max_size=6)


@settings(max_examples=200)
@given(SPANS, st.integers(1, 30))
def test_chunks_hold_each_replication_once_and_earliest_first(spans, size):
    asked = Gupta(6, goal="max", n=30).ask()
    requests = [part(request, start, start + count) for request, (start, count) in zip(asked, spans, strict=False)]
    expected = sorted(
        (r, request.system) for request in requests for r in range(request.start, request.start + request.count)
    )
    turns, found = Turns(requests), []
    while turns.left:
        chunk = turns.take(size)
        assert 0 < sum(request.count for request in chunk) <= size
        found += [(stream.replication, chunk[position].system) for position, stream in in_turn(chunk)]
    assert found == expected


def test_a_chunk_holds_each_system_equally_often():
    turns = Turns(Gupta(3, goal="max", n=30).ask())
    while turns.left:
        counts = Counter({request.system: request.count for request in turns.take(11)})
        assert list(counts.values()) == [3, 3, 3]
