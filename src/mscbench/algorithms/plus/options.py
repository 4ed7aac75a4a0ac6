"""The options of msc-plus."""

from dataclasses import dataclass

from mscbench.algorithms.solver import Solver
from mscbench.errors import require
from mscbench.objectives.objective import Objective

LONG_FROM = 2500  # evaluations per variable


def is_long_run(objective: Objective) -> bool:
    """Whether the budget is large enough for the options `basins` and `evolution` to count."""
    return objective.budget >= LONG_FROM * objective.dimension


@dataclass(frozen=True)
class PlusOptions(Solver):
    """Each switches one part off."""

    descent: bool = True  # quasi-Newton descents: the opening, from random points, and after other searches
    groups: bool = True  # variables that do not interact are searched apart
    cma: bool = True  # CMA-ES: after the opening's descent, and restarts with large and small populations
    basins: bool = True  # MSC-CMA-ES's cycles
    evolution: bool = True  # long runs of differential evolution on all variables
    refinement: bool = True
    reward: float = 8.0  # multiplies the share of the search that has just found a better minimum

    def __post_init__(self) -> None:
        require(self.descent or self.cma, "descent and cma cannot both be off")
        require(self.reward > 0, "reward must be positive")
