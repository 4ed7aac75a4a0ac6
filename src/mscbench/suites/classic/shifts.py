"""Where `classic-shifted` puts each optimum. Every machine draws the same points."""

import math
import random

import numpy as np

from mscbench.arrays import Floats

MARGIN = 0.1  # of the box's width: the least distance from its faces, the origin, the centre and the diagonal


def shift_of(function: int, instance: int, lower: Floats, upper: Floats, optima: Floats) -> Floats:
    """Return the vector by which a function is moved. `optima` has a row for each of its optimal points."""
    uniform = random.Random(f"classic-shifted f{function} D{len(lower)} i{instance}").random
    width = upper - lower
    while True:
        shares = MARGIN + (1 - 2 * MARGIN) * np.array([uniform() for _ in lower])
        shift = lower + shares * width - optima[0]
        if all(_is_apart((point + shift - lower) / width, -lower / width) for point in optima):
            return np.asarray(shift)


def _is_apart(shares: Floats, origin: Floats) -> bool:
    """Whether a point of the unit cube lies away from the origin, the centre and the diagonal."""
    on_diagonal = math.fsum(shares) / len(shares)
    places = (origin, 0.5, on_diagonal)
    return all(math.fsum((shares - place) ** 2) >= MARGIN**2 * len(shares) for place in places)
