"""Compiling kernels, and running them on several cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

_WORK_FOR_A_THREAD = 4_000_000  # operations; starting a thread for less does not pay


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time. One that is empty, cut short or unwritable must not end a selection."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(Exception):
                self.flush()  # A fresh index lets the next save mend it.
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def _compile(function: F, **options: Any) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError):  # With no writable folder, each process compiles for itself.
        compiled._cache = _ForgivingCache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    return _compile(function, fastmath=False)


def summing_kernel(function: F) -> F:
    """A kernel whose sums and products may be reordered, which lets them use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})


def in_parts(task: Callable[[int, int], None], count: int, work: int) -> None:
    """Run ``task(first, last)`` over 0..count, on up to NUMBA_NUM_THREADS threads.

    The threads end with the call. A lasting pool, or numba's ``parallel=True``, would not survive a fork.
    """
    parts = min(numba.config.NUMBA_NUM_THREADS, count, work // _WORK_FOR_A_THREAD)
    if parts < 2:
        task(0, count)
        return
    edges = [count * part // parts for part in range(parts + 1)]
    with ThreadPoolExecutor(parts - 1) as pool:
        others = pool.map(task, edges[1:-1], edges[2:])
        task(0, edges[1])
        list(others)
