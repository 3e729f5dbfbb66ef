import itertools

import numpy as np
import pytest

import rands_asktell as rs
from tests.helpers import drive, normal_table


def won_by(winners, k=3):
    return np.eye(k)[:, winners]


def test_bem_counts_wins():
    result = drive(rs.BEM(3, goal="max", theta=2, alpha=0.25), won_by([0, 1, 1, 2] * 3) * [[99], [1], [1]])
    assert (result.best, result.estimates, result.total) == (1, {0: 0.25, 1: 0.5, 2: 0.25}, 36)


@pytest.mark.parametrize(
    ("winners", "stop"),
    [
        ([1] * 13, 3),  # Z = 2/8 is the first at or below 1/3.
        ([0, 1, 1, 1, 1] + [0] * 8, 5),  # Z = 1/4 + 1/8 at the fourth, then 1/8 + 1/16.
        ([1, 0, 2] * 3 + [1, 1, 0, 0], 11),  # A lead of 2 with 2 to go, while Z = 1/2.
        ([0, 1, 2] * 4 + [1], 13),  # The truncation number.
    ],
)
def test_bg_stops_by_each_of_its_three_rules(winners, stop):
    result = drive(rs.BG(3, goal="max", theta=2, alpha=0.25), won_by(winners))
    assert (result.best, result.counts[0]) == (1, stop)


@pytest.mark.parametrize("goal", ["max", "min"])
def test_avc_equals_all_n_to_the_k_comparisons(goal):
    table = normal_table([0, 0.5, 0.2], [3, 1, 0.2], n=12)
    vectors = np.array(list(itertools.product(*table)))
    wins = np.bincount(vectors.argmax(axis=1) if goal == "max" else vectors.argmin(axis=1), minlength=3)
    result = drive(rs.AVC(3, goal=goal, theta=2, alpha=0.25), table)
    assert list(result.estimates.values()) == pytest.approx(wins / 12**3)
    assert result.best == wins.argmax()


def test_avc_does_not_overflow():
    result = drive(rs.AVC(300, goal="max", theta=8), normal_table(np.arange(300) == 7, n=1000))
    assert (result.best, sum(result.estimates.values())) == (7, pytest.approx(1))


@pytest.mark.parametrize("kind", [rs.BEM, rs.AVC])
def test_tied_wins_are_shared_fairly(kind):
    result = drive(kind(3, goal="max", theta=1.1, seed=1), np.zeros((3, 5000)))
    assert list(result.estimates.values()) == pytest.approx([1 / 3] * 3, abs=4 * np.sqrt(2 / 9 / result.counts[0]))
