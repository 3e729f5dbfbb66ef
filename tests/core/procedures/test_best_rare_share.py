"""Missing a rare event and misjudging its noise share one alpha."""

import math

import numpy as np
import pytest

import rands_asktell as rs
from rands_asktell._inference.bets import Bets
from rands_asktell._inference.evidence import Price
from tests.helpers import drive, normal_table


def test_a_large_rare_jump_leaves_three_tenths_of_alpha():
    outputs = normal_table([0], n=3000)[0] + 300 * (np.arange(3000) % 30 == 0)

    def width(unseen, alpha):
        evidence = Bets(1, rs.Mean(), 1.0, False, 0.05)
        evidence.update(np.array([3000]), lambda _: outputs.copy(), None)
        evidence.scale, evidence.unseen = 1.0, unseen
        return evidence.widths(np.array([0]), 1, Price(-math.log(alpha)), 11.0)[0]

    assert width(30, 0.05) == pytest.approx(width(30, 0.015))
    assert width(310, 0.05) < width(310, 0.015)


def test_a_distant_loser_among_few_is_probed_for_a_gain():
    result = drive(rs.Best(3, goal="max", delta=1, crn=False), normal_table([0, 0, 50]))
    assert (14 / 15) ** result.counts[0] < 0.006
