"""The one- and two-stage procedures, step for step against their papers' formulas.

The constants are the reference values of test_constants.py.
"""

import itertools

import numpy as np
import pytest
from scipy import stats

import rands_asktell as rs
from tests.helpers import drive, normal_table, step, warned


def mcb(means, width):
    leads = [mean - np.delete(means, i).max() for i, mean in enumerate(means)]
    return np.array([(min(0, lead - width), max(0, lead + width)) for lead in leads])


def intervals(result):
    return np.array(list(result.intervals.values()))


def means_of(table, counts):
    return np.array([row[:n].mean() for row, n in zip(table, counts, strict=True)])


def sizes(h, table, n0, distance, least):
    return np.maximum(least, np.ceil((h * table[:, :n0].std(axis=1, ddof=1) / distance) ** 2)).astype(int).tolist()


@pytest.mark.parametrize(("n", "sigma", "h"), [(18, 1.5, 2.4170), (18, None, 2.4374)])
def test_gupta(n, sigma, h):
    """The pooled case has 170 degrees of freedom, whose h is that for 171 to three places."""
    table = normal_table(np.linspace(0, 2, 10), 1.5, n=n)
    result = drive(rs.Gupta(10, goal="max", n=n, sigma=sigma), table)
    means = table.mean(axis=1)
    width = h * (sigma or np.sqrt(table.var(axis=1, ddof=1).mean())) * np.sqrt(2 / n)
    assert result.selected == tuple(i for i in np.argsort(-means) if means[i] >= means.max() - width)
    assert intervals(result) == pytest.approx(mcb(means, width), abs=1e-3)


def test_bechhofer():
    table = normal_table([0, 1, 0.5, -1], 2)
    result = drive(rs.Bechhofer(4, goal="max", delta=0.5, sigma=2), table)
    assert set(result.counts.values()) == {137}  # 2 * 2.0621^2 * 4 / 0.25 = 136.07
    assert intervals(result) == pytest.approx(mcb(table[:, :137].mean(axis=1), 2.0621 * 2 * np.sqrt(2 / 137)), abs=1e-3)


def screen_widths(table, alpha, paired):
    k, n = table.shape
    if paired:
        return stats.t.isf(alpha / (k - 1), n - 1) * (table[:, None] - table).std(axis=2, ddof=1) / np.sqrt(n)
    variances = table.var(axis=1, ddof=1)
    return stats.t.ppf((1 - alpha) ** (1 / (k - 1)), n - 1) * np.sqrt((variances + variances[:, None]) / n)


def screen_subset(table, widths, delta):
    means = table.mean(axis=1)
    return [i for i, mean in enumerate(means) if (mean >= means - np.maximum(0, widths[i] - delta)).all()]


@pytest.mark.parametrize(("crn", "delta"), list(itertools.product([False, True], [0, 0.6])))
def test_screen(crn, delta):
    table = normal_table(np.linspace(0, 3, 12), np.tile([0.3, 1, 2], 4), n=10) + normal_table([0], seed=1, n=10) * crn
    result = drive(rs.Screen(12, goal="max", n=10, delta=delta, crn=crn), table)
    widths, means = screen_widths(table, 0.05, crn), table.mean(axis=1)
    assert sorted(result.selected) == screen_subset(table, widths, delta)
    assert 1 < len(result.selected) < 12
    possible = screen_subset(table, widths, 0)
    for i, (low, high) in result.intervals.items():
        assert high == pytest.approx(max(0, np.delete(means[i] - means + widths[i], i).min()))
        assert low == pytest.approx(min(means[i] - means[j] - widths[i, j] for j in possible if j != i))


def test_rinott():
    table = normal_table([0, 1, 0.5, -1], [0.1, 1, 2, 3])
    result = drive(rs.Rinott(4, goal="max", delta=0.5, alpha=0.1), table)
    counts = sizes(2.7201, table, 20, 0.5, 20)
    assert list(result.counts.values()) == counts
    assert intervals(result) == pytest.approx(mcb(means_of(table, counts), 0.5))


def test_nsgs_halves_alpha_and_keeps_the_original_k():
    table = normal_table(np.linspace(0, 4, 8), 1.5)
    result = drive(rs.NSGS(8, goal="max", delta=0.5, n0=10), table)
    subset = screen_subset(table[:, :10], screen_widths(table[:, :10], 0.025, False), 0.5)
    counts = [n if i in subset else 10 for i, n in enumerate(sizes(4.6349, table, 10, 0.5, 10))]
    assert 1 < len(subset) < 8
    assert (list(result.counts.values()), list(result.intervals)) == (counts, subset)
    assert intervals(result) == pytest.approx(mcb(means_of(table, counts)[subset], 0.5))


def test_nsgs_screens_at_half_of_alpha():
    noise = np.tile([1.0, -1.0], 500)
    width = stats.t.ppf(0.975, 9) * np.sqrt(2 / 9)
    for lead, survivors in ((width - 0.11, [0, 1]), (width - 0.09, [1])):
        result = drive(rs.NSGS(2, goal="max", delta=0.1, n0=10, budget=2000), [noise, noise[::-1] + lead])
        assert result.details["survivors"] == survivors


def test_nelson_matejcik():
    table = normal_table([0, 1, 0.5, -1]) + normal_table([0], 3, seed=1)
    result = drive(rs.NelsonMatejcik(4, goal="max", delta=0.3, n0=10), table)
    first = table[:, :10]
    residuals = first - first.mean(axis=0) - first.mean(axis=1, keepdims=True) + first.mean()
    n = int(np.ceil(2.1572**2 * 2 * (residuals**2).sum() / 27 / 0.09))
    assert set(result.counts.values()) == {n}
    assert intervals(result) == pytest.approx(mcb(table[:, :n].mean(axis=1), 0.3))


@pytest.mark.parametrize(
    ("kind", "k", "settings", "h"),
    [
        (rs.DudewiczDalal, 4, {"alpha": 0.1}, 2.5834),
        (rs.KoenigLaw, 5, {"alpha": 0.1, "m": 3}, 3.0162),
        (rs.KoenigLaw, 10, {"m": 5, "v": 3, "c": 2}, 1.3723),
    ],
)
def test_weighted_means(kind, k, settings, h):
    table = normal_table(np.arange(k) / 4, np.linspace(0.3, 3, k))
    result = drive(kind(k, goal="min", delta=0.5, **settings), table)
    n = np.array(sizes(h, table, 20, 0.5, 21))
    weight = 20 / n * (1 + np.sqrt(1 - n / 20 * (1 - (n - 20) * 0.25 / (h**2 * table[:, :20].var(axis=1, ddof=1)))))
    means = weight * table[:, :20].mean(axis=1) + (1 - weight) * means_of(table[:, 20:], n - 20)
    assert list(result.counts.values()) == n.tolist()
    assert list(result.estimates.values()) == pytest.approx(means, abs=1e-3)
    assert result.selected == tuple(np.argsort(means)[: settings.get("m", 1)])


def test_weights_that_overturn_a_clear_lead_are_warned_of():
    tables = [normal_table([0, 0.2], 0.001, seed, n=21) for seed in range(20)]
    results = [drive(rs.DudewiczDalal(2, goal="max", delta=1), table) for table in tables]
    assert {(result.best, warned(result, "plain means")) for result in results} == {(1, False), (0, True)}


def test_koenig_law_takes_every_valid_triple_and_no_other():
    table = normal_table(np.arange(6) * 50)
    for m, v, c in itertools.product(range(7), repeat=3):
        if max(1, m + v + 1 - 6) <= c <= min(m, v) and max(m, v) <= 5:
            assert set(drive(rs.KoenigLaw(6, goal="min", delta=1, m=m, v=v, c=c), table).selected) == set(range(m))
        else:
            with pytest.raises(ValueError, match=r"must be a whole number from \d to \d"):
                rs.KoenigLaw(6, goal="min", delta=1, m=m, v=v, c=c)
    assert drive(rs.KoenigLaw(6, goal="min", delta=1, m=2, weighted=False), table).guarantee is None


def test_etss_for_the_best_uses_rinotts_h():
    table = normal_table([0, 1.5, 2, 4], 3)
    means = table[:, :20].mean(axis=1)
    result = drive(rs.ETSS(4, goal="min", delta=0.5, alpha=0.1), table)
    assert list(result.counts.values()) == sizes(2.7201, table, 20, np.maximum(0.5, means - means.min()), 20)


@pytest.mark.parametrize("kind", ["ETSS", "AT", "SRS"])
def test_chens_equations_6_7_and_9(kind):
    table = normal_table(np.arange(10), 6)
    means, errors = table[:, :20].mean(axis=1), stats.sem(table[:, :20], axis=1)
    order, t = np.argsort(means), stats.t.ppf(0.9, 19) * (kind != "ETSS")
    upper, lower = means[order[2]] + t * errors[order[2]], means[order[3]] - t * errors[order[3]]
    distances = np.maximum(1, np.where(np.isin(range(10), order[:3]), lower - means, means - upper))
    extra = np.array(sizes(3.7092, table, 20, distances, 21)) - 20
    more = {"adjusted": True} if kind == "AT" else {}
    procedure = (rs.SRS if kind == "SRS" else rs.ETSS)(10, goal="min", delta=1, m=3, alpha=0.1, **more)
    step(procedure, table)
    assert [request.count for request in procedure.ask()] == list(np.ceil(extra / 2) if kind == "SRS" else extra)


@pytest.mark.parametrize("kind", [rs.OCBA, rs.OCBAm, rs.BudgetSRS])
def test_a_large_increment_lands_on_the_papers_proportions(kind):
    table = normal_table([0, 2, 4, 7], [2, 1, 3, 4], n=20)
    means, variances = table.mean(axis=1), table.var(axis=1, ddof=1)
    if kind is rs.OCBA:
        weights = variances[:3] / (means[3] - means[:3]) ** 2
        weights = np.append(weights, np.sqrt(variances[3] * (weights**2 / variances[:3]).sum()))
    elif kind is rs.OCBAm:
        weights = variances / (means - means[1:3].mean()) ** 2
    else:
        weights = variances / (means - means[[2, 2, 1, 1]]) ** 2
    procedure = kind(4, goal="max", budget=10**5, increment=10**5, **({} if kind is rs.OCBA else {"m": 2}))
    step(procedure, table)
    totals = [request.start + request.count for request in procedure.ask()]
    assert sum(totals) == 10**5
    assert totals == pytest.approx(10**5 * weights / weights.sum(), abs=1)


def test_budget_srs_halves_what_is_left():
    procedure, table = rs.BudgetSRS(4, goal="max", budget=281), normal_table([0, 1, 2, 3], 4)
    assert [sum(r.count for r in step(procedure, table)) for _ in range(6)] == [80, 101, 50, 25, 20, 5]
    assert procedure.done


@pytest.mark.parametrize("kind", [rs.Rinott, rs.NSGS, rs.NelsonMatejcik, rs.DudewiczDalal, rs.SRS])
def test_the_ceiling_names_delta_and_a_budget_lifts_it(kind):
    table = normal_table([0, 0])
    with pytest.raises(ValueError, match=r"ceiling.*delta"):
        drive(kind(2, goal="max", delta=1e-200), table)
    assert drive(kind(2, goal="max", delta=1e-200, budget=500), table).stop_reason == "budget"


def test_chens_distances_when_m_and_v_differ():
    table = normal_table(np.arange(10), 6)
    means = table[:, :20].mean(axis=1)
    order = np.argsort(means)
    distances = np.where(np.isin(range(10), order[:3]), means[order[5]] - means, means - means[order[2]])
    result = drive(rs.ETSS(10, goal="min", delta=0.5, m=5, v=3, c=2), table)
    assert list(result.counts.values()) == sizes(1.3723, table, 20, np.maximum(0.5, distances), 21)
