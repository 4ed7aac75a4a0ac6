"""Stand-ins for infinite and huge values, for optimisers that do arithmetic on f or the constraints."""

import math
from collections.abc import Callable

import numpy as np

from mscbench.arrays import Floats
from mscbench.objectives.objective import Objective

LARGEST_UNSQUEEZED = 1e18


class UndefinedStart(Exception):
    """The signal that a local search began where f has no value, and is to begin at `better` instead."""

    def __init__(self, better: Floats) -> None:
        super().__init__()
        self.better = better


def finite_values(
    objective: Objective, function: Callable[[Floats], float], seed: int, has_start: bool
) -> Callable[[Floats], float]:
    """Return `function` with a value above all earlier ones in place of inf.

    If the very first value is inf, random points are evaluated until one has a value. With `has_start`,
    `UndefinedStart` is then raised, so that the optimiser begins again at that point.
    """
    lowest = math.inf
    highest = -math.inf

    def finite(x: Floats) -> float:
        nonlocal lowest, highest
        value = function(x)
        if value == math.inf:
            if lowest == math.inf:
                point, lowest = _defined_point(objective, seed)
                if has_start:
                    raise UndefinedStart(point)
                highest = lowest
            return _above(lowest, highest)
        if value < lowest:
            lowest = value
        if value > highest:
            highest = value
        return value

    return finite


def _above(lowest: float, highest: float) -> float:
    """Return a value that lies clearly above the range of the values so far."""
    if highest > lowest:
        return highest + (highest - lowest)
    if highest != 0:
        return highest + abs(highest)
    return 1.0


def _defined_point(objective: Objective, seed: int) -> tuple[Floats, float]:
    """Return a random point at which f is finite, and its value. The end of the run ends the search."""
    rng = np.random.default_rng([seed, 2, objective.evaluations])
    while True:
        point = rng.uniform(objective.lower, objective.upper)
        value = objective(point)
        if value < math.inf:
            return point, value


def squeezed(value: float) -> float:
    """Return a finite value compressed to a size below 1e21, in the same order. Up to 1e18 it is kept."""
    if not LARGEST_UNSQUEEZED < abs(value) < math.inf:
        return value
    size = LARGEST_UNSQUEEZED * (1 + math.log(abs(value) / LARGEST_UNSQUEEZED) / 2)
    return math.copysign(size, value)


def finite_constraints(constraints: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Return `constraints` with twice the largest size seen so far in place of an infinite value."""
    largest = 1.0

    def finite(x: Floats) -> Floats:
        nonlocal largest
        values = constraints(x)
        sizes = np.abs(values)
        largest = float(sizes.max(where=sizes < math.inf, initial=largest))
        return np.minimum(np.maximum(values, -2 * largest), 2 * largest)

    return finite
