"""Finding out whether a user's function is noisy.

Only a second evaluation of a point shows that. It costs the user a call, so it is made only where the code
gives a reason.
"""

import math
from typing import NamedTuple

import numpy as np

from mscbench.adapters.user_code import ReachableCode
from mscbench.arrays import Floats
from mscbench.objectives.constrained import Measured, violation_of, without_constraints
from mscbench.objectives.rounding import Rounding, are_same, in_a_look_for_noise
from mscbench.suites.interface import Loaded

MAX_LOOKS = 3  # a look tells nothing if an evaluation fails
_OF_CHANCE = {"random", "default_rng", "urandom", "rvs", "rand", "randn", "random_state"}
_OF_THE_WORLD = {"subprocess", "system", "popen", "perf_counter", "process_time", "timeit"}


def draws_random_numbers(reach: ReachableCode) -> bool:
    """Whether the code holds a random generator or mentions a source of random numbers."""
    if reach.generators or _mentions(reach, _OF_CHANCE):
        return True
    return any(_is_from_a_random_module(value) for value in reach.values.values() if callable(value))


def _is_from_a_random_module(function: object) -> bool:
    """Whether a function, or the object that it is a method of, is from a module such as `random`."""
    module = str(getattr(function, "__module__", ""))
    owner = getattr(function, "__self__", None)
    return "random" in module or "random" in type(owner).__module__


def may_be_noisy(reach: ReachableCode) -> bool:
    """Whether the code draws random numbers, starts another program or times something."""
    return draws_random_numbers(reach) or "subprocess" in reach.libraries or _mentions(reach, _OF_THE_WORLD)


def _mentions(reach: ReachableCode, names: set[str]) -> bool:
    return any(each.opname != "LOAD_CONST" and str(each.argval) in names for each in reach.instructions)


class NoiseSize(NamedTuple):
    """By how much two evaluations of one point differ. Each number is 0 if rounding explains it."""

    in_value: float
    in_limits: float  # the largest difference among the constraints


def noise_between(
    first: Measured, second: Measured, first_value: float = 0.0, of_limits: Rounding | None = None
) -> NoiseSize:
    """Return the noise that two evaluations of one point show, in a run that began with `first_value`."""
    value, limits = first
    other_value, other_limits = second
    in_value = _largest_gap(np.array([value]), np.array([other_value]), in_a_look_for_noise(first_value))
    if len(limits) != len(other_limits):
        return NoiseSize(in_value, 0.0)
    return NoiseSize(in_value, _largest_gap(limits, other_limits, of_limits or in_a_look_for_noise()))


def _largest_gap(first: Floats, second: Floats, rounding: Rounding) -> float:
    """Return the largest difference beyond rounding. A value that is not finite is a failure, not noise."""
    differs = np.isfinite(first) & np.isfinite(second) & ~are_same(first, second, rounding)
    with np.errstate(over="ignore"):
        return float(np.abs(first[differs] - second[differs]).max(initial=0.0))


def has_failed(answer: Measured) -> bool:
    """Return whether f or the violation of the constraints is not finite."""
    value, limits = answer
    return not math.isfinite(value) or violation_of(limits) == math.inf


def evaluated_again(problem: Loaded, point: Floats) -> Measured | None:
    """Evaluate a point outside any solver's budget. Return None if the time is up."""
    measure = problem.measure or without_constraints(problem.evaluate)
    return next(iter(measure(point[None])), None)


def noise_at(problem: Loaded, point: Floats, value: float, first_value: float) -> float:
    """Return by how much a point's `value` or a constraint there differs on a repeat, or 0 if none does.

    The noise of f does not count where runs are scored without it.
    """
    if not math.isfinite(value):
        return 0.0
    try:
        again = evaluated_again(problem, point)
        once_more = again
        if problem.measure:  # a run does not keep the constraints' values, so they take two repeats
            once_more = evaluated_again(problem, point)
    except Exception:  # a finished run must not be lost
        return 0.0
    if again is None or once_more is None:
        return 0.0
    _, limits = once_more
    noise = noise_between((value, limits), again, first_value)
    if problem.noise_free:
        return noise.in_limits
    return noise.in_value or noise.in_limits
