"""The nearest-better tree (Eq. 1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import inner_kernel, kernel, span

NEIGHBOUR_CAP = 256
ROOT = -1
TILE = 256  # points whose coordinates stay in the processor's first cache
STRIDE = 5  # coordinates per pass over a tile
SLACK = 1e-6  # per coordinate: well above what single precision loses of a squared distance


class Tree(NamedTuple):
    """The better point that each sample point is joined to, and the length of that edge."""

    parent: Indices  # ROOT where no point is better: with tied best values there are several roots
    length: Floats

    def mean_length(self) -> float:
        edges = self.length[self.parent != ROOT]
        if not len(edges):
            return 0.0
        return float(edges.mean())


class _Scan(NamedTuple):
    """The sample sorted by value, with what is known so far of each point's neighbours.

    Distances in single precision sift the pairs, and those in double precision decide.
    """

    rows: Floats  # the points
    columns: NDArray[np.float32]  # their transpose, padded with zeros to a multiple of STRIDE
    order: Indices  # each point's index in the unsorted sample
    better_count: Indices  # how many points have a lower value
    nearest: Indices  # the nearest better point, as an index in the unsorted sample
    reach: Floats  # squared distance to `nearest`
    loose_reach: NDArray[np.float32]  # `reach` and some slack for rounding
    maybe_nearer: NDArray[np.int32]  # never fewer than the points within `reach`
    tile: NDArray[np.float32]  # working memory


def nearest_better_tree(unit: Floats, values: Floats, cap: int = NEIGHBOUR_CAP) -> Tree:
    """Join each point to its nearest better one, or to the best if `cap` other points are nearer."""
    size, dimension = unit.shape
    order = np.argsort(values, kind="stable").astype(np.int64)
    rows = unit[order]
    better_count = np.searchsorted(values[order], values[order]).astype(np.int64)
    scan = _Scan(
        rows=rows,
        columns=np.zeros((dimension + -dimension % STRIDE, size), dtype=np.float32),
        order=order,
        better_count=better_count,
        nearest=np.full(size, ROOT, dtype=np.int64),
        reach=np.full(size, np.inf),
        loose_reach=np.full(size, np.inf, dtype=np.float32),
        maybe_nearer=(np.arange(size) - better_count).astype(np.int32),  # ties that the scan does not count
        tile=np.empty(TILE, dtype=np.float32),
    )
    scan.columns[:dimension] = rows.T
    _find_edges(scan, cap)
    parent = np.empty(size, dtype=np.int64)
    squared = np.empty(size)
    parent[order] = scan.nearest
    squared[order] = scan.reach
    return Tree(parent, np.where(parent == ROOT, 0.0, np.sqrt(squared)))


@inner_kernel
def squared_distance(first: Floats, i: int, second: Floats, j: int) -> float:
    """Return the squared distance between row `i` of `first` and row `j` of `second`."""
    total = 0.0
    for k in range(first.shape[1]):
        total += (first[i, k] - second[j, k]) ** 2
    return total


@kernel
def _find_edges(scan: _Scan, cap: int) -> None:
    _scan_pairs(scan)
    _fall_back_beyond_cap(scan, cap)


@inner_kernel
def _scan_pairs(scan: _Scan) -> None:
    """Find each point's nearest better one and count the points nearer than that, in one pass.

    When the pair i > j is met, j's edge is already final, so one distance serves both as a candidate edge
    for i and as a possibly nearer point for j.
    """
    rows, columns, order, better_count, nearest, reach, loose_reach, maybe_nearer, tile = scan
    size, dimension = rows.shape
    for start in range(0, size, TILE):
        for i in range(start + 1, size):
            count = min(TILE, i - start)
            _rough_distances(columns, i, start, count, tile)
            bound = loose_reach[i]
            has_candidate = False
            for j in span(start, start + count):
                distance = tile[j - np.uint64(start)]
                maybe_nearer[j] += np.int32(distance <= loose_reach[j])
                has_candidate |= distance <= bound
            if not has_candidate:
                continue
            for j in range(min(count, better_count[i] - start)):
                if tile[j] <= bound:
                    exact = squared_distance(rows, i, rows, start + j)
                    if exact < reach[i] or (exact == reach[i] and order[start + j] < nearest[i]):
                        reach[i] = exact
                        nearest[i] = order[start + j]
                        loose_reach[i] = bound = np.float32(exact + SLACK * dimension * (1 + exact))


@inner_kernel
def _rough_distances(
    columns: NDArray[np.float32], i: int, start: int, count: int, tile: NDArray[np.float32]
) -> None:
    """Write into `tile` the squared distances from point `i` to `count` points from `start` on."""
    for group in range(len(columns) // STRIDE):
        k = group * STRIDE
        a = columns[k, i]
        b = columns[k + 1, i]
        c = columns[k + 2, i]
        d = columns[k + 3, i]
        e = columns[k + 4, i]
        for j in span(start, start + count):
            u = columns[k, j] - a
            v = columns[k + 1, j] - b
            w = columns[k + 2, j] - c
            x = columns[k + 3, j] - d
            y = columns[k + 4, j] - e
            slot = j - np.uint64(start)
            earlier = tile[slot] if group else np.float32(0)
            tile[slot] = (u * u + v * v) + (w * w + x * x) + (y * y + earlier)


@inner_kernel
def _fall_back_beyond_cap(scan: _Scan, cap: int) -> None:
    """Join a point to the best one if at least `cap` points are nearer than its nearest better one."""
    rows = scan.rows
    reach = scan.reach
    for i in range(len(rows)):
        if scan.nearest[i] == ROOT or scan.maybe_nearer[i] < cap:
            continue
        nearer = 0
        for j in range(len(rows)):
            nearer += j != i and squared_distance(rows, i, rows, j) < reach[i]
            if nearer >= cap:
                scan.nearest[i] = scan.order[0]
                reach[i] = squared_distance(rows, i, rows, 0)
                break
