import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mscbench.constrained import ConstrainedObjective, merit, violation_of

VALUES = st.floats(-1e300, 1e300)
VIOLATIONS = st.floats(1e-300, 1e300)


@given(VALUES, VALUES, VIOLATIONS, VIOLATIONS)
def test_one_value_puts_feasible_points_first_at_any_scale(first, second, slight, gross):
    (low, high), (slight, gross) = sorted([first, second]), sorted([slight, gross])
    assert merit(low, 0) <= merit(high, 0) < merit(high, slight) <= merit(low, gross) < math.inf
    assert merit(0, slight) < merit(0, slight * 1.0001)


def test_nan_is_violated():
    assert violation_of(np.array([-1.0, 2.0, 0.5])) == 2.5
    assert violation_of(np.array([-1.0, math.nan])) == math.inf


@pytest.fixture
def counted():
    seen = []

    def measure(points):
        for x in points:
            seen.append(x.tolist())
            yield x[0], np.array([1 - x[0]])

    return ConstrainedObjective(measure, [0], [9], 5, has_constraints=True), seen


@pytest.mark.parametrize("order", ["fg", "gf", "gfg", "ggf"])
def test_f_and_the_constraints_of_one_point_are_one_evaluation(counted, order):
    objective, seen = counted
    for call in order:
        (objective if call == "f" else objective.constraints)([0.5])
    assert (objective.evaluations, seen) == (1, [[0.5]])


def test_only_a_solver_that_asks_for_the_constraints_gets_f_at_an_infeasible_point(counted):
    objective, _ = counted
    assert objective([0.5]) > objective([9.0]) == 9
    assert objective.constraints([[0.25], [3.0]]).tolist() == [[0.75], [-2]]
    assert objective([0.25]) == 0.25
    assert (objective.best_point.tolist(), objective.history()[-1]) == ([3], (4, 3))
