"""pycma's bound handling: the identity inside the box, a parabola near each bound, mirrored beyond."""

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, WIDTH
from mscbench.arrays import Floats
from mscbench.compiling.jit import inner_kernel

MARGIN = HALF_WIDTH / 20
LINEAR_UP_TO = HALF_WIDTH - MARGIN
VERTEX = HALF_WIDTH + MARGIN  # the coordinate that maps to the bound
MAX_DEVIATION = WIDTH * (1 / 3)


@inner_kernel
def into_box(coordinate: float) -> float:
    """Return the coordinate within the standard box to which an unbounded coordinate maps."""
    if abs(coordinate) <= LINEAR_UP_TO:
        return coordinate
    if abs(coordinate) > 2 * VERTEX:
        coordinate -= 4 * VERTEX * np.floor(coordinate / (4 * VERTEX) + 0.5)
    size = abs(coordinate)
    if size > VERTEX:
        size = 2 * VERTEX - size
    if size > LINEAR_UP_TO:
        size = HALF_WIDTH - (VERTEX - size) ** 2 / (4 * MARGIN)
    if coordinate > 0:
        return size
    return -size


def out_of_box(point: Floats) -> Floats:
    """Return the coordinates nearest the centre that `into_box` maps to `point`."""
    on_parabola = np.sign(point) * (VERTEX - 2 * np.sqrt(MARGIN * (HALF_WIDTH - np.abs(point))))
    return np.where(np.abs(point) > LINEAR_UP_TO, on_parabola, point)
