"""Lee and Nelson's equation (4), Chen's equation (8) for v other than m, and Fan and Hong's Theorem 5."""

import numpy as np
import pytest

import rands_asktell as rs
from rands_asktell.constants import fan_hong_size
from tests.helpers import at_least, drive, normal_table, step


def test_all_pairs_hold_together():
    means, held = [0, 0.2, 1], []
    for seed in range(150):
        result = drive(
            rs.Bootstrap(3, goal="min", delta=0.25, crn=False, seed=seed), normal_table(means, 1, seed, 2000)
        )
        pairs = result.all_pairs()
        held.append(all(low <= means[a] - means[b] <= high for (a, b), (low, high) in pairs.items()))
    difference = result.outputs[2].mean() - result.outputs[0].mean()
    assert (len(pairs), pairs[2, 0]) == (6, pytest.approx((difference - 0.25, difference + 0.25)))
    assert at_least(held, 0.95)
    with pytest.raises(ValueError, match="only a Bootstrap that has finished"):
        rs.Bootstrap(3, goal="min", delta=1).result().all_pairs()


@pytest.mark.parametrize(
    ("m", "v", "distances"),
    [(2, 2, [3, 2, 2, 5, 9]), (3, 1, [6, 1, 3, 6, 10]), (1, 3, [3, 3, 3, 3, 7])],
)
def test_the_fixed_budget_goes_by_chens_distances(m, v, distances):
    table = np.array([0, 1, 3, 6, 10])[:, None] + np.resize([-1, 1], 10**6)
    procedure = rs.BudgetSRS(5, goal="min", m=m, v=v, n0=2, budget=200_010)
    step(procedure, table)
    weights = 1 / np.square(distances)
    assert [r.count + 2 for r in procedure.ask()] == pytest.approx(100_010 * weights / weights.sum(), abs=1)


def test_the_size_is_where_the_drift_meets_the_boundary():
    n = fan_hong_size(5, 0.3, 2, 0.99)
    assert np.sqrt(2 * (-2 * np.log(0.02 / 4) + np.log(n + 1)) * (n + 1)) == pytest.approx(0.3 * n)
    noiseless = np.array([[0.3], [0], [-9], [-9], [-9]]) + np.zeros(2000)
    assert drive(rs.IZFree(5, goal="max", variances=1, alpha=0.01), noiseless).counts[1] == np.ceil(n)
