"""Tests of solvers that evaluate in a callback from C, which swallows the exception that ends a run."""

import ctypes
import sys

import pytest

import mscbench

from helpers import sphere


def through_ctypes(function):
    return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(function)


def through_cffi(function):
    return pytest.importorskip("cffi").FFI().callback("double(double)", function)


@pytest.fixture
def printed(monkeypatch):
    events = []
    monkeypatch.setattr(sys, "unraisablehook", events.append)
    yield events
    assert sys.unraisablehook == events.append


def solved(function, wrap=through_ctypes, calls=50):
    def solver(objective):
        callback = wrap(lambda value: objective([value]))
        for _ in range(calls):
            callback(1.0)

    return mscbench.minimize(function, [(-2, 2)], budget=10, method=solver)


@pytest.mark.parametrize("wrap", [through_ctypes, through_cffi])
def test_calls_after_the_end_print_nothing(printed, capfd, wrap):
    assert solved(sphere, wrap).nfev == 10
    assert not printed and not capfd.readouterr().err


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_the_functions_exception_and_ctrl_c_reach_the_caller(printed, error):
    def failing(x):
        raise error

    with pytest.raises(error):
        solved(failing)
    assert not printed


def test_the_solvers_own_mistake_is_still_printed(printed):
    solved(sphere, lambda function: through_ctypes(lambda value: function(value) + "text"), calls=10)
    assert [event.exc_type for event in printed] == [TypeError] * 10


@pytest.mark.environment
def test_an_endless_loop_in_python_is_interrupted(printed):
    assert solved(sphere, calls=10**18).nfev == 10
    assert not printed
