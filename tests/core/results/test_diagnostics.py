import re
from functools import partial

import numpy as np
import pytest
from scipy import signal, special, stats

import rands_asktell as rs
from benchmarks.reproduce import false_alarms
from benchmarks.reproduce.experiment import Problem, repeat
from rands_adapters import run
from rands_asktell._results.diagnostics import _skew_score
from tests.helpers import at_least, drive, normal_table, warned

NOISE = normal_table([0, 0.1, 0.2], n=5000)
SHARED = NOISE + normal_table([0], seed=1, n=5000)


@pytest.mark.parametrize(
    ("procedure", "table", "words"),
    [
        (rs.Rinott(3, goal="max", delta=0.5), np.exp(NOISE), "skewed.*Use Best"),
        (rs.Race(3, goal="max", delta=0.5), np.ones((3, 5000)) * [[1], [2], [3]], "never vary.*its stream"),
        (rs.Gupta(3, goal="max", n=200), signal.lfilter([1], [1, -0.6], NOISE), "serial correlation.*fresh state"),
        (rs.Screen(3, goal="max", n=200), NOISE, "bring no correlation.*crn=False"),
        (rs.Screen(2, goal="max", n=50), [NOISE[0], -SHARED[0]], "bring negative correlation"),
        (rs.Gupta(3, goal="max", n=100), SHARED, "correlated with each other.*crn=True"),
        (rs.Bootstrap(3, goal="max", delta=9, statistic=rs.Quantile(0.99)), SHARED, "Too few.*Raise n0 to 1,000"),
    ],
)
def test_each_fault_gets_its_warning_and_no_other(procedure, table, words):
    [warning] = drive(procedure, table).warnings
    assert re.search(words, warning)


def test_skew_is_no_concern_without_normal_theory():
    assert not warned(drive(rs.Race(3, goal="max", delta=0.5, seed=1), np.exp(SHARED)), "skewed")


@pytest.mark.parametrize("n", [8, 20, 500])
def test_the_skew_score_is_dagostinos(n):
    sample = np.exp(NOISE[0, :n])
    assert _skew_score(stats.skew(sample), n) == pytest.approx(stats.skewtest(sample).statistic)


@pytest.mark.parametrize(
    ("name", "rho"),
    [("Race", 0.5), ("KN", 0.5), ("KN", 0.99), ("NelsonMatejcik", 0.5)]
    + [(name, 0) for name in ("KN", "Rinott", "Gupta", "Bechhofer", "IZFree, known", "Bootstrap, variance")],
)
def test_clean_data_seldom_gets_a_warning(name, rho):
    assert false_alarms.warning_rate(name, 5, rho, 400, parallel=False) < 0.05


def silently_wrong(name, make, problem, is_right, runs=200):
    """For each run, whether it is wrong, and whether it is wrong with no warning."""
    right, noted = repeat(name, make, problem, lambda r: [is_right(r), bool(r.warnings)], runs, 500, False).T
    return 1 - right, (1 - right) * (1 - noted)


def wrapped(rng, n):
    """Both systems are exactly normal, but the second leads only through one replication in fifty."""
    u = rng.random(n)
    return np.array([special.ndtri(u), 0.02 + special.ndtri((u - 0.02) % 1)])


@pytest.mark.parametrize(
    "kind",
    [partial(kind, delta=0.02) for kind in (rs.KN, rs.Paulson, rs.Knockout, rs.NelsonMatejcik)]
    + [partial(rs.Screen, n=20)],
)
def test_normal_outputs_whose_differences_are_not_normal(kind):
    make, problem = partial(kind, 2, goal="max"), Problem(np.array([0, 0.02]), wrapped, True)
    wrong, silent = silently_wrong("wrapped", make, problem, lambda result: 1 in result.selected)
    assert not at_least(1 - wrong, 0.95)
    assert at_least(1 - silent, 0.95)


@pytest.mark.parametrize(
    ("draw", "truth", "settings", "words"),
    [
        (lambda g, n: g.standard_t(3, n), 3, {"statistic": rs.Variance(), "delta": 0.3}, "finite fourth moment"),
        (lambda g, n: 1 + g.pareto(1.5, n), 3, {"delta": 0.3}, "finite third moment"),
        (lambda g, n: g.poisson(4.665, n), 4, {"statistic": rs.Quantile(0.5), "delta": 0.5}, "positive density"),
        (lambda g, n: g.normal(size=n), 0, {"delta": 0.1, "resamples": 20, "increment": 1}, "finite third moment"),
    ],
    ids=["t(3)", "Pareto(1.5)", "Poisson", "lucky"],
)
def test_fixed_width_outside_its_theorems(draw, truth, settings, words):
    def is_right(result):
        assert result.guarantee is None or words in result.guarantee
        return result.guarantee is None or abs(result.estimates[0] - truth) <= settings["delta"]

    problem = Problem(np.array([truth]), lambda rng, n: draw(rng, (1, n)).astype(float))
    wrong, silent = silently_wrong(words, partial(rs.FixedWidth, 1, budget=30_000, **settings), problem, is_right)
    assert not at_least(1 - wrong, 0.95)
    assert at_least(1 - silent, 0.95)


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        (partial(rs.Gupta, n=10, sigma=1), "the given standard deviation, 1"),
        (partial(rs.Bechhofer, delta=0.5, sigma=1), "the given standard deviation, 1"),
        (partial(rs.IZFree, variances=1), "the given variances"),
    ],
)
def test_a_known_variance_is_named_and_tested(kind, named):
    result = drive(kind(8, goal="max", seed=1), normal_table(np.arange(8) / 8, 3))
    assert named in result.guarantee
    assert warned(result, "vary more than is assumed")


def test_a_common_variance_is_tested():
    table = normal_table([0, 0, 0, 0, 1], [1, 1, 1, 4, 1])
    assert warned(drive(rs.Gupta(5, goal="max", n=30), table), "the standard deviation of 3 is")
    assert warned(drive(rs.NelsonMatejcik(5, goal="max", delta=0.5, crn=False), table), "the leader and 3")


@pytest.mark.parametrize("kind", [rs.IZFree, partial(rs.KNPlusPlus, delta=9), partial(rs.Bootstrap, delta=9)])
def test_an_asymptotic_guarantee_on_two_replications(kind):
    assert warned(drive(kind(3, goal="max", n0=2, seed=1), normal_table([0, 5, 10])), "Raise n0 to 10")


def test_a_heavy_tail_among_several_metrics_is_named():
    def model(_, stream):
        return {"light": stream.rng().normal(), "heavy": stream.rng().pareto(0.7)}

    limits = [rs.AtMost(name, 1e9, tolerance=1) for name in ("light", "heavy")]
    [warning] = run(rs.Feasible(1, subject_to=limits, seed=1), model).warnings
    assert "have a heavy tail in heavy (index" in warning
