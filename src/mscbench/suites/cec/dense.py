"""The rotations of the dense suites, which make all variables interact.

They use no BLAS and no sum of unstated order, so every machine gets the same bits.
"""

import math
import random
from collections.abc import Callable

import numpy as np

from mscbench.arrays import Floats


def dense_rotation(function: int, dimension: int, instance: int) -> Floats:
    """Return an orthogonal matrix, uniformly drawn by Gram-Schmidt on rows of normal numbers."""
    uniform = random.Random((function * 1000 + dimension) * 100_000 + instance).random
    rows: list[Floats] = []
    for _ in range(dimension):
        row = np.array([_normal(uniform) for _ in range(dimension)])
        for earlier in rows * 2:  # the second pass removes the first one's rounding
            row = row - math.fsum((row * earlier).tolist()) * earlier
        rows.append(row / math.sqrt(math.fsum((row * row).tolist())))
    return np.array(rows)


def _normal(uniform: Callable[[], float]) -> float:
    """Return a normal number as a ratio of uniform ones.

    The C library's logarithm only accepts or rejects the number, so its rounding does not enter the value.
    """
    while True:
        u = 1 - uniform()
        v = 1.75 * (uniform() - 0.5)
        if v * v <= -4 * u * u * math.log(u):
            return v / u


def ordered_product(left: Floats, right: Floats) -> Floats:
    """Return left · right, with each sum taken in index order."""
    total = np.zeros((len(left), right.shape[1]))
    for column, row in zip(left.T, right, strict=True):
        total += column[:, None] * row
    return total
