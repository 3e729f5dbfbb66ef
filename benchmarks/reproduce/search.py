"""Search: the true loss of its selection beside Optuna's, its limits, and the bias of its estimate."""

from collections.abc import Callable
from functools import partial

import numpy as np
from loky import get_reusable_executor
from scipy import stats

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce import spaces
from benchmarks.reproduce.experiment import with_error
from benchmarks.reproduce.spaces import case

RUNS, PEER_RUNS, BUDGETS = 20, 10, (1000, 5000)
TRIALS = (50, 100, 200, 500)


def solve(search: rs.Search, output: Callable[[dict, int], float]) -> rs.Result:
    while not search.done:
        for request in search.ask():
            search.tell(request, [output(request.parameters, stream.seed) for stream in request.streams])
    return search.result()


def loss(name: str, budget: int, seed: int) -> float:
    """In deltas."""
    own = case(name)
    result = solve(rs.Search(own.space, goal="min", delta=own.delta, budget=budget, seed=seed), own.output)
    return max(0.0, own.truth(result.parameters[result.best]) - own.best) / own.delta


def peer_loss(name: str, budget: int, sampler: str, trials: int, seed: int) -> float:
    """Each trial averages the same seeds. One outside the space is pruned, and costs nothing."""
    import optuna

    own, seeds = case(name), np.random.default_rng(seed).integers(2**31, size=budget // trials).tolist()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, done = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed)), 0

    def suggested(trial: optuna.Trial, name: str, values: object) -> object:
        if isinstance(values, range):
            return trial.suggest_int(name, values[0], values[-1])
        if isinstance(values, rs.Between):
            return trial.suggest_float(name, values.low, values.high)
        return trial.suggest_categorical(name, values)

    while done < trials and len(study.get_trials(deepcopy=False)) < 4 * trials + 500 * (not done):
        trial = study.ask()
        design = {name: suggested(trial, name, values) for name, values in own.space.factors.items()}
        if own.space._allows is None or own.space._allows(design):
            study.tell(trial, float(np.mean([own.output(design, number) for number in seeds])))
            done += 1
        else:
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
    if not done:
        return np.inf
    return max(0.0, own.truth({name: study.best_params[name] for name in own.space.factors}) - own.best) / own.delta


def limited(name: str, budget: int, seed: int, assume: str | None = None) -> tuple[bool, bool, float]:
    """Whether a design is selected, whether it truly meets the limit, and its cost over the least."""
    own = case(name)
    limit = rs.AtMost(None, own.limit, tolerance=own.tolerance)
    result = solve(
        rs.Search(own.space, cost=own.cost, subject_to=[limit], budget=budget, assume=assume, seed=seed), own.output
    )
    if result.best is None:
        return False, False, np.nan
    design = result.parameters[result.best]
    return True, own.truth(design) <= own.limit, own.cost(design) / own.best - 1


def flat(seed: int, budget: int = 300) -> tuple[float, float, float]:
    """Where every mean is 0: the winner's estimate, the finalists' mean one, and the search's luckiest."""
    space = rs.Space(a=range(100), b=range(100))
    result = solve(rs.Search(space, goal="max", delta=0.3, budget=budget, seed=seed), spaces._own)
    finalists = [result.outputs[label][-count:][:10].mean() for label, count in result.details["search"]["finalists"]]
    return result.estimates[result.best], float(np.mean(finalists)), max(result.estimates.values())


def each(function: Callable[[int], object], runs: int) -> np.ndarray:
    pool = get_reusable_executor(timeout=600, env={"OPENBLAS_NUM_THREADS": "1"})
    return np.array(list(pool.map(function, range(1000, 1000 + runs))), float)


def peer(name: str, budget: int) -> tuple[float, str]:
    """Its least mean loss, and with what."""
    return min(
        (each(partial(peer_loss, name, budget, sampler, trials), PEER_RUNS).mean(), f"{sampler[:3]} {trials}")
        for sampler in ("TPESampler", "CmaEsSampler")
        for trials in TRIALS
    )


def main() -> None:
    for title, names in (("Tuned on", spaces.TUNED_ON), ("Fresh", spaces.FRESH)):
        rows, ratios = [], []
        for name in names:
            pairs = [(each(partial(loss, name, budget), RUNS), *peer(name, budget)) for budget in BUDGETS]
            rows.append(
                [name, *(text for own, other, way in pairs for text in (with_error(own, 2), f"{other:.2f} ({way})"))]
            )
            ratios.append([max(own.mean(), 0.01) / max(other, 0.01) for own, other, _ in pairs])
        print_table(f"{title}: loss in deltas", ["Problem", "At 1,000", "Optuna", "At 5,000", "Optuna"], rows)
        print(f"\nGeometric means of ours over Optuna's: {stats.gmean(ratios).round(2)}")
    found = each(partial(loss, "flow line, L = 128", 30_000), RUNS)
    print(f"\nFlow line, L = 128, at 30,000: within delta in {np.mean(found <= 1):.2f}, loss {with_error(found, 2)}.")
    rows = []
    for name in spaces.LIMITED:
        for budget in BUDGETS:
            selects, meets, excess = each(partial(limited, name, budget), 2 * RUNS).T
            rows.append([name, budget, f"{selects.mean():.2f}", f"{meets.mean():.2f}", f"{np.nanmean(excess):.1%}"])
    print_table(
        f"With a limit, in {2 * RUNS} runs", ["Problem", "Budget", "Selects", "Meets it", "Over the least"], rows
    )
    rows = [[with_error(column, 3) for column in each(flat, 200).T]]
    print_table("Estimates on a flat surface, 200 runs", ["The winner", "All finalists", "The luckiest design"], rows)
