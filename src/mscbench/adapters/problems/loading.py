"""Turning a user's `Problem` into the batch function that a solver minimises."""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from mscbench.adapters.problems.deadline import Deadline
from mscbench.adapters.problems.problem import Problem
from mscbench.adapters.problems.task import Task
from mscbench.adapters.problems.user_function import Route, UserFunction
from mscbench.errors import require
from mscbench.suites.interface import Loaded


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
    if problem.dimension is not None:
        made = problem.function(instance, dimension)
    is_maximised = ioh_sign(made) < 0
    require(not has_ioh_integers(made), "give an integer problem as a function, with bounds and integrality=")
    require(
        not ioh_constraints(made), "ioh adds its constraints to f as penalties; state them with constraints="
    )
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


def loaded(problem: Problem, target: float | None, deadline: float = math.inf) -> Loaded:
    """Return a problem that has bounds as a function of its free variables, to be minimised.

    The user's function is not called again once the error is down to `target`.
    """
    task = Task.of_problem(problem)
    optimum = None
    if problem.optimum is not None:
        optimum = task.sign * float(problem.optimum)
    last_value = None
    if optimum is not None and target is not None and not problem.noise_free:  # a lucky value ends nothing
        last_value = _highest_value_within(target, optimum)
    function = UserFunction(task, last_value, Deadline(deadline), Route(task.call))
    check = functools.partial(function.check_order_of_calls, f"{problem.name}: ")
    ready = function.as_loaded(optimum)._replace(check_after_run=check)
    if not problem.noise_free:
        return ready
    exact = loaded(_without_noise(problem, problem.noise_free), None)
    return ready._replace(noise_free=exact.evaluate, noise_free_measure=exact.measure)


def _highest_value_within(error: float, optimum: float) -> float:
    value = optimum + error
    if value - optimum > error:  # the sum was rounded up
        return math.nextafter(value, -math.inf)
    return value


def _without_noise(problem: Problem, function: Callable[..., Any]) -> Problem:
    """Return the problem of `noise_free`. It has constraints only if that function gives them."""
    exact = dataclasses.replace(problem, function=function, noise_free=None)
    if problem.constraints is True:
        return exact
    return dataclasses.replace(exact, constraints=None)
