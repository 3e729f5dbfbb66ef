"""Pickling a job for workers in other processes."""

import io
import random
from typing import Any

import cloudpickle
import numpy as np

from .._basics.warnings import say
from .._models import global_random as _global_random


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """``from random import expovariate`` and a frozen SciPy distribution both hold on to a global generator.

    A copy of it would be out of reach of `seeded`, and the same on every worker. So it goes by name.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._globals = {id(generator): n for n, generator in enumerate(_global_random.generators())}
        self.copied_a_generator = False

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._globals:
            return _global_random.generator, (self._globals[id(value)],)
        self.copied_a_generator |= isinstance(value, random.Random | np.random.BitGenerator | np.random.RandomState)
        return super().reducer_override(value)


def packed(job: object) -> bytes:
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(job)
    if pickler.copied_a_generator:
        say(
            "Warning: The model or its scenarios hold a random generator, and each worker gets a copy of it. Unless "
            "every replication reseeds it from its stream, the workers repeat one sequence, and no guarantee holds."
        )
    return file.getvalue()
