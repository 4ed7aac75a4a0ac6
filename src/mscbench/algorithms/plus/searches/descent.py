"""A quasi-Newton descent on finite differences, in the standard box."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing import EPSILON, Exactness
from mscbench.arrays import Floats

# Lengths, in the standard box.
FORWARD_STEP = 1e-6
CENTRAL_STEP = 1e-5
SHORTEST_STEP = 1e-11
COARSE = 10 * FORWARD_STEP  # below such a step forward differences mislead
SHORTEST_PROBE = 10 * SHORTEST_STEP
LONGEST_EXACT_PROBE = 1e-2
LONGEST_PROBE = 20.0  # on an inexact function
BOX_REACH = 50.0  # the distance over which f is first taken to rise by its spread

# By how many standard errors the curvature should lift f over the step of a difference.
FORWARD_RISE = 2.0
CENTRAL_RISE = 30.0
EXACT_CENTRAL_RISE = 100
RISE_PER_GAIN = 1e-3  # a central difference should also rise by this share of the last gain
FORWARD_GAIN = 100.0  # standard errors; after a smaller gain, an inexact function needs central differences

MAX_TRIALS = 12  # in a line search
NEAR_ENOUGH = 0.1  # a line search ends this near the parabola's minimum, as a share of the step
# The first curvature is mostly that of the steepest direction, and BFGS recovers faster from long steps.
FIRST_BOLDNESS = 20.0
MAX_GROWTH = 10.0  # of the inverse Hessian in one iteration, where its steps prove too short
WINDOW = 4  # iterations between two checks of progress
HOPELESS = 30  # a descent ends if the gap to the best value is so many times a window's gain


class _NoSlope(Exception):
    """The signal that a descent cannot go on, since the function is flat or not finite where it stands."""


class _Iterate(NamedTuple):
    x: Floats
    gradient: Floats


class Descent:
    """A BFGS descent from `x`, on forward differences and, once those stall, on central ones.

    Its first step has the length `reach`. It can be stopped by the end of one stage and go on in another.
    """

    _box: StandardBox  # of the current stage

    def __init__(self, x: Floats, value: float, reach: float, exactness: Exactness, workers: int = 1) -> None:
        self.x = x
        self.value = value
        self.reach = reach  # the length of the latest step
        self.inverse_hessian: Floats | None = None
        self.has_ended = not value < math.inf
        self.has_converged = False  # ended where the quadratic model promises no more than rounding
        self._exactness = exactness
        self._workers = workers
        self._previous: _Iterate | None = None  # if the step from there was good enough to learn from
        self._is_central = False
        self._unit = 0.0  # values are divided by the first slope, so that their scale does not matter
        self._gain = 0.0  # by how much the last iteration lowered the value

    def run(self, box: StandardBox, iterations: float = math.inf) -> None:
        """Go on for so many iterations, or until the descent ends."""
        self._box = box
        try:
            while not self.has_ended and iterations >= 1:
                iterations -= 1
                self._iterate()
        except _NoSlope:
            self.has_ended = not box.objective.done
            self.has_converged = self.has_ended

    def run_while_promising(self, box: StandardBox, record: float = math.inf) -> None:
        """Go on until the descent ends, or gains too slowly to catch up with the best value, `record`."""
        gain = math.inf
        while not (self.has_ended or box.objective.done or gain * HOPELESS < self.value - record):
            before = self.value
            self.run(box, WINDOW)
            gain = before - self.value

    @property
    def _error(self) -> float:
        """The standard error of the current value."""
        return self._exactness.error_of(self.value)

    def _iterate(self) -> None:
        gradient = self._gradient()
        if self._previous:
            step = self.x - self._previous.x
            self.inverse_hessian = _updated(self.inverse_hessian, step, gradient - self._previous.gradient)
            self.reach = math.sqrt(step @ step)
        direction = self._direction(gradient)
        slope = float(gradient @ direction)

        start = self.x
        before = self.value
        self._previous = None  # the stage may end within the line search
        if -math.inf < slope < 0:
            if self._workers == 1:
                self._search_line(direction, slope)
            else:
                self._search_line_at_once(direction)
        self._gain = before - self.value

        if np.abs(self.x - start).max() >= self._least_step() and self._gain > self._least_gain():
            self._previous = _Iterate(start, gradient)
        elif not self._is_central:
            self._is_central = True
        else:
            promised_gain = -slope * self._unit
            self.has_ended = True
            self.has_converged = promised_gain <= max(1e3 * EPSILON * abs(self.value), 10 * self._error)

    def _least_step(self) -> float:
        """Return the length below which a step counts as a stall."""
        if self._exactness.is_exact and not self._is_central:
            return COARSE
        return SHORTEST_STEP

    def _least_gain(self) -> float:
        """Return the gain up to which a step counts as a stall."""
        if self._exactness.is_exact:
            return 0.0
        if self._is_central:
            return self._error
        return self._error * FORWARD_GAIN

    def _direction(self, gradient: Floats) -> Floats:
        """Return the step to try next. A variable on a bound is held there if the step would lead outside."""
        outwards = np.where(np.abs(self.x) >= HALF_WIDTH, self.x, 0.0)
        is_held = outwards * gradient < 0
        free_gradient = np.where(is_held, 0.0, gradient)
        length = math.sqrt(free_gradient @ free_gradient)
        if not length:
            raise _NoSlope
        if self.inverse_hessian is None:
            return -free_gradient * (self.reach / length)
        while True:
            step = _newton_step(self.inverse_hessian, free_gradient, is_held)
            leaves_box = outwards * step > 0
            if not leaves_box.any():
                return np.asarray(step * (HALF_WIDTH / max(np.abs(step).max(), HALF_WIDTH)))
            is_held |= leaves_box

    def _gradient(self) -> Floats:
        if self._is_central:
            return self._central_gradient()
        if self._exactness.is_exact:
            return self._forward_gradient()
        return self._inexact_forward_gradient()

    def _forward_gradient(self) -> Floats:
        steps = np.where(self.x + FORWARD_STEP > HALF_WIDTH, -FORWARD_STEP, FORWARD_STEP)
        ahead = self.x + np.diag(steps)
        return np.asarray(self._rises_to(ahead) / (np.diagonal(ahead) - self.x))

    def _inexact_forward_gradient(self) -> Floats:
        axes, lengths = self._probes(FORWARD_RISE * self._error)
        leaves_box = np.abs(self.x + lengths[:, None] * axes).max(axis=1) > HALF_WIDTH
        steps = np.where(leaves_box, -1, 1) * lengths
        ahead = self.x + steps[:, None] * axes
        return np.asarray(self._rises_to(ahead) / steps @ axes)

    def _central_gradient(self) -> Floats:
        errors = CENTRAL_RISE
        if self._exactness.is_exact:
            errors = EXACT_CENTRAL_RISE
        axes, lengths = self._probes(RISE_PER_GAIN * self._gain + errors * self._error)
        moves = lengths[:, None] * axes
        ahead = (self.x + moves).clip(-HALF_WIDTH, HALF_WIDTH)
        behind = (self.x - moves).clip(-HALF_WIDTH, HALF_WIDTH)
        values = self._box.evaluate(np.vstack([ahead, behind]))
        rises = [high - low for high, low in zip(values, values[len(axes) :], strict=False)]
        distances = ((ahead - behind) * axes).sum(axis=1)
        return np.asarray(self._in_units(rises) / distances @ axes)

    def _probes(self, rise: float) -> tuple[Floats, Floats]:
        """Return the directions of the differences, as rows, and the lengths over which f rises by `rise`.

        The directions are the quadratic model's axes. Near a bound, or without a model, they are the box's.
        """
        inverse = self.inverse_hessian
        size = len(self.x)
        is_exact = self._exactness.is_exact
        longest = LONGEST_PROBE
        if is_exact:
            longest = LONGEST_EXACT_PROBE
        if inverse is not None and np.isfinite(inverse).all():
            variances, axes = np.linalg.eigh(inverse)
            lengths = np.sqrt(rise / self._unit * np.abs(variances)).clip(SHORTEST_PROBE, longest)
            furthest = np.abs(self.x) + np.abs(lengths * axes).max(axis=1)
            if furthest.max() < HALF_WIDTH:
                return axes.T, lengths
            if not is_exact:
                curvatures = axes**2 @ (1 / np.maximum(np.abs(variances), 1e-200))
                return np.eye(size), np.sqrt(rise / self._unit / curvatures).clip(SHORTEST_PROBE, longest)
        if is_exact or not self._exactness.spread:
            return np.eye(size), np.full(size, CENTRAL_STEP)
        length = BOX_REACH * math.sqrt(rise / self._exactness.spread)
        return np.eye(size), np.full(size, min(max(length, SHORTEST_PROBE), longest))

    def _rises_to(self, points: Floats) -> Floats:
        """Evaluate the points, and return by how many units each lies above the current value."""
        return self._in_units([value - self.value for value in self._box.evaluate(points)])

    def _in_units(self, rises: list[float]) -> Floats:
        """Return differences of values in the descent's unit, which the first call sets."""
        # A point that fails gives no slope, but the others may still lead downhill.
        rises = [rise if math.isfinite(rise) else 0.0 for rise in rises]
        largest = max(map(abs, rises))
        if not self._unit:
            self._unit = largest / FORWARD_STEP
        if not (math.isfinite(sum(rises)) and 0 < largest < 1e50 * self._unit):
            raise _NoSlope
        return np.asarray(np.divide(rises, self._unit))

    def _search_line(self, direction: Floats, slope: float) -> None:
        """Move along `direction` towards the minimum of a fitted parabola.

        The step shrinks after a trial that fails, and may grow after one that pays.
        """
        start = self.x
        before = self.value
        length = 1.0
        for _ in range(MAX_TRIALS):
            point = (start + length * direction).clip(-HALF_WIDTH, HALF_WIDTH)
            (trial,) = self._box.evaluate(point[None])
            curvature = (trial - before) / self._unit - slope * length
            to_minimum = math.inf  # as a factor on the length
            if curvature > 0:
                to_minimum = -slope * length / (2 * curvature)
            if trial < self.value:
                self.x = point
                self.value = trial
                if abs(to_minimum - 1) < NEAR_ENOUGH:
                    return
                length *= min(max(to_minimum, 0.1), 20.0)
            elif self.value < before:  # an earlier trial was better
                return
            else:
                length *= min(max(to_minimum, 0.1), 0.5)

    def _search_line_at_once(self, direction: Floats) -> None:
        """Move along `direction` to the best of several steps, which the workers try together.

        If the longest or the shortest is best, the next steps go on from that end.
        """
        start = self.x
        before = self.value
        workers = self._workers
        shorter_than_one = (workers - 1) // 2
        if workers > 3:
            shorter_than_one += 1
        lengths = 2.0 ** (np.arange(workers) - shorter_than_one)
        for _ in range(math.ceil(MAX_TRIALS / workers)):
            points = (start + np.outer(lengths, direction)).clip(-HALF_WIDTH, HALF_WIDTH)
            values = self._box.evaluate(points)
            best = int(np.argmin(values))
            has_gained = values[best] < self.value
            if has_gained:
                self.x = points[best]
                self.value = values[best]
                if 0 < best < workers - 1:
                    return
            elif self.value < before:  # an earlier trial was better
                return
            factors = 4.0 ** np.arange(1, workers + 1)
            if has_gained and best > 0:
                lengths = lengths[-1] * np.sqrt(factors)
            else:
                lengths = lengths[0] / factors[::-1]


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
    else:
        expected = float(change @ inverse @ change)
        if expected > 0:  # below `curvature`, it means that the model's steps have been too short
            inverse = inverse * min(max(curvature / expected, 1.0), MAX_GROWTH)
    bent = inverse @ change / curvature
    crossed = np.outer(bent, step)
    return np.asarray(inverse + (1 + change @ bent) / curvature * np.outer(step, step) - crossed - crossed.T)
