"""An `Objective` wrapped as an ioh problem."""

import math
import threading
from typing import Any, Self

import ioh
import numpy as np

from mscbench.objectives.objective import Objective


class ObjectiveProblem(ioh.problem.RealSingleObjective):  # type: ignore[misc]
    """The problem that an IOH-style `algorithm(problem)` is given. Its `reset` does not renew the budget."""

    def __init__(self, objective: Objective) -> None:
        optimum = objective.optimum
        if optimum is None:
            optimum = -math.inf
        super().__init__(
            "objective",
            objective.dimension,
            bounds=ioh.RealBounds(objective.lower, objective.upper),
            optimum=ioh.RealSolution([math.nan] * objective.dimension, optimum),
        )
        # The constructor gives every variable the bounds of the first.
        self.bounds.lb = objective.lower
        self.bounds.ub = objective.upper
        self._objective = objective
        self._lock = threading.RLock()

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return ObjectiveProblem, (self._objective,)

    def __call__(self, x: Any) -> Any:
        # ioh answers such points with NaN and counts nothing, so a solver stuck on them would never end.
        points = np.asarray(x, dtype=float)
        if points.shape[-1:] != (self._objective.dimension,) or not np.isfinite(points).all():
            raise ValueError(f"a point must have {self._objective.dimension} finite coordinates, got {x!r}")
        with self._lock:  # ioh keeps the current point and value in the problem
            return super().__call__(points.tolist())

    def evaluate(self, x: Any) -> float:
        return float(self._objective(x))
