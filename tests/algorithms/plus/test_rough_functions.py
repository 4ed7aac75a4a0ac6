"""msc-plus on functions that are rounded, noisy or fail, and with several workers."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mscbench
from mscbench.algorithms.plus.probing.exactness import exactness_at

from helpers import sphere

pytestmark = pytest.mark.filterwarnings("ignore::mscbench.Caveat")
FAULTS = {
    "six digits": lambda value, rng: float(f"{value:g}"),
    "float32": lambda value, rng: float(np.float32(value)),
    "NaN": lambda value, rng: math.nan if rng.random() < 0.05 else value,
    "noise": lambda value, rng: value * (1 + 1e-6 * rng.normal()),
}


def solved(function, bounds, budget, seed, **keywords):
    return mscbench.minimize(function, bounds, budget=budget, seed=seed, method="msc-plus", **keywords)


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
    rng, x = np.random.default_rng(0), np.array([10.1, -20.2, 30.3])

    def evaluate(points):
        return [spoil(sphere(point), rng) for point in points]

    levels = [exactness_at(evaluate, x, evaluate([x])[0], 1e4, rng).level for _ in range(15)]
    assert np.median(levels) == pytest.approx(level, rel=0.4)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_valley_is_followed_to_its_end(fault):
    ends = [solved(with_fault(optimize.rosen, fault), [(-5, 5)] * 4, 2000, seed).x for seed in range(5)]
    assert np.median([optimize.rosen(x) for x in ends]) < 1e-8


@pytest.mark.parametrize("fault", FAULTS)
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


@pytest.mark.parametrize("constraints", [None, lambda x: sphere(x) - 2])
def test_four_workers_are_kept_busy(constraints):
    sizes = []

    def counting(call, points):
        sizes.append(len(points))
        return map(call, points)

    solved(
        optimize.rosen,
        [(-5, 5)] * 5,
        1500,
        0,
        workers=counting,
        options={"workers": 4},
        constraints=constraints,
    )
    assert sum(sizes) / sum(math.ceil(size / 4) for size in sizes) >= 3
