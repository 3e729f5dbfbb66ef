"""Type aliases shared across the package."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Label: TypeAlias = str | int
Systems: TypeAlias = int | Iterable[Label]
Goal: TypeAlias = Literal["max", "min"]
Assumption: TypeAlias = Literal["normal"]
StopReason: TypeAlias = Literal["complete", "budget", "truncated", "time_limit"]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
