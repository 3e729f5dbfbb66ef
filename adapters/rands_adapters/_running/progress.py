"""Progress on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rands_asktell._bridge import Driver, display, listing


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _state(driver: Driver, pace: float | None = None) -> str:
    text, outlook = f"{driver.name}: {driver.told:,} replications", driver.outlook()
    if driver.done:
        return text
    if outlook.total is None:
        return f"{text}, {len(driver.contenders):,} of {len(driver.labels):,} systems left"
    leading = listing([driver.labels[i] for i in outlook.likely or ()] or ["none"], 1)
    return f"{text}; {display.left_to_do(max(1, outlook.total - driver.told), pace)}; leading: {leading}"


@contextmanager
def progress_display(driver: Driver, wanted: bool | None) -> Iterator[Callable[[float | None], None]]:
    """Yields a function that refreshes the display, given the seconds that each replication has taken."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (terminal or _in_notebook() if wanted is None else wanted):
        yield lambda _: None
    elif terminal:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = (BarColumn(12), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(_state(driver), total=None)

            def refresh(pace: float | None) -> None:
                # One more than is asked for: rich stops the clock of a bar that is full.
                asked = driver.outlook().total or driver.asked
                done = min(asked, driver.told)
                bar.update(task, description=_state(driver, pace), completed=done, total=asked + 1)

            yield refresh
    else:
        longest = 72

        def rewrite(pace: float | None, end: str = "") -> None:
            nonlocal longest
            longest = max(longest, len(line := _state(driver, pace)))
            print(f"\r{line:<{longest}}", end=end, file=sys.stderr, flush=True)

        try:
            yield rewrite
        finally:
            rewrite(None, "\n")
