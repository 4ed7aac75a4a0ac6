"""A point of a noisy function, with the values that it has given so far."""

import math
from typing import NamedTuple

import numpy as np

from mscbench.adapters.minimizing.tally import NO_LIMITS
from mscbench.arrays import Floats
from mscbench.objectives.constrained import ConstrainedObjective, Measured, merit, violation_of
from mscbench.objectives.objective import Objective

LEAST_COUNT = 5  # of values, below which their standard error would mislead
OUTLIER = 1e6  # times the least value at a point, or 1; a value so far above it may mark a failure
FAR_INSIDE = -1e100  # stands in for a constraint's -inf, which has no mean and no deviation


class Estimate(NamedTuple):
    """A point with its mean value, that mean's standard error, and the violation of its mean constraints."""

    point: Floats
    value: float
    error: float
    count_of_values: int
    violation: float
    has_outlier: bool


class Candidate:
    """A point that may become the result, with the answers that it has given."""

    def __init__(self, point: Floats) -> None:
        self.point = point
        self.values: list[float] = []
        self.limits: list[Floats] = []  # the constraints' values, for each of `values`

    @property
    def mean_limits(self) -> Floats:
        return np.asarray(np.mean(self.limits, axis=0))

    def merit(self, forgiven: Floats | float) -> float:
        """Return a number to rank by, for which each constraint may be exceeded by `forgiven`."""
        if not self.values:
            return math.inf
        return merit(float(np.mean(self.values)), violation_of(self.mean_limits - forgiven))

    def estimate(self) -> Estimate:
        count = len(self.values)
        error = math.nan
        if count >= LEAST_COUNT:
            error = float(np.std(self.values, ddof=1)) / math.sqrt(count)
        has_outlier = max(self.values) > OUTLIER * max(abs(min(self.values)), 1.0)
        mean = float(np.mean(self.values))
        return Estimate(self.point, mean, error, count, violation_of(self.mean_limits), has_outlier)


def measured_by(objective: Objective, points: Floats) -> list[Measured]:
    """Evaluate the points, and return f with the constraints' values, if there are any."""
    if isinstance(objective, ConstrainedObjective):
        return objective.measured(points)
    return [(value, NO_LIMITS) for value in objective.evaluate(points)]


def evaluate(candidates: list[Candidate], repeats: int, objective: Objective) -> None:
    """Evaluate each candidate so many times more, as far as the budget goes. Failures are left out."""
    if objective.done:
        return
    each = candidates * repeats
    pairs = measured_by(objective, np.array([candidate.point for candidate in each]))
    if isinstance(objective, ConstrainedObjective):
        for candidate in candidates:
            candidate.point = objective.rounded(candidate.point)
    for candidate, (value, limits) in zip(each, pairs, strict=True):
        if value < math.inf and (limits < math.inf).all():
            candidate.values.append(value)
            candidate.limits.append(np.maximum(limits, FAR_INSIDE))
