"""Any solver on any ioh or cocoex problem."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mscbench.adapters.problems.ioh_problems import problems_are_registered, register_problems
from mscbench.adapters.problems.loading import ioh_optimum, ioh_sign
from mscbench.adapters.solvers.in_process import as_result, solve_here
from mscbench.adapters.solvers.resolve import (
    NamedSolver,
    SolverLike,
    configure,
    find_solver,
    name_with_options,
)
from mscbench.algorithms.solver import MAX_SEED
from mscbench.errors import require, whole_number
from mscbench.objective import BatchFunction, Objective, Points
from mscbench.suites.interface import TARGET_ERROR

NOT_A_BOX = "the solvers take no constraint but the box, and no integer variable"


def get_solver(
    name: SolverLike,
    *,
    budget: int,
    seed: int = 0,
    engine: str = "compiled",
    full_budget: bool = False,
    options: Mapping[str, Any] | None = None,
) -> "ProblemSolver":
    """A callable that makes one run of at most `budget` evaluations on the problem that it is given.

    The run ends at the problem's final target unless `full_budget` is set.
    """
    found = configure(find_solver(name), engine, options or {})
    return ProblemSolver(
        NamedSolver(name_with_options(found.name, options or {}), found.solver),
        whole_number("budget", budget, 1),
        whole_number("seed", seed, 0, MAX_SEED),
        full_budget,
    )


class ProblemSolver:
    """The first call uses the seed as given; each later one a seed derived from it and the call's number.

    `seed` is that of the latest run, so `run_attributes=["seed"]` logs it.
    """

    def __init__(self, named: NamedSolver, budget: int, seed: int, full_budget: bool) -> None:
        self.name, self._solver = named
        self.budget = budget
        self.seed = self._first_seed = seed
        self._full_budget = full_budget
        self._calls = 0

    def __repr__(self) -> str:
        return self.name  # ioh.Experiment logs this as the algorithm's name

    def __getstate__(self) -> tuple[dict[str, Any], bool]:
        return vars(self), problems_are_registered()

    def __setstate__(self, state: tuple[dict[str, Any], bool]) -> None:
        """A spawned worker of `ioh.Experiment` gets the solver and nothing else, but needs the problems."""
        vars(self).update(state[0])
        if state[1]:
            register_problems()

    def __call__(self, problem: Any) -> Any:
        """Returns a scipy `OptimizeResult`, with `fun` in the problem's own sign."""
        is_coco = hasattr(problem, "final_target_hit")
        sign = 1.0 if is_coco else ioh_sign(problem)
        objective = self._from_coco(problem) if is_coco else self._from_ioh(problem, sign)
        with np.errstate(over="ignore"):
            widths = objective.upper - objective.lower
        require(bool(np.all((widths > 0) & (widths < math.inf))), "the problem needs finite bounds, lb < ub")
        self._solver.check(self.name, objective.dimension, self.budget)
        if self._calls:
            # Not seed + 1, which would repeat the runs of a solver made with that seed.
            self.seed = int(np.random.default_rng([self._first_seed, self._calls]).integers(MAX_SEED))
        self._calls += 1
        result = as_result(objective, solve_here(self._solver, objective, self.seed))
        result.fun *= sign
        return result

    def _from_ioh(self, problem: Any, sign: float) -> Objective:
        require(not _has_constraints(problem), NOT_A_BOX)
        optimum = sign * problem.optimum.y
        is_known = ioh_optimum(problem) is not None
        stops = is_known and not self._full_budget
        return Objective(
            _one_by_one(
                lambda x: sign * problem(x), lambda y: stops and -math.inf < y - optimum <= TARGET_ERROR
            ),
            problem.bounds.lb,
            problem.bounds.ub,
            self.budget,
            optimum=optimum if is_known else None,
            target=TARGET_ERROR if stops else None,
        )

    def _from_coco(self, problem: Any) -> Objective:
        require(problem.number_of_objectives == 1, "the solvers take one objective")
        require(not (problem.number_of_constraints or problem.number_of_integer_variables), NOT_A_BOX)

        def is_solved(_: float) -> bool:
            if not self._full_budget and problem.final_target_hit:
                objective.finish()
                objective.reached_target = True
            return objective.done

        def signal_restart() -> None:
            for observer in problem.observers:
                observer.signal_restart(problem)

        objective = Objective(
            _one_by_one(lambda x: float(problem(x)), is_solved),
            problem.lower_bounds,
            problem.upper_bounds,
            self.budget,
            on_restart=signal_restart,
        )
        return objective


def _one_by_one(function: Callable[[Any], float], is_last: Callable[[float], bool]) -> BatchFunction:
    """Stop within a batch, so that the problem's own counter sees only the evaluations that count."""

    def evaluate(points: Points) -> list[float]:
        values = []
        for point in points if isinstance(points, list) else points.tolist():
            values.append(function(point))
            if is_last(values[-1]):
                break
        return values

    return evaluate


def _has_constraints(problem: Any) -> bool:
    import ioh

    return any(not isinstance(problem.constraints[i], ioh.RealBounds) for i in range(problem.constraints.n()))
