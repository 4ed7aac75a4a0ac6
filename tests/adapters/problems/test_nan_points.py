"""A point with a NaN coordinate counts as an evaluation, but is passed to no user's function."""

import math

import numpy as np
import pytest

import mscbench
from mscbench.adapters.problems.loading import loaded
from mscbench.suites.catalog import SUITES

BOX = [(-2, 2)] * 2
LOST = [math.nan, 0.0]


def strict(x):
    assert np.isfinite(x).all() and np.size(x)
    return np.sum(np.square(x), axis=0)


def two_limits(x):
    return [strict(x) - 9, x[0] - 9]


def wander(objective):
    assert objective(LOST) == math.inf
    assert objective([LOST, [1, 1], LOST]).tolist() == [math.inf, 2, math.inf]
    assert objective([LOST, LOST, [0, 0]]).tolist() == [math.inf] * 3  # the last is over budget
    assert (objective.evaluations, objective.best_point.tolist()) == (6, [1, 1])


KINDS = [
    {},
    {"vectorized": True},
    {"integrality": True},
    {"constraints": two_limits},
    {"constraints": two_limits, "vectorized": True},
]


@pytest.mark.parametrize("kind", [*KINDS, {"workers": map}])
def test_minimize_charges_the_point_and_hides_it(kind):
    counts = []

    def count(intermediate_result):
        counts.append(intermediate_result.nfev)

    found = mscbench.minimize(
        strict, BOX, budget=6, method=lambda objective: wander(objective), callback=count, **kind
    )
    assert (found.x.tolist(), found.fun, counts) == ([1, 1], 2, [1, 4, 6])


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_does_too(kind):
    wander(loaded(mscbench.Problem("p", strict, BOX, **kind), None).objective(6, None))


def test_a_bare_objective_does_too():
    wander(mscbench.Objective(lambda points: [float(strict(x)) for x in points], [-2, -2], [2, 2], 6))


def test_every_constraint_is_violated_there():
    objective = loaded(mscbench.Problem("p", strict, BOX, constraints=two_limits), None).objective(9, None)
    assert objective.constraints([LOST, [1, 1]]).tolist() == [[math.inf] * 2, [-7, -8]]
    assert objective.constraints(LOST).tolist() == [math.inf] * 2


@pytest.mark.parametrize("suite", ["cec2014", "cec2017", "cec2020", "cec2022", "bbob"])
def test_the_quick_ways_of_the_built_in_suites_give_inf(suite):
    points = np.where(np.eye(10), math.nan, 1.0)
    for problem in SUITES[suite].problems:
        objective = problem.load(10).objective(100, None)
        assert {*map(objective, points), *objective(points)} == {math.inf}, problem.name
