"""Cutting the tree into basins: the two rules (Eq. 2 and 3), and the choice of their threshold φ.

φ is chosen by a staircase (section 2.3, Algorithm 2). Its ladder is the list of the edges' lengths over their
mean, longest first. A basin is useful if it has at least `min_basin_size` points.
"""

from typing import NamedTuple

import numpy as np

from mscbench.algorithms.msc.config import Configuration
from mscbench.algorithms.msc.tree import ROOT, Tree
from mscbench.arrays import Floats, Indices
from mscbench.compiling.jit import inner_kernel, kernel


def cut_long_edges(tree: Tree, phi: float) -> Tree:
    """Return the tree without the edges longer than `phi` times the mean (Rule 1, Eq. 2)."""
    return Tree(np.where(tree.length > phi * tree.mean_length(), ROOT, tree.parent), tree.length)


def cut_hubs(tree: Tree, config: Configuration) -> Tree:
    """Return the tree without the hubs' own edges where those are long (Rule 2, Eq. 3).

    A hub is a point to which many edges lead. All are judged on the same tree, the one that Rule 1 left.
    """
    linked = tree.parent != ROOT
    size = len(tree.parent)
    indegree = np.bincount(tree.parent[linked], minlength=size)
    incoming = np.bincount(tree.parent[linked], weights=tree.length[linked], minlength=size)
    is_far = tree.length > config.hub_ratio * (incoming / np.maximum(indegree, 1))
    return Tree(np.where((indegree >= config.hub_indegree) & is_far, ROOT, tree.parent), tree.length)


def roots(tree: Tree) -> Indices:
    """Return each point's root, by squaring the parent map until it stands still."""
    jump = np.where(tree.parent == ROOT, np.arange(len(tree.parent)), tree.parent)
    while True:
        further = jump[jump]
        if np.array_equal(further, jump):
            return jump
        jump = further


def component_roots(tree: Tree, phi: float, config: Configuration) -> Indices:
    """Return each point's root, once both rules have cut the tree."""
    return roots(cut_hubs(cut_long_edges(tree, phi), config))


class _Forest(NamedTuple):
    """The tree as both cutting rules (Eq. 2 and 3) leave it, kept up to date edge by edge."""

    parent: Indices
    length: Floats
    children: Indices  # grouped by parent
    first_child: Indices  # where each point's group begins in `children`
    too_long: Indices  # 1 once Rule 1 has cut the point's edge
    linked: Indices  # 1 while neither rule cuts it
    size: Indices  # the points whose linked edges lead to this one, itself included
    min_size: int
    hub_indegree: int
    hub_ratio: float


def select_phi(tree: Tree, config: Configuration) -> float:
    """Return the largest midpoint of the ladder (Eq. 4) that leaves enough useful basins.

    If none does, return half the lowest rung, which cuts every edge.
    """
    mean = tree.mean_length()
    if mean == 0:
        return 0.0
    edges = np.flatnonzero(tree.parent != ROOT).astype(np.int64)
    longest_first = edges[np.argsort(-tree.length[edges], kind="stable")]
    ladder = tree.length[longest_first] / mean
    midpoints = (ladder[:-1] + ladder[1:]) / 2
    forest = _unlinked_forest(tree, edges, config)
    step = _first_success(forest, longest_first, midpoints * mean, config.target_basins)
    if step < 0:
        return float(ladder[-1] / 2)
    return float(midpoints[step])


def _unlinked_forest(tree: Tree, edges: Indices, config: Configuration) -> _Forest:
    """Return the forest in which no edge is linked yet. `edges` are the points that have a parent."""
    size = len(tree.parent)
    children = edges[np.argsort(tree.parent[edges], kind="stable")]
    return _Forest(
        parent=tree.parent,
        length=tree.length,
        children=children,
        first_child=np.searchsorted(tree.parent[children], np.arange(size + 1)).astype(np.int64),
        too_long=np.zeros(size, dtype=np.int64),
        linked=np.zeros(size, dtype=np.int64),
        size=np.ones(size, dtype=np.int64),
        min_size=config.min_basin_size,
        hub_indegree=config.hub_indegree,
        hub_ratio=float(config.hub_ratio),
    )


@kernel
def _first_success(forest: _Forest, longest_first: Indices, thresholds: Floats, target: int) -> int:
    """Return the index of the first threshold that leaves `target` useful basins, or -1.

    A cut changes Rule 2 only at the edge's upper end, so each step down the ladder is local.
    """
    useful = 0
    if forest.min_size <= 1:
        useful = len(forest.parent)  # while nothing is linked, each point is a basin
    for point in longest_first:
        useful += _apply_rules(forest, point)
    cut = 0
    for step in range(len(thresholds)):
        while cut < len(longest_first) and forest.length[longest_first[cut]] > thresholds[step]:
            point = longest_first[cut]
            forest.too_long[point] = 1
            useful += _apply_rules(forest, point) + _apply_rules(forest, forest.parent[point])
            cut += 1
        if useful >= target:
            return step
    return -1


@inner_kernel
def _apply_rules(forest: _Forest, point: int) -> int:
    """Link or cut the point's edge as the rules now demand; return the change in useful basins."""
    keep = forest.parent[point] != ROOT and not forest.too_long[point]
    if keep:
        indegree = 0
        incoming = 0.0
        for slot in range(forest.first_child[point], forest.first_child[point + 1]):
            if not forest.too_long[forest.children[slot]]:
                indegree += 1
                incoming += forest.length[forest.children[slot]]
        if indegree >= forest.hub_indegree:
            keep = forest.length[point] <= forest.hub_ratio * (incoming / indegree)
    direction = int(keep) - forest.linked[point]  # 1 to link, -1 to cut
    if direction == 0:
        return 0
    forest.linked[point] += direction
    branch = forest.size[point]
    top = forest.parent[point]
    while forest.linked[top]:
        forest.size[top] += direction * branch
        top = forest.parent[top]
    before = forest.size[top]
    forest.size[top] += direction * branch
    was_useful = int(before >= forest.min_size)
    is_useful = int(forest.size[top] >= forest.min_size)
    branch_is_useful = int(branch >= forest.min_size)
    return int(is_useful - was_useful - direction * branch_is_useful)
