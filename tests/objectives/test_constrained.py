import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mscbench.objectives import constrained
from mscbench.objectives.constrained import ConstrainedObjective, merit, violation_of
from mscbench.objectives.objective import RunFinished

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


def plain_objective(budget):
    return ConstrainedObjective(
        lambda points: ((x[0], -x) for x in points), [0], [9], budget, has_constraints=True
    )


@pytest.mark.parametrize("size", [3, 7, 25])
@pytest.mark.parametrize("order", ["fg", "gf"])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_no_recent_point_is_charged_twice_when_the_memory_is_full(monkeypatch, size, order, one_by_one):
    monkeypatch.setattr(constrained, "REMEMBERED", 10)
    objective = plain_objective(1000)
    first, second = ({"f": objective, "g": objective.constraints}[call] for call in order)
    for points in np.random.default_rng(0).uniform(0, 9, (8, size, 1)):
        first(points)
        for part in points if one_by_one else [points]:
            second(part)
    assert objective.evaluations == 8 * size and len(objective._known) <= 10 + size


def test_points_are_remembered_before_the_first_ask_for_constraints():
    objective = plain_objective(9)
    for call in (objective, objective.constraints):
        call([1.0])
        call([2.0])
    assert objective.evaluations == 2


def test_a_solver_that_is_stuck_on_one_point_spends_its_budget(monkeypatch):
    monkeypatch.setattr(constrained, "MAX_FREE_CALLS", 50)
    objective = plain_objective(100)
    with pytest.raises(RunFinished):
        for _ in range(200):
            objective.constraints([1.0])
