"""Cutting the tree into components: the two rules (Eq. 2 and 3) and pointer jumping."""

import numpy as np

from mscbench.algorithms.msc.config import Configuration
from mscbench.algorithms.msc.tree import ROOT, Tree
from mscbench.arrays import Indices


def cut_long_edges(tree: Tree, phi: float) -> Tree:
    """Return the tree without the edges longer than `phi` times the mean (Rule 1, Eq. 2)."""
    return Tree(np.where(tree.length > phi * tree.mean_length(), ROOT, tree.parent), tree.length)


def cut_hubs(tree: Tree, config: Configuration) -> Tree:
    """Return the tree without the hubs' own edges where those are long (Rule 2, Eq. 3).

    A hub is a point to which many edges lead. All are judged on the same tree, the one that Rule 1 left.
    """
    linked, size = tree.parent != ROOT, len(tree.parent)
    indegree = np.bincount(tree.parent[linked], minlength=size)
    incoming = np.bincount(tree.parent[linked], weights=tree.length[linked], minlength=size)
    is_far = tree.length > config.hub_ratio * (incoming / np.maximum(indegree, 1))
    return Tree(np.where((indegree >= config.hub_indegree) & is_far, ROOT, tree.parent), tree.length)


def roots(tree: Tree) -> Indices:
    """Return each point's root, by squaring the parent map until it stands still."""
    jump = np.where(tree.parent == ROOT, np.arange(len(tree.parent)), tree.parent)
    while not np.array_equal(further := jump[jump], jump):
        jump = further
    return jump


def component_roots(tree: Tree, phi: float, config: Configuration) -> Indices:
    return roots(cut_hubs(cut_long_edges(tree, phi), config))
