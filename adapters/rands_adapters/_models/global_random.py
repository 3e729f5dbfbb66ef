"""The global generators of ``random`` and ``numpy.random``."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from rands_asktell import Stream

from .._basics.errors import AdapterError

NOT_ON_THREADS = (
    "a seeded model uses the global random state, which threads share; "
    "run it on processes (workers=n), or draw from stream.rng() instead"
)
_in_use = threading.RLock()


def generator(number: int) -> Any:
    """This process's own global generators. Pickles name them by this function, and never copy them."""
    return generators()[number]


def generators() -> tuple[Any, ...]:
    return random.random.__self__, np.random.mtrand._rand, np.random.get_bit_generator()  # type: ignore[attr-defined]


def _state() -> tuple[Any, Any]:
    return random.getstate(), np.random.get_state()  # noqa: NPY002


def _restore(state: tuple[Any, Any]) -> None:
    random.setstate(state[0])
    np.random.set_state(state[1])  # noqa: NPY002


class GlobalState:
    """The global generators as one run sees them: seeded from its stream, and its own between its turns."""

    def __init__(self, stream: Stream, *, lasting: bool = False) -> None:
        self._stream, self._lasting = stream, lasting
        self._own: tuple[Any, Any] | None = None

    @contextmanager
    def in_place(self) -> Iterator[None]:
        if not _in_use.acquire(blocking=False):
            raise AdapterError(NOT_ON_THREADS)
        outer = _state()
        try:
            if self._own is None:
                self._seed()
            else:
                _restore(self._own)
            yield
            self._own = _state() if self._lasting else None
        finally:
            _restore(outer)
            _in_use.release()

    def _seed(self) -> None:
        # Both are Mersenne Twisters, so each gets a seed of its own.
        words = self._stream.rng("global").bit_generator.random_raw(4)
        random.seed(int(words[0]) << 64 | int(words[1]))
        np.random.seed([int(word) >> shift & 0xFFFFFFFF for word in words[2:] for shift in (0, 32)])  # noqa: NPY002
