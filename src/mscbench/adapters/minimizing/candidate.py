"""A point of a noisy function, with the values that it has given so far."""

import math
from typing import NamedTuple

import numpy as np

from mscbench.objectives.constrained import ConstrainedObjective, merit, violation_of
from mscbench.objectives.objective import Floats, Objective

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
        error = float(np.std(self.values, ddof=1)) / math.sqrt(count) if count >= LEAST_COUNT else math.nan
        has_outlier = max(self.values) > OUTLIER * max(abs(min(self.values)), 1.0)
        mean, violation = float(np.mean(self.values)), violation_of(self.mean_limits)
        return Estimate(self.point, mean, error, count, violation, has_outlier)


def evaluate(candidates: list[Candidate], repeats: int, objective: Objective) -> None:
    """Evaluate each candidate so many times more, as far as the budget goes. Failures are left out."""
    if objective.done:
        return
    each = candidates * repeats
    points = np.array([candidate.point for candidate in each])
    if isinstance(objective, ConstrainedObjective):
        pairs = objective.measured(points)
        for candidate in candidates:
            candidate.point = objective.rounded(candidate.point)
    else:
        pairs = [(value, np.empty(0)) for value in objective.evaluate(points)]
    for candidate, (value, limits) in zip(each, pairs, strict=True):
        if value < math.inf and (limits < math.inf).all():
            candidate.values.append(value)
            candidate.limits.append(np.maximum(limits, FAR_INSIDE))
