"""Progress on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rands_asktell._bridge import Driver


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _state(driver: Driver) -> str:
    name, told = driver.name, driver.told
    return f"{name}: {told:,} replications" + (
        "" if driver.done else f", {len(driver.contenders):,} of {len(driver.labels):,} systems left"
    )


@contextmanager
def progress_display(driver: Driver, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yields a function that refreshes the display. The bar is of the replications asked for so far."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (terminal or _in_notebook() if wanted is None else wanted):
        yield lambda: None
    elif terminal:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = (BarColumn(), TimeElapsedColumn(), "{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(_state(driver), total=None)

            def refresh() -> None:
                # One more than is asked for: rich stops the clock of a bar that is full.
                asked = driver.asked
                done = min(asked, driver.told)
                bar.update(task, description=_state(driver), completed=done, total=asked + 1)

            yield refresh
    else:

        def rewrite(end: str = "") -> None:
            print(f"\r{_state(driver):<72}", end=end, file=sys.stderr, flush=True)

        try:
            yield rewrite
        finally:
            rewrite("\n")
