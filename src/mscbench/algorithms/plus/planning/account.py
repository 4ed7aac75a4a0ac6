"""What a search has had, by which msc-plus shares out its budget."""

from dataclasses import dataclass

import numpy as np

from mscbench.objectives.objective import Floats, Objective

SAME_POINT = 1e-5  # of the box's width


@dataclass
class Account:
    weight: float
    spent: float = 0  # a search that is to wait begins above 0
    turns: int = 0
    confirmations: int = 0  # turns that ended at the best point, since it last moved

    def due(self, factor: float = 1) -> float:
        """The lowest goes next."""
        return self.spent / (self.weight * factor)

    def charge(self, evaluations: int) -> None:
        self.spent += evaluations
        self.turns += 1


def is_same(found: Objective, point: Floats) -> bool:
    return bool(np.all(np.abs(found.best_point - point) <= SAME_POINT * (found.upper - found.lower)))
