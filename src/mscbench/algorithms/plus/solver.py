"""msc-plus as a solver."""

from dataclasses import dataclass

from mscbench.algorithms.plus.options import PlusOptions
from mscbench.constrained import ConstrainedObjective
from mscbench.objective import Objective


@dataclass(frozen=True)
class MscPlus(PlusOptions):
    """A descent, a search of each independent group of variables, then searches that share the rest."""

    kind = "msc-plus"
    revision = 2

    def compiled_parts(self) -> tuple[str, ...]:
        return ("cma", "basins")

    def solve(self, objective: Objective, seed: int) -> None:
        from mscbench.algorithms.plus.mixed import MixedPortfolio
        from mscbench.algorithms.plus.portfolio import Portfolio  # imports numba

        kind = MixedPortfolio if isinstance(objective, ConstrainedObjective) else Portfolio
        kind(self, objective, seed).run()  # type: ignore[arg-type]
