"""The one thing a solver sees: a box, a budget, batch evaluation and the best-so-far trace."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Points = Floats | list[list[float]]
BatchFunction = Callable[[Points], list[float]]


class RunFinished(BaseException):
    """Ends a solver that asks for more once its run is over.

    It is no `Exception`, so that a solver's own `except Exception` cannot keep the run alive.
    """


class Objective:
    """A function to minimise over a box, which counts, limits and records its own evaluations.

        def random_search(objective, rng):
            while not objective.done:
                objective(rng.uniform(objective.lower, objective.upper, (100, objective.dimension)))

    `function` maps rows of points to their values. It ends the run by returning fewer values than it was
    given points, or by calling `finish`. The run also ends when `value - optimum <= target`.
    """

    def __init__(
        self,
        function: BatchFunction,
        lower: ArrayLike,
        upper: ArrayLike,
        budget: int,
        *,
        optimum: float | None = None,
        target: float | None = None,
        on_restart: Callable[[], None] | None = None,
    ) -> None:
        self.lower: Floats = np.array(lower, dtype=float)
        self.upper: Floats = np.array(upper, dtype=float)
        self.dimension = len(self.lower)
        self.budget = budget
        self.optimum = optimum
        self.evaluations = 0
        self.done = budget < 1
        self.reached_target = False
        self.best_value = math.inf
        self.improvements: list[tuple[int, float]] = []  # (evaluation number, value), from evaluation 1
        self._best_point: Any = np.full(self.dimension, math.nan)
        self._function = function
        self._offset = optimum or 0.0
        self._target = -math.inf if target is None else target
        self._on_restart = on_restart

    @property
    def remaining(self) -> int:
        return 0 if self.done else self.budget - self.evaluations

    @property
    def best_point(self) -> Floats:
        return np.array(self._best_point, dtype=float)

    def __call__(self, x: ArrayLike) -> Any:
        """The value of one point, or the array of values of one point per row.

        NaN and infinite values come back as +inf, and so do rows past the end of the run.
        """
        points = np.asarray(x, dtype=float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise ValueError(
                f"expected a point of {self.dimension} coordinates, or one per row; got shape {points.shape}"
            )
        if points.ndim == 1:
            return self.evaluate(points[None])[0]
        return np.array(self.evaluate(points) if len(points) else [], dtype=float)

    def evaluate(self, points: Points) -> list[float]:
        """The hot path of `__call__`: at least one row, each of the right length, unchecked."""
        if self.done:
            raise RunFinished
        asked = len(points)
        left = self.budget - self.evaluations
        values = self._function(points if asked <= left else points[:left])
        total = sum(values)
        if total - total != 0.0:
            values = [value if math.isfinite(value) else math.inf for value in values]
        if values and (min(values) < self.best_value or not self.evaluations):
            values = self._record_improvements(points, values)
        spent = len(values)
        self.evaluations += spent
        if spent < asked or spent == left:
            self.done = True
            return values + [math.inf] * (asked - spent)
        return values

    def finish(self) -> None:
        """End the run now."""
        self.done = True

    def signal_restart(self) -> None:
        """Tell an observer, if there is one, that the next evaluation begins a restart."""
        if self._on_restart and self.evaluations and not self.done:
            self._on_restart()

    def _record_improvements(self, points: Points, values: list[float]) -> list[float]:
        """Note each new best value; return the values that count, which end at the target."""
        best, best_row, before = self.best_value, 0, self.evaluations
        if not before and values[0] == math.inf:
            self.improvements.append((1, math.inf))
        for row, value in enumerate(values):
            if value < best:
                best, best_row = value, row
                self.improvements.append((before + row + 1, value))
                if value - self._offset <= self._target:
                    self.done = self.reached_target = True
                    values = values[: row + 1]
                    break
        self.best_value = best
        self._best_point = points[best_row].copy()
        return values
