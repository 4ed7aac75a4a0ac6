"""Tests of what the adapter of another library is told about equality constraints."""

import numpy as np
import pytest
from scipy import optimize

import mscbench
from mscbench.adapters.problems.evaluating.user_function import loaded
from mscbench.objectives.constrained import equalities_of

BOX = [(-9, 9)] * 3
LIMITS = [
    lambda x: [x[0] - 10, x[1] - 20],
    optimize.NonlinearConstraint(lambda x: x, [-np.inf, 5, -30], [40, 5, np.inf]),
    {"type": "eq", "fun": lambda x: [x[0] * x[2], x[2] - 7]},
]

EXPECTED = {"tolerance": 0.25, "residuals": [[-3, 3, -4], [np.inf] * 3], "inequalities": [-9, -18, -39, -33]}


def told_by(objective):
    values = objective.constraints([[1, 2, 3], [np.nan, 0, 0]])
    equalities = equalities_of(objective)
    return {
        "tolerance": equalities.tolerance,
        "residuals": equalities.residuals(values).tolist(),
        "inequalities": equalities.inequalities(values[0]).tolist(),
    }


@pytest.mark.parametrize("workers", [1, 2])
def test_minimize_tells_equalities_from_inequalities(workers):
    told = []

    def solver(objective):
        told.append(told_by(objective))

    settings = {"constraints": LIMITS, "equality_tolerance": 0.25, "budget": 3, "workers": workers}
    mscbench.minimize(sum, BOX, method=solver, **settings)
    assert told == [EXPECTED]


def test_a_problem_does_too():
    problem = mscbench.Problem("p", sum, BOX, constraints=LIMITS, equality_tolerance=0.25)
    assert told_by(loaded(problem, None).objective(3, None)) == EXPECTED
