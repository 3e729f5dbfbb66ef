"""Quick seeded samples of `make reproduce`, and inputs that are known to break selection procedures."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from benchmarks.reproduce import chen, fan_hong, guarantees, problems
from benchmarks.reproduce.experiment import printed, repeat
from tests.helpers import at_least, drive, normal_table

CASES = [case for case in guarantees.cases() if case[1] != "best quiet" and "IZFree" not in case[0]]
ANY_VARIANCES = [rs.Rinott, rs.NSGS, rs.DudewiczDalal, partial(rs.KoenigLaw, m=1)]
ANY_VARIANCES += [partial(kind, crn=False) for kind in (rs.KN, rs.KNPlusPlus, rs.Paulson, rs.Bootstrap)]
ANY_VARIANCES += [partial(rs.Screen, n=20), lambda k, delta, **more: rs.IZFree(k, **more)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}, {case[1]}")
def test_at_the_least_favourable_configuration(case):
    right, covered, _ = guarantees.measure_case(case, 300, parallel=False).T
    assert at_least(right, 0.95)
    if case[0].startswith(("Gupta", "Screen", "Bechhofer", "Rinott", "NelsonMatejcik")):
        assert not np.isnan(covered).any()
    if case[0] == "NSGS" or not np.isnan(covered).all():  # NSGS has none when one system passes its screening.
        assert at_least(covered[~np.isnan(covered)], 0.95)


@pytest.mark.parametrize(("share", "holds"), [(1, True), (0.05, False)])
def test_a_truncated_run_is_within_its_distance_and_not_within_any_distance(share, holds):
    kind = partial(rs.IZFree, truncate=200, crn=False)
    case = ("IZFree, truncated", "equal", kind, *guarantees.near_ties(np.ones(5), share))
    assert at_least(guarantees.measure_case(case, 300, parallel=False)[:, 0], 0.95) == holds


@pytest.mark.parametrize("kind", ANY_VARIANCES)
def test_one_noisy_rival_in_every_order(kind):
    right = []
    for order in ([0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]):
        problem = problems.normal(np.array([0, 0, 0.5])[order], np.array([4, 0.1, 0.1])[order])
        make = partial(kind, 3, goal="max", delta=0.5)
        selected = repeat(str(order), make, problem, lambda r: [i in r.selected for i in range(3)], 100, 500, False)
        right.append(selected[:, order.index(2)])
    assert all(at_least(runs, 0.95) for runs in right)
    assert at_least(np.concatenate(right), 0.95)


@pytest.mark.parametrize("kind", [rs.NSGS, rs.KN, rs.KNPlusPlus, rs.Paulson, rs.Rinott, rs.NelsonMatejcik, rs.ETSS])
def test_nothing_is_asked_once_the_winner_is_known(kind):
    delta = 0.01 if kind in (rs.NSGS, rs.KN, rs.KNPlusPlus, rs.Paulson) else 50
    result = drive(kind(3, goal="max", delta=delta), normal_table([0, 1000, 0]))
    assert (result.best, result.total, result.stages) == (1, 60, 1)


@pytest.mark.parametrize("row", printed("chen")[:16:2] + printed("chen")[48::2], ids=str)
def test_a_sample_of_chens_totals(row):
    total = chen.measure_row(row, 60, parallel=False)[:, 1]
    assert abs(total.mean() - float(row["total"])) < 0.03 * float(row["total"]) + 3 * stats.sem(total)


@pytest.mark.parametrize(("ratio", "paper", "tolerance"), [(None, 3290, 0.05), (2, 3240, 0.15)])
def test_a_sample_of_fan_and_hongs_totals(ratio, paper, tolerance):
    right, total = fan_hong.measure_cell(20, "equal", ratio, 200, parallel=False).T
    assert abs(total.mean() - paper) < tolerance * paper + 3 * stats.sem(total)
    assert at_least(right, 0.95)
