"""Reading an ioh problem that a user gives: its direction, optimum, box and constraints."""

import sys
from typing import Any

import numpy as np

from mscbench.adapters.problems.stating.problem import Problem, is_ioh_class
from mscbench.errors import InputError, require


def ioh_sign(problem: Any) -> float:
    """Return -1 for an ioh problem that is maximised, and else 1. Refuse anything but an ioh problem."""
    import ioh

    require(
        isinstance(problem, ioh.problem.RealSingleObjective | ioh.problem.IntegerSingleObjective),
        f"expected an ioh or cocoex problem with one objective, not {type(problem).__name__}",
    )
    if problem.meta_data.optimization_type == ioh.OptimizationType.MAX:
        return -1.0
    return 1.0


def ioh_optimum(problem: Any) -> float | None:
    """Return an ioh problem's optimal value, or None if that is unknown.

    ioh marks an unknown optimum with NaN, inf or the largest float.
    """
    if abs(problem.optimum.y) < sys.float_info.max:
        return float(problem.optimum.y)
    return None


def has_ioh_integers(problem: Any) -> bool:
    import ioh

    return isinstance(problem, ioh.problem.IntegerSingleObjective)


def ioh_constraints(problem: Any) -> list[Any]:
    """Return an ioh problem's constraints other than its bounds."""
    import ioh

    every = (problem.constraints[index] for index in range(problem.constraints.n()))
    return [each for each in every if not isinstance(each, ioh.RealBounds | ioh.IntegerBounds)]


def as_function(problem: Problem, dimension: int | None, instance: int) -> Problem:
    """Return the problem with explicit bounds, optimum and direction, read from ioh if it is ioh's."""
    if problem.bounds is not None:
        return problem
    made: Any = problem.function
    if is_ioh_class(problem):
        made = problem.function(instance, dimension)
    is_maximised = ioh_sign(made) < 0
    require(not has_ioh_integers(made), "give an integer problem as a function, with bounds and integrality=")
    if ioh_constraints(made):
        raise InputError("ioh adds its constraints to f as penalties; state them with constraints=")
    require(is_maximised or not problem.maximize, "its ioh problem is to be minimised")
    size = made.meta_data.n_variables
    require(problem.dimension is None or size == dimension, f"asked for {dimension} variables, it has {size}")
    optimum = problem.optimum
    if optimum is None:
        optimum = ioh_optimum(made)
    return Problem(
        problem.name,
        made,
        np.column_stack([made.bounds.lb, made.bounds.ub]),
        optimum=optimum,
        maximize=is_maximised,
        constraints=problem.constraints,
        integrality=problem.integrality,
        equality_tolerance=problem.equality_tolerance,
        log_scale=problem.log_scale,
        noise_free=problem.noise_free,
    )
