"""Each step of Phase 0 against a plain transcription of its definition."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.msc.basins import kept_basins
from mscbench.algorithms.msc.config import FEW_LARGE_BASINS, MANY_SMALL_BASINS
from mscbench.algorithms.msc.cutting import component_roots, cut_hubs, cut_long_edges, roots, select_phi
from mscbench.algorithms.msc.design import evaluate_design
from mscbench.algorithms.msc.tree import Tree, nearest_better_tree

from helpers import objective_of, rastrigin


def brute_tree(unit, values, cap):
    parent = np.full(len(unit), -1)
    length = np.zeros(len(unit))
    for i in range(len(unit)):
        squared = sum((unit[:, k] - unit[i, k]) ** 2 for k in range(unit.shape[1]))
        better = np.flatnonzero(values < values[i])
        if len(better):
            parent[i] = better[np.argmin(squared[better])]
            if np.sum(np.delete(squared, i) < squared[parent[i]]) >= cap:
                parent[i] = np.argmin(values)
            length[i] = np.sqrt(squared[parent[i]])
    return parent, length


def brute_roots(tree, phi, config):
    parent, length = tree
    edges = [i for i in range(len(parent)) if parent[i] >= 0]
    mean = np.mean(length[edges])
    kept = {i: parent[i] for i in edges if length[i] <= phi * mean}
    incoming = {}
    for child, above in kept.items():
        incoming.setdefault(above, []).append(length[child])
    for hub, lengths in incoming.items():
        if len(lengths) >= config.hub_indegree and length[hub] > config.hub_ratio * (
            sum(lengths) / len(lengths)
        ):
            kept.pop(hub, None)
    labels = []
    for point in range(len(parent)):
        while point in kept:
            point = kept[point]
        labels.append(point)
    return labels


def ladder(tree):
    lengths = tree.length[tree.parent >= 0]
    return np.sort(lengths)[::-1] / lengths.mean()


def brute_phi(tree, config):
    rungs = ladder(tree)
    for phi in (rungs[:-1] + rungs[1:]) / 2:
        if (
            np.sum(np.bincount(brute_roots(tree, phi, config)) >= config.min_basin_size)
            >= config.target_basins
        ):
            return phi
    return rungs[-1] / 2


@st.composite
def samples(draw, largest=80, ties=True):
    """Random points, or distinct points of a grid with few distinct values: ties of both kinds."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(8, largest))
    dimension = draw(st.sampled_from([1, 2, 3, 5, 7, 12]))
    if ties and draw(st.booleans()):
        unit = rng.permutation(np.unique(rng.integers(0, 16, (size, dimension)), axis=0)) / 16
        return unit, np.append([0.0, 1.0], rng.choice([0, 1, 2, 3, 4, np.inf], len(unit)))[: len(unit)]
    return rng.random((size, dimension)), rng.random(size)


configurations = st.builds(
    lambda **changes: dataclasses.replace(MANY_SMALL_BASINS, **changes),
    target_basins=st.integers(1, 12),
    min_basin_size=st.integers(1, 6),
    hub_ratio=st.floats(0.5, 3),
    hub_indegree=st.integers(1, 3),
)


@given(samples(largest=700), st.sampled_from([1, 3, 20, 256]))
def test_tree_equals_brute_force(sample, cap):
    parent, length = brute_tree(*sample, cap)
    tree = nearest_better_tree(*sample, cap)
    assert tree.parent.tolist() == parent.tolist()
    np.testing.assert_allclose(tree.length, length, rtol=1e-14)


def test_tree_tells_apart_distances_that_single_precision_cannot():
    unit = np.array([[0.5], [0.25 - 1e-12], [0.75]])
    assert nearest_better_tree(unit, np.array([2.0, 0.0, 1.0])).parent.tolist() == [2, -1, 1]


def test_a_full_sample_equals_brute_force_and_meets_the_cap():
    box = StandardBox(objective_of(lambda x: rastrigin(np.abs(x) - 3), 4, 4096, half_width=5))
    sample = evaluate_design(box, 4096, np.random.default_rng(0))
    capped = brute_tree(sample.unit, sample.values, 256)[0]
    assert sample.tree.parent.tolist() == capped.tolist()
    assert (capped != nearest_better_tree(sample.unit, sample.values, 4096).parent).any()
    assert select_phi(sample.tree, MANY_SMALL_BASINS) == brute_phi(sample.tree, MANY_SMALL_BASINS)


def test_the_design_is_a_new_scrambled_sobol_net_each_time():
    objective = objective_of(rastrigin, 3, 512)
    rng = np.random.default_rng(0)
    first, second = (evaluate_design(StandardBox(objective), 256, rng) for _ in range(2))
    for axis in range(3):
        assert sorted((first.unit[:, axis] * 256).astype(int)) == list(range(256))
    assert len({(int(x * 16), int(y * 16)) for x, y, _ in first.unit}) == 256
    assert not np.isin(first.points, second.points).any()
    assert first.values.tolist() == [rastrigin(x) for x in 200 * first.unit - 100]


def test_the_rules_on_a_worked_example():
    # 0 <-6- 1 <-1- {2, 3, 4}, and 1 <-11- 5. The mean length is 4.
    tree = Tree(np.array([-1, 0, 1, 1, 1, 1]), np.array([0, 6, 1, 1, 1, 11.0]))
    assert cut_long_edges(tree, 2.75).parent.tolist() == tree.parent.tolist()  # 11 > 11 is false
    assert cut_long_edges(tree, 2).parent.tolist() == [-1, 0, 1, 1, 1, -1]
    assert cut_hubs(tree, MANY_SMALL_BASINS).parent.tolist() == tree.parent.tolist()  # 6 < 2.498 * 3.5
    assert component_roots(tree, 2, MANY_SMALL_BASINS).tolist() == [0, 1, 1, 1, 1, 5]  # 6 > 2.498 * 1


@given(samples(), st.floats(0.1, 4), configurations)
def test_components_equal_brute_force(sample, phi, config):
    tree = nearest_better_tree(*sample)
    assert component_roots(tree, phi, config).tolist() == brute_roots(tree, phi, config)


def test_pointer_jumping_climbs_a_single_chain():
    assert roots(Tree(np.arange(-1, 999), np.ones(1000))).tolist() == [0] * 1000


@given(samples(), configurations)
def test_staircase_equals_brute_force(sample, config):
    tree = nearest_better_tree(*sample)
    assert select_phi(tree, config) == brute_phi(tree, config)


@given(samples(ties=False))
def test_lemma_each_rung_adds_one_component(sample):
    tree = nearest_better_tree(*sample)
    rungs = np.concatenate([[2 * ladder(tree)[0]], ladder(tree), [0]])
    counts = [len(set(roots(cut_long_edges(tree, phi)))) for phi in (rungs[:-1] + rungs[1:]) / 2]
    assert counts == list(range(1, len(tree.parent) + 1))


def test_an_unreachable_target_cuts_every_edge():
    rng = np.random.default_rng(0)
    tree = nearest_better_tree(rng.random((300, 2)), rng.random(300))
    phi = select_phi(tree, FEW_LARGE_BASINS)
    assert phi == pytest.approx(ladder(tree)[-1] / 2)
    assert kept_basins(component_roots(tree, phi, FEW_LARGE_BASINS), 2) == []


def test_a_constant_function_has_roots_only():
    tree = nearest_better_tree(np.random.default_rng(0).random((50, 2)), np.ones(50))
    assert set(tree.parent) == {-1}
    assert select_phi(tree, MANY_SMALL_BASINS) == 0


def test_basins_come_smallest_first_and_small_ones_are_dropped():
    basins = kept_basins(np.array([0, 0, 0, 3, 7, 5, 5, 7]), 2)
    assert [(root, members.tolist()) for root, members in basins] == [
        (5, [5, 6]),
        (7, [4, 7]),
        (0, [0, 1, 2]),
    ]
