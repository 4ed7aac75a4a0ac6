"""A few evaluations that tell whether slopes mean anything."""

import math
import statistics

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.grouping import ROUNDING
from mscbench.objective import Objective

LINES = 3
SHORT = 1e-3  # of a line's length
RUGGED = 10.0  # times the curvature over the whole line


def is_noisy(objective: Objective) -> bool:
    """By more than the rounding that a batch may change."""
    best = objective.best_value
    return best < math.inf and not math.isclose(objective(objective.best_point), best, rel_tol=ROUNDING)


def is_rugged(box: StandardBox, rng: np.random.Generator) -> bool:
    """Whether most random lines have steps, or bend far more over a short piece than as a whole."""
    return statistics.mode(_is_rugged_line(box, rng) for _ in range(LINES))


def _is_rugged_line(box: StandardBox, rng: np.random.Generator) -> bool:
    start, end = rng.uniform(-HALF_WIDTH, HALF_WIDTH, (2, box.objective.dimension))
    points = start + np.outer([0, SHORT / 2, SHORT, 0.5, 1], (end - start) / 2)
    first, second, third, middle, last = (value / 4 for value in box.evaluate(points))
    near, far = abs(first - 2 * second + third), abs(first - 2 * middle + last)
    return first == third < math.inf or near > RUGGED * SHORT**2 * far + ROUNDING * abs(first)
