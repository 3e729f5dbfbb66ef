"""FBKT beside its authors' table, the guarantee of GSP, what PASS drops, and the knowledge gradient."""

from functools import partial

import numpy as np
from loky import get_reusable_executor

from benchmarks.common import print_table
from benchmarks.reproduce import problems
from benchmarks.reproduce.experiment import repeat, with_error
from rands_asktell import FBKT, GSP, OCBA, PASS, Halving, KnowledgeGradient

# PCS in 1,000 runs at phi = 3 and 2 (github.com/biazhong/FBKT).
PRINTED = {10: (0.774, 0.879), 100: (0.761, 0.871), 1000: (0.747, 0.871), 10_000: (0.748, 0.868)}


def _tournament(k: int, phi: int, seed: int) -> bool:
    procedure, rng = (
        FBKT(k, goal="max", budget=1500 * k, phi=phi, n0=0, seed=seed),
        np.random.default_rng([k, phi, seed]),
    )
    while not procedure.done:
        for request in procedure.ask():
            procedure.tell(request, rng.standard_normal(request.count) + 0.1 * (request.system == 0))
    return procedure.result().best == 0


def main() -> None:
    lines = []
    for k, printed in PRINTED.items():
        runs = {1000: 400, 10_000: 100}.get(k, 1000)
        right = [
            list(get_reusable_executor().map(partial(_tournament, k, phi), range(runs), chunksize=10)) for phi in (3, 2)
        ]
        lines.append([f"{k:,}", runs, with_error(right[0], 3), printed[0], with_error(right[1], 3), printed[1]])
    print_table(
        "FBKT in slippage of 0.1, with 1,500 a system", ["k", "Runs", "phi = 3", "Theirs", "phi = 2", "Theirs"], lines
    )

    lines, sds = [], np.linspace(0.5, 3, 20)
    for name, means, spread in (
        ("slippage", problems.slippage(20, 0.5 + 1e-9), 2),
        ("slippage, rising spread", problems.slippage(20, 0.5 + 1e-9), sds),
        ("slippage, falling spread", problems.slippage(20, 0.5 + 1e-9), sds[::-1]),
        ("steps of delta / 3", np.arange(20) / 6 * (1 + 1e-9), 2),
    ):
        make, good = partial(GSP, 20, goal="max", delta=0.5, n0=10, batch=10), means > means.max() - 0.5
        found = repeat(name, make, problems.normal(means, spread), lambda r, good=good: [good[r.best]], 2000)
        lines.append([name, with_error(found, 3)])
    print_table("GSP at k = 20, with n0 and batches of 10; 2,000 runs", ["Means", "Good selection"], lines)

    lines = []
    for sd in (0.1, 1, 10):
        make, problem = partial(PASS, 100, goal="max"), problems.normal(np.zeros(100), sd)
        lines.append(
            [sd, with_error(repeat(f"PASS {sd}", make, problem, lambda r: [1 - len(r.selected) / 100], 100), 3)]
        )
    print_table("PASS on 100 equal systems, 100 runs", ["Standard deviation", "Share dropped"], lines)

    problem, makers = problems.normal(np.arange(10.0), 6), (KnowledgeGradient, OCBA, partial(Halving, crn=False))
    found = [
        repeat("budget", partial(m, 10, goal="max", budget=600), problem, lambda r: [r.best == 9], 1000) for m in makers
    ]
    title = "Steps of 1 with a standard deviation of 6, k = 10, a budget of 600; 1,000 runs"
    print_table(title, ["KnowledgeGradient", "OCBA", "Halving"], [[with_error(right, 3) for right in found]])
