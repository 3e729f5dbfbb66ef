import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.reproduce.experiment import printed
from rands_adapters import run
from rands_adapters._cli import main
from rands_asktell import Screen
from rands_examples.inventory import MODEL, POLICIES

# Exact expected profits, from the model's Markov chain.
PROFITS = {f"({row['s']}, {row['S']})": int(row["profit"]) for row in printed("inventory")}


def test_profits_match_the_markov_chain():
    result = run(Screen(POLICIES, goal="max", n=60, crn=False, seed=1), MODEL, POLICIES)
    assert list(POLICIES) == list(PROFITS)
    scores = np.array([stats.ttest_1samp(result.outputs[label], PROFITS[label]).statistic for label in PROFITS])
    assert np.abs(scores).max() < stats.t.isf(0.001 / 50, 59)
    assert abs(scores.mean()) < 3 / 5


def test_the_demo_makes_a_good_selection_and_shows_what_crn_saves(capsys):
    assert main(["demo", "inventory", "--seed", "1", "--format", "json"]) == 0
    out, err = capsys.readouterr()
    assert PROFITS[json.loads(out)["best"]] > max(PROFITS.values()) - 10_000
    assert "times the replications" in err


@pytest.mark.parametrize(
    ("options", "name"), [("--most-likely --theta 20", "BG"), ("--procedure ocba --budget 520", "OCBA")]
)
def test_options_choose_the_procedure(capsys, options, name):
    assert main(["demo", "inventory", "--seed", "1", *options.split()]) == 0
    assert f"{name} used" in capsys.readouterr().out


def test_the_cheapest_policy_with_a_limit_on_backlog(rands):
    result = json.loads(rands("demo inventory --backlog 1.2 --seed 1 --format json").out)
    space = {label: policy[1] for label, policy in POLICIES.items()}
    cheaper = [label for label in POLICIES if space[label] < space[result["best"]]]
    assert (
        result["metrics"]["backlog"][result["best"]]
        < 1.2
        < min(result["metrics"]["backlog"][label] for label in cheaper)
    )
