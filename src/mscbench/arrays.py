"""The types of arrays that all layers share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Points = Floats | list[list[float]]  # a row for each point
BatchFunction = Callable[[Points], list[float]]
