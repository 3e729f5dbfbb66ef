"""Problems of the kind that analysts bring, each with its exact answer and a delta near 1% of the best value."""

import itertools

import numba
import numpy as np
from scipy import integrate, stats

from benchmarks.reproduce.experiment import Problem, printed
from benchmarks.reproduce.race_guarantee import Case
from rands_examples.inventory import POLICIES


@numba.njit(cache=True)
def _profits(policies, rng, n):
    profits = np.zeros((len(policies), n))
    for r in range(n):
        stock = np.full(len(policies), 60)
        for _ in range(120):
            lag, times = rng.uniform(0.5, 1), np.sort(rng.random(rng.poisson(10)))
            sizes = np.array([1, 2, 2, 3, 3, 4])[rng.integers(0, 6, len(times))]
            for i, (low, high) in enumerate(policies):
                order, level, now = high - stock[i] if stock[i] < low else 0, stock[i], 0.0
                cash = 600.0 * sizes.sum() - (3200 + 300 * order if order else 0)
                for event in range(len(times) + 1):
                    time = times[event] if event < len(times) else 1.0
                    if now <= lag < time:
                        cash -= max(100 * level, -500 * level) * (lag - now)
                        level, now = level + order, lag
                    cash -= max(100 * level, -500 * level) * (time - now)
                    level, now = level - (sizes[event] if event < len(times) else 0), time
                stock[i] = level
                profits[i, r] += cash
    return profits


def inventory() -> Case:
    """The bundled example, without SimPy. inventory.csv has its exact profits, from the Markov chain."""
    exact = {(int(row["s"]), int(row["S"])): float(row["profit"]) for row in printed("inventory")}
    policies = np.array(list(POLICIES.values()))
    truth = np.array([exact[policy] for policy in POLICIES.values()])
    return Case(Problem(truth, lambda rng, n: _profits(policies, rng, n), True), 10_000)


def newsvendor() -> Case:
    """A month's profit from a daily order, at a price of 10 and a cost of 6, with gamma demand of mean 100."""
    orders, demand = np.arange(40.0, 165, 4), stats.gamma(8, scale=12.5)
    truth = np.array([30 * (10 * integrate.quad(demand.sf, 0, order)[0] - 6 * order) for order in orders])

    def draw(rng, n):
        days = rng.gamma(8, 12.5, (n, 30))
        return np.array([(10 * np.minimum(days, order) - 6 * order).sum(axis=1) for order in orders])

    return Case(Problem(truth, draw, True), 80)


def service_rate() -> Case:
    """An M/M/1 queue from its steady state: the mean time in system of 200 customers, plus the rate's cost."""
    rates = np.linspace(1.2, 4, 15)

    def draw(rng, n):
        stay, total = rng.standard_exponential(n) / (rates[:, None] - 1), 0
        for _ in range(200):
            total = total + stay
            stay = np.maximum(0, stay - rng.standard_exponential(n)) + rng.standard_exponential(n) / rates[:, None]
        return total / 200 + rates[:, None]

    return Case(Problem(1 / (rates - 1) + rates, draw, True), 0.03, goal="min")


def replacement() -> Case:
    """The gain from 50 parts with Weibull lives, each replaced at an age or, at a higher cost, when it fails."""
    ages, life = np.linspace(0.1, 2, 20), stats.weibull_min(2.5)
    truth = np.array([50 * (20 * integrate.quad(life.sf, 0, age)[0] - 2 - 8 * life.cdf(age)) for age in ages])

    def draw(rng, n):
        lives = rng.weibull(2.5, (n, 50))
        return np.array([(20 * np.minimum(lives, age) - 2 - 8 * (lives < age)).sum(axis=1) for age in ages])

    return Case(Problem(truth, draw, True), 4)


def overbooking() -> Case:
    """One flight of 150 seats. Nine in ten passengers come, and one who is turned away costs four fares."""
    sold = np.arange(140, 190)
    bumped = [stats.binom(tickets, 0.9).expect(lambda came: np.maximum(0, came - 150)) for tickets in sold]

    def draw(rng, n):
        came = np.cumsum(rng.random((190, n)) < 0.9, axis=0)[sold - 1]
        return 200.0 * sold[:, None] - 800 * np.maximum(0, came - 150)

    return Case(Problem(200.0 * sold - 800 * np.array(bumped), draw, True), 300)


def crews() -> Case:
    """Twelve workers shared among four parallel tasks of exponential size. The project ends with the last."""
    work = np.array([10.0, 20, 30, 40])
    rates = np.array([c for c in itertools.product(range(1, 10), repeat=4) if sum(c) == 12]) / work
    subsets = [list(s) for size in range(1, 5) for s in itertools.combinations(range(4), size)]
    truth = sum((-1) ** (len(s) + 1) / rates[:, s].sum(axis=1) for s in subsets)

    def draw(rng, n):
        return (rng.standard_exponential((4, n)) / rates[:, :, None]).max(axis=1)

    return Case(Problem(truth, draw, True), 0.2, goal="min")


def suppliers() -> Case:
    """Forty suppliers with lognormal delivery times of their own, and no random numbers in common."""
    means, shapes = np.linspace(10, 16, 40), np.resize([0.1, 0.3, 0.2], 40)

    def draw(rng, n):
        return means[:, None] * rng.lognormal(-(shapes[:, None] ** 2) / 2, shapes[:, None], (40, n))

    return Case(Problem(means, draw), 0.1, goal="min")


def cases() -> dict[str, Case]:
    makers = (inventory, newsvendor, service_rate, replacement, overbooking, crews, suppliers)
    return {make.__name__.replace("_", " "): make() for make in makers}
