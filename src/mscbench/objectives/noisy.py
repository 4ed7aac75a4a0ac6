"""Scoring a run on a noisy problem without the noise."""

import math
from collections.abc import Iterable

import numpy as np

from mscbench.arrays import BatchFunction, Floats, Points
from mscbench.objectives.constrained import Measure, Measured
from mscbench.objectives.objective import Objective, has_nan, refuses_nan, skipping_nan


class Scoring:
    """The functions of a noisy objective, which pass each point on to a second, `scored` objective.

    That one has the function without its noise. Its history is logged, and its target ends the run. All
    functions here take points with a NaN themselves, or the two counts would differ.
    """

    def __init__(self, noise_free: BatchFunction, noisy: BatchFunction, measure: Measure | None) -> None:
        self._noise_free, self._noisy, self._measure = noise_free, noisy, measure
        self._limits: list[Floats] = []  # of the latest points, so that the constraints are called once

    def joined(self, seen: Objective, scored: Objective) -> Objective:
        """Return the objective that the solver sees, after telling it which one is scored."""
        self._seen, self._scored, seen._scored = seen, scored, scored
        return seen

    def values(self, points: Points) -> list[float]:
        rows = np.asarray(points, float)
        if refuses_nan(self._noisy) or not has_nan(rows):
            values = self._noisy(rows)
        else:
            values = list(skipping_nan(self._noisy, rows, math.inf))
        return values[: self._counted(rows[: len(values)])]

    def measure(self, points: Floats) -> Iterable[Measured]:
        assert self._measure
        pairs = list(self._measure(points))
        self._limits = [limits for _, limits in pairs]
        return pairs[: self._counted(points[: len(pairs)])]

    def exact_measure(self, points: Floats) -> Iterable[Measured]:
        return zip(self._noise_free(points), self._limits, strict=False)

    values.refuses_nan = measure.refuses_nan = exact_measure.refuses_nan = True  # type: ignore[attr-defined]

    def _counted(self, points: Floats) -> int:
        """Score the points, and return how many of them count. Those after the target do not."""
        before = self._scored.evaluations
        if len(points):
            self._scored.evaluate(points)
        if self._scored.reached_target:
            self._seen.done = self._seen.reached_target = True
        return self._scored.evaluations - before
