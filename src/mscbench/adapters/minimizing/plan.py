"""How one run of `minimize` is to be made, and the solver's defaults that fit it to any function."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mscbench.adapters.problems.pool.maps import Map, process_count
from mscbench.adapters.solvers.resolve import NamedSolver, configure, find_solver
from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.options import power_of_two_up_to
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.plus.solver import MscPlus
from mscbench.algorithms.solver import Solver
from mscbench.arguments.types import SolverLike
from mscbench.arrays import Floats

LEAST_SPARE = 30  # evaluations beyond the solver's own least; with less, none is spent on noise


class Plan(NamedTuple):
    """How one run is to be made."""

    solver: Solver
    dimension: int
    seed: int
    budget: int
    target: float | None  # for f as it is minimised
    start: Floats | None  # x0, as the solver sees it
    noisy: bool | None  # None to find out
    max_time: float | None

    @property
    def spare(self) -> int:
        """The evaluations that the budget has beyond the least that the run needs."""
        least = self.solver.minimum_budget(max(self.dimension, 1))
        if self.start is not None:
            least += 1
        return self.budget - least

    @property
    def can_look_for_noise(self) -> bool:
        return self.dimension > 0 and self.spare >= LEAST_SPARE


def fitted_solver(
    method: SolverLike, options: Mapping[str, Any], dimension: int, budget: int, workers: int | Map
) -> NamedSolver:
    """Return the solver with the user's options, and otherwise with those that suit any function."""
    found = find_solver(method)
    defaults = _for_any_function(found.solver, dimension, budget, workers)
    return configure(found, "compiled", {**defaults, **options})


def _for_any_function(solver: Solver, dimension: int, budget: int, workers: int | Map) -> dict[str, Any]:
    """Return the options that fit a solver to a function of any scale, to a small budget and to the workers.

    The paper's settings assume values of CEC's scale and a budget of at least 5·10^4.
    """
    if isinstance(solver, MscPlus) and not callable(workers):
        return {"workers": process_count(workers)}
    if isinstance(solver, MscCmaEs):
        return {
            "tolerances": "relative",
            "sample_size": min(solver.sample_size, power_of_two_up_to(budget // 8)),
            "refinement_share": max(solver.refinement_share, min(0.5, 300 * dimension / budget)),
        }
    if isinstance(solver, BipopCmaEs):
        return {"tolerances": "relative"}
    return {}
