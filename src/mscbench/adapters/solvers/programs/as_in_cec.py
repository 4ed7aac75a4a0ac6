"""Making any problem look like a CEC function, for the stand-ins of the organisers' evaluators."""

import math

import numpy as np

from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective, precision_of
from mscbench.suites.cec.suites import HALF_WIDTH
from mscbench.suites.description import TARGET_ERROR

LEAST = 1.001 * TARGET_ERROR  # stays above 1e-8 when an entry adds and subtracts a bias
TINY = 1e-6  # smaller values go on a logarithmic scale, which has room for all floats
MOST = 1e150  # in place of inf, whose differences an entry would turn into NaN
_LOG_RANGE = 750  # more than -log(x / TINY) for any positive float x


class AsInCec:
    """An objective on the box [-100, 100], whose values are *heights*: like errors, but never down to 1e-8.

    So an entry that stops at an error of 1e-8, or sets lower ones to 0, does neither before the run is over.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._optimum = objective.optimum or 0.0
        self._error_scale: float | None = None  # turns the run's precision, if it has one, into 1e-8
        precision = precision_of(objective)
        if precision:
            self._error_scale = TARGET_ERROR / precision
        is_as_in_cec = (objective.lower == -HALF_WIDTH) & (objective.upper == HALF_WIDTH)
        self._has_cecs_box = bool(is_as_in_cec.all())

    def of_point(self, point: Floats) -> float:
        return self._height(self._objective(self._in_the_box(point)))

    def of_rows(self, points: Floats) -> Floats:
        values = self._objective(self._in_the_box(points))
        if self._error_scale == 1:  # the usual case, for which a call per value would double a batch's cost
            return np.asarray(np.minimum(np.maximum(values - self._optimum, LEAST), MOST))
        return np.array([self._height(value) for value in values.tolist()])

    def _in_the_box(self, points: Floats) -> Floats:
        """Return the points of the objective's own box that correspond to these points of CEC's."""
        if self._has_cecs_box:
            return points
        lower = self._objective.lower
        upper = self._objective.upper
        shares = (points / HALF_WIDTH + 1) / 2
        moved = lower + shares * (upper - lower)
        return np.where(shares <= 1, np.minimum(moved, upper), moved)  # rounding must not leave the box

    def _height(self, value: float) -> float:
        """Return the scaled error if the run ends at a precision, and else a positive number in f's order."""
        error = value - self._optimum
        if self._error_scale:
            height = self._error_scale * error
        else:
            height = _positive(error)
        if height < LEAST:
            return LEAST
        if height > MOST:
            return MOST
        return height


def _positive(value: float) -> float:
    """Return a positive number that rises with the value, and still shows its digits once a bias is added."""
    if value >= TINY:
        return 3 + value
    if value <= -TINY:
        return 1 / (1 + math.log1p(-value))
    if value == 0:
        return 2.0
    return 2 + math.copysign(1 + math.log(abs(value) / TINY) / _LOG_RANGE, value)
