"""A resumed search gives only what the function gives now, and never less than its checkpoint holds."""

import itertools
import json
import math
import time

import numpy as np
import pytest

import mscbench

from helpers import expecting, rastrigin, sphere


@pytest.fixture
def file(tmp_path):
    return tmp_path / "checkpoint.jsonl"


def solved(function, file, **keywords):
    defaults = {"bounds": [(-5, 5)] * 2, "budget": 200, "seed": 1, "method": "jso"}
    return mscbench.minimize(function, checkpoint=file, **defaults | keywords)


def stored(file):
    return [json.loads(line) for line in file.read_text().splitlines()[1:]]


def least_feasible_value(file):
    return min(entry["f"] for entry in stored(file) if max(entry.get("g", [0])) <= 0)


def raise_an_error(x):
    raise ValueError("outside the model's range")


def edited_at(point, function, answer_there):
    def edited(x):
        if np.array_equal(x, point):
            return answer_there(x)
        return function(x)

    return edited


@pytest.mark.parametrize("on_error", ["raise", "skip"])
@pytest.mark.parametrize(
    "answer_there",
    [
        lambda x: math.inf,
        lambda x: math.nan,
        lambda x: -math.inf,
        lambda x: None,
        lambda x: 1e20,
        raise_an_error,
    ],
    ids=["inf", "nan", "-inf", "None", "penalty", "error"],
)
def test_a_best_point_that_an_edit_excludes_is_not_returned(file, answer_there, on_error):
    best = solved(sphere, file).x
    before = file.read_bytes()
    with pytest.raises(ValueError, match=file.name) as caught:
        solved(edited_at(best, sphere, answer_there), file, on_error=on_error)
    assert not hasattr(caught.value, "result")
    assert file.read_bytes() == before


@pytest.mark.parametrize("answer_there", [lambda x: 1.0, lambda x: math.nan])
def test_the_best_feasible_point_is_checked_and_not_the_lowest_value(file, answer_there):
    def right_half(x):
        return 1 - x[0]

    best = solved(sphere, file, constraints=right_half)
    assert min(entry["f"] for entry in stored(file)) < best.fun
    with pytest.raises(ValueError, match="another problem"):
        solved(sphere, file, constraints=edited_at(best.x, right_half, answer_there))
    with pytest.raises(ValueError, match="another problem"):
        solved(edited_at(best.x, sphere, answer_there), file, constraints=right_half)


@expecting("the function was edited")
def test_the_result_is_checked_if_it_only_ties_with_the_first_stored_best(file):
    def steps(x):
        return float(sphere(x) > 9)

    best = solved(steps, file, workers=map).x
    header, *lines = file.read_text().splitlines()
    file.write_text("\n".join([header, *reversed(lines), ""]))  # workers may finish in any order
    with pytest.raises(ValueError, match="another problem"):
        solved(edited_at(best, steps, lambda x: 5.0), file, workers=map)


@pytest.mark.parametrize("function", [sphere, lambda x: math.nan])
def test_constraints_that_were_added_or_removed_are_noticed(tmp_path, function):
    solved(function, tmp_path / "without")
    solved(function, tmp_path / "with", constraints=lambda x: -1.0)
    with pytest.raises(ValueError, match="has constraints"):
        solved(function, tmp_path / "without", constraints=lambda x: -1.0)
    with pytest.raises(ValueError, match="has constraints"):
        solved(function, tmp_path / "with")


@expecting("the function was edited")
def test_a_failure_by_chance_at_the_best_point_refuses_nothing(file):
    expected = solved(sphere, file)
    answers = iter([math.nan, expected.fun])
    assert solved(edited_at(expected.x, sphere, lambda x: next(answers)), file).fun == expected.fun


def test_an_edit_that_changes_no_checked_value_is_warned_of_and_refuses_nothing(file):
    expected = solved(sphere, file)
    assert solved(sphere, file).fun == expected.fun  # without an edit there is no warning
    with pytest.warns(mscbench.Caveat, match="was edited.* 200 stored values are reused, and only 2 of them"):
        assert solved(lambda x: sphere(x) * (1 + 1e-13), file).fun == expected.fun


@expecting("an evaluation failed")
def test_an_edit_that_mends_the_reported_first_failure_is_noticed_although_it_finished_last(file):
    def solver(objective):
        objective([[1, 0], [2, 0], [3, 0]])

    def mended(x):
        if x[0] == 2:
            raise ValueError("diverged")
        return sphere(x)

    def failing(x):
        if x[0] == 1:
            raise TimeoutError("hung")
        return mended(x)

    settings = {"method": solver, "budget": 3, "on_error": "skip", "workers": map}
    assert "hung" in solved(failing, file, **settings).first_failure
    header, *lines = file.read_text().splitlines()
    file.write_text("\n".join([header, *reversed(lines), ""]))
    with pytest.raises(ValueError, match="now works"):
        solved(mended, file, **settings)


def test_an_edit_that_mends_a_function_which_gave_only_nan_is_noticed(file):
    solved(lambda x: math.nan, file)
    with pytest.raises(ValueError, match="now works"):
        solved(sphere, file)


@pytest.mark.parametrize("changed", ["100", "nan"])
@expecting("the function is noisy", "the function was edited")
def test_a_noisy_result_is_refused_if_its_data_have_moved_beyond_the_noise(file, tmp_path, changed):
    rng = np.random.default_rng(0)
    data = tmp_path / "offset"

    def misfit(x):
        return sphere(x) + float(data.read_text()) + rng.normal()

    data.write_text("0")
    expected = solved(misfit, file, budget=600)
    assert solved(misfit, file, budget=600).fun == expected.fun
    data.write_text(changed)
    with pytest.raises(ValueError, match="another problem"):
        solved(misfit, file, budget=600)


@pytest.mark.parametrize("constraints", [None, lambda x: 1 - x[0]])
@pytest.mark.parametrize("method", ["jso", "msc-plus"])
@pytest.mark.parametrize(
    "early_end",
    [{"max_time": 0.5}, {"max_time": 0.5, "workers": map}, {"callback": lambda x: True}],
    ids=["time", "time with a map", "callback"],
)
def test_a_call_that_ends_early_returns_the_best_stored_point(
    file, monkeypatch, early_end, method, constraints
):
    first = solved(rastrigin, file, method=method, constraints=constraints)
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: float(next(ticks)))
    again = solved(rastrigin, file, method=method, constraints=constraints, **early_end)
    assert again.fun == least_feasible_value(file)
    assert (again.x.tolist(), again.nfev) == (first.x.tolist(), len(stored(file)))


def test_an_exception_during_the_replay_carries_the_best_stored_point(file):
    solved(rastrigin, file)
    with pytest.raises(ValueError, match="outside") as caught:
        solved(rastrigin, file, callback=raise_an_error)
    assert caught.value.result.fun == least_feasible_value(file)


def test_points_that_workers_finished_beyond_the_target_still_count(file):
    first = solved(sphere, file, target=40, workers=map)
    assert stored(file)[0]["f"] != first.fun
    again = solved(sphere, file, target=40)
    assert (
        again.fun == least_feasible_value(file) < next(each["f"] for each in stored(file) if each["f"] <= 40)
    )


@expecting("an evaluation failed", "not tried again")
def test_failures_that_were_not_replayed_are_counted(file):
    def fails_at_times(x):
        if x[0] < 1:
            return sphere(x)
        return None

    solved(fails_at_times, file, on_error="skip")
    again = solved(fails_at_times, file, on_error="skip", callback=lambda x: True)
    assert again.nfail == sum("failed" in entry for entry in stored(file))


def test_a_tilde_in_the_path_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    solved(sphere, "~/fit.jsonl")
    assert len(stored(tmp_path / "home/fit.jsonl")) == 200
    assert not (tmp_path / "~").exists()
