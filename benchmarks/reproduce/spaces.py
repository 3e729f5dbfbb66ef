"""Spaces to search, with known answers. Every design meets the same noise in a replication, as far as it can."""

import itertools
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

import rands_asktell as rs
from benchmarks.reproduce import flowline as lines
from rands_examples import flowline

Design = dict[str, Any]


class Case(NamedTuple):
    """Less is better. `output(design, seed)` is one replication, and `best` the least of `truth`."""

    space: rs.Space
    delta: float
    output: Callable[[Design, int], float]
    truth: Callable[[Design], float]
    best: float


class Limited(NamedTuple):
    """`best` is the least cost of a design whose `truth` is at most `limit`."""

    space: rs.Space
    cost: Callable[[Design], float]
    limit: float
    tolerance: float
    output: Callable[[Design, int], float]
    truth: Callable[[Design], float]
    best: float


@lru_cache(maxsize=600)
def _draws(seed: int, kind: str, *shape: Any) -> np.ndarray:
    return getattr(np.random.default_rng(seed), kind)(*shape)


def _own(design: Design, seed: int) -> float:
    """Noise that no other design shares."""
    return float(np.random.default_rng([seed, *repr(design).encode()]).standard_normal())


def _noisy(truth: Callable[[Design], float], common: float, own: float) -> Callable[[Design, int], float]:
    return lambda p, seed: truth(p) + common * _draws(seed, "standard_normal", 1)[0] + own * _own(p, seed)


def _values(design: Design) -> np.ndarray:
    return np.array(list(design.values()), float)


def flow_line(size: int) -> Case:
    def whole(p: Design) -> flowline.Design:
        return p["a"], p["b"], size - p["a"] - p["b"], p["places"], size - p["places"]

    space = rs.Space(f"a + b < {size}", a=range(1, size - 1), b=range(1, size - 1), places=range(1, size))
    exact, jobs = cache(lines.exact), (flowline.WARMUP + flowline.MEASURED, 3)
    return Case(
        space,
        0.1,
        lambda p, seed: -flowline.compiled()(_draws(seed, "standard_exponential", jobs), *whole(p)),
        lambda p: -exact(whole(p)),
        -{50: 15.69758, 128: 41.6582}[size],
    )


def inventory() -> Case:
    """Koenig and Law's."""
    chances = stats.poisson.pmf(demands := np.arange(90), 25)

    def output(p: Design, seed: int) -> float:
        level, cost = p["S"], 0
        for demand in _draws(seed, "poisson", 25, 30).tolist():
            if level < p["s"]:
                level, cost = p["S"], cost + 32 + 3 * (p["S"] - level)
            level -= demand
            cost += max(level, -5 * level)
        return cost / 30

    def truth(p: Design) -> float:
        levels, cost = np.arange(1 - len(demands), p["S"] + 1), 0.0
        shares, is_low = (levels == p["S"]) * 1.0, levels < p["s"]
        for _ in range(30):
            cost += shares @ (is_low * (32 + 3 * (p["S"] - levels)))
            shares = np.where(is_low, 0, shares) + (levels == p["S"]) * (shares @ is_low)
            shares = np.convolve(shares, chances[::-1])[len(demands) - 1 :]
            cost += shares @ np.maximum(levels, -5 * levels)
        return cost / 30

    return Case(rs.Space("s <= S", s=range(1, 101), S=range(1, 101)), 0.25, output, truth, 106.168)


def _descended(truth: Callable[[Design], float], design: Design) -> float:
    """The least value, by steps of one in any set of neighbouring factors. That is exact for the convex cases here."""
    spans = list(itertools.combinations(range(len(design) + 1), 2))
    while True:
        near = (
            {s: x + by * (a <= i < b) for i, (s, x) in enumerate(design.items())} for a, b in spans for by in (-1, 1)
        )
        swaps = ({**design, a: design[a] + 1, b: design[b] - 1} for a, b in itertools.permutations(design, 2))
        if truth(best := min([*near, *swaps], key=truth)) >= truth(design):
            return truth(design)
        design = best


def shifts() -> Case:
    """Eight shifts, each of which covers two periods. Demand that is not covered costs five times a wage."""
    means, counts = np.array([6.0, 12, 20, 26, 22, 16, 18, 9]), np.arange(80)
    chances = stats.poisson.pmf(counts, means[:, None])

    def cover(p: Design) -> np.ndarray:
        return _values(p) + 0.5 * np.roll(_values(p), 1)

    def truth(p: Design) -> float:
        return 1.5 * _values(p).sum() + 5 * (chances * np.maximum(0, counts - cover(p)[:, None])).sum()

    def output(p: Design, seed: int) -> float:
        return 1.5 * _values(p).sum() + 5 * np.maximum(0, _draws(seed, "poisson", tuple(means)) - cover(p)).sum()

    space = rs.Space(**{f"shift{i}": range(31) for i in range(8)})
    return Case(space, 1, output, truth, _descended(truth, dict.fromkeys(space.factors, 12)))


def peaks() -> Case:
    """Xu, Nelson and Hong's surface with 25 peaks, of which the second is 1.05 below the first."""

    def truth(p: Design) -> float:
        return float(-(10 * np.sin(0.05 * np.pi * (x := _values(p))) ** 6 / 2 ** (2 * ((x - 90) / 80) ** 2)).sum())

    return Case(rs.Space(x=range(101), y=range(101)), 0.3, _noisy(truth, 1, 1), truth, -20)


def rules_and_dials() -> Case:
    """Each rule has its own best dials, and the rule that is best on average is not the best."""
    rules = {"fifo": (0.2, 15, 3, 10), "spt": (0.7, 40, 0, 45), "edd": (0.5, 25, 2, 20), "lifo": (0.9, 8, 6, 15)}

    def truth(p: Design) -> float:
        load, batch, least, steep = rules[p["rule"]]
        bowl = (p["load"] - load) ** 2 + np.log(p["batch"] / batch) ** 2 / 6
        return least + steep * bowl + {"a": 1.5, "b": 0, "c": 0.7}[p["layout"]]

    space = rs.Space(rule=list(rules), layout=["a", "b", "c"], load=rs.Between(0, 1), batch=range(1, 61))
    return Case(space, 0.2, _noisy(truth, 2, 1.5), truth, 0)


def ripples() -> Case:
    """Rastrigin's function of four factors, moved off centre."""

    def truth(p: Design) -> float:
        x = _values(p) - [1.3, -0.8, 2.1, 0.4]
        return float((x**2 + 3 * (1 - np.cos(2 * np.pi * x))).sum())

    return Case(rs.Space(**dict.fromkeys("abcd", rs.Between(-4, 4))), 0.5, _noisy(truth, 1, 1), truth, 0)


def valley() -> Case:
    """Ten factors on a curved floor, with noise that grows with the value."""

    def truth(p: Design) -> float:
        x = _values(p) / 20
        return float(10 + (8 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())

    def output(p: Design, seed: int) -> float:
        return truth(p) * (1 + 0.15 * _draws(seed, "standard_normal", 1)[0] + 0.05 * _own(p, seed))

    return Case(rs.Space(**{f"x{i}": range(-10, 41) for i in range(10)}), 0.25, output, truth, 10)


def tilted() -> Case:
    """Twelve factors in a long, tilted bowl, away from the middle."""
    rng = np.random.default_rng(1)
    axes, centre = np.linalg.qr(rng.standard_normal((12, 12)))[0] * np.geomspace(0.3, 1.5, 12), rng.integers(5, 36, 12)

    def truth(p: Design) -> float:
        return float(np.sqrt(1 + np.square((_values(p) - centre) @ axes).sum() / 10))

    return Case(rs.Space(**{f"x{i}": range(41) for i in range(12)}), 0.1, _noisy(truth, 1, 0.4), truth, 1)


def hills() -> Case:
    """Twelve round hills of random heights and widths, in three factors."""
    rng = np.random.default_rng(0)
    centres, widths, heights = rng.random((12, 3)), rng.uniform(0.1, 0.25, 12), np.linspace(6, 10, 12)

    def truth(p: Design) -> float:
        return float(-(heights * np.exp(-np.square(_values(p) - centres).sum(axis=1) / (2 * widths**2))).max())

    return Case(rs.Space(**dict.fromkeys("xyz", rs.Between(0, 1))), 0.1, _noisy(truth, 1, 0.7), truth, -10)


def ponds() -> Case:
    """Each of three choices has six ponds of random depths, over two dials."""
    rng = np.random.default_rng(2)
    centres, depths = rng.random((3, 6, 2)), rng.permutation(np.linspace(4, 9, 18)).reshape(3, 6)

    def truth(p: Design) -> float:
        at, point = "abc".index(p["site"]), [p["x"], p["y"] / 200]
        return float(-(depths[at] / (1 + np.square((point - centres[at]) / 0.15).sum(axis=1))).max())

    return Case(rs.Space(site=list("abc"), x=rs.Between(0, 1), y=range(201)), 0.15, _noisy(truth, 1.5, 1), truth, -9)


def shelves() -> Case:
    """Six products with exponential demand, on shelves that hold 150."""
    means, prices = np.array([10.0, 20, 35, 15, 50, 25]), np.array([9, 4, 3, 7, 2, 5])

    def truth(p: Design) -> float:
        return float(_values(p).sum() - prices @ (means * -np.expm1(-_values(p) / means)))

    def output(p: Design, seed: int) -> float:
        return float(
            _values(p).sum() - prices @ np.minimum(_values(p), means * _draws(seed, "standard_exponential", 6))
        )

    gains = np.outer(prices * means * -np.expm1(-1 / means), np.ones(80)) * np.exp(-np.arange(80) / means[:, None]) - 1
    space = rs.Space(lambda p: sum(p.values()) <= 150, **dict.fromkeys("abcdef", range(81)))
    return Case(space, 1, output, truth, -np.maximum(0, np.sort(gains.ravel())[-150:]).sum())


def maintenance() -> Case:
    """The cost a day of replacing a part at some age, by its supplier and the way of inspecting it."""
    suppliers = {"a": (2.0, 90, 10), "b": (3.5, 70, 9), "c": (1.4, 140, 14), "d": (2.8, 110, 15), "e": (4.0, 50, 6)}
    ways = {"none": (0, 60), "visual": (0.03, 45), "sensor": (0.09, 25)}
    shares = (np.arange(2000) + 0.5) / 2000

    def rate(p: Design, chances: np.ndarray) -> float:
        (shape, scale, price), (fee, failure) = suppliers[p["supplier"]], ways[p["inspection"]]
        lives = scale * (-np.log(chances)) ** (1 / shape)
        cycle = np.minimum(scale * (-np.log(shares)) ** (1 / shape), p["age"]).mean()
        return 100 * (
            fee + 0.004 * p["spares"] + (price + failure * (1 + 0.5 ** p["spares"]) * (lives < p["age"]).mean()) / cycle
        )

    def truth(p: Design) -> float:
        return rate(p, shares)

    factors = {"supplier": list(suppliers), "inspection": list(ways), "spares": range(12)}
    designs = (dict(zip(factors, own, strict=True)) for own in itertools.product(*factors.values()))
    best = min(truth(p | {"age": age}) for p in designs for age in range(20, 80))
    space = rs.Space(**factors, age=rs.Between(5, 200))
    return Case(space, 0.3, lambda p, seed: rate(p, _draws(seed, "random", 40)), truth, best)


def _roster(loads: list[float], wages: list[int], limit: float, most: int) -> Limited:
    """Each period is a queue with several servers, whose load varies from day to day. An overload has a long wait."""
    days = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    servers, weights = np.arange(most + 1), np.array(loads) / sum(loads)

    def wait(count: Any, load: Any) -> Any:
        busy = np.minimum(load / count, 0.97)  # Sakasegawa's approximation
        return 10 * busy ** (np.sqrt(2 * (count + 1)) - 1) / (count * (1 - busy)) + 60 * np.maximum(
            0, load / count - 0.97
        )

    table = np.array(
        [
            [w * wait(max(c, 1), x * np.exp(0.08 * days)).mean() for c in servers]
            for x, w in zip(loads, weights, strict=True)
        ]
    )
    least = {0: 0.0}  # by cost
    for row, wage in zip(table, wages, strict=True):
        options = sorted(
            ((cost + wage * c, x + row[c]) for cost, x in least.items() for c in servers[1:]), reverse=True
        )
        least = dict(options)

    def output(p: Design, seed: int) -> float:
        day = np.array(loads) * np.exp(0.08 * _draws(seed, "standard_normal", len(loads)))
        return float(weights @ wait(_values(p), day) * np.exp(0.15 * _own(p, seed) - 0.15**2 / 2))

    return Limited(
        rs.Space(**{f"period{i}": range(1, most + 1) for i in range(len(loads))}),
        lambda p: float(_values(p) @ wages),
        limit,
        limit / 10,
        output,
        lambda p: float(table[range(len(loads)), list(p.values())].sum()),
        min(cost for cost, x in least.items() if x <= limit),
    )


def buffers() -> Limited:
    """Four stocks whose shortfalls add up."""
    rates, prices = np.array([0.05, 0.12, 0.08, 0.2]), np.array([3, 5, 2, 8])

    def truth(p: Design) -> float:
        return float(10 * np.exp(-rates * _values(p)).sum())

    fit = optimize.brentq(lambda m: 10 * (m * prices / rates).sum() - 3, 0, 1)
    return Limited(
        rs.Space(**dict.fromkeys("abcd", rs.Between(0, 100))),
        lambda p: float(_values(p) @ prices),
        3,
        0.15,
        lambda p, seed: truth(p) * (0.8 * _draws(seed, "gamma", 25, 1 / 25, 1)[0] + 0.2 + 0.05 * _own(p, seed)),
        truth,
        float(prices @ (-np.log(fit * prices / rates) / rates)),
    )


TUNED_ON = {
    "flow line, L = 50": lambda: flow_line(50),
    "flow line, L = 128": lambda: flow_line(128),
    "(s, S) inventory": inventory,
    "eight shifts": shifts,
    "25 peaks": peaks,
    "rules and dials": rules_and_dials,
    "ripples": ripples,
    "valley": valley,
    "hills": hills,
    "maintenance": maintenance,
}
# These played no part in the search's design.
FRESH = {"tilted": tilted, "shelves": shelves, "ponds": ponds}
LIMITED = {
    "roster of 8": lambda: _roster([4, 9, 14, 18, 15, 11, 12, 6], [12, 10, 10, 10, 10, 11, 13, 15], 2, 30),
    "roster of 5, fresh": lambda: _roster([3, 8, 5, 10, 2], [9, 8, 8, 10, 14], 1.5, 20),
    "four stocks, fresh": buffers,
}


@cache
def case(name: str) -> Any:
    return (TUNED_ON | FRESH | LIMITED)[name]()
