"""A few evaluations that tell whether the function's slopes can guide a search."""

import enum
import math
import statistics

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, StandardBox
from mscbench.algorithms.plus.probing.grouping import ROUNDING
from mscbench.objectives.objective import Objective

LINES = 5
SHORT = 1e-3  # the short piece, as a share of a line's length
RUGGED, GRAINY = 10.0, 2000.0  # the short piece's curvature over that of the whole line


class Texture(enum.IntEnum):
    """How the function behaves over short distances."""

    SMOOTH = 0
    RUGGED = 1  # it has steps, or waves that a population can tell apart
    GRAINY = 2  # its ripples are so fine that they act as noise


def is_noisy(objective: Objective) -> bool:
    """Whether the best point gives another value when it is evaluated again.

    A difference of mere rounding does not count, since a function may round otherwise in a batch.
    """
    best = objective.best_value
    return best < math.inf and not math.isclose(objective(objective.best_point), best, rel_tol=ROUNDING)


def texture_of(box: StandardBox, rng: np.random.Generator) -> Texture:
    """Return the texture, by how much more f bends on short pieces of random lines than on the whole."""
    return statistics.median_low(_texture_of_a_line(box, rng) for _ in range(LINES))


def _texture_of_a_line(box: StandardBox, rng: np.random.Generator) -> Texture:
    start, end = rng.uniform(-HALF_WIDTH, HALF_WIDTH, (2, box.objective.dimension))
    points = start + np.outer([0, SHORT / 2, SHORT, 0.5, 1], (end - start) / 2)
    first, second, third, middle, last = (value / 4 for value in box.evaluate(points))
    near = abs(first - 2 * second + third) - ROUNDING * abs(first)
    far = SHORT**2 * abs(first - 2 * middle + last)
    if near > GRAINY * far:
        return Texture.GRAINY
    return Texture.RUGGED if near > RUGGED * far or first == third < math.inf else Texture.SMOOTH
