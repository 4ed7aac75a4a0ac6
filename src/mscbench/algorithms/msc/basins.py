"""Basins: the start that each gives to a CMA-ES (Eq. 5 to 7), and which are exhausted (section 2.4)."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.cma.engine import default_population
from mscbench.algorithms.msc.config import Configuration
from mscbench.algorithms.msc.design import to_unit_cube
from mscbench.algorithms.msc.tree import squared_distance
from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import kernel

MIN_SIGMA = 1.0

CONVERGENCES_TO_EXCLUDE = 2


class Basin(NamedTuple):
    root: int  # the index of the basin's best point, since every edge leads to a better one
    members: Indices


def kept_basins(roots: Indices, min_size: int) -> list[Basin]:
    """Return the components of at least `min_size` points, smallest first; equal sizes go by root index."""
    sizes = np.bincount(roots)
    kept = np.flatnonzero(sizes >= min_size)
    smallest_first = kept[np.argsort(sizes[kept], kind="stable")]
    return [Basin(int(root), np.flatnonzero(roots == root)) for root in smallest_first]


def initial_sigma(points: Floats, values: Floats, config: Configuration) -> float:
    """Return a restart's first step size, from the points and values of its basin (Eq. 5 and 6)."""
    size, dimension = points.shape
    elite_size = max(1, math.floor(config.elite_fraction * size))
    elite = np.argsort(values, kind="stable")[:elite_size]
    centre = points[elite].mean(axis=0)
    spreads = _quantile(np.abs(points - centre), 0.75)
    width = float(_quantile(spreads, 0.5))
    return max(width / config.divisor(dimension), MIN_SIGMA)


def _quantile(values: Floats, level: float) -> Floats:
    """Return `np.quantile(values, level, axis=0)` without its set-up, which outweighs a short restart."""
    ordered = np.sort(values, axis=0)
    position = level * (len(values) - 1)
    below = ordered[math.floor(position)]
    above = ordered[math.ceil(position)]
    return np.asarray(below + position % 1 * (above - below))


def population_size(basin_size: int, dimension: int, config: Configuration) -> int:
    """Return a restart's population (Eq. 7). It is never below the default, even if `max_population` is."""
    default = int(default_population(dimension))
    return max(default, min(math.ceil(config.population_fraction * basin_size), config.max_population))


class ConvergenceTracker:
    """A count of the restarts of one cycle that have converged into each basin."""

    def __init__(self, unit: Floats, basins: list[Basin], voters: int) -> None:
        members = np.concatenate([basin.members for basin in basins])
        self._points = unit[members]
        self._roots = np.repeat([basin.root for basin in basins], [len(basin.members) for basin in basins])
        self._voters = min(voters, len(members))
        self._convergences: Counter[int] = Counter()
        self._excluded: set[int] = set()

    def vote(self, point: Floats) -> int:
        """Return the root of the basin that `point` is in, by a vote of the nearest points in basins.

        A tie goes to the lowest root.
        """
        nearest = np.zeros(self._voters, dtype=np.int64)
        _find_nearest(self._points, to_unit_cube(point)[None], nearest, np.full(self._voters, np.inf))
        votes = sorted(self._roots[nearest].tolist())
        return int(max(votes, key=votes.count))

    def is_excluded(self, point: Floats) -> bool:
        return bool(self._excluded) and self.vote(point) in self._excluded

    def converged_at(self, point: Floats) -> int:
        """Count a restart that has ended at `point`, and return the root of the basin that it is in."""
        root = self.vote(point)
        self._convergences[root] += 1
        if self._convergences[root] >= CONVERGENCES_TO_EXCLUDE:
            self._excluded.add(root)
        return root


@kernel
def _find_nearest(points: Floats, query: Floats, nearest: Indices, distances: Floats) -> None:
    """Fill `nearest` and `distances` for the points nearest to `query`, in order.

    They are found by insertion, since a cycle asks too seldom to repay a k-d tree.
    """
    for i in range(len(points)):
        distance = squared_distance(points, i, query, 0)
        slot = len(nearest) - 1
        if distance < distances[slot]:
            while slot > 0 and distance < distances[slot - 1]:
                nearest[slot] = nearest[slot - 1]
                distances[slot] = distances[slot - 1]
                slot -= 1
            nearest[slot] = i
            distances[slot] = distance
