"""The objective of a noisy problem, whose run is scored without the noise."""

import math

import numpy as np

from mscbench.objectives.objective import (
    BatchFunction,
    Objective,
    Points,
    has_nan,
    refuses_nan,
    skipping_nan,
)


class NoisyObjective(Objective):
    """An objective that answers with noisy values, and passes each point on to the `scored` objective.

    That one has the function without its noise. Its history is logged, and its target ends the run.
    """

    def __init__(self, noisy: BatchFunction, scored: Objective) -> None:
        super().__init__(
            self._noisy_values, scored.lower, scored.upper, scored.budget, optimum=scored.optimum
        )
        self._noisy, self._scored = noisy, scored
        self._refuses_nan = True  # or `scored` would miss those points in its count

    def _noisy_values(self, points: Points) -> list[float]:
        assert self._scored
        before = self._scored.evaluations
        self._scored.evaluate(points)
        if self._scored.done:
            self.done, self.reached_target = True, self._scored.reached_target
        counted = np.asarray(points, float)[: self._scored.evaluations - before]
        if refuses_nan(self._noisy) or not has_nan(counted):
            return self._noisy(counted)
        return list(skipping_nan(self._noisy, counted, math.inf))
