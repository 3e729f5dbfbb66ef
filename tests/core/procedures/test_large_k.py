import tracemalloc
from functools import partial

import numpy as np
import pytest

import rands_asktell as rs
from tests.helpers import drive, normal_table, step


def test_knockout_is_kn_in_each_group_on_fresh_replications():
    table = normal_table(np.arange(7) / 8)
    survivors, counts, origin, alpha = list(range(7)), np.zeros(7, int), 0, 0.05
    while len(survivors) > 1:
        groups, alpha, winners, longest = -(-len(survivors) // 3), alpha / 2, [], 0
        for group in (survivors[first::groups] for first in range(groups)):
            match = drive(rs.KN(group, goal="max", delta=0.3, alpha=alpha), table[group, origin:])
            counts[group] += list(match.counts.values())
            winners, longest = [*winners, match.best], max(longest, *match.counts.values())
        survivors, origin = sorted(winners), origin + longest
    procedure = rs.Knockout(7, goal="max", delta=0.3, group=3)
    assert len(procedure.ask()) == 7
    result = drive(procedure, table)
    assert ([result.best], list(result.counts.values())) == (survivors, counts.tolist())
    assert [entry["contenders"] for entry in result.history] == [3, 1]


def test_an_odd_system_out_gets_a_bye():
    result = drive(rs.Knockout(5, goal="max", delta=1, group=2), normal_table([0, 0, 9, 0, 0]))
    assert (result.best, [entry["contenders"] for entry in result.history]) == (2, [3, 2, 1])


@pytest.mark.parametrize("kind", [rs.KN, rs.Knockout, rs.Rinott, rs.NSGS, rs.NelsonMatejcik, rs.DudewiczDalal])
def test_no_k_by_k_matrix_is_made(kind):
    k = 3000
    table = normal_table(np.arange(k) == 5, 0.2, n=400)
    step(kind(2, goal="max", delta=0.5), table)  # Imports are not what is measured.
    tracemalloc.start()
    result = drive(kind(k, goal="max", delta=0.5, seed=1), table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.best, peak < 2 * k * k) == (5, True)


@pytest.mark.parametrize("kind", [rs.Race, rs.IZFree, partial(rs.KNPlusPlus, delta=1), partial(rs.Screen, n=5)])
def test_procedures_that_need_all_pairs_name_their_limit_and_the_way_out(kind):
    with pytest.raises(ValueError, match=r"at most [\d,]+ systems, not 100,000; use .*Knockout"):
        kind(100_000, goal="max")
