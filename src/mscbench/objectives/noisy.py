"""Scoring a run on a noisy problem without the noise."""

import math
from collections.abc import Iterable

import numpy as np

from mscbench.arrays import BatchFunction, Floats, Points
from mscbench.objectives.constrained import Measure, Measured
from mscbench.objectives.objective import Objective, end_at_target, has_nan, refuses_nan, skipping_nan


class Scoring:
    """The functions for two objectives: a noisy one that the solver sees, and an exact one that is scored.

    Each point of the first is passed on to the second, whose history is logged and whose target ends the run.
    All functions here take points with a NaN themselves, or the two counts would differ.
    """

    def __init__(self, noise_free: BatchFunction, noisy: BatchFunction, measure: Measure | None) -> None:
        self._noise_free = noise_free
        self._noisy = noisy
        self._measure = measure
        self._limits: list[Floats] = []  # of the latest points, so that the constraints are called once

    def joined(self, seen: Objective, scored: Objective) -> Objective:
        """Return the objective that the solver sees, after telling it which one is scored."""
        self._seen = seen
        self._scored = scored
        seen._scored = scored
        return seen

    def values(self, points: Points) -> list[float]:
        """Return the noisy values, and score the points."""
        rows = np.asarray(points, float)
        if refuses_nan(self._noisy) or not has_nan(rows):
            values = self._noisy(rows)
        else:
            values = list(skipping_nan(self._noisy, rows, math.inf))
        count = self._score(rows[: len(values)])
        return values[:count]

    def measure(self, points: Floats) -> Iterable[Measured]:
        """Return the noisy values with the constraints', and score the points."""
        assert self._measure
        pairs = list(self._measure(points))
        self._limits = [limits for _, limits in pairs]
        count = self._score(points[: len(pairs)])
        return pairs[:count]

    def exact_measure(self, points: Floats) -> Iterable[Measured]:
        """Return the exact values, with the constraints' values that `measure` has just got."""
        return zip(self._noise_free(points), self._limits, strict=False)

    values.refuses_nan = measure.refuses_nan = exact_measure.refuses_nan = True  # type: ignore[attr-defined]

    def _score(self, points: Floats) -> int:
        """Score the points, and return how many of them count. Those after the target do not."""
        before = self._scored.evaluations
        if len(points):
            self._scored.evaluate(points)
        if self._scored.reached_target:
            end_at_target(self._seen)
        return self._scored.evaluations - before
