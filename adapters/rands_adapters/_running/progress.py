"""Progress on stderr."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rands_asktell._bridge import Driver, Label, display, listing, where

_TICK = 0.5  # seconds between looks for a replication that is overdue
_OVERDUE, _LEAST_WAIT, _FIRST_WAIT = (
    10,
    2,
    10,
)  # times the usual, and at least these seconds; these before any has ended


class Display:
    """A line of text, which a thread keeps alive while a replication runs.

    Attributes:
        running: The replication that has been running longest: its system, its number, when it began, and how many
            from it on could be the one.
        usual: The seconds that one replication usually takes, once that is known.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver, self._text, self._share = driver, "", 0.0
        self.running: tuple[Label, int, float, int] | None = None
        self.usual: float | None = None
        self._draw: Callable[[str, float], None] | None = None

    def refresh(self, pace: float | None) -> None:
        """`pace` is the seconds on the clock for each replication."""
        if self._draw is None:
            return
        driver, outlook = self._driver, self._driver.outlook()
        text = f"{driver.name}: {driver.told:,} replications"
        if outlook.total is not None:
            leading = listing([driver.labels[i] for i in outlook.likely or ()] or ["none"], 1)
            text += f"; {display.left_to_do(max(1, outlook.total - driver.told), pace)}; leading: {leading}"
        elif not driver.done:
            text += f", {len(driver.contenders):,} of {len(driver.labels):,} systems left"
        # It is never quite full, since rich then stops its clock.
        self._text, self._share = text, min(0.999, driver.told / max(1, outlook.total or driver.asked))
        self._draw(text + self._overdue(), self._share)

    def _overdue(self) -> str:
        if (running := self.running) is None:
            return ""
        system, replication, since, among = running
        seconds = monotonic() - since
        if seconds < (_FIRST_WAIT if self.usual is None else max(_LEAST_WAIT, _OVERDUE * self.usual)):
            return ""
        others = f", or one of the {among - 1:,} sent with it," * (among > 1)
        return f"; {where(system, replication)}{others} has run for {seconds:,.0f} s"

    @contextmanager
    def shown(self, wanted: bool | None) -> Iterator[None]:
        terminal = sys.stderr is not None and sys.stderr.isatty()
        if not (terminal or _in_notebook() if wanted is None else wanted):
            yield
            return
        with _bar() if terminal else _line() as draw:
            self._draw, ended = draw, threading.Event()

            def tick() -> None:
                while not ended.wait(_TICK):
                    if overdue := self._overdue():
                        draw(self._text + overdue, self._share)

            self.refresh(None)
            (ticker := threading.Thread(target=tick, daemon=True)).start()
            try:
                yield
            finally:
                ended.set()
                ticker.join()
                self.running = None
                self.refresh(None)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _bar() -> Iterator[Callable[[str, float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
    from rich.table import Column

    text = TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=False))
    columns = BarColumn(12), TimeElapsedColumn(), text
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda text, share: bar.update(task, description=text, completed=share)


@contextmanager
def _line() -> Iterator[Callable[[str, float], None]]:
    longest = 72

    def draw(text: str, _: float) -> None:
        nonlocal longest
        longest = max(longest, len(text))
        print(f"\r{text:<{longest}}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print(file=sys.stderr)
