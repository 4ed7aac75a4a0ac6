"""Any problem in the guise of a CEC function, for the stand-ins of the organisers' evaluators."""

import math

import numpy as np

from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective, precision_of
from mscbench.suites.cec.suites import HALF_WIDTH
from mscbench.suites.description import TARGET_ERROR

LEAST = 1.001 * TARGET_ERROR  # stays above 1e-8 when an entry adds and subtracts a bias
TINY = 1e-6  # smaller values go on a logarithmic scale, which has room for all floats
MOST = 1e150  # in place of inf, whose differences an entry would turn into NaN


class AsInCec:
    """An objective on the box [-100, 100], whose values are *heights*: like errors, but never down to 1e-8.

    So an entry that stops at an error of 1e-8, or sets lower ones to 0, does neither before the run is over.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective, self._optimum = objective, objective.optimum or 0.0
        precision = precision_of(objective)
        self._factor = precision and TARGET_ERROR / precision
        self._is_cube = bool((objective.lower == -HALF_WIDTH).all() and (objective.upper == HALF_WIDTH).all())

    def of_point(self, point: Floats) -> float:
        return self._height(self._objective(self._in_the_box(point)))

    def of_rows(self, points: Floats) -> Floats:
        values = self._objective(self._in_the_box(points))
        if self._factor == 1:  # the usual case, for which a call per value would double a batch's cost
            return np.asarray(np.minimum(np.maximum(values - self._optimum, LEAST), MOST))
        return np.array([self._height(value) for value in values.tolist()])

    def _in_the_box(self, points: Floats) -> Floats:
        if self._is_cube:
            return points
        lower, upper, shares = self._objective.lower, self._objective.upper, (points / HALF_WIDTH + 1) / 2
        moved = lower + shares * (upper - lower)
        return np.where(shares <= 1, np.minimum(moved, upper), moved)  # rounding must not leave the box

    def _height(self, value: float) -> float:
        """Return the error if that ends the run at its precision, and else a positive number in f's order."""
        error = value - self._optimum
        height = self._factor * error if self._factor else _positive(error)
        return LEAST if height < LEAST else MOST if height > MOST else height


def _positive(value: float) -> float:
    """Return a positive number that rises with the value, and still shows its digits once a bias is added."""
    if value >= TINY:
        return 3 + value
    if value <= -TINY:
        return 1 / (1 + math.log1p(-value))
    return 2 + math.copysign(1 + math.log(abs(value) / TINY) / 750, value) if value else 2.0
