"""A quasi-Newton descent on finite differences, in the standard box."""

import math

import numpy as np
from numpy.typing import NDArray

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.objective import Floats

FORWARD_STEP = 1e-6
CENTRAL_STEP = 1e-5
SHORTEST_STEP = 1e-11
MAX_TRIALS = 12

NEAR_ENOUGH = 0.3
STALL = 10
# The first curvature is mostly that of the steepest direction, and BFGS recovers faster from long steps.
FIRST_BOLDNESS = 1e3


class _NoSlope(Exception):
    """The function is flat here, or not finite."""


def descend(box: StandardBox, x: Floats, value: float, reach: float) -> None:
    """BFGS until it stalls, on forward and then on central differences. `reach` is its first step."""
    Descent(x, value, reach).run(box)


class Descent:
    """It can be stopped by the end of a stage, and go on in another."""

    box: StandardBox

    def __init__(self, x: Floats, value: float, reach: float) -> None:
        self.x, self.value, self.reach = x, value, reach
        self.inverse_hessian: Floats | None = None
        self.has_ended = not value < math.inf
        self._last: tuple[Floats, Floats] | None = None  # the last point with a gradient, and that
        self.is_central = False
        self.unit = 0.0  # of values: the first slope, so that their scale does not matter

    def run(self, box: StandardBox, iterations: float = math.inf) -> None:
        self.box = box
        try:
            while not self.has_ended and (iterations := iterations - 1) >= 0:
                self._iterate()
        except _NoSlope:
            self.has_ended = True

    def _iterate(self) -> None:
        gradient = self._gradient()
        if self._last:
            step = self.x - self._last[0]
            self.inverse_hessian = _updated(self.inverse_hessian, step, gradient - self._last[1])
            self.reach = math.sqrt(step @ step)
        is_held = (np.abs(self.x) >= HALF_WIDTH) & (self.x * gradient < 0)
        free = np.where(is_held, 0.0, gradient)
        if not (length := math.sqrt(free @ free)):
            raise _NoSlope
        if self.inverse_hessian is None:
            direction = -free * (self.reach / length)
        else:
            direction = _newton_step(self.inverse_hessian, free, is_held)
        start, self._last = self.x, None
        self._search_line(direction, float(gradient @ direction))
        if np.abs(self.x - start).max() >= (SHORTEST_STEP if self.is_central else STALL * FORWARD_STEP):
            self._last = start, gradient
        else:
            self.has_ended, self.is_central = self.is_central, True

    def _gradient(self) -> Floats:
        x = self.x
        if self.is_central:
            offsets = CENTRAL_STEP * np.eye(len(x))
            ahead, behind = np.minimum(x + offsets, HALF_WIDTH), np.maximum(x - offsets, -HALF_WIDTH)
            values = self.box.evaluate(np.vstack([ahead, behind]))
            rises = [high - low for high, low in zip(values, values[len(x) :], strict=False)]
            runs = np.diagonal(ahead - behind)
        else:
            ahead = x + np.diag(np.where(x + FORWARD_STEP > HALF_WIDTH, -FORWARD_STEP, FORWARD_STEP))
            rises = [high - self.value for high in self.box.evaluate(ahead)]
            runs = np.diagonal(ahead) - x
        largest = max(map(abs, rises))
        self.unit = self.unit or largest / FORWARD_STEP
        if not (math.isfinite(sum(rises)) and 0 < largest < 1e50 * self.unit):
            raise _NoSlope
        return np.asarray(np.divide(rises, self.unit) / runs)

    def _search_line(self, direction: Floats, slope: float) -> None:
        """Towards the minimum of a fitted parabola: back where that fails, and on where it pays."""
        start, before, length = self.x, self.value, 1.0
        for _ in range(MAX_TRIALS if -math.inf < slope < 0 else 0):
            point = (start + length * direction).clip(-HALF_WIDTH, HALF_WIDTH)
            (trial,) = self.box.evaluate(point[None])
            curvature = (trial - before) / self.unit - slope * length
            factor = -slope * length / (2 * curvature) if curvature > 0 else math.inf
            if trial < self.value:
                self.x, self.value = point, trial
                if abs(factor - 1) < NEAR_ENOUGH:
                    return
            elif self.value < before:
                return
            length *= min(max(factor, 0.1), 20.0 if self.value < before else 0.5)


def _newton_step(inverse: Floats, gradient: Floats, is_held: NDArray[np.bool_]) -> Floats:
    """To the minimum of the model among the points that leave the held variables on their bounds."""
    step = -inverse @ gradient
    if is_held.any() and np.isfinite(inverse).all():
        forces = np.linalg.lstsq(inverse[np.ix_(is_held, is_held)], step[is_held])[0]
        step -= inverse[:, is_held] @ forces
    return np.where(is_held, 0.0, step)


def _updated(inverse: Floats | None, step: Floats, change: Floats) -> Floats | None:
    curvature = float(step @ change)
    if not 1e-100 < curvature < math.inf:
        return inverse
    if inverse is None:
        inverse = np.eye(len(step)) * (FIRST_BOLDNESS * (step @ step) / curvature)
    bent = inverse @ change / curvature
    crossed = np.outer(bent, step)
    return np.asarray(inverse + (1 + change @ bent) / curvature * np.outer(step, step) - crossed - crossed.T)
