"""How often clean normal data gets any warning."""

from functools import partial

import numpy as np

import rands_asktell as rs
from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import repeat

PROCEDURES = {
    "Race": partial(rs.Race, delta=0.3),
    "Bootstrap": partial(rs.Bootstrap, delta=0.3),
    "KN": partial(rs.KN, delta=0.3),
    "Screen": partial(rs.Screen, n=20),
    "NelsonMatejcik": partial(rs.NelsonMatejcik, delta=0.5),
    "IZFree": rs.IZFree,
    "IZFree, known": partial(rs.IZFree, variances=1),
    "Gupta": partial(rs.Gupta, n=20),
    "Bechhofer": partial(rs.Bechhofer, delta=0.5, sigma=1),
    "Bootstrap, variance": partial(rs.Bootstrap, delta=0.6, statistic=rs.Variance()),
    "Bootstrap, 0.8 quantile": partial(rs.Bootstrap, delta=0.5, statistic=rs.Quantile(0.8)),
    "Bootstrap, steps of 10": partial(rs.Bootstrap, delta=0.3, increment=10),
    "Rinott": partial(rs.Rinott, delta=0.5),
    "OCBA": partial(rs.OCBA, budget=1000),
    "BEM": partial(rs.BEM, theta=2),
}
PAIRED = ("Race", "Bootstrap", "KN", "Screen", "NelsonMatejcik", "IZFree")


def warning_rate(name: str, k: int, rho: float, runs: int, parallel: bool = True) -> float:
    problem = problems.normal(np.linspace(0, max(1, k / 5 * name.startswith("IZFree")), k), rho=rho)
    make = partial(PROCEDURES[name], k, goal="max", crn=rho > 0)
    ahead = 100 * name.startswith(("KN", "IZFree"))
    return repeat(name, make, problem, lambda result: [bool(result.warnings)], runs, ahead, parallel).mean()


def main() -> None:
    lines = [
        [name, rho, *(f"{warning_rate(name, k, rho, 1000):.1%}" for k in (2, 5, 25))]
        for name in PROCEDURES
        for rho in ((0, 0.5, 0.99) if name in PAIRED else (0,))
    ]
    title = "Runs with any warning on clean normal data, of 1,000"
    print_table(title, ["Procedure", "Correlation under CRN", "k = 2", "k = 5", "k = 25"], lines)
