"""The bookkeeping by which msc-plus shares its budget among searches."""

from dataclasses import dataclass

import numpy as np

from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective

SAME_POINT = 1e-5  # of the box's width


@dataclass
class Account:
    """One search's claim on the budget, its `weight`, and the evaluations and turns that it has had."""

    weight: float
    spent: float = 0  # evaluations; an account that opens above 0 makes its search wait
    turns: int = 0

    def due(self, factor: float = 1) -> float:
        """Return the evaluations spent per unit of weight, which `factor` scales. The lowest goes next."""
        return self.spent / (self.weight * factor)

    def charge(self, evaluations: int) -> None:
        """Count one turn that has spent so many evaluations."""
        self.spent += evaluations
        self.turns += 1


def has_best_point_at(objective: Objective, point: Floats) -> bool:
    """Whether the objective's best point is `point`, to within `SAME_POINT` in every variable."""
    tolerance = SAME_POINT * (objective.upper - objective.lower)
    return bool(np.all(np.abs(objective.best_point - point) <= tolerance))
