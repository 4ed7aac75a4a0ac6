"""Our CEC functions against minionpy's, bit for bit."""

import copy
import math
import sys

import ioh
import minionpy
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench.compiling.libm import half_power
from mscbench.suites.catalog import SUITES
from mscbench.suites.cec.data import OrganisersData
from mscbench.suites.cec.definitions import parts_of
from mscbench.suites.cec.suites import CEC_SUITES

from helpers import python


def every_cell():
    """Yield each suite and dimension. The largest take the same paths through the kernel as D = 30."""
    for suite in CEC_SUITES:
        for dimension in suite.budgets:
            if dimension > 30:
                yield pytest.param(suite.name, dimension, marks=pytest.mark.slow)
            else:
                yield pytest.param(suite.name, dimension)


def hard_points(suite, number, dimension, rng):
    centres = OrganisersData(suite, number, dimension, len(parts_of(suite, number))).shifts()
    near = [
        centre + 10.0**power * rng.normal(size=dimension) for centre in centres for power in range(-14, 2)
    ]
    spread = [
        rng.uniform(-size, size, (count, dimension))
        for size, count in ((100, 150), (1e3, 10), (1e6, 5), (1e17, 2))
    ]
    corners = rng.choice([-100.0, 100.0], (10, dimension))
    return np.vstack([centres, *near, *spread, corners, np.zeros(dimension), np.full(dimension, np.nan)])


@pytest.mark.skipif(sys.platform != "linux", reason="our bits are those of minionpy's build for Linux")
@pytest.mark.parametrize(("suite", "dimension"), list(every_cell()))
def test_every_value_is_minionpys(suite, dimension):
    rng = np.random.default_rng(dimension)
    for problem in SUITES[suite].problems:
        points = hard_points(suite, problem.number, dimension, rng)
        loaded = problem.load(dimension)
        expected = problem.load_uncompiled(dimension).evaluate(points)
        ours = loaded.evaluate
        in_batches = [value for part in np.split(points, [1, 3, 6, 10, 15, 32]) for value in ours(part)]
        one_by_one = [ours.of_point(x) for x in np.asfortranarray(points)]
        into_array = np.empty(len(points))
        assert math.isnan(ours.into_array(points, into_array))  # the last point is NaN
        for values in (
            ours(points),
            ours(points.tolist()),
            ours(np.asfortranarray(points)),
            in_batches,
            one_by_one,
            into_array,
        ):
            np.testing.assert_array_equal(values, expected, problem.name)
        assert abs(loaded.optimum_point).max() <= 100
        assert ours([loaded.optimum_point]) == [pytest.approx(problem.optimum, abs=1e-9)], problem.name


@numba.njit
def half_powers(numbers):
    return [half_power(x) for x in numbers]


def test_the_shortcut_for_a_root_has_the_bits_of_pow():
    rng = np.random.default_rng(0)
    numbers = np.concatenate(
        [rng.uniform(0, 500, 500_000), 10 ** rng.uniform(-320, 308, 500_000), [0, np.inf]]
    )
    assert half_powers(numbers) == [math.pow(x, 0.5) for x in numbers]


@given(
    st.lists(st.tuples(st.integers(0, 40), st.sampled_from([1e-6, 1.0, 50.0, 1e200])), max_size=8),
    st.integers(1, 150),
    st.sampled_from([None, 1e-3, 1e7]),
)
def test_the_shortcuts_of_the_objective_change_nothing(batches, budget, target):
    loaded = SUITES["cec2020"].problem(1).load(5)

    def story(function):
        objective = mscbench.Objective(
            function, loaded.lower, loaded.upper, budget, optimum=100, target=target
        )
        rng = np.random.default_rng(0)
        values = []
        for size, spread in batches:
            points = loaded.optimum_point + spread * rng.normal(size=(size, 5))
            if not objective.done:
                values.append(np.ravel(objective(points[0] if size == 1 else points)).tolist())
        return (
            values,
            objective.improvements,
            objective.evaluations,
            objective.done,
            str(objective.best_point),
        )

    assert story(loaded.evaluate) == story(lambda points: loaded.evaluate(points))


def test_odd_rows_are_converted_or_refused():
    function = SUITES["cec2020"].problem(1).load(5).evaluate
    expected = function(np.ones((1, 5)))
    assert (
        function([(1,) * 5])
        == function(np.ones((1, 5), dtype=int))
        == copy.deepcopy(function)([[1] * 5])
        == expected
    )
    for rows in ([[1.0] * 4], [[]], np.ones((2, 6)), [["a"] * 5]):
        with pytest.raises(ValueError):
            function(rows)


def test_an_ioh_problem_knows_its_optimum_and_ignores_minionpys_cache():
    problem = mscbench.get_problem("cec2017", 1, 10)
    minionpy.CEC2014Functions(1, 10)([[0.0] * 10])
    assert problem(problem.optimum.x) == problem.optimum.y == 100


def test_reading_logs_compiles_nothing(tmp_path):
    problem = mscbench.get_problem("cec2017", 5, 10)
    logger = ioh.logger.Analyzer(root=str(tmp_path))
    problem.attach_logger(logger)
    problem([1.0] * 10)
    problem.reset()
    logger.close()
    program = (
        "import sys; from mscbench.analysis import *; by_class(load('.')); print('numba' in sys.modules)"
    )
    assert python("-c", program, cwd=tmp_path).stdout.split() == ["False"]
