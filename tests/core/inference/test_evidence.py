"""The evidence kernels against plain statements of their formulas, and against known values."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from rands_asktell import Custom, Mean, Probability, Quantile, Variance, constants
from rands_asktell._inference.bets import Bets
from rands_asktell._inference.evidence import Price
from rands_asktell._inference.influence import single_influence
from rands_asktell._kernels import evidence as kernels

ONE = np.array([0])


def evidence_of(rows, statistic=Mean(), crn=False, scale=0.1, unseen=0.0):
    evidence = Bets(len(rows), statistic, 1.0, crn, 0.05)
    evidence.scale, evidence.unseen = scale, unseen
    for share in (0.3, 0.5, 1):  # in steps, so that old runs of values are cleared
        counts = np.array([int(len(row) * share) for row in rows])
        evidence.update(
            counts,
            lambda systems, counts=counts: np.concatenate([rows[i][: counts[i]] for i in systems]),
            lambda _: np.random.default_rng(1),
        )
    return evidence


@pytest.mark.parametrize("draw", ["standard_normal", "standard_exponential", "random"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_bound_is_where_the_wealth_of_the_real_bets_reaches_its_goal(draw, side):
    outputs = getattr(np.random.default_rng(1), draw)(4000)
    evidence = evidence_of([outputs], scale=0.04 * outputs.std())
    values, (margins, shares) = side * (outputs - outputs.mean()), evidence._stakes().T
    stakes = np.minimum(margins * evidence.scale / values.var(ddof=1), 1 / evidence._parts[side][0, kernels.LOSS])

    def log_wealth(width):
        return math.log(shares @ np.exp([np.log1p(-s * values).sum() + s * width * len(values) for s in stakes]))

    exact = optimize.brentq(lambda width: log_wealth(width) - math.log(100), 0, 0.3 * outputs.std())
    overshoot = 0.583 * math.sqrt(1 / 11) * stats.sem(outputs)
    ratio = (evidence.widths(ONE, side, Price.each(0.05, 5), 0.0)[0] + overshoot) / exact
    assert ratio > 0.995
    assert ratio < 1.02 or stats.skew(values) < -1  # A skew that would narrow the bound is left out.


def test_no_event_in_n_bounds_a_probability_by_about_the_rule_of_three():
    evidence = evidence_of([np.zeros(300)], Probability(above=0.5))
    assert evidence.widths(ONE, 1, Price.each(0.05, 1), 0.0)[0] == pytest.approx(1 - 0.05 ** (1 / 300), rel=0.01)


def test_a_quiet_system_may_hide_a_jump():
    evidence = evidence_of([np.random.default_rng(1).normal(0, 1e-6, 40)], unseen=3.0)
    [width] = evidence.widths(ONE, 1, Price.each(0.05, 1), 0.0)
    assert math.exp(-40 * width / 3) == pytest.approx(0.7 * 0.05)


@pytest.mark.parametrize("k", [4, 10, 200])
def test_the_effective_number_of_comparisons_is_dunnetts_at_equal_errors(k):
    goal = kernels._goal(1.0, 1.0, np.array(Price.contest(0.05, 1, k - 1)))
    assert stats.norm.isf(math.exp(-goal)) == pytest.approx(constants.dunnett(k, math.inf, 0.95) + 0.02, abs=0.03)
    assert kernels._goal(0.0, 1.0, np.array(Price.contest(0.05, 1, k - 1))) == pytest.approx(math.log((k - 1) / 0.05))


def test_pairs_use_the_regression_estimator():
    rng = np.random.default_rng(1)
    leader = rng.normal(0, 2, 3000)
    rival = (0.6 * leader + rng.normal(0, 0.3, 3000))[:400]
    found = evidence_of([leader, rival], crn=True).compare(np.array([1]), 0, 1, Price.each(0.05, 1))
    fit = stats.linregress(leader[:400], rival)
    assert found.slopes[0] == pytest.approx(fit.slope)
    assert found.estimates[0] == pytest.approx(fit.intercept + (fit.slope - 1) * leader.mean())
    assert found.errors[0] == pytest.approx(math.sqrt(0.3**2 / 400 + 0.4**2 * 4 / 3000), rel=0.1)


def test_a_negative_correlation_widens_the_bound():
    noise = np.random.default_rng(1).normal(size=2000)
    widths = [evidence_of([noise, -noise], crn=crn).compare(ONE, 1, 1, Price.each(0.05, 1)).widths[0] for crn in (0, 1)]
    assert widths[1] / widths[0] == pytest.approx(math.sqrt(2), rel=0.1)


@pytest.mark.parametrize(
    ("statistic", "deviation"),
    [
        (Variance(), math.sqrt(2)),
        (Quantile(0.5), math.sqrt(math.pi / 2)),
        (Custom(np.median), math.sqrt(math.pi / 2)),
        (Custom(np.mean), 1),
    ],
)
def test_influence_values_have_the_known_asymptotic_deviation(statistic, deviation):
    rng = np.random.default_rng(1)
    found = [single_influence(statistic, rng.normal(size=3000), rng)[0].std() for _ in range(20)]
    assert 0.95 < np.mean(found) / deviation < 1.2
