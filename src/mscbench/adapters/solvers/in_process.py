"""One run in the caller's own process, and its result in scipy's form."""

import math

from scipy.optimize import OptimizeResult

from mscbench.algorithms.msc.anatomy import Anatomy
from mscbench.algorithms.solver import Details, Solver
from mscbench.algorithms.warm_up import compile_kernels
from mscbench.constrained import result_of
from mscbench.errors import caution
from mscbench.objective import ENDED_EARLY, Objective, ended_early


def solve_here(solver: Solver, objective: Objective, seed: int) -> Details | None:
    compile_kernels(solver)
    details = solver.run(objective, seed)
    if solver.kind == "user" and ended_early(objective):
        caution(f"the solver {ENDED_EARLY}")
    return details


def as_result(objective: Objective, details: Details | None) -> OptimizeResult:
    success = math.isfinite(result_of(objective))
    violation = objective.best_violation if objective.has_constraints else 0.0
    if not success:
        message = "no feasible point was found" if violation else "no finite value was found"
    elif objective.reached_target:
        message = "the target was reached"
    else:
        message = "the budget was spent" if objective.done else "the solver ended within the budget"
    result = OptimizeResult(
        x=objective.best_point,
        fun=result_of(objective),
        constr_violation=violation,
        nfev=objective.evaluations,
        success=success,
        status=0 if success else 1,
        message=message,
    )
    if isinstance(details, Anatomy):
        result.anatomy = details
    return result
