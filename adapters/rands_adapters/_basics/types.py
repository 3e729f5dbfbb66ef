"""Type aliases."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rands_asktell import AtLeast, AtMost

Floats: TypeAlias = NDArray[np.float64]
Goal: TypeAlias = Literal["max", "min"]
Limit: TypeAlias = AtMost | AtLeast
