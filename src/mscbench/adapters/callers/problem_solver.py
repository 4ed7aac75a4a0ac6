"""`get_solver`, which makes any of our solvers callable on an ioh or cocoex problem."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.problems.ioh_problems import design_behind, problems_are_registered, register_problems
from mscbench.adapters.problems.loading import has_ioh_integers, ioh_constraints, ioh_optimum, ioh_sign
from mscbench.adapters.solvers.in_process import as_result, solve_here
from mscbench.adapters.solvers.resolve import NamedSolver, configure, find_solver, name_with_options
from mscbench.algorithms.solver import MAX_SEED
from mscbench.arguments.types import SolverLike
from mscbench.arrays import BatchFunction, Floats, Points
from mscbench.errors import require, whole_number
from mscbench.objectives.constrained import ConstrainedObjective, Measured, without_constraints
from mscbench.objectives.objective import Objective
from mscbench.suites.coco import from_cocoex
from mscbench.suites.description import TARGET_ERROR
from mscbench.suites.interface import BenchmarkProblem


def get_solver(
    name: SolverLike,
    *,
    budget: int,
    seed: int = 0,
    engine: str = "compiled",
    full_budget: bool = False,
    options: Mapping[str, Any] | None = None,
) -> "ProblemSolver":
    """Return a solver that can be called on an ioh or cocoex problem, as `ioh.Experiment` does.

    Args:
        name: A name as `--algorithms` takes it, or your own callable.
        budget: The most evaluations of each run.
        seed: The seed of the first run.
        engine: The CMA-ES within our solvers: "compiled" or "pycma".
        full_budget: Whether a run goes on after it has reached the problem's final target.
        options: The solver's own options.

    Returns:
        A callable that makes one run on the problem that it is given.
    """
    found = configure(find_solver(name), engine, options or {})
    return ProblemSolver(
        NamedSolver(name_with_options(found.name, options or {}), found.solver),
        whole_number("budget", budget, 1),
        whole_number("seed", seed, 0, MAX_SEED),
        full_budget,
    )


class ProblemSolver:
    """The callable that `get_solver` returns. Each call makes one run, with a seed of its own.

    Attributes:
        name: The solver's name, which ioh logs.
        budget: The most evaluations of each run.
        seed: The seed of the latest run, so that ioh's `run_attributes=["seed"]` logs it. The first run has
            the seed that was given, and each later one a seed derived from that and the run's number.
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
        """Restore the solver, and register our problems with ioh if the sending process had done so.

        A spawned worker of `ioh.Experiment` gets the solver and nothing else, but needs the problems.
        """
        vars(self).update(state[0])
        if state[1]:
            register_problems()

    def __call__(self, problem: Callable[..., Any]) -> OptimizeResult:
        """Make one run.

        Args:
            problem: An ioh or cocoex problem.

        Returns:
            scipy's `OptimizeResult`, with `fun` in the problem's own sign.
        """
        is_coco = hasattr(problem, "final_target_hit")
        sign = 1.0 if is_coco else ioh_sign(problem)
        objective = self._from_coco(problem) if is_coco else self._from_ioh(problem, sign)
        with np.errstate(over="ignore"):
            widths = objective.upper - objective.lower
        require(bool(np.all((widths > 0) & (widths < math.inf))), "the problem needs finite bounds, lb < ub")
        self._solver.check(self.name, objective.dimension, objective.budget)
        if self._calls:
            # Not seed + 1, which would repeat the runs of a solver made with that seed.
            self.seed = int(np.random.default_rng([self._first_seed, self._calls]).integers(MAX_SEED))
        self._calls += 1
        result = as_result(objective, solve_here(self._solver, objective, self.seed))
        result.fun *= sign
        return result

    def _from_ioh(self, problem: Any, sign: float) -> Objective:
        if design := design_behind(problem):
            return self._from_design(problem, design)
        optimum = sign * problem.optimum.y
        is_known = ioh_optimum(problem) is not None
        stops = is_known and not self._full_budget
        if ioh_constraints(problem) or has_ioh_integers(problem):
            return _with_ioh_constraints(problem, sign, self.budget, optimum if stops else None)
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

    def _from_design(self, problem: Any, design: BenchmarkProblem) -> Objective:
        """Return the design with its constraints and whole numbers. The ioh problem logs each point."""
        loaded = design.load(design.dimensions[0])
        exact = loaded.measure or without_constraints(loaded.evaluate)

        def measure(points: Floats) -> Iterator[Measured]:
            for point in points:
                problem(point)
                yield from exact(point[None])

        return ConstrainedObjective(
            measure,
            loaded.lower,
            loaded.upper,
            self.budget,
            has_constraints=loaded.measure is not None,
            integrality=loaded.integrality,
            optimum=loaded.optimum,
            target=None if self._full_budget else design.precision,
        )

    def _from_coco(self, problem: Any) -> Objective:
        require(problem.number_of_objectives == 1, "the solvers take one objective")

        def is_solved(_: float) -> bool:
            if not self._full_budget and problem.final_target_hit:
                objective.finish()
                objective.reached_target = True
            return objective.done

        def signal_restart() -> None:
            for observer in problem.observers:
                observer.signal_restart(problem)

        def measure(points: Floats) -> Iterator[Measured]:
            for point in points:
                yield from (loaded.measure or without_constraints(loaded.evaluate))(point[None])
                if is_solved(0):
                    return

        loaded = from_cocoex(problem)
        box = loaded.lower, loaded.upper, self.budget // 2 if loaded.counts_as_coco else self.budget
        objective: Objective
        if loaded.measure or loaded.integrality:
            kind: dict[str, Any] = {
                "has_constraints": bool(loaded.measure),
                "integrality": loaded.integrality,
            }
            objective = ConstrainedObjective(measure, *box, on_restart=signal_restart, **kind)
        else:
            objective = Objective(
                _one_by_one(lambda x: float(problem(x)), is_solved), *box, on_restart=signal_restart
            )
        return objective


def _one_by_one(function: Callable[[Any], float], is_last: Callable[[float], bool]) -> BatchFunction:
    """Return a batch function that evaluates point by point, and stops once `is_last` says so.

    The problem's own counter then sees only the evaluations that count.
    """

    def evaluate(points: Points) -> list[float]:
        values = []
        for point in points if isinstance(points, list) else points.tolist():
            values.append(function(point))
            if is_last(values[-1]):
                break
        return values

    return evaluate


def _with_ioh_constraints(problem: Any, sign: float, budget: int, optimum: float | None) -> Objective:
    constraints, is_whole = ioh_constraints(problem), has_ioh_integers(problem)

    def measure(points: Floats) -> Iterator[Measured]:
        for point in points.astype(int).tolist() if is_whole else points.tolist():
            penalised = problem(point)
            value = problem.state.y_unconstrained if constraints else penalised
            yield sign * value, np.array([each.violation() for each in constraints])

    return ConstrainedObjective(
        measure,
        problem.bounds.lb,
        problem.bounds.ub,
        budget,
        has_constraints=bool(constraints),
        integrality=is_whole,
        # ioh does not move its optimum when constraints are added, and a run may never reach it.
        optimum=optimum,
        target=None if optimum is None else TARGET_ERROR,
    )
