"""GSP, PASS, FBKT, Halving and the knowledge gradient, against their steps in plain arithmetic."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import rands_asktell as rs
from rands_asktell._inference.constants import gsp_eta
from rands_asktell._procedures.knowledge_gradient import log_gradients
from rands_asktell.constants import rinott
from tests.helpers import at_least, drive, normal_table, step, warned

MEANS, SDS = np.linspace(0, 1.1, 12), np.linspace(2, 0.5, 12)


@pytest.mark.parametrize(("k", "eta"), [(3249, 0.7403), (57624, 0.8587)])
def test_eta_is_that_of_pyprs_and_solves_its_equation(k, eta):
    found, chi = gsp_eta(k, 50, 0.025), stats.chi2(49)
    risk = integrate.quad(lambda w: 4 * stats.norm.sf(found * w**0.5) * chi.pdf(w) * chi.sf(w), 0, 150, epsabs=0)[0]
    assert risk == pytest.approx(1 - 0.975 ** (1 / (k - 1)), rel=1e-5)
    assert found == pytest.approx(eta, abs=1e-4)  # a unit in its last place


@pytest.mark.parametrize("seed", range(5))
def test_gsp_step_for_step(seed):
    table, k, n0, rounds = normal_table(MEANS, SDS, seed), 12, 20, 4
    s = table[:, :n0].std(axis=1, ddof=1)
    batch, n, alive = np.ceil(30 * s / s.mean()).astype(int), np.full(k, n0), list(range(k))
    eta, last = gsp_eta(k, n0, 0.025), n0 + rounds * batch

    def beats(j, i):
        z = (table[i, : n[i]].mean() - table[j, : n[j]].mean()) / (s[i] ** 2 / n[i] + s[j] ** 2 / n[j])
        return z < -eta * np.sqrt((n0 - 1) / (s[i] ** 2 / last[i] + s[j] ** 2 / last[j]))

    for r in range(rounds + 1):
        n[alive] += batch[alive] * (r > 0 and len(alive) > 1)
        alive = [i for i in alive if not any(beats(j, i) for j in alive)]
    if len(alive) > 1:
        n[alive] = np.maximum(n, np.ceil((rinott(k, n0, 0.975) * s / 0.1) ** 2))[alive]
    result = drive(rs.GSP(k, goal="max", delta=0.1, n0=n0, batch=30, rounds=rounds), table)
    assert list(result.counts.values()) == n.tolist()
    assert result.best == max(alive, key=lambda i: table[i, : n[i]].mean())


def test_gsp_selects_a_good_system():
    runs = [normal_table([0] * 5 + [0.5], 1.5, seed, 1500) for seed in range(200)]
    assert at_least([drive(rs.GSP(6, goal="max", delta=0.5, n0=10, batch=5), run).best == 5 for run in runs], 0.95)


@pytest.mark.parametrize("seed", range(5))
def test_pass_step_for_step(seed):
    table, alive, counts = normal_table(MEANS, SDS, seed), list(range(12)), {}
    for n in range(10, 201, 10):
        counts |= dict.fromkeys(alive, n)
        t, means = n / table[:, :10].var(axis=1, ddof=1), table[:, :n].mean(axis=1)
        limit = -np.sqrt((8.6 + np.log(t + 1)) * (t + 1))
        alive = [i for i in alive if t[i] * (means[i] - means[alive].mean()) > limit[i]]
        if len(alive) == 1:
            break
    result = drive(rs.PASS(12, goal="max", truncate=200), table)
    assert (sorted(result.selected), result.counts) == (alive, counts)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("statistic", "function"), [(rs.Mean(), np.mean), (rs.Variance(), np.var)])
def test_halving_step_for_step(seed, statistic, function):
    table, alive, n, counts = normal_table(MEANS, SDS, seed), list(range(12)), 0, {}
    for size in (10, 20, 41, 62):  # 500 / 4 rounds, among 12, 6, 3 and 2
        counts |= dict.fromkeys(alive, n := n + size)
        alive = sorted(alive, key=lambda i: function(table[i, n - size : n]))[: -(-len(alive) // 2)]
    result = drive(rs.Halving(12, goal="min", budget=500, statistic=statistic), table)
    assert (list(result.selected), result.counts) == (alive, counts)


@pytest.mark.parametrize("seed", range(5))
def test_fbkt_step_for_step(seed):
    table, n = normal_table(MEANS[:11], 3, seed), 4
    seen = {i: list(table[i, :n]) for i in range(11)}
    alive = list(seen)
    for weight in (1 / 9, 4 / 27, 4 / 27, 32 / 243):
        alive.sort(key=lambda i: -np.mean(seen[i]))
        byes, players = alive[: len(alive) % 2], alive[len(alive) % 2 :]
        size = int(weight * 1000) // len(players)
        fresh = table[:, n : (n := n + size)]
        for i in players:
            seen[i] += list(fresh[i])
        alive = byes + list(
            {max(pair, key=lambda i: fresh[i].sum()) for pair in zip(players, players[::-1], strict=True)}
        )
    result = drive(rs.FBKT(11, goal="max", budget=1044, n0=4), table)
    assert (list(result.selected), result.counts) == (alive, {i: len(own) for i, own in seen.items()})


def test_fbkt_matches_its_authors_table():
    runs = [normal_table([0.1] + [0] * 9, 1, seed, 4000) for seed in range(600)]
    right = [drive(rs.FBKT(10, goal="max", budget=15_000, n0=0, seed=n), run).best == 0 for n, run in enumerate(runs)]
    # Their .774 is from 1,000 runs.
    assert np.mean(right) == pytest.approx(0.774, abs=3 * np.sqrt(0.774 * 0.226 * (1 / 600 + 1 / 1000)))


@pytest.mark.parametrize("kind", [rs.FBKT, partial(rs.FBKT, phi=5), partial(rs.FBKT, phi=9.5), rs.Halving])
def test_the_least_budget_works(kind):
    with pytest.raises(ValueError, match=r"every round, budget .* at least (\d+)") as error:
        kind(12, goal="max", budget=20)
    least = int(str(error.value).split("at least ")[1].split(",")[0])
    assert min(drive(kind(12, goal="max", budget=least), normal_table(MEANS)).history[-1].values()) > 0


def test_the_gradient_is_the_expected_gain():
    gain = integrate.quad(lambda z: (0.7 * z - 1.2) * stats.norm.pdf(z), 1.2 / 0.7, np.inf)[0]
    found = log_gradients(np.array([1.2, 50, 1e6, 1]), np.array([0.7, 1, 1, 0]))
    assert np.exp(found[0]) == pytest.approx(gain)
    assert found[1] == pytest.approx(stats.norm.logpdf(50) - np.log(50**2 + 3), abs=1e-5)
    assert found[1] > found[2] > found[3] == -np.inf


def test_the_knowledge_gradient_samples_the_largest():
    table, procedure = normal_table(MEANS, SDS), rs.KnowledgeGradient(12, goal="max", budget=120, n0=5)
    step(procedure, table)
    while not procedure.done:
        samples = list(procedure.result().outputs.values())
        means, noise = np.array([x.mean() for x in samples]), np.array([x.var(ddof=1) for x in samples])
        belief = noise / [len(x) for x in samples]
        s = belief / np.sqrt(belief + noise)
        z = -np.abs([means[i] - np.delete(means, i).max() for i in range(12)]) / s
        [request] = step(procedure, table)
        assert (request.system, request.count) == (np.argmax(s * (z * stats.norm.cdf(z) + stats.norm.pdf(z))), 1)


def test_pass_drops_a_poor_system_that_never_varies():
    table = normal_table(np.linspace(0, 5, 12))
    plain = drive(rs.PASS(11, goal="max"), table[1:])
    table[0] = -1000
    result = drive(rs.PASS(12, goal="max"), table)
    assert (result.counts[0], [i - 1 for i in result.selected]) == (10, list(plain.selected))
    assert drive(rs.PASS(2, goal="max"), np.array([[0.0], [5]]) + np.zeros(1000)).selected == (1,)


def test_pass_gives_a_system_time_to_have_its_first_event():
    table = np.zeros((3, 1000))
    table[0, 0::10] = table[1, 15::10] = table[1, 16::10] = 1
    result = drive(rs.PASS(3, goal="max"), table)
    assert result.selected == (1,)
    assert 10 < result.counts[2] < 1000


def test_pass_does_not_call_itself_blunt_after_dropping_most():
    result = drive(rs.PASS(12, goal="max", truncate=100), normal_table([0] * 10 + [5000, 5000], 50))
    assert (len(result.selected), warned(result, "units")) == (2, False)


def test_pass_warns_of_units_that_blunt_it():
    results = [drive(rs.PASS(12, goal="max", truncate=30), scale * normal_table(MEANS)) for scale in (1, 100)]
    assert [warned(result, "units") for result in results] == [False, True]
