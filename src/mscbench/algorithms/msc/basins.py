"""Basins, and the start that each gives to a CMA-ES (Eq. 5 to 7)."""

import math
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.cma.engine import default_population
from mscbench.algorithms.msc.config import Configuration
from mscbench.arrays import Floats, Indices

MIN_SIGMA = 1.0


class Basin(NamedTuple):
    root: int  # the index of the basin's best point, since every edge leads to a better one
    members: Indices


def kept_basins(roots: Indices, min_size: int) -> list[Basin]:
    """Return the components of at least `min_size` points, smallest first; equal sizes go by root index."""
    sizes = np.bincount(roots)
    kept = np.flatnonzero(sizes >= min_size)
    return [
        Basin(int(root), np.flatnonzero(roots == root))
        for root in kept[np.argsort(sizes[kept], kind="stable")]
    ]


def initial_sigma(points: Floats, values: Floats, config: Configuration) -> float:
    """Return a restart's first step size, from the points and values of its basin (Eq. 5 and 6)."""
    size, dimension = points.shape
    elite = np.argsort(values, kind="stable")[: max(1, math.floor(config.elite_fraction * size))]
    spreads = _quantile(np.abs(points - points[elite].mean(axis=0)), 0.75)
    return max(float(_quantile(spreads, 0.5)) / config.divisor(dimension), MIN_SIGMA)


def _quantile(values: Floats, level: float) -> Floats:
    """Return `np.quantile(values, level, axis=0)` without its set-up, which outweighs a short restart."""
    ordered, position = np.sort(values, axis=0), level * (len(values) - 1)
    below, above = ordered[math.floor(position)], ordered[math.ceil(position)]
    return np.asarray(below + position % 1 * (above - below))


def population_size(basin_size: int, dimension: int, config: Configuration) -> int:
    """Return a restart's population (Eq. 7). It is never below the default, even if `max_population` is."""
    default = int(default_population(dimension))
    return max(default, min(math.ceil(config.population_fraction * basin_size), config.max_population))
