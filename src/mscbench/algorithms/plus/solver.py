"""msc-plus as a solver."""

from dataclasses import dataclass

from mscbench.algorithms.plus.options import PlusOptions
from mscbench.objectives.constrained import ConstrainedObjective
from mscbench.objectives.objective import Objective


@dataclass(frozen=True)
class MscPlus(PlusOptions):
    """A descent and probes of the function, then the searches that suit it."""

    kind = "msc-plus"
    revision = 2

    def compiled_parts(self) -> tuple[str, ...]:
        return ("cma", "basins")

    def solve(self, objective: Objective, seed: int) -> None:
        from mscbench.algorithms.plus.planning.mixed import MixedPortfolio
        from mscbench.algorithms.plus.planning.portfolio import Portfolio  # imports numba

        if isinstance(objective, ConstrainedObjective):
            MixedPortfolio(self, objective, seed).run()
        else:
            Portfolio(self, objective, seed).run()
