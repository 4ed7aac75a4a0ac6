"""Measuring how exact a function is: the size of its noise or its rounding.

As in Moré and Wild (2011), that is what a low polynomial leaves unexplained along a short line. The line must
be just long enough for the values to differ.
"""

import math
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH
from mscbench.arrays import BatchFunction, Floats
from mscbench.objectives.rounding import are_same, in_a_look_for_noise

EPSILON = 1e-15  # the relative error of a value that is exact
EXACT = 1e-12  # a relative error below this counts as none
SHORTEST = 1e-9  # in the standard box; even a fractal function is smooth over this length
LENGTHS: Floats = np.logspace(-6, 1, 8)  # to try where the values do not differ
# Places on the line, which are uneven so that they match no grid of rounding.
FIRST_PLACES, MORE_PLACES = np.array([0, 0.37, 0.59, 1]), np.array([0.13, 0.23, 0.71, 0.89])


class Exactness(NamedTuple):
    """A value's standard error, which is `level` where f is `value`. It is taken to fall with |f|."""

    level: float = 0.0
    value: float = 0.0
    spread: float = 0.0  # by how much f varies over the box
    is_random: bool = False  # a second evaluation of a point gives another value
    has_steps: bool = False  # nearby points have the very same value

    def error_of(self, value: float) -> float:
        size, measured = abs(value), abs(self.value)
        if not self.level:
            return EPSILON * size
        share = size / measured if size < measured else max(1.0, size / (max(measured, self.spread) or 1.0))
        return max(self.level * share, EPSILON * size)

    @property
    def share(self) -> float:
        """The error as a share of the function's spread."""
        return self.level / self.spread if self.spread else 0.0


def exactness_at(
    evaluate: BatchFunction, x: Floats, value: float, spread: float, rng: np.random.Generator
) -> Exactness:
    """Measure the error near the point `x`, whose value is `value`. An exact function takes 4 points."""
    direction = rng.uniform(0.3, 1, len(x)) * rng.choice([-1, 1], len(x)) / math.sqrt(len(x))
    direction = np.where(np.abs(x + LENGTHS[-1] * 3 * direction) > HALF_WIDTH, -direction, direction)

    def along(distances: Floats) -> Floats:
        return np.array(evaluate(x + np.outer(distances, direction)))

    length, values = SHORTEST, along(SHORTEST * FIRST_PLACES)
    is_random = values[0] < math.inf and not are_same(values[0], value, in_a_look_for_noise())
    if has_steps := len(set(values.tolist())) <= 2:
        differing = LENGTHS[along(LENGTHS) != values[0]]
        if not len(differing):
            return Exactness(0.0, value, spread)
        length = 3 * differing[0]
        values = along(length * FIRST_PLACES)
    elif _residual(FIRST_PLACES, values) <= EXACT * abs(value):
        return Exactness(0.0, value, spread)
    places, values = np.append(FIRST_PLACES, MORE_PLACES), np.append(values, along(length * MORE_PLACES))
    level = _residual(places, values)
    if level <= EXACT * abs(value):
        return Exactness(0.0, value, spread)
    # Under noise, `value` may be a lucky one.
    return Exactness(level, float(np.median(values)) if is_random else value, spread, is_random, has_steps)


def _residual(places: Floats, values: Floats) -> float:
    """Return the standard deviation of the finite values around a parabola, or 0 if they are too few."""
    is_finite = np.isfinite(values)
    halves = values[is_finite] / 2
    if len(halves) < 4 or not (unit := np.abs(halves - halves[0]).max()):
        return 0.0
    terms, rises = np.vander(places[is_finite], 3), (halves - halves[0]) / unit
    left = rises - terms @ np.linalg.lstsq(terms, rises)[0]
    return float(unit) * math.sqrt(left @ left / (len(rises) - 3)) * 2
