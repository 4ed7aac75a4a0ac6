"""The count of all evaluations that a call of `minimize` has finished, and the best of them.

An `Objective` counts what one solver is charged for. These are more: the repeats that look for noise, and the
points of a batch that were finished beyond the target, out of turn, or before an exception.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mscbench.arrays import Floats, Points
from mscbench.objectives.constrained import Measured, violation_of

NO_LIMITS: Floats = np.empty(0)


class EvaluatedPoint(NamedTuple):
    """A point with its minimised f, which is inf where f is not finite, and its constraints' values."""

    point: Floats
    value: float
    violation: float = 0.0
    limits: Floats = NO_LIMITS

    @classmethod
    def at(cls, point: Floats, value: float, limits: Floats) -> Self:
        if not math.isfinite(value):
            value = math.inf
        return cls(point, value, violation_of(limits), limits)

    @property
    def feasible_value(self) -> float:
        """f if the point is feasible, and else inf."""
        if self.violation:
            return math.inf
        return self.value

    def is_better_than(self, other: "EvaluatedPoint | None") -> bool:
        """Rank by the violation, and then by f. A point without f counts only by a finite violation."""
        if self.value == math.inf and self.violation in (0, math.inf):
            return False
        return other is None or (self.violation, self.value) < (other.violation, other.value)


class Tally:
    """The finished evaluations of one call. Its points are those of the solver."""

    def __init__(self) -> None:
        self.evaluations = 0
        self.batches = 0
        self.best: EvaluatedPoint | None = None
        self.lowest = math.inf  # f at the best point
        # These two show the size of the function's numbers, and so of their rounding.
        self.first_value = math.inf
        self.first_limits = NO_LIMITS

    def add_value(self, point: Floats, value: float) -> None:
        """Add a batch of one point of a problem without constraints."""
        if -math.inf < value < self.lowest:
            self._take(EvaluatedPoint(point.copy(), value))
        self._count_batch(1)

    def add_values(self, points: Points, values: Sequence[float | None]) -> None:
        """Add a batch of a problem without constraints. A point that was not evaluated has None."""
        lowest = self.lowest
        best_place = None
        for place, value in enumerate(values):
            if value is not None and -math.inf < value < lowest:
                lowest = value
                best_place = place
        if best_place is not None:
            self._take(EvaluatedPoint(np.array(points[best_place]), lowest))
        self._count_batch(len(values) - values.count(None))

    def add_measured(self, points: Floats, answers: Sequence[Measured | None]) -> None:
        """Add a batch of a problem with constraints. A point that was not evaluated has None."""
        for place, answer in enumerate(answers):
            if answer is None:
                continue
            value, limits = answer
            if self.best and not self.best.violation and value >= self.lowest:
                continue  # as for most points, so this saves time
            found = EvaluatedPoint.at(points[place], value, limits.copy())
            if found.is_better_than(self.best):
                self._take(found)
        self._count_batch(len(answers) - answers.count(None))

    def add_repeat(self) -> None:
        """Count a repeat of the best point, which cannot improve on it."""
        self.evaluations += 1

    def _take(self, found: EvaluatedPoint) -> None:
        self.best = found
        self.lowest = found.value
        if not len(self.first_limits) and found.violation < math.inf:
            self.first_limits = found.limits

    def _count_batch(self, finished: int) -> None:
        if not finished:
            return
        self.evaluations += finished
        self.batches += 1
        if self.first_value == math.inf:
            self.first_value = self.lowest
