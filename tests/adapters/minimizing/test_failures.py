"""`on_error="skip"` skips any answer that is no number, and an exception carries the best point."""

import math
import time
import warnings

import numpy as np
import pytest

import mscbench
from mscbench.adapters.minimizing.checkpoint import Checkpoint

from helpers import expecting, sphere

BOX = [(-5, 4)] * 2
NO_NUMBERS = [None, "diverged", [], [1.0, 2.0, 3.0], {"f": 1.0}, 1j, [None], [1.0, [2.0]], object(), 10**400]
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


def solved(function, **keywords):
    return mscbench.minimize(
        function, **{"bounds": BOX, "budget": 100, "seed": 1, "method": "jso"} | keywords
    )


def essence(result):
    return result.x.tolist(), result.fun, result.nfev


def failing_with(answer, function=sphere):
    def simulate(x):
        if x[0] > 2:
            return answer
        return function(x)

    return simulate


@pytest.mark.parametrize("answer", NO_NUMBERS, ids=lambda answer: type(answer).__name__)
@expecting("an evaluation failed")
def test_an_answer_that_is_no_number_is_skipped_like_nan(answer):
    points = []
    expected = solved(lambda x: points.append(x.copy()) or failing_with(math.nan)(x))
    found = solved(failing_with(answer), on_error="skip")
    assert essence(found) == essence(expected)
    assert found.nfail == sum(x[0] > 2 for x in points) > 0


@pytest.mark.parametrize("way", ["workers", "map", "vectorized", "checkpoint"])
@expecting("an evaluation failed")
def test_none_is_skipped_on_every_way_to_the_function(way, tmp_path):
    function = failing_with(None)
    expected = solved(function, on_error="skip")
    keywords = {
        "workers": {"function": function, "workers": 2},
        "map": {"function": function, "workers": map},
        "vectorized": {"function": lambda xs: [function(x) for x in xs.T], "vectorized": True},
        "checkpoint": {"function": function, "checkpoint": tmp_path / "c"},
    }
    found = solved(on_error="skip", **keywords[way])
    assert (essence(found), found.nfail) == (essence(expected), expected.nfail)
    assert "None" in found.first_failure


@pytest.mark.parametrize("answer", [None, "diverged", [1.0, None]])
@expecting("an evaluation failed")
def test_a_constraint_that_is_no_number_is_skipped(answer):
    def above(x):
        return 1 - x[1]

    expected = solved(sphere, constraints=failing_with(math.nan, above))
    apart = solved(sphere, constraints=failing_with(answer, above), on_error="skip")
    together = solved(
        failing_with(answer, lambda x: (sphere(x), above(x))), constraints=True, on_error="skip"
    )
    assert essence(apart) == essence(together) == essence(expected)
    assert apart.nfail == together.nfail > 0


def test_a_constraint_that_is_a_comparison_is_refused_even_if_errors_are_skipped():
    with pytest.raises(ValueError, match="give a - b"):
        solved(sphere, constraints=lambda x: x[0] > 1, on_error="skip")


class Recorded:
    """The sphere, which keeps its values, and after `count` of them calls `end`."""

    def __init__(self, count=math.inf, end=None):
        self.count = count
        self.end = end
        self.values = []

    def __call__(self, x):
        if len(self.values) == self.count:
            return self.end()
        self.values.append(sphere(x))
        return self.values[-1]


def raising(error):
    def end(*_):
        raise error

    return end


def assert_has_the_best(error, values):
    assert (error.result.fun, error.result.nfev) == (min(values), len(values))
    assert sphere(error.result.x) == min(values)
    assert repr(min(values)) in error.__notes__[-1]


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, SystemExit, MemoryError])
@pytest.mark.parametrize("count", [3, 61])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"method": "msc-plus", "noisy": False},
        {"method": "msc-cma-es"},
        {"method": "scipy:Nelder-Mead"},
        {"constraints": lambda x: -1.0},
        {"workers": map},
    ],
    ids=["jso", "msc-plus", "msc-cma-es", "scipy", "constraints", "map"],
)
def test_an_exception_of_the_function_carries_the_best_of_all_finished_points(kind, count, keywords):
    error = kind()
    function = Recorded(count, raising(error))
    with pytest.raises(kind) as caught:
        solved(function, **keywords)
    assert caught.value is error
    assert_has_the_best(error, function.values)


def test_an_exception_in_a_worker_carries_the_points_that_it_had_finished():
    with pytest.raises(LookupError) as caught:
        solved(Recorded(5, raising(LookupError())), workers=2, method="msc-cma-es", budget=4000)
    assert caught.value.result.nfev in (5, 10)
    assert caught.value.result.fun == sphere(caught.value.result.x)


def test_slow_points_that_a_worker_sends_ahead_keep_their_places():
    points = np.random.default_rng(0).uniform(-5, 4, (17, 2))
    values = []

    def slow_sphere(x):
        time.sleep(0.11)
        return sphere(x)

    def solver(objective):
        values.extend(objective(points))

    assert solved(slow_sphere, workers=2, method=solver, budget=17).nfev == 17
    assert values == [sphere(x) for x in points]


def test_the_refusal_of_an_answer_carries_the_best_point():
    function = Recorded(40, lambda: None)
    with pytest.raises(ValueError, match="one number") as caught:
        solved(function)
    assert_has_the_best(caught.value, function.values)


def test_an_exception_of_the_callback_or_the_solver_carries_the_best_point():
    def solver(objective, rng):
        objective(rng.uniform(objective.lower, objective.upper, (20, 2)))
        raise LookupError

    for keywords in ({"callback": raising(LookupError())}, {"method": solver}):
        function = Recorded()
        with pytest.raises(LookupError) as caught:
            solved(function, **keywords)
        assert_has_the_best(caught.value, function.values)


def test_a_warning_that_is_raised_after_the_search_carries_the_best_point():
    function = Recorded()
    with pytest.raises(mscbench.Caveat, match="noisy") as caught, warnings.catch_warnings():
        warnings.simplefilter("error", mscbench.Caveat)
        solved(function, noisy=True, method="msc-plus")
    assert_has_the_best(caught.value, function.values)


def test_a_full_disk_loses_no_point(tmp_path, monkeypatch):
    function = Recorded()
    write = Checkpoint._write

    def write_until_full(self, lines):
        if len(function.values) == 30:
            raise OSError("No space left on device")
        write(self, lines)

    monkeypatch.setattr(Checkpoint, "_write", write_until_full)
    with pytest.raises(OSError, match="No space") as caught:
        solved(function, checkpoint=tmp_path / "c")
    assert_has_the_best(caught.value, function.values)


def test_the_best_point_of_a_maximised_problem_has_its_own_sign():
    function = Recorded(50, raising(LookupError()))
    with pytest.raises(LookupError) as caught:
        solved(mscbench.Problem("peak", function, BOX, maximize=True), bounds=None)
    assert caught.value.result.fun == max(function.values)


def test_the_outer_of_two_nested_calls_gives_its_own_best_point():
    function = Recorded(5, lambda: solved(Recorded(70, raising(LookupError()))))
    with pytest.raises(LookupError) as caught:
        solved(function)
    assert_has_the_best(caught.value, function.values)
    assert len(caught.value.__notes__) == 1


def test_an_exception_keeps_a_result_of_its_own():
    error = LookupError()
    error.result = "the simulator's output"
    function = Recorded(5, raising(error))
    with pytest.raises(LookupError):
        solved(function)
    assert error.result == "the simulator's output"
    assert repr(min(function.values)) in error.__notes__[-1]


def test_an_exception_at_the_first_point_has_no_result():
    with pytest.raises(LookupError) as caught:
        solved(raising(LookupError()))
    assert not hasattr(caught.value, "result")
