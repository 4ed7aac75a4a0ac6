import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import mscbench
from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.catalog import KEYS
from mscbench.algorithms.plus.planning import portfolio
from mscbench.algorithms.plus.planning.account import Account
from mscbench.algorithms.plus.probing import Exactness, Texture, independent_groups, texture_of
from mscbench.algorithms.plus.searches.descent import Descent
from mscbench.algorithms.plus.searches.repertoire import BASINS, JSO, L_SRTDE, NL_SHADE, RDEX, Searches
from mscbench.algorithms.plus.solver import MscPlus
from mscbench.objectives.objective import Objective

from helpers import SEVEN, objective_of, rastrigin, sphere

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SWITCHES = ["descent", "groups", "cma", "basins", "evolution", "refinement"]


def solved(function, dimension, budget, seed=0, half_width=5.0, **options):
    objective = objective_of(function, dimension, budget, half_width)
    MscPlus(**options).run(objective, seed)
    return objective


def rotated(function, dimension, seed=0):
    matrix = stats.ortho_group.rvs(dimension, random_state=seed)
    return lambda x: function(matrix @ (x - 1.3))


def test_it_is_none_of_the_defaults():
    assert list(KEYS) == SEVEN
    assert "anatomy" in mscbench.minimize(sphere, [(-1, 1)] * 2, budget=300)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=9), st.integers(0, 99))
def test_the_groups_are_those_that_the_function_was_built_from(labels, seed):
    blocks = [np.flatnonzero(np.array(labels) == label) for label in set(labels)]

    def chains(x):
        # Only neighbours within a block interact.
        return sum(
            np.sum(np.sin(x[block][1:] * x[block][:-1] + 1)) + np.sum(x[block] ** 2) for block in blocks
        )

    objective = objective_of(chains, len(labels), 10_000, 5.0)
    rng = np.random.default_rng(seed)
    found = independent_groups(StandardBox(objective), rng.uniform(-100, 100, len(labels)), rng, Exactness())
    assert sorted(map(list, found)) == sorted(map(list, blocks))


def test_probing_a_function_without_groups_is_cheap():
    objective = objective_of(rotated(rastrigin, 30), 30, 10_000, 5.0)
    groups = independent_groups(StandardBox(objective), np.zeros(30), np.random.default_rng(0), Exactness())
    assert len(groups) == 1
    assert objective.evaluations == 2 * 30


@pytest.mark.parametrize("centre", [20.0, 130.0])
def test_the_descent_ends_where_scipys_does_also_on_a_bound(centre):
    matrix = np.random.default_rng(0).normal(size=(5, 5))

    def valley(x):
        return sphere(matrix @ (x - centre * np.array([1, 0.5, -1, 0, 0.2])))

    objective = objective_of(valley, 5, 3000)
    Descent(np.zeros(5), valley(np.zeros(5)), 20.0, Exactness()).run_while_promising(StandardBox(objective))
    expected = optimize.minimize(valley, np.zeros(5), bounds=[(-100, 100)] * 5, tol=1e-15)
    assert objective.best_point == pytest.approx(expected.x, abs=1e-3)
    assert objective.evaluations < 1000


@pytest.mark.parametrize(
    "function", [rotated(rastrigin, 3), pytest.param(lambda x: rastrigin(x - 1.3), marks=pytest.mark.slow)]
)
def test_the_scale_of_values_changes_no_step(function):
    def improvements_at_scale(factor):
        scaled = solved(lambda x: factor * (1 + function(x)), 3, 9000)
        return [(number, value / factor) for number, value in scaled.improvements]

    plain = improvements_at_scale(1.0)
    for factor in (2.0**-400, 2.0**-40, 2.0**400):
        assert improvements_at_scale(factor) == plain, factor


def test_the_scale_of_the_box_changes_no_step():
    function = rotated(rastrigin, 3)
    wide = solved(lambda x: function(x / 1024), 3, 9000, half_width=5.0 * 1024)
    assert wide.improvements == solved(function, 3, 9000).improvements


def test_no_search_tries_the_centre_of_the_box():
    bowl = rotated(sphere, 3)

    def needle(x):
        if np.abs(x).max() < 1e-3:
            return -1.0
        return bowl(x) ** 0.5

    assert all(solved(needle, 3, 7500, seed).best_value >= 0 for seed in range(2))


def test_the_line_searches_are_not_drawn_to_the_centre():
    def early_error(shift, seed):
        return solved(lambda x: rastrigin(x - shift), 4, 70, seed).best_value

    centred = [early_error(0.0, seed) for seed in range(30)]
    moved = [early_error(0.37, seed) for seed in range(30)]
    assert stats.mannwhitneyu(centred, moved, alternative="less").pvalue > 0.01


@settings(max_examples=40)
@given(st.integers(1, 6), st.integers(1, 2500), st.sampled_from([None, *SWITCHES]))
def test_any_budget_is_spent_exactly_and_within_the_box(dimension, budget, off):
    points = []

    def recorded(x):
        points.append(x)
        return rastrigin(x - 7)

    options = {name: name != off for name in SWITCHES}
    assert solved(recorded, dimension, budget, **options).evaluations == len(points) == budget
    assert np.abs(points).max() <= 5


@pytest.mark.parametrize("solver", [BASINS, JSO, L_SRTDE, NL_SHADE, RDEX])
def test_no_inner_solver_steps_over_a_wall_on_which_the_minimum_lies(solver):
    objective = objective_of(lambda x: sphere(x - 130), 4, 6000)
    Searches(objective, np.random.default_rng(0), may_descend=False).solve_with(solver, 6000)
    assert 99 < objective.best_point.min() <= objective.best_point.max() <= 100


@pytest.mark.parametrize("value", [0.0, 3.0, math.inf, math.nan, 1e308])
def test_a_constant_function_ends(value):
    assert solved(lambda _: value, 2, 6000).evaluations == 6000


def test_michalewicz():
    def michalewicz(x):
        return -np.sum(np.sin(x) * np.sin(np.arange(1, 6) * x**2 / np.pi) ** 20)

    for seed in range(5):
        settings = {"budget": 20_000, "seed": seed, "target": -4.687658}
        assert mscbench.minimize(michalewicz, [(0, np.pi)] * 5, method="msc-plus", **settings).nfev < 20_000


def test_a_sphere_takes_a_few_gradients():
    problem = mscbench.get_problem("bbob", 1, dimension=10)
    assert mscbench.get_solver("msc-plus", budget=100_000)(problem).nfev < 200


def test_a_start_is_descended_from():
    def well(x):
        return min(1.0, 1e4 * sphere(x - 2))

    found = mscbench.minimize(well, [(-5, 5)] * 6, x0=[2.001] * 6, budget=200, seed=0, method="msc-plus")
    assert found.fun < 1e-6


@pytest.mark.parametrize("dimension", [5, 10])
def test_one_per_cent_of_noise_does_not_stop_it(dimension):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        found = solved(
            lambda x, rng=rng: sphere(x - 1.3) * (1 + 0.01 * rng.normal()), dimension, 200 * dimension, seed
        )
        assert sphere(found.best_point - 1.3) < 1e-8


@pytest.mark.parametrize(
    ("function", "texture"),
    [
        (sphere, Texture.SMOOTH),
        (sum, Texture.SMOOTH),
        (lambda x: np.abs(x).sum(), Texture.SMOOTH),
        (rastrigin, Texture.RUGGED),
        (lambda x: sphere(np.rint(x)), Texture.RUGGED),
        (lambda x: sphere(x) + np.sin(500 * x).sum(), Texture.GRAINY),
    ],
)
def test_the_texture_is_mostly_told_rightly(function, texture):
    box = StandardBox(objective_of(rotated(function, 8), 8, 10_000, 5.0))
    found = [texture_of(box, np.random.default_rng(seed), Exactness()) for seed in range(20)]
    assert found.count(texture) >= 16


def test_the_search_that_makes_progress_gets_more_of_the_budget(monkeypatch):
    def spending(progressing):
        objective = Objective(lambda points: [-x[0] for x in points], [0], [10**5], 2000)
        run = portfolio.Portfolio(MscPlus(reward=8), objective, 0)
        run.accounts = {"descent": Account(1), "cma": Account(3)}

        def turn(name, left):
            objective([[10.0 * objective.evaluations * (name == progressing)]] * 10)

        objective([0.0])
        monkeypatch.setattr(run, "_take_turn", turn)
        run._take_turns(2000)
        return run.accounts["descent"].spent / run.accounts["cma"].spent

    assert [spending(name) for name in (None, "descent", "cma")] == pytest.approx(
        [1 / 3, 8 / 3, 1 / 24], rel=0.15
    )
