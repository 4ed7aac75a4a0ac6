import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mscbench.objectives.objective import Objective, RunFinished

from helpers import objective_of

values = st.one_of(st.integers(-5, 50).map(float), st.sampled_from([math.nan, math.inf, -math.inf]))


@given(
    st.lists(st.lists(values, min_size=1, max_size=6), min_size=1),
    st.integers(1, 30),
    st.sampled_from([None, 1.0]),
)
def test_batches_count_and_record_like_single_evaluations(batches, budget, target):
    objective = Objective(
        lambda points: [x[0] for x in points], [0], [1], budget, optimum=-3.0, target=target
    )
    for batch in batches:
        if not objective.done:
            assert len(objective.evaluate([[value] for value in batch])) == len(batch)

    expected, count = [], 0
    for value in [value for batch in batches for value in batch][:budget]:
        count, value = count + 1, value if math.isfinite(value) else math.inf
        if count == 1 or value < expected[-1][1]:
            expected.append((count, value))
        if target is not None and value + 3 <= target:
            break
    assert (objective.evaluations, objective.improvements) == (count, expected)
    assert objective.best_value == expected[-1][1]
    assert objective.best_value in (math.inf, objective.best_point[0])


def test_the_last_batch_is_cut_and_a_further_call_ends_the_solver():
    calls = []
    objective = objective_of(lambda x: calls.append(x) or x[0], 1, 2)
    assert objective([[3], [2], [1]]).tolist() == [3, 2, math.inf]
    assert (len(calls), objective.remaining) == (2, 0)
    with pytest.raises(RunFinished):
        objective([0])
    assert not issubclass(RunFinished, Exception)


def test_the_best_point_is_a_copy():
    objective, point = objective_of(lambda x: x[0], 2, 5), np.array([1.0, 2.0])
    assert objective(point) == 1
    point[:] = 0
    assert objective.best_point.tolist() == [1, 2]


@pytest.mark.parametrize("points", [[1.0], [1.0, 2.0, 3.0], [[]], [[[1.0, 2.0]]], 1.0])
def test_rows_of_the_wrong_length_never_reach_the_function(points):
    with pytest.raises(ValueError, match="2 coordinates"):
        objective_of(lambda x: pytest.fail("evaluated"), 2, 5)(points)
