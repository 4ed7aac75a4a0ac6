"""Which basin a point belongs to, and which basins are exhausted (section 2.4)."""

from collections import Counter

import numpy as np

from mscbench.algorithms.msc.basins import Basin
from mscbench.algorithms.msc.design import to_unit_cube
from mscbench.algorithms.msc.tree import squared_distance
from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import kernel

CONVERGENCES_TO_EXCLUDE = 2


class Tracker:
    """A count of the restarts of one cycle that have converged into each basin."""

    def __init__(self, unit: Floats, basins: list[Basin], voters: int) -> None:
        members = np.concatenate([basin.members for basin in basins])
        self._points = unit[members]
        self._roots = np.repeat([basin.root for basin in basins], [len(basin.members) for basin in basins])
        self._voters = min(voters, len(members))
        self._convergences: Counter[int] = Counter()
        self._excluded: set[int] = set()

    def vote(self, point: Floats) -> int:
        """Return the root that most of the nearest points in basins have. A tie goes to the lowest."""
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
                nearest[slot], distances[slot] = nearest[slot - 1], distances[slot - 1]
                slot -= 1
            nearest[slot], distances[slot] = i, distance
