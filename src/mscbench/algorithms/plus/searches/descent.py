"""A quasi-Newton descent on finite differences, in the standard box."""

import math

import numpy as np
from numpy.typing import NDArray

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing.exactness import EPSILON, Exactness
from mscbench.arrays import Floats

# Lengths, in the standard box.
FORWARD_STEP, CENTRAL_STEP, SHORTEST_STEP = 1e-6, 1e-5, 1e-11
COARSE = 10 * FORWARD_STEP  # below such a step forward differences mislead
MAX_TRIALS = 12
NEAR_ENOUGH = 0.1  # a line search ends this near the parabola's minimum, as a share of the step
# The first curvature is mostly that of the steepest direction, and BFGS recovers faster from long steps.
FIRST_BOLDNESS = 20.0
# On an inexact function: by how many standard errors its curvature should lift f over a difference's step.
FORWARD_RISE, CENTRAL_RISE = 2.0, 30.0
LONGEST_PROBE = 20.0
FORWARD_GAIN = 100.0
BOX_REACH = 50.0  # the distance over which f is first taken to rise by its spread
PROBE = 1e-3  # how far f should rise in a central difference, as a share of the last gain
MAX_GROWTH = 10.0  # of the inverse Hessian in one iteration, where its steps prove too short
WINDOW = 4  # iterations between two checks of progress
HOPELESS = 30  # a descent ends if the gap to the best value is so many times a window's gain


class _NoSlope(Exception):
    """The signal that a descent cannot go on, since the function is flat or not finite where it stands."""


def descend(box: StandardBox, descent: "Descent", record: float = math.inf) -> None:
    """Run a descent until it stalls, or gains too slowly to catch up with `record`, the run's best value."""
    gain = math.inf
    while not (descent.has_ended or box.objective.done or gain * HOPELESS < descent.value - record):
        before = descent.value
        descent.run(box, WINDOW)
        gain = before - descent.value


class Descent:
    """A BFGS descent from `x`, on forward and then on central differences.

    Its first step has the length `reach`. It can be stopped by the end of one stage and go on in another.
    """

    box: StandardBox

    def __init__(self, x: Floats, value: float, reach: float, exactness: Exactness, workers: int = 1) -> None:
        self.x, self.value, self.reach = x, value, reach
        self.exactness, self._workers = exactness, workers
        self.inverse_hessian: Floats | None = None
        self.has_ended = not value < math.inf
        self.has_converged = False  # ended where the quadratic model promises no more than rounding
        self._last: tuple[Floats, Floats] | None = None  # the previous point and its gradient
        self._is_central = False
        self._unit = 0.0  # values are divided by the first slope, so that their scale does not matter
        self._gain = 0.0  # by how much the last iteration lowered the value

    def run(self, box: StandardBox, iterations: float = math.inf) -> None:
        self.box = box
        try:
            while not self.has_ended and (iterations := iterations - 1) >= 0:
                self._iterate()
        except _NoSlope:
            self.has_ended = self.has_converged = not box.objective.done

    def _iterate(self) -> None:
        gradient = self._central_gradient() if self._is_central else self._forward_gradient()
        if self._last:
            step = self.x - self._last[0]
            self.inverse_hessian = _updated(self.inverse_hessian, step, gradient - self._last[1])
            self.reach = math.sqrt(step @ step)
        direction = self._direction(gradient)
        start, before, slope, self._last = self.x, self.value, float(gradient @ direction), None
        (self._search_line if self._workers == 1 else self._search_line_at_once)(direction, slope)
        self._gain = before - self.value
        if (
            np.abs(self.x - start).max()
            >= (SHORTEST_STEP if self._is_central or self.exactness.level else COARSE)
            and self._gain > self._least_gain()
        ):
            self._last = start, gradient
        elif self._is_central:
            self.has_ended, self.has_converged = (
                True,
                -slope * self._unit <= max(1e3 * EPSILON * abs(self.value), 10 * self._error),
            )
        else:
            self._is_central = True

    @property
    def _error(self) -> float:
        return self.exactness.error_of(self.value)

    def _least_gain(self) -> float:
        return self._error * (1 if self._is_central else FORWARD_GAIN) if self.exactness.level else 0.0

    def _direction(self, gradient: Floats) -> Floats:
        outwards = np.where(np.abs(self.x) >= HALF_WIDTH, self.x, 0.0)
        is_held = outwards * gradient < 0
        free = np.where(is_held, 0.0, gradient)
        if not (length := math.sqrt(free @ free)):
            raise _NoSlope
        if self.inverse_hessian is None:
            return -free * (self.reach / length)
        step = _newton_step(self.inverse_hessian, free, is_held)
        while (leaves := outwards * step > 0).any():
            is_held |= leaves
            step = _newton_step(self.inverse_hessian, free, is_held)
        return np.asarray(step * (HALF_WIDTH / max(np.abs(step).max(), HALF_WIDTH)))

    def _forward_gradient(self) -> Floats:
        x = self.x
        if self.exactness.level:
            axes, lengths = self._probes(FORWARD_RISE * self._error)
            signs = np.where(np.abs(x + lengths[:, None] * axes).max(axis=1) > HALF_WIDTH, -1, 1)
            ahead = x + (signs * lengths)[:, None] * axes
            rises = [high - self.value for high in self.box.evaluate(ahead)]
            return np.asarray(self._in_units(rises) / (signs * lengths) @ axes)
        ahead = x + np.diag(np.where(x + FORWARD_STEP > HALF_WIDTH, -FORWARD_STEP, FORWARD_STEP))
        rises = [high - self.value for high in self.box.evaluate(ahead)]
        return np.asarray(self._in_units(rises) / (np.diagonal(ahead) - x))

    def _central_gradient(self) -> Floats:
        axes, lengths = self._probes(
            PROBE * self._gain + (CENTRAL_RISE if self.exactness.level else 100) * self._error
        )
        ahead, behind = (
            (self.x + sign * lengths[:, None] * axes).clip(-HALF_WIDTH, HALF_WIDTH) for sign in (1, -1)
        )
        values = self.box.evaluate(np.vstack([ahead, behind]))
        rises = [high - low for high, low in zip(values, values[len(axes) :], strict=False)]
        return np.asarray(self._in_units(rises) / ((ahead - behind) * axes).sum(axis=1) @ axes)

    def _probes(self, rise: float) -> tuple[Floats, Floats]:
        """Return the directions and lengths of the central differences.

        The directions are the quadratic model's axes, each as long as f needs to rise a little. Near a bound
        they are the box's axes.
        """
        inverse, size = self.inverse_hessian, len(self.x)
        longest = LONGEST_PROBE if self.exactness.level else 1e-2
        if inverse is not None and np.isfinite(inverse).all():
            variances, axes = np.linalg.eigh(inverse)
            lengths = np.sqrt(rise / self._unit * np.abs(variances)).clip(10 * SHORTEST_STEP, longest)
            if (np.abs(self.x) + np.abs(lengths * axes).max(axis=1)).max() < HALF_WIDTH:
                return axes.T, lengths
            if self.exactness.level:
                curvatures = axes**2 @ (1 / np.maximum(np.abs(variances), 1e-200))
                return np.eye(size), np.sqrt(rise / self._unit / curvatures).clip(10 * SHORTEST_STEP, longest)
        if not (self.exactness.level and self.exactness.spread):
            return np.eye(size), np.full(size, CENTRAL_STEP)
        length = BOX_REACH * math.sqrt(rise / self.exactness.spread)
        return np.eye(size), np.full(size, min(max(length, 10 * SHORTEST_STEP), longest))

    def _in_units(self, rises: list[float]) -> Floats:
        rises = [rise if math.isfinite(rise) else 0.0 for rise in rises]  # the others may still lead downhill
        largest = max(map(abs, rises))
        self._unit = self._unit or largest / FORWARD_STEP
        if not (math.isfinite(sum(rises)) and 0 < largest < 1e50 * self._unit):
            raise _NoSlope
        return np.asarray(np.divide(rises, self._unit))

    def _search_line(self, direction: Floats, slope: float) -> None:
        """Move along `direction` towards the minimum of a fitted parabola.

        The step shrinks after a trial that fails, and may grow after one that pays.
        """
        start, before, length = self.x, self.value, 1.0
        for _ in range(MAX_TRIALS if -math.inf < slope < 0 else 0):
            point = (start + length * direction).clip(-HALF_WIDTH, HALF_WIDTH)
            (trial,) = self.box.evaluate(point[None])
            curvature = (trial - before) / self._unit - slope * length
            factor = -slope * length / (2 * curvature) if curvature > 0 else math.inf
            if trial < self.value:
                self.x, self.value = point, trial
                if abs(factor - 1) < NEAR_ENOUGH:
                    return
            elif self.value < before:
                return
            length *= min(max(factor, 0.1), 20.0 if self.value < before else 0.5)

    def _search_line_at_once(self, direction: Floats, slope: float) -> None:
        """Move along `direction` to the best of several steps, which the workers try together."""
        start, before = self.x, self.value
        lengths = 2.0 ** (np.arange(self._workers) - (self._workers - 1) // 2 - (self._workers > 3))
        for _ in range(math.ceil(MAX_TRIALS / self._workers) if -math.inf < slope < 0 else 0):
            points = (start + np.outer(lengths, direction)).clip(-HALF_WIDTH, HALF_WIDTH)
            values = self.box.evaluate(points)
            best = int(np.argmin(values))
            if values[best] < self.value:
                self.x, self.value = points[best], values[best]
            elif self.value < before:
                return
            if self.value < before and 0 < best < self._workers - 1:
                return
            is_rising = self.value < before and best > 0
            steps = 4.0 ** np.arange(1, self._workers + 1)
            lengths = lengths[-1] * np.sqrt(steps) if is_rising else lengths[0] / steps[::-1]


def _newton_step(inverse: Floats, gradient: Floats, is_held: NDArray[np.bool_]) -> Floats:
    """Return the step to the quadratic model's minimum that leaves the held variables on their bounds."""
    step = -inverse @ gradient
    if is_held.any() and np.isfinite(inverse).all():
        forces = np.linalg.lstsq(inverse[np.ix_(is_held, is_held)], step[is_held])[0]
        step -= inverse[:, is_held] @ forces
    return np.where(is_held, 0.0, step)


def _updated(inverse: Floats | None, step: Floats, change: Floats) -> Floats | None:
    """Return the inverse Hessian after BFGS's update for a step and the change of gradient over it."""
    curvature = float(step @ change)
    if not 1e-100 < curvature < math.inf:
        return inverse
    if inverse is None:
        inverse = np.eye(len(step)) * (FIRST_BOLDNESS * (step @ step) / curvature)
    elif (expected := float(change @ inverse @ change)) > 0:
        inverse = inverse * min(max(curvature / expected, 1.0), MAX_GROWTH)
    bent = inverse @ change / curvature
    crossed = np.outer(bent, step)
    return np.asarray(inverse + (1 + change @ bent) / curvature * np.outer(step, step) - crossed - crossed.T)
