"""A point with a NaN coordinate counts as an evaluation, but is passed to no user's function."""

import math

import numpy as np
import pytest

import mscbench
from mscbench.adapters.problems.evaluating.user_function import loaded
from mscbench.suites.catalog import SUITES

BOX = [(-2, 2)] * 2
LOST = [math.nan, 0.0]


def strict(x):
    assert np.isfinite(x).all() and np.size(x)
    return np.sum(np.square(x), axis=0)


def two_limits(x):
    return [strict(x) - 9, x[0] - 9]


def wander(objective):
    """Spend a budget of 6 on points with and without NaN, and return what the objective says."""
    return {
        "alone": objective(LOST),
        "in a batch": objective([LOST, [1, 1], LOST]).tolist(),
        "at the end": objective([LOST, LOST, [0, 0]]).tolist(),
        "evaluations": objective.evaluations,
        "best point": objective.best_point.tolist(),
    }


EXPECTED = {
    "alone": math.inf,
    "in a batch": [math.inf, 2, math.inf],
    "at the end": [math.inf] * 3,  # the last point is over budget
    "evaluations": 6,
    "best point": [1, 1],
}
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
    answers = []

    def count(intermediate_result):
        counts.append(intermediate_result.nfev)

    def solver(objective):
        answers.append(wander(objective))

    found = mscbench.minimize(strict, BOX, budget=6, method=solver, callback=count, **kind)
    assert answers == [EXPECTED]
    assert (found.x.tolist(), found.fun, counts) == ([1, 1], 2, [1, 4, 6])


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_does_too(kind):
    problem = mscbench.Problem("p", strict, BOX, **kind)
    assert wander(loaded(problem, None).objective(6, None)) == EXPECTED


def test_a_bare_objective_does_too():
    objective = mscbench.Objective(lambda points: [float(strict(x)) for x in points], [-2, -2], [2, 2], 6)
    assert wander(objective) == EXPECTED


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
