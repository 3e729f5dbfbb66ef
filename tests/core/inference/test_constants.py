import itertools
from math import inf, pi, sqrt, tan

import numpy as np
import pytest
from scipy import stats

from rands_asktell import BG
from rands_asktell._inference import multinomial as _multinomial
from rands_asktell.constants import bem, bg, dunnett, koenig_law, rinott

# Computed outside this project, by quadrature or by exact enumeration.
REFERENCE = [
    (rinott, (2, 5, 0.9), 2.2909),
    (rinott, (2, 10, 0.95), 2.6141),
    (rinott, (2, 50, 0.95), 2.3731),
    (rinott, (4, 20, 0.9), 2.7201),
    (rinott, (8, 10, 0.95), 4.1062),
    (rinott, (8, 10, 0.975), 4.6349),
    (rinott, (10, 20, 0.9), 3.4374),
    (rinott, (10, 20, 0.95), 3.8753),
    (rinott, (10, 5, 0.95), 5.7953),
    (rinott, (10, 3, 0.95), 12.0986),
    (rinott, (5, 2, 0.95), 41.6356),
    (rinott, (10, 80, 0.95), 3.6451),
    (rinott, (10, 200, 0.95), 3.6052),
    (rinott, (25, 10, 0.975), 5.5321),
    (rinott, (1000, 20, 0.95), 6.3316),
    (rinott, (1000, 51, 0.975), 6.0563),
    (rinott, (100000, 50, 0.975), 7.6930),
    (dunnett, (2, inf, 0.95), 1.6449),
    (dunnett, (4, inf, 0.95), 2.0621),
    (dunnett, (10, inf, 0.9), 2.1092),
    (dunnett, (25, inf, 0.95), 2.6940),
    (dunnett, (1000, inf, 0.95), 3.5303),
    (dunnett, (3, 20, 0.95), 2.0273),
    (dunnett, (10, 20, 0.95), 2.6007),
    (dunnett, (4, 27, 0.95), 2.1572),
    (dunnett, (10, 171, 0.95), 2.4374),
    (dunnett, (3, 2, 0.99), 8.8783),
    (koenig_law, (2, 20, 0.9, 1, 1, 1), 1.8957),
    (koenig_law, (4, 20, 0.9, 1, 1, 1), 2.5834),
    (koenig_law, (10, 40, 0.95, 1, 1, 1), 3.5386),
    (koenig_law, (5, 20, 0.9, 2, 1, 1), 1.8600),
    (koenig_law, (5, 20, 0.95, 3, 1, 1), 1.6973),
    (koenig_law, (5, 20, 0.9, 3, 3, 3), 3.0162),
    (koenig_law, (10, 20, 0.9, 3, 3, 3), 3.7092),
    (koenig_law, (10, 20, 0.95, 3, 3, 3), 4.1724),
    (koenig_law, (10, 40, 0.9, 3, 3, 3), 3.5792),
    (koenig_law, (10, 20, 0.95, 5, 3, 2), 1.3723),
    (koenig_law, (100, 10, 0.95, 10, 5, 4), 3.2695),
    (bem, (2, 2.0, 0.9), 15),
    (bem, (3, 2.0, 0.75), 12),
    (bem, (3, 2.0, 0.95), 42),
    (bem, (3, 1.4, 0.9), 125),
    (bem, (4, 2.0, 0.9), 43),
    (bem, (5, 2.0, 0.75), 29),
    (bem, (5, 2.0, 0.95), 80),
    (bg, (2, 2.0, 0.9), 15),
    (bg, (2, 2.0, 0.95), 27),
    (bg, (3, 2.0, 0.75), 13),
    (bg, (3, 2.0, 0.9), 34),
    (bg, (3, 2.0, 0.95), 52),
    (bg, (4, 2.0, 0.9), 53),
    (bg, (5, 2.0, 0.75), 34),
]


@pytest.mark.parametrize(("constant", "arguments", "value"), REFERENCE)
def test_reference_values(constant, arguments, value):
    assert constant(*arguments) == pytest.approx(value, abs=0.001)


@pytest.mark.parametrize("pcs", [0.6, 0.95, 0.9999])
def test_closed_forms(pcs):
    cauchy = tan(pi * (pcs - 0.5))  # t with one degree of freedom; a sum of two is twice one.
    assert rinott(2, 2, pcs) == pytest.approx(2 * cauchy, rel=1e-5)
    assert koenig_law(2, 2, pcs) == pytest.approx(2 * cauchy, rel=1e-5)
    assert dunnett(2, 7, pcs) == pytest.approx(stats.t.ppf(pcs, 7), rel=1e-5)
    assert rinott(50, 10**6, pcs) == pytest.approx(sqrt(2) * stats.norm.ppf(pcs ** (1 / 49)), rel=1e-4)


def test_the_heaviest_tails_at_the_largest_k():
    """The largest of k Cauchy variates exceeds h with probability about k / (pi h)."""
    limit = 100_000 / (pi * -np.log(0.95))
    assert [rinott(100_000, 2, 0.95), koenig_law(100_000, 2, 0.95)] == pytest.approx([limit, limit], rel=1e-3)


def test_bem_against_enumeration():
    counts = np.array([c for c in itertools.product(range(10), repeat=4) if sum(c) == 9])
    top = counts == counts.max(axis=1, keepdims=True)
    expected = stats.multinomial.pmf(counts, 9, np.array([3, 1, 1, 1]) / 6) @ (top[:, 0] / top.sum(axis=1))
    assert _multinomial.bem_probability(4, 3.0, 9) == pytest.approx(expected, abs=1e-10)
    assert bem(4, 1.6, 0.9) == 97


def test_bem_at_k_25_against_simulation():
    counts = np.random.default_rng(1).multinomial(bem(25, 2.0, 0.9), np.append(2, np.ones(24)) / 26, 100_000)
    top = counts == counts.max(axis=1, keepdims=True)
    assert np.mean(top[:, 0] / top.sum(axis=1)) == pytest.approx(0.9, abs=3 * sqrt(0.09 / 100_000) + 0.001)


def test_bg_ends_where_the_target_is_reached_only_in_the_limit():
    """The lead must reach 2, which each pair of steps fails to do with probability 3/8."""
    assert bg(2, 3.0, 0.9) == pytest.approx(2 * np.log(1e-9) / np.log(3 / 8), abs=3)


def test_bg_is_safe_and_says_so_where_it_is_not_exact(monkeypatch):
    monkeypatch.setattr(_multinomial, "_enumerate", lambda *_: None)
    monkeypatch.setattr(_multinomial, "bg_truncation", _multinomial.bg_truncation.__wrapped__)
    with pytest.warns(UserWarning, match="safe side"):
        assert 53 <= bg(4, 2.0, 0.9) <= 56
    assert BG(4, goal="max", theta=2).result().details["truncation_is_exact"] is False


@pytest.mark.parametrize(
    ("constant", "arguments", "words"),
    [
        (rinott, (4, 1, 0.9), "n0"),
        (dunnett, (4, 9, 0.25), "pcs must be a number above 0.25"),
        (koenig_law, (5, 20, 0.9, 4, 4, 2), "c must be a whole number from 4 to 4"),
        (bem, (3, 1.0, 0.9), "theta"),
        (bem, (3, 1.0001, 0.9), "raise theta"),
    ],
)
def test_senseless_arguments_are_refused(constant, arguments, words):
    with pytest.raises(ValueError, match=words):
        constant(*arguments)
