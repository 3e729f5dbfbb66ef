"""The public checks, and what we ask of our own procedures besides. One joins by adding a line to CASES."""

import re
from functools import partial

import numpy as np
import pytest

import rands_asktell as rs
from rands_asktell import testing
from tests.helpers import drive, normal_table, step, warned, without_surplus


def limits(goal, shift, limit=0.6):
    """A limit that rule 4 moves with the outputs."""
    return [rs.AtLeast(None, limit + shift, tolerance=0.2) if goal == "max" else rs.AtMost(None, -limit, tolerance=0.2)]


def cheapest(systems, goal, shift=0, **more):
    costs = {label: 1 + position // 2 for position, label in enumerate(rs.FixedWidth(systems, delta=1).systems)}
    return rs.Cheapest(costs, **{"subject_to": limits(goal, shift), "floor": 60} | more)


CASES = {
    "Best, limited": lambda systems, goal, shift=0, **more: rs.Best(
        systems, goal=goal, delta=0.2, floor=60, subject_to=limits(goal, shift), **more
    ),
    "Cheapest": cheapest,
    "Feasible": lambda systems, goal, shift=0, **more: rs.Feasible(
        systems, subject_to=limits(goal, shift), floor=60, **more
    ),
    "Compare": lambda systems, **more: rs.Compare(
        systems, baseline=rs.FixedWidth(systems, delta=1).systems[0], delta=0.3, floor=60, **more
    ),
    "Pareto": lambda systems, goal, **more: rs.Pareto(
        systems, goals={"x": goal, "y": goal}, delta={"x": 0.3, "y": 0.2}, floor=60, **more
    ),
    "Best": partial(rs.Best, delta=0.2, floor=60),
    "Best, no delta": partial(rs.Best, floor=60, crn=False),
    "Bootstrap": partial(rs.Bootstrap, delta=0.4, n0=20),
    "Bootstrap, independent, fixed": partial(rs.Bootstrap, delta=0.4, n0=20, increment=15, crn=False),
    "FixedWidth": lambda systems, goal, **more: rs.FixedWidth(systems, delta=0.3, n0=20, **more),
    "Estimate": lambda systems, goal, **more: rs.Estimate(systems, precision=0.3, **more),
    "Race": partial(rs.Race, delta=0.2, n0=30),
    "Race, no delta": partial(rs.Race, n0=30, crn=False),
    "Gupta": partial(rs.Gupta, n=30),
    "Gupta, known": partial(rs.Gupta, n=30, sigma=1),
    "Screen": partial(rs.Screen, n=30),
    "Screen, independent": partial(rs.Screen, n=30, delta=0.1, crn=False),
    "Bechhofer": partial(rs.Bechhofer, delta=0.4, sigma=1),
    "Rinott": partial(rs.Rinott, delta=0.4),
    "NSGS": partial(rs.NSGS, delta=0.2),
    "NelsonMatejcik": partial(rs.NelsonMatejcik, delta=0.4),
    "DudewiczDalal": partial(rs.DudewiczDalal, delta=0.4),
    "KoenigLaw": partial(rs.KoenigLaw, delta=0.4, m=1),
    "ETSS": partial(rs.ETSS, delta=0.3),
    "AT": partial(rs.ETSS, delta=0.3, adjusted=True),
    "SRS": partial(rs.SRS, delta=0.3),
    "BudgetSRS": partial(rs.BudgetSRS, budget=300),
    "OCBAm": partial(rs.OCBAm, budget=300, increment=17),
    "OCBA": partial(rs.OCBA, budget=300),
    "Paulson": partial(rs.Paulson, delta=0.4),
    "KN": partial(rs.KN, delta=0.3),
    "KNPlusPlus": partial(rs.KNPlusPlus, delta=0.3),
    "Knockout": partial(rs.Knockout, delta=0.4, group=2),
    "IZFree": rs.IZFree,
    "IZFree, known": partial(rs.IZFree, variances=1, truncate=500),
    "GSP": partial(rs.GSP, delta=0.2, n0=20, batch=10, rounds=3),
    "PASS": partial(rs.PASS, truncate=300),
    "FBKT": partial(rs.FBKT, budget=900),
    "FBKT, unseeded": partial(rs.FBKT, budget=900, n0=0, crn=False),
    "Halving": partial(rs.Halving, budget=300),
    "Halving, a quantile": partial(rs.Halving, budget=400, statistic=rs.Quantile(0.5)),
    "KnowledgeGradient": partial(rs.KnowledgeGradient, budget=130),
    "BEM": partial(rs.BEM, theta=2),
    "BG": partial(rs.BG, theta=2),
    "AVC": partial(rs.AVC, theta=2),
}
HEURISTICS = ("ETSS", "AT", "SRS", "BudgetSRS", "OCBAm", "OCBA", "PASS", "FBKT", "Halving", "KnowledgeGradient")
# What each theorem promises, and on what terms. The first entry that the case's name starts with applies.
GOOD, CORRECT = r"is the best or within {delta:g} of it", r"is the best if the best leads by {delta:g} or more"
EXACT, ASYMPTOTIC = r".* \(exact for independent.*{normal}", r".* \(asymptotic as "
AS_COUNTED = ", and the intervals hold as far as their counts support"
ANY_TIME = r"\. This is asymptotic\. It assumes .*finite variance.*rarer than 1 in .*hides a gain"
CLAIMS = {
    (
        "Best, limited",
    ): "meets every limit, and no system left out that meets them by their tolerance is better( by more than 0.2)?"
    + ANY_TIME,
    ("Cheapest",): "meets every limit, and no cheaper one meets them all by their tolerance" + ANY_TIME,
    ("Feasible",): "meets every limit, and all that meet them by their tolerance are selected" + ANY_TIME,
    ("Compare",): 'every verdict and interval is true, where "same" means within {delta:g} of the baseline' + ANY_TIME,
    ("Pareto",): r"is beaten on every metric by the margins \(0.3 in x, 0.2 in y\), and every other is matched.*"
    + ANY_TIME,
    ("Best, no delta",): "is the best" + AS_COUNTED + ANY_TIME,
    ("Best",): "is (the best|within {delta:g} of the best)" + AS_COUNTED + ANY_TIME,
    ("Bootstrap",): GOOD + ", and all the intervals hold" + ASYMPTOTIC + ".*finite third moment",
    ("FixedWidth",): "every estimate is within {delta:g} of its true value" + ASYMPTOTIC + ".*finite third moment",
    ("Race, no delta", "IZFree"): "is the best, unless the best are exactly tied" + ASYMPTOTIC + "alpha shrinks",
    ("Race",): CORRECT + ASYMPTOTIC + "delta shrinks.*finite variance.*too rare",
    ("Gupta, known",): "holds the best system, and all the intervals hold" + EXACT + ".*given standard deviation",
    ("Gupta",): "holds the best system, and all the intervals hold" + EXACT + ".*one common variance",
    ("Screen, independent",): "holds the best system if the best leads by {delta:g} or more" + EXACT,
    ("Screen",): "holds the best system, and all the intervals hold" + EXACT,
    ("Bechhofer",): GOOD + ", and all the intervals hold" + EXACT + ".*given standard deviation",
    ("NelsonMatejcik",): GOOD + ", and all the intervals hold" + EXACT + ".*difference has the same variance",
    ("Rinott", "DudewiczDalal", "KoenigLaw", "GSP"): GOOD + EXACT,
    ("KNPlusPlus",): CORRECT + ASYMPTOTIC + "delta shrinks and n0 grows",
    ("KN", "Paulson", "Knockout", "NSGS"): CORRECT + EXACT,
    ("BEM", "BG"): r"if its chance is at least {theta:g} times any other's \(exact for independent",
    ("AVC",): r"if its chance is at least {theta:g} times any other's \(asymptotic",
}

LABELS = ["a", "b", 7, "d"]
TABLE = normal_table([0, 0.3, 0.9, 0.4], [1, 1.3, 1, 0.7])


@pytest.fixture(params=CASES, scope="module")
def make(request):
    def build(systems=LABELS, goal="max", seed=5, shift=0, **more):
        more |= {"shift": shift} if shift else {}
        return CASES[request.param](systems, goal=goal, seed=seed, **more)

    build.has_limits = request.param in ("Best, limited", "Cheapest", "Feasible")
    build.heuristic = request.param.startswith(HEURISTICS)
    build.claim = next((claim for names, claim in CLAIMS.items() if request.param.startswith(names)), None)
    return build


def test_every_procedure_is_listed():
    classes = {name for name in rs.__all__ if getattr(rs, name) in descendants(rs.Procedure)}
    assert classes - {"Search"} == {type(case(4, goal="max")).__name__ for case in CASES.values()}


def descendants(kind):
    return [found for child in kind.__subclasses__() for found in (child, *descendants(child))]


@pytest.mark.parametrize("check", testing.CHECKS)
def test_the_shared_checks(make, check):
    if check == "shift" and make.has_limits:  # Its limits move with the outputs.
        plain, shifted = drive(make(), TABLE), drive(make(shift=1e9), TABLE + 1e9)
        assert (shifted.selected, shifted.counts) == (plain.selected, plain.counts)
    else:
        testing.check_procedure(make, skip=set(testing.CHECKS) - {check})


def test_the_size_of_a_penalty_on_the_first_system_changes_nothing(make):
    large, huge = (drive(make(), [np.full(20_000, -penalty), *TABLE[1:]]) for penalty in (1e7, 1e20))
    assert (set(huge.selected), huge.counts) == (set(large.selected), large.counts)


def test_a_result_holds_what_was_used(make):
    result = drive(make(), TABLE)
    assert (result.surplus, result.total) == (0, sum(result.counts.values()))
    assert {label: len(outputs) for label, outputs in result.outputs.items()} == result.counts


def test_a_standing_claims_nothing_unless_its_evidence_is_valid_at_any_time(make):
    procedure = make()
    while not procedure.done:
        assert (standing := procedure.result()).guarantee is None or standing.verdicts
        step(procedure, TABLE, ahead=procedure.result().total // 4)


def test_a_refused_tell_names_its_cause(make):
    procedure = make()
    requests, before = procedure.ask(), procedure.to_dict()
    [request] = [request for request in requests if request.system == "b"]
    good = [0.5] * (request.count - 1)
    masked = np.ma.array([*good, 1.0], mask=[False] * len(good) + [True])
    for outputs, cause in [
        ([*good, np.nan], "NaN"),
        (np.array([*good, -np.inf]), "inf"),
        (masked, "masked"),
        ([*good, "1.5"], "text"),
        (np.array(["1.5"] * request.count)[::-1], None),
        ([*good, None], "None"),
        ([*good, 1j], "not a number"),
        (good, None),
        (np.zeros((request.count, 1)), None),
    ]:
        place = f"'b', replication {len(good)}: .*{cause}" if cause else "'b', replication 0: "
        with pytest.raises((ValueError, TypeError), match=place):
            procedure.tell(request, {"x": outputs, "y": [*good, 0]} if "goals" in procedure.settings else outputs)
    with pytest.raises(ValueError, match=r"'z', replication 4: unknown system"):
        procedure.tell_one("z", 4, 1.0)
    assert (procedure.ask(), procedure.to_dict()) == (requests, before)


def test_minimising_negated_outputs_negates_the_figures(make):
    plain, negated = drive(make(), TABLE), drive(make(goal="min"), -TABLE)
    if plain.statistic.endswith("mean"):
        assert negated.estimates == pytest.approx({label: -x for label, x in plain.estimates.items()})
    for label, (low, high) in (plain.intervals or {}).items():
        assert negated.intervals[label] == pytest.approx((-high, -low))


@pytest.mark.parametrize("row", [TABLE[0], np.full(20_000, 0.1)], ids=["identical", "constant"])
def test_it_says_when_systems_tie(make, row):
    result = drive(make(2), [row, row], ahead=500)
    if result.procedure == "Compare":
        assert result.verdicts[1] == "same"
    elif result.best is not None:
        assert result.goal is None or warned(result, " tie")


def test_two_systems_give_a_result(make):
    result = drive(make(2), normal_table([0, 5]))
    assert result.stop_reason == "complete"
    assert result.selected == (() if result.procedure in ("Estimate", "FixedWidth") else (1,))


def test_crn_is_refused_with_the_reason_where_independence_is_assumed(make):
    if make().rule.allows_crn and not make().settings.get("variances"):
        assert len({request.streams[0].seed for request in make(crn=True).ask()}) == 1
    else:
        with pytest.raises(ValueError, match="independent"):
            make(crn=True)


def test_it_claims_what_its_theorem_gives(make):
    if make.heuristic:
        assert drive(make(), TABLE).guarantee is None
        return
    procedure = make(alpha=0.1)
    result, normal = drive(procedure, TABLE), "jointly normal" if procedure.settings["crn"] else "normally distributed"
    if result.procedure == "Estimate":
        assert result.guarantee.startswith("Each interval on its own holds with probability about 0.9,")
        return
    assert re.match(
        r"With probability at least 0\.9, [a-z ]*" + make.claim.format(normal=normal, **procedure.settings),
        result.guarantee,
    )
    assert "intervals" not in result.guarantee or result.intervals


def test_a_run_that_its_budget_cuts_claims_no_more_than_it_has_shown(make):
    full = drive(make(), TABLE)
    budget = full.total - 1
    if make().settings["budget"]:
        spare = make().settings["budget"] - full.total
        assert full.stop_reason == "complete"
        assert spare >= 0 if full.procedure in ("FBKT", "Halving") else spare == 0
        assert drive(make(), TABLE, ahead=50) == full
        return
    if budget < sum(request.count for request in make().ask()) and "n" in make().settings:
        with pytest.raises(ValueError, match="budget"):
            make(budget=budget)
        return
    procedure = make(budget=budget)
    assert sum(request.count for request in procedure.ask(ahead=10**6)) <= budget
    cut = drive(procedure, TABLE)
    assert cut.stop_reason == "budget"
    assert (cut.guarantee, cut.intervals) == (None, None) or cut.answer  # Those say what was shown by then.
    assert budget - len(LABELS) <= cut.total <= budget
    assert without_surplus(drive(make(budget=budget), TABLE, ahead=7)) == cut
    assert drive(make(budget=full.total), TABLE) == full


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"systems": ["a", "b", "a"]}, "'a' is repeated"),
        ({"systems": [1, "1"]}, "repeated"),
        ({"systems": "abc"}, "list of labels"),
        ({"systems": [0.5, 1.5]}, "str or an int"),
        ({"systems": 0}, "at least"),
        ({"seed": -1}, "seed .* at least 0"),
        ({"budget": 3}, "budget .* at least"),
    ],
)
def test_senseless_common_settings_are_refused(make, bad, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make(**bad)


def test_senseless_own_settings_are_refused(make):
    procedure = make()
    bad = {"delta": -1, "alpha": 1, "theta": 1, "n0": -1, "n": 0, "m": 4, "goal": "best", "increment": 0, "crn": "no"}
    systems = dict.fromkeys(LABELS, 1)
    for name in bad.keys() & procedure.settings.keys():
        with pytest.raises((ValueError, TypeError), match=f"{name} must be"):
            type(procedure)(systems, **procedure.settings | {name: bad[name]})
    if {"goal", "alpha"} <= procedure.settings.keys() and "baseline" not in procedure.settings:
        with pytest.raises(ValueError, match=r"below 0\.75"):
            make(alpha=0.75)
