"""A point that is called feasible is feasible, however the constraints are written."""

import functools
import math
import warnings

import numpy as np
import pytest
from scipy import optimize

import mscbench
from mscbench.adapters.problems.evaluating.order_check import changes_on_repeat
from mscbench.adapters.problems.evaluating.user_function import loaded

from helpers import sphere, stored_runs

BOX = [(0.1, 5)] * 2


def solved(function, **keywords):
    return mscbench.minimize(function, BOX, **{"budget": 120, "seed": 1, "method": "jso"} | keywords)


def story(result):
    return result.x.tolist(), result.fun, result.nfev


def objective_of(function, **keywords):
    return loaded(mscbench.Problem("p", function, BOX, **keywords), None).objective(99, None)


def scaled(x, first, second):
    return first * x[0] + second


@pytest.mark.parametrize(
    ("constraint", "values"),
    [
        (lambda x: 0, [0]),
        (lambda x, i=1: i, [1]),
        (lambda x, i=1, j=2: [i, j], [1, 2]),
        (lambda x, a, b: [a, b], [7, 8]),
        (lambda x, a, b, i=1: [a, b, i], [7, 8, 1]),
        (lambda x, a, i=1: [a, i], [7, 1]),
        (lambda x, *rest: rest, [7, 8]),
        (lambda x, i=1, *rest: [i, *rest], [1, 7, 8]),
        (functools.partial(lambda i, x, j=2, k=3: [i, j, k], 1), [1, 2, 3]),
        (functools.partial(lambda x, a, b, i: [a, b, i], i=1), [7, 8, 1]),
        ({"type": "ineq", "fun": lambda x, i=1, j=2: [i, j]}, [-1, -2]),
    ],
)
def test_only_parameters_without_a_default_take_args(constraint, values):
    assert objective_of(scaled, args=(7, 8), constraints=constraint).constraints([1, 1]).tolist() == values


@pytest.mark.parametrize(
    ("constraint", "message"),
    [(lambda x, first, second=0: -1, "own default for second"), (lambda *all_of_them: -1, r"only \*args")],
)
def test_args_that_may_be_meant_otherwise_are_warned_of(constraint, message):
    with pytest.warns(mscbench.Caveat, match=message):
        solved(scaled, args=(7, 8), constraints=constraint)


@pytest.mark.parametrize(
    "values",
    [
        lambda x: [bool(x[0] < 1), 0.5],
        lambda x: (0.5, x[0] < 1),
        lambda x: [np.array(True), 0.5],
        lambda x: [x < 1, x],
        lambda x: [[0.5, True]],
        lambda x: np.array([0.5, True], dtype=object),
    ],
)
@pytest.mark.parametrize(
    "form",
    [
        lambda g: {"constraints": g},
        lambda g: {"constraints": {"type": "ineq", "fun": g}},
        lambda g: {"constraints": optimize.NonlinearConstraint(g, 0, 1)},
        lambda g: {"constraints": True, "function": lambda x: (0.0, g(x))},
    ],
)
def test_a_truth_value_is_refused_wherever_it_stands(values, form):
    with pytest.raises(mscbench.InputError, match="give a - b"):
        solved(**{"function": sphere} | form(values))


def test_a_masked_value_in_a_vectorized_list_is_violated():
    objective = objective_of(
        lambda x: x[0], constraints=lambda x: [-np.ma.sqrt(x[0] - 1), -x[1]], vectorized=True
    )
    assert objective.constraints([[0.5, 1], [5, 1]]).tolist() == [[math.inf, -1], [-2, -1]]


def only_left(x):
    assert np.size(x) and np.all(x[0] <= 1)
    return x[1] - x[0]


KEPT = [
    optimize.LinearConstraint([[1, 0]], ub=1, keep_feasible=True),
    optimize.NonlinearConstraint(lambda x: -x, [-1, -2], np.inf, keep_feasible=[True, False]),
    optimize.Bounds([0, 0], [1, 2], keep_feasible=[True, False]),
]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("kept", KEPT)
def test_f_is_called_exactly_where_the_kept_constraints_hold(kept, vectorized):
    objective = objective_of(only_left, constraints=kept, vectorized=vectorized, maximize=True)
    objective.constraints([2, 2])
    assert objective([[2, 1], [1, 4], [0.5, 1]]).tolist() == [math.inf, -3, -0.5]
    assert objective.evaluations == 4


@pytest.mark.parametrize("method", ["msc-plus", "jso"])
def test_a_solver_still_reaches_a_kept_boundary(method):
    found = solved(only_left, constraints=KEPT[0], method=method, budget=1500)
    assert found.fun == pytest.approx(-0.9, abs=1e-3)


def test_an_equality_is_not_kept():
    objective = objective_of(
        sphere, constraints=optimize.LinearConstraint([[1, 0]], 1, 1, keep_feasible=True)
    )
    objective.constraints([2, 2])
    assert objective([2, 2]) == 8


def mass(x):
    return x[0] + x[1]


def stress(x):
    return [1 / (x[0] * x[1]) - 1, x[0] - 4]


def simulation(x, factor=1):
    answer = factor * mass(x), stress(x)
    x[:] = 0  # a function may overwrite its argument
    return answer


@pytest.mark.parametrize("way", [{}, {"vectorized": True}, {"workers": 2}, {"method": "msc-plus"}])
def test_one_call_for_both_gives_the_run_of_two_functions(way):
    assert story(solved(simulation, constraints=True, **way)) == story(
        solved(mass, constraints=stress, **way)
    )


def test_scipy_passes_true_on():
    options = {"budget": 300, "seed": 0}
    found = optimize.minimize(
        simulation, [4, 4], bounds=BOX, method=mscbench.msc_cma_es, constraints=True, options=options
    )
    assert max(stress(found.x)) <= 0 and found.fun == mass(found.x) < 2.2


@pytest.mark.parametrize("vectorized", [False, True])
def test_maximising_turns_only_f(vectorized):
    objective = objective_of(simulation, args=3, constraints=True, maximize=True, vectorized=vectorized)
    assert objective.constraints([[1, 2], [0.5, 1]]).tolist() == [[-0.5, -3], [1, -3.5]]
    assert objective([[1, 2], [0.5, 1]]).tolist() == [-9, -4.5]


@pytest.mark.parametrize(
    ("function", "constraints", "message"),
    [
        (mass, True, "must return a pair"),
        (lambda x: (1, 2, 3), True, "must return a pair"),
        (simulation, None, "pass constraints=True"),
        (simulation, [True, stress], "stands alone"),
    ],
)
def test_a_mismatch_of_function_and_flag_is_refused(function, constraints, message):
    with pytest.raises(mscbench.InputError, match=message):
        solved(function, constraints=constraints)


def sharing_one_simulation(shape=lambda excess: excess):
    latest = {"stress": 0.0}

    def function(x):
        latest["stress"] = 1 / (x[0] * x[1])
        return mass(x)

    return function, lambda x: shape(latest["stress"] - 1)


@pytest.mark.parametrize(
    ("shape", "way"),
    [
        (lambda excess: excess, {}),
        (lambda excess: max(excess, 0), {}),
        (lambda excess: excess, {"workers": 2, "max_time": 1e6}),
        (lambda excess: excess, {"workers": map}),
    ],
)
def test_a_constraint_that_reads_fs_output_is_warned_of(shape, way):
    function, constraint = sharing_one_simulation(shape)
    with pytest.warns(mscbench.Caveat, match="constraints=True"):
        solved(function, constraints=constraint, **way)


def test_a_noisy_constraint_that_reads_fs_output_is_warned_of_for_both():
    function, constraint = sharing_one_simulation(lambda excess: excess + np.random.normal(0, 1e-4))
    with (
        pytest.warns(mscbench.Caveat, match="is noisy"),
        pytest.warns(mscbench.Caveat, match="constraints=True"),
    ):
        solved(function, constraints=constraint)


@pytest.mark.parametrize(
    ("recorded", "repeats", "has_changed"),
    [
        (math.nan, [1.0, 1.1, 0.9, 1.2, 1.0], False),
        (1.0, [1.1, math.nan, 0.9, 1.2, 1.0], False),
        (math.nan, [1.0] * 5, True),
        (1.0, [math.nan] * 5, True),
    ],
)
def test_a_failure_by_chance_is_no_sign_of_reading_fs_output(recorded, repeats, has_changed):
    answers = iter(np.reshape(repeats, (-1, 1, 1)))
    assert changes_on_repeat(lambda x: next(answers), np.zeros(2), np.array([[recorded]])) == has_changed


def test_the_check_changes_no_noisy_run_and_says_nothing_of_it():
    noise, points, drawn = np.random.default_rng(0), [], []

    def function(x):
        points.append(x)
        drawn.append(noise.normal())
        return mass(x)

    found = solved(function, constraints=lambda x: stress(x)[0] + noise.normal(), noisy=False)
    assert drawn == np.random.default_rng(0).normal(size=240)[1::2].tolist() and found.nfev == 120


def test_the_check_costs_two_calls_and_leaves_the_global_generator_as_the_run_did():
    calls = []
    np.random.seed(0)
    solved(mass, constraints=lambda x: calls.append(np.random.random()) or stress(x))
    assert len(calls) == 122 and np.random.random() == np.random.RandomState(0).random(121)[-1]


def test_a_campaign_takes_one_call_and_warns_of_the_order(tmp_path):
    function, constraint = sharing_one_simulation()
    problems = [
        mscbench.Problem(
            "one", lambda x: (-x[0] - x[1], 1 - x[0] * x[1]), BOX, constraints=True, maximize=True
        ),
        mscbench.Problem("two", lambda x: x[0] + x[1], BOX, constraints=lambda x: 1 - x[0] * x[1]),
        mscbench.Problem("stale", function, BOX, constraints=constraint),
    ]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        suite = mscbench.Suite("s", problems, budget=200)
        mscbench.run(suite=suite, algorithms="jso", runs=1, jobs=1, out=tmp_path)
    (warning,) = [str(each.message) for each in said if "constraint" in str(each.message)]
    assert "stale: " in warning
    runs = {series.function: run for (series, _), run in stored_runs(tmp_path).items()}
    assert runs[1].best_x == runs[2].best_x and math.prod(runs[1].best_x) >= 1


def test_feasible_points_without_a_value_are_blamed_on_f():
    found = solved(lambda x: math.nan if x[0] < 2 else 0.0, constraints=lambda x: x[0] - 2)
    assert not found.success and "no finite value" in found.message
    assert solved(mass, constraints=lambda x: 1.0).message == "no feasible point was found"
