"""Progress on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rands_asktell import Procedure


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _state(procedure: Procedure) -> str:
    name, told = type(procedure).__name__, procedure._ledger.told
    return f"{name}: {told:,} replications" + (
        "" if procedure.done else f", {len(procedure._asked):,} of {len(procedure.systems):,} systems left"
    )


@contextmanager
def progress_display(procedure: Procedure, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yields a function that refreshes the display. The bar is of the replications asked for so far."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (terminal or _in_notebook() if wanted is None else wanted):
        yield lambda: None
    elif terminal:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = (BarColumn(), TimeElapsedColumn(), "{task.description}")
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(_state(procedure), total=None)

            def refresh() -> None:
                # One more than is asked for: rich stops the clock of a bar that is full.
                asked = procedure._total
                done = min(asked, procedure._ledger.told)
                bar.update(task, description=_state(procedure), completed=done, total=asked + 1)

            yield refresh
    else:

        def rewrite(end: str = "") -> None:
            print(f"\r{_state(procedure):<72}", end=end, file=sys.stderr, flush=True)

        try:
            yield rewrite
        finally:
            rewrite("\n")
