"""Scrambled Sobol points, which are those of `scipy.stats.qmc.Sobol` bit for bit.

They are made here because importing scipy.stats takes longer than a short run does. A coordinate is a binary
fraction of `BITS` digits. That of point i is the XOR of the direction numbers that i's Gray code selects.
"""

import functools
import importlib.util
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mscbench.arrays import Floats

BITS = 30
TABLE = "stats/_sobol_direction_numbers.npz"  # within scipy

Fractions = NDArray[np.uint32]  # binary fractions, times 2**BITS

_POWERS_OF_TWO: Fractions = np.array([2**bit for bit in range(BITS)], dtype=np.uint32)
_DIGIT_VALUES = _POWERS_OF_TWO[::-1]  # of a fraction's digits, first to last


def scrambled_sobol(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Return the first points of a newly scrambled sequence in the unit cube. `size` is a power of two."""
    directions = _direction_numbers(dimension)
    if directions is None:
        from scipy.stats import qmc

        return np.asarray(qmc.Sobol(dimension, scramble=True, rng=rng).random(size))

    # The generator, and the type and order of the draws, must be scipy's: they decide the published runs.
    (own_rng,) = rng.spawn(1)
    shift_digits = own_rng.integers(2, size=(dimension, BITS), dtype=np.uint32)
    matrices = own_rng.integers(2, size=(dimension, BITS, BITS), dtype=np.uint32)
    doublings = size.bit_length() - 1
    scrambled = _scrambled(directions[:, :doublings], matrices)

    points = np.empty((size, dimension), dtype=np.uint32)
    points[0] = shift_digits @ _POWERS_OF_TWO
    for number, direction in enumerate(scrambled.T):
        # The next Gray codes are those so far, backwards, with one more bit set.
        done = 2**number
        points[done : 2 * done] = points[:done][::-1] ^ direction
    return np.asarray(points * 2.0**-BITS)


def _scrambled(directions: Fractions, matrices: NDArray[np.uint32]) -> Fractions:
    """Return the direction numbers after Matoušek's linear scrambling, with a matrix for each variable.

    A digit is flipped once for each earlier digit that is 1 and that its row of the matrix selects.
    """
    rows = np.tril(matrices, -1) @ _DIGIT_VALUES | _DIGIT_VALUES
    digits = np.bitwise_count(directions[:, :, None] & rows[:, None, :]) & 1
    return np.asarray(digits @ _DIGIT_VALUES, dtype=np.uint32)


@functools.lru_cache(maxsize=8)
def _direction_numbers(dimension: int) -> Fractions | None:
    """Return Joe and Kuo's direction numbers, a row for each variable, from the table that scipy ships.

    The table is no public part of scipy. If it has moved, or has too few rows, this returns None.
    """
    scipy = importlib.util.find_spec("scipy")
    assert scipy and scipy.origin
    try:
        with np.load(Path(scipy.origin).parent / TABLE) as table:
            polynomials = table["poly"]
            first_numbers = table["vinit"]
    except (OSError, KeyError):
        return None
    if dimension > len(polynomials):
        return None
    rows = [[1] * BITS]  # the first variable has no polynomial
    for variable in range(1, dimension):
        rows.append(_continued(first_numbers[variable].tolist(), int(polynomials[variable])))
    return np.array(rows, dtype=np.uint32) * _DIGIT_VALUES


def _continued(first_numbers: list[int], polynomial: int) -> list[int]:
    """Return `BITS` numbers of Sobol's recurrence. The bits of `polynomial` are its coefficients."""
    degree = polynomial.bit_length() - 1
    numbers = first_numbers[:degree]
    while len(numbers) < BITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            if (polynomial >> (degree - back)) & 1:
                following ^= numbers[-back] << back
        numbers.append(following)
    return numbers
