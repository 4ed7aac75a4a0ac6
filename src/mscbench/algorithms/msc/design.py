"""Phase 0, first step: the Sobol design and its values."""

import functools
from dataclasses import dataclass

import numpy as np

from mscbench.algorithms.box import HALF_WIDTH, WIDTH, StandardBox
from mscbench.algorithms.msc.sobol import scrambled_sobol
from mscbench.algorithms.msc.tree import Tree, nearest_better_tree
from mscbench.arrays import Floats


@dataclass(frozen=True)
class SobolSample:
    """The points of a Sobol design, with their values."""

    unit: Floats  # in the unit cube, where neighbours are measured
    points: Floats  # in the standard box
    values: Floats

    @functools.cached_property
    def tree(self) -> Tree:
        """Return the nearest-better tree. It is the same for both configurations, so they share it."""
        return nearest_better_tree(self.unit, self.values)

    def value_spread(self, ceiling: float = np.inf) -> float:
        """Return the gap from the best value to the lower quartile of the distinct values below `ceiling`.

        The huge values of a few corners do not affect a quartile.
        """
        distinct = np.unique(self.values[self.values < ceiling])
        if not len(distinct):
            return 0.0
        return float(np.quantile(distinct, 0.25) - distinct[0])


def to_unit_cube(point: Floats) -> Floats:
    return (point + HALF_WIDTH) / WIDTH


def evaluate_design(box: StandardBox, size: int, rng: np.random.Generator) -> SobolSample:
    """Return a freshly scrambled Sobol sample with its values. `size` is a power of two."""
    unit = scrambled_sobol(size, box.objective.dimension, rng)
    points = WIDTH * unit - HALF_WIDTH
    box.objective.signal_restart()
    return SobolSample(unit, points, np.array(box.evaluate(points)))
