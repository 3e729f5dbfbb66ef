"""The elimination engine, step for step against a plain statement of each paper's rule."""

import numpy as np
import pytest

import rands_asktell as rs
from tests.helpers import drive, normal_table, warned

K, N0, DELTA, ALPHA = 6, 8, 0.3, 0.05
SDS = np.array([1, 0.5, 2, 1, 1.5, 0.7])
A = -2 * np.log(2 * ALPHA / (K - 1))


def pair_variances(table, n):
    return (table[:, None, :n] - table[:, :n]).var(axis=2, ddof=1)


def triangle(table, r, n, beta):
    eta = ((2 * beta) ** (-2 / (n - 1)) - 1) / 2
    return np.maximum(0, DELTA / (2 * r) * (2 * eta * (n - 1) * pair_variances(table, n) / DELTA**2 - r))


def paulson(table, r):
    a = (N0 - 1) * pair_variances(table, N0) / (3 * DELTA) * ((ALPHA / (K - 1)) ** (-2 / (N0 - 1)) - 1)
    return np.maximum(0, a - r * DELTA / 4) / r


def widening(variances, r):
    return np.sqrt(variances * (A + np.log(r + 1)) * (r + 1)) / r


RULES = {
    "KN": (rs.KN, {"delta": DELTA, "n0": N0}, lambda x, r: triangle(x, r, N0, ALPHA / (K - 1))),
    "Paulson": (rs.Paulson, {"delta": DELTA, "n0": N0}, paulson),
    "KN++, CRN": (rs.KNPlusPlus, {"delta": DELTA, "n0": N0}, lambda x, r: triangle(x, r, r, ALPHA / (K - 1))),
    "KN++": (
        rs.KNPlusPlus,
        {"delta": DELTA, "n0": N0, "crn": False},
        lambda x, r: triangle(x, r, r, 1 - (1 - ALPHA) ** (1 / (K - 1))),
    ),
    "IZFree": (rs.IZFree, {"n0": N0}, lambda x, r: widening(pair_variances(x, r), r)),
    "IZFree, known": (rs.IZFree, {"variances": SDS**2}, lambda x, r: widening(SDS**2 + SDS[:, None] ** 2, r)),
}


def by_the_paper(table, n0, whisker):
    alive, counts, r = list(range(len(table))), {}, n0
    while len(alive) > 1:
        means, widths = table[:, :r].mean(axis=1), whisker(table, r)
        counts |= dict.fromkeys(alive, r)
        alive, r = [i for i in alive if all(means[i] >= means[j] - widths[i, j] for j in alive)], r + 1
    return alive[0], counts


@pytest.mark.parametrize("ahead", [0, 300])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", RULES)
def test_step_for_step(name, seed, ahead):
    kind, settings, whisker = RULES[name]
    table = normal_table([0, 0.6, 0.1, 0.3, -1, 0.2], SDS, seed)
    result = drive(kind(K, goal="max", **settings), table, ahead)
    n0 = settings.get("n0", 1)
    assert (result.best, result.counts) == by_the_paper(table, n0, whisker)
    assert result.stages == result.history[-1]["stage"] == max(result.counts.values()) - n0 + 1
    assert result.history[-1]["total"] == result.total
    assert {i: entry["n"] for entry in result.history for i in entry["eliminated"]} == {
        i: n for i, n in result.counts.items() if i != result.best
    }


def test_pruning_at_large_k_skips_no_elimination():
    table = normal_table(np.linspace(0, 2, 250), 0.3, n=2000)
    variances = 2 * ((2 * ALPHA / 249) ** (-2 / 19) - 1) / 2 * 19 * pair_variances(table, 20)
    expected = by_the_paper(table, 20, lambda _, r: np.maximum(0, variances / (2 * 0.1 * r) - 0.05))
    result = drive(rs.KN(250, goal="max", delta=0.1), table, ahead=50)
    assert (result.best, result.counts) == expected


@pytest.mark.parametrize("known", [False, True])
def test_truncation_states_theorem_3s_distance(known):
    table = normal_table(np.zeros(K), SDS)
    result = drive(rs.IZFree(K, goal="max", truncate=150, variances=SDS**2 if known else None), table, ahead=999)
    distance = widening(4 + 2.25 if known else pair_variances(table, 150).max(), 150)
    assert (result.stop_reason, result.total, result.best) == ("truncated", 900, table[:, :150].mean(axis=1).argmax())
    assert result.details["distance"] == pytest.approx(distance)
    assert f"within {distance:.3g} of the best" in result.guarantee


def test_identical_systems_end_long_before_the_truncation_and_claim_nothing():
    result = drive(rs.IZFree(3, goal="max"), normal_table([1, 0])[[0, 1, 0]], ahead=300)
    assert (result.stop_reason, result.guarantee, result.counts[0]) == ("truncated", None, 1000)
    assert warned(result, " tie")


@pytest.mark.parametrize(("crn", "beta"), [(True, 0.4 / 5), (False, 1 - 0.6 ** (1 / 5))])
def test_kn_plus_plus_splits_alpha_by_bonferroni_only_under_crn(crn, beta):
    """The two splits differ by little unless alpha is large."""
    table = normal_table(np.zeros(K), 3 * SDS)
    result = drive(rs.KNPlusPlus(K, goal="max", delta=DELTA, alpha=0.4, n0=N0, crn=crn), table)
    assert (result.best, result.counts) == by_the_paper(table, N0, lambda x, r: triangle(x, r, r, beta))
