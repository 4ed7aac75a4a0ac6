"""msc-plus on functions that are rounded, noisy or fail, and with several workers."""

import contextlib
import math

import numpy as np
import pytest
from scipy import optimize, stats

import mscbench
from mscbench.algorithms.box import StandardBox
from mscbench.algorithms.plus.planning.portfolio import Portfolio
from mscbench.algorithms.plus.probing import Exactness, exactness_at, independent_groups, regrouped
from mscbench.algorithms.plus.solver import MscPlus
from mscbench.objectives.objective import Objective, RunFinished

from helpers import expecting, sphere

may_be_noisy = expecting("the function is noisy, so the best points were evaluated again")
FAULTS = {
    "six digits": lambda value, rng: float(f"{value:g}"),
    "float32": lambda value, rng: float(np.float32(value)),
    "NaN": lambda value, rng: math.nan if rng.random() < 0.05 else value,
    "noise": lambda value, rng: value * (1 + 1e-6 * rng.normal()),
}


def solved(function, bounds, budget, seed, **keywords):
    return mscbench.minimize(function, bounds, budget=budget, seed=seed, method="msc-plus", **keywords)


def rosenbrock(x):
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def with_fault(function, fault):
    rng = np.random.default_rng(0)
    return lambda x: FAULTS[fault](function(x), rng)


@pytest.mark.parametrize(
    ("spoil", "level"),
    [
        (lambda value, rng: value, 0),
        (lambda value, rng: value + 1e-3 * rng.normal(), 1e-3),
        (lambda value, rng: round(value, 2), 0.01 / math.sqrt(12)),
    ],
)
def test_the_measured_error_is_the_one_put_in(spoil, level):
    rng = np.random.default_rng(0)
    x = np.array([10.1, -20.2, 30.3])

    def evaluate(points):
        return [spoil(sphere(point), rng) for point in points]

    levels = [exactness_at(evaluate, x, evaluate([x])[0], 1e4, rng).level for _ in range(15)]
    assert np.median(levels) == pytest.approx(level, rel=0.4)


@pytest.mark.parametrize("fault", FAULTS)
@may_be_noisy
def test_a_valley_is_followed_to_its_end(fault):
    ends = [solved(with_fault(rosenbrock, fault), [(-5, 5)] * 4, 2000, seed).x for seed in range(5)]
    assert np.median([rosenbrock(x) for x in ends]) < 1e-8


@pytest.mark.parametrize("fault", FAULTS)
@may_be_noisy
def test_so_is_a_constraint(fault):
    function = with_fault(lambda x: sphere(x - 2), fault)
    ends = [
        solved(function, [(-5, 5)] * 6, 600, seed, constraints=lambda x: sphere(x) - 6).x for seed in range(5)
    ]
    assert np.median([sphere(x - 2) for x in ends]) == pytest.approx(6, abs=1e-3)


def test_an_error_that_does_not_fall_with_f_is_no_worse_than_for_cma_es():
    axes = stats.ortho_group.rvs(4, random_state=0)

    def ellipsoid(x):
        return 10.0 ** np.arange(4) @ (axes @ (x - 1.1)) ** 2

    def median_error(method):
        ends = [
            mscbench.minimize(
                lambda x: round(ellipsoid(x), 2), [(-5, 5)] * 4, budget=1200, seed=seed, method=method
            ).x
            for seed in range(7)
        ]
        return np.median([ellipsoid(x) for x in ends])

    assert median_error("msc-plus") < 2 * median_error("bipop-cma-es")


@pytest.mark.parametrize("fault", ["six digits", pytest.param("noise", marks=pytest.mark.slow)])
@may_be_noisy
def test_a_smooth_function_is_not_taken_for_a_rugged_one(fault):
    weights = np.logspace(0, 3, 6)

    def lowest_value_seen(seed):
        axes = stats.ortho_group.rvs(6, random_state=seed)
        function = with_fault(lambda x: weights @ (axes @ (x - 30)) ** 2, fault)
        seen = []

        def recorded(x):
            seen.append(function(x))
            return seen[-1]

        solved(recorded, [(-100, 100)] * 6, 300, seed)
        return min(seen)

    for seed in range(40):
        assert lowest_value_seen(seed) < 1e-8, seed


def test_plateaus_that_get_finer_are_not_taken_for_noise():
    weights = np.logspace(0, 2, 8)

    def stairs(x):
        z = x - 1.3
        return 100 + weights @ np.where(np.abs(z) > 0.5, np.round(z), np.round(z, 1)) ** 2

    axes = stats.ortho_group.rvs(8, random_state=0)
    ends = [solved(lambda x: stairs(axes @ x), [(-5, 5)] * 8, 6000, seed).fun for seed in range(7)]
    assert np.median(ends) == 100


def test_variables_that_a_penalty_ties_together_near_the_minimum_are_not_searched_apart():
    def penalised(x):
        return sphere(x - 1) + x[0] * x[1] + 50 * max(0, 1 - np.abs(x - 1).sum())

    box = StandardBox(Objective(lambda rows: list(map(penalised, rows)), [-9] * 6, [9] * 6, 999))
    rng = np.random.default_rng(0)
    far_out = independent_groups(box, np.full(6, -50.0), rng, Exactness())
    assert sorted(map(len, far_out)) == [1, 1, 1, 1, 2]
    assert len(regrouped(box, box.from_problem(np.ones(6)), far_out, rng, Exactness())) == 1


@pytest.mark.parametrize("has_kinks", [True, False])
def test_a_large_population_comes_early_where_descents_stall_at_kinks(has_kinks):
    axes = stats.ortho_group.rvs(10, random_state=0)

    def function(rows):
        turned = np.abs((np.asarray(rows) - 1) @ axes)
        return (100 + (turned.max(axis=1) if has_kinks else turned**2 @ np.arange(1, 11))).tolist()

    run = Portfolio(MscPlus(), Objective(function, [-5] * 10, [5] * 10, 9000), 0)
    with contextlib.suppress(RunFinished):
        run.run()
    assert (run.accounts["large"].turns > 0) == has_kinks


def test_a_constant_penalty_is_left():
    def penalised(x):
        value = sphere(x - 1.3)
        if value < 12:
            return value
        return 1e10

    assert max(solved(penalised, [(-5, 5)] * 5, 1500, seed, target=1e-6).fun for seed in range(12)) < 1e-6


def test_one_nan_may_stand_for_all_constraints():
    def failing(x):
        return (math.nan, math.nan) if x[0] > 3 else (sphere(x), 1 - x[:2])

    for seed in range(6):
        assert solved(failing, [(-5, 5)] * 3, 600, seed, constraints=True).fun == pytest.approx(2)


def test_a_function_may_be_undefined_on_a_bound():
    weights = np.linspace(0, 12, 6)
    with np.errstate(all="ignore"):
        found = solved(
            lambda x: x @ (weights + np.log(x)),
            [(0, 1)] * 6,
            1500,
            0,
            constraints=optimize.LinearConstraint([1] * 6, 1, 1),
        )
    assert found.fun == pytest.approx(-math.log(np.exp(-weights).sum()), abs=1e-3)


@pytest.mark.parametrize("top", [1e3, 1e6, 1e9])
def test_a_whole_number_is_found_in_a_wide_range(top):
    found = solved(
        lambda x: sphere(x - [0.37 * top, 0]), [(0, top), (-2, 2)], 3000, 0, integrality=[True, False]
    )
    assert found.fun < 1e-6


@pytest.mark.parametrize("kind", [{}, {"constraints": lambda x: sphere(x) - 2}, {"integrality": [True] * 5}])
def test_four_workers_are_kept_busy(kind):
    sizes = []

    def counting(call, points):
        sizes.append(len(points))
        return map(call, points)

    solved(rosenbrock, [(-5, 5)] * 5, 1500, 0, workers=counting, options={"workers": 4}, **kind)
    assert sum(sizes) / sum(math.ceil(size / 4) for size in sizes) >= 3
