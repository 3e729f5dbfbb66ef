"""Random streams, derived from a root seed.

Stored studies depend on this derivation, so it can never change. docs/streams.md states it.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import lru_cache
from hashlib import blake2b
from random import Random
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISpawnableSeedSequence

# The root seed, and the system's position or COMMON.
Family: TypeAlias = tuple[int, int]
COMMON = -1
_LARGEST_SEED = 2**31 - 1
_WORD = np.dtype("<u8")


def _digest(text: str) -> bytes:
    return blake2b(text.encode(), digest_size=32).digest()


class _HashedState(ISpawnableSeedSequence):
    """Hands PCG64 a state that is already well mixed, which skips SeedSequence's slow mixing."""

    _parent: SeedSequence | None = None

    def __init__(self, digest: bytes) -> None:
        self._digest = digest

    def _ordinary(self) -> SeedSequence:
        if self._parent is None:
            self._parent = SeedSequence(int.from_bytes(self._digest, "little"))
        return self._parent

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == 4 and dtype is np.uint64:
            return np.frombuffer(self._digest, _WORD)
        return self._ordinary().generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        return self._ordinary().spawn(n_children)

    def __reduce__(self) -> Any:
        return self._ordinary().__reduce__()  # A generator's pickle holds its own state, and needs this only to spawn.


def _generator(text: str) -> Generator:
    return Generator(PCG64(_HashedState(_digest(text))))  # type: ignore[arg-type]


def own_rng(root: int, purpose: str) -> Generator:
    """A generator for a procedure's own use, apart from every simulation stream."""
    return _generator(f"procedure/{root}/{purpose}")


@lru_cache(maxsize=64)
def _round_keys(root: int) -> tuple[int, ...]:
    return tuple(word & _LARGEST_SEED for word in struct.unpack("<4I", _digest(f"seed/{root}")[:16]))


def integer_seed(family: Family, replication: int) -> int:
    """A keyed permutation of 1..2^31-1, applied to the replication's serial number."""
    root, position = family
    # Positions fill the 31 bits from the top and replications from the bottom, so no two
    # serial numbers are equal until the two meet, whatever the number of systems.
    high = int(f"{position:031b}"[::-1], 2) if position > 0 else 0
    x = (high ^ replication) % _LARGEST_SEED + 1
    while True:
        for key in _round_keys(root):
            x = ((x ^ key) * 0x2C1B3C6D) & _LARGEST_SEED
            x ^= x >> 15
        if x:  # The rounds permute 0..2^31-1; going round again steps over 0.
            return x


def distinct_seeds(k: int, crn: bool) -> int:
    """How many replications each system can have before integer seeds may repeat."""
    return _LARGEST_SEED >> (0 if crn else (k - 1).bit_length())


class Stream:
    """The randomness of one replication of one system.

    It is a pure function of the root seed, the replication and, without common random numbers,
    the system's position. Streams come from ``request.streams``.
    """

    __slots__ = ("_family", "_randoms", "_replication", "_rngs")

    def __init__(self, family: Family, replication: int) -> None:
        self._family = family
        self._replication = replication
        self._rngs: dict[str, Generator] = {}
        self._randoms: dict[str, Random] = {}

    @property
    def replication(self) -> int:
        """The replication's index, from 0."""
        return self._replication

    @property
    def seed(self) -> int:
        """An integer in 1..2^31-1, for simulators that take a plain seed."""
        return integer_seed(self._family, self._replication)

    def rng(self, name: str = "") -> Generator:
        """The NumPy generator for one source of randomness, such as ``"arrivals"``.

        Sources are independent. Asking again for a name gives the same generator, not a restart.
        """
        generator = self._rngs.get(name)
        if generator is None:
            generator = self._rngs[name] = _generator(self._path("rng", name))
        return generator

    def random(self, name: str = "") -> Random:
        """As `rng`, but a ``random.Random``."""
        if name not in self._randoms:
            self._randoms[name] = Random(int.from_bytes(_digest(self._path("random", name)), "little"))
        return self._randoms[name]

    def _path(self, kind: str, name: str) -> str:
        if not isinstance(name, str):
            raise TypeError(f"the name of a source of randomness must be text, not {name!r}")
        root, position = self._family
        return f"{kind}/{root}/{position}/{self._replication}/{name}"

    def __repr__(self) -> str:
        return f"Stream(replication={self._replication}, seed={self.seed})"


def origin(stream: Stream) -> tuple[Family, Stream]:
    """What tells this stream's system from any with other streams, and a fresh stream of its replication 0."""
    return stream._family, Stream(stream._family, 0)


class Streams(Sequence[Stream]):
    """A lazy sequence that makes a fresh `Stream` at every access."""

    __slots__ = ("_family", "_replications")

    def __init__(self, family: Family, replications: range) -> None:
        self._family = family
        self._replications = replications

    def __len__(self) -> int:
        return len(self._replications)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    @overload
    def __getitem__(self, index: int) -> Stream: ...
    @overload
    def __getitem__(self, index: slice) -> Streams: ...
    def __getitem__(self, index: int | slice) -> Stream | Streams:
        if isinstance(index, slice):
            return Streams(self._family, self._replications[index])
        return Stream(self._family, self._replications[index])

    def __iter__(self) -> Iterator[Stream]:
        family = self._family
        for replication in self._replications:
            yield Stream(family, replication)
