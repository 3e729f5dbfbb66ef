"""How often --fail-on worse stops a build that has not changed, and one that has."""

import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from benchmarks.common import print_table
from rands_adapters._cli import main as rands


def failures(benchmarks: int, n: int, assume: str, runs: int, slowdown: float = 0) -> list[bool]:
    """Times are lognormal, and vary by 5%. A `slowdown` is of the first benchmark alone."""
    found, rng = [], np.random.default_rng([benchmarks, n])
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        path = Path(folder, "times.csv")
        for _ in range(runs):
            times = rng.lognormal(0, 0.05, (2, benchmarks, n))
            times[1, 0] *= 1 + slowdown
            rows = (f"{('main', 'new')[build]},b{which},{x}\n" for (build, which, _), x in np.ndenumerate(times))
            path.write_text("build,benchmark,seconds\n" + "".join(rows))
            code = rands(
                ["analyze", str(path), *f"--goal min --baseline main --assume {assume} --fail-on worse".split()]
            )
            assert code in (0, 3)
            found.append(code == 3)
    return found


def main() -> None:
    rows = [
        [assume, n, *(f"{np.mean(failures(10, n, assume, runs, by)):.3f}" for by, runs in ((0, 200), (0.2, 30)))]
        for assume in ("normal", "none")
        for n in (10, 30)
    ]
    head = ["Assumes", "Replications", "Unchanged, of 200", "One is 20% slower, of 30"]
    print_table("A suite of 10 benchmarks fails", head, rows)
