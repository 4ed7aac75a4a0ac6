"""`minimize` with workers ends, and counts every evaluation that finished."""

import ctypes
import multiprocessing
import os
import signal
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest

import mscbench

from helpers import needs_fork, python, sphere, write_modules

BOX = [(-5, 5)] * 2
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


def solved(function, **keywords):
    return mscbench.minimize(function, BOX, **{"budget": 100, "seed": 1, "method": "jso"} | keywords)


@pytest.mark.parametrize("constraints", [None, lambda x: -1.0])
def test_no_point_is_begun_late_and_those_out_of_turn_count(monkeypatch, constraints):
    values = []
    for clock in ("time", "monotonic"):
        monkeypatch.setattr(time, clock, lambda: len(values))

    def backwards(call, points):
        return [call(point) for point in points[::-1]][::-1]

    found = solved(
        lambda x: values.append(sphere(x)) or values[-1],
        workers=backwards,
        max_time=3.5,
        constraints=constraints,
    )
    assert (len(values), found.nfev, found.fun) == (4, 4, min(values))
    assert (found.success, found.message) == (True, "the time was up")


def test_a_solver_that_thinks_past_the_deadline_gets_no_further_point(monkeypatch):
    thoughts = []
    monkeypatch.setattr(time, "monotonic", lambda: len(thoughts))

    def slow(objective):
        while True:
            objective([1, 1])
            thoughts.append(1)

    assert solved(sphere, method=slow, max_time=2.5).nfev == 3


@pytest.mark.parametrize("workers", [1, 2])
def test_one_point_is_evaluated_however_short_the_time(workers):
    found = solved(sphere, workers=workers, max_time=1e-9)
    assert (found.nfev, found.fun) == (1, sphere(found.x))


@pytest.mark.parametrize("ending", [{"target": 20}, {"callback": lambda x: True}])
@pytest.mark.parametrize("way", [{}, {"workers": lambda *task: list(map(*task))}, {"vectorized": True}])
@pytest.mark.parametrize("kind", [{}, {"constraints": lambda x: x[0] - 9}, {"integrality": True}])
def test_every_finished_evaluation_counts_at_an_early_end(ending, way, kind):
    values = []

    def function(x):
        values.extend(np.atleast_1d(value := (x**2).sum(axis=0)))
        return value

    found = solved(function, **ending, **way, **kind)
    assert (found.nfev, found.fun) == (len(values), min(values)) and found.nfev < 100


@needs_fork
@pytest.mark.parametrize("from_c", [False, True])
def test_a_killed_worker_raises_although_its_child_lives_on(from_c):
    reading, writing = os.pipe()

    def dies(x):
        if not (ctypes.PyDLL(None).fork() if from_c else os.fork()):
            os.close(writing)
            os.read(reading, 1)  # blocks until the test is over
            os._exit(0)
        os.kill(os.getpid(), signal.SIGKILL)

    try:
        with pytest.raises(BrokenProcessPool, match="exit code -9"):
            solved(dies, workers=2)
    finally:
        os.close(writing)
        os.close(reading)
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_workers_need_no_guard_in_the_script_where_python_does_not_fork(tmp_path):
    script = """
        import multiprocessing, mscbench
        multiprocessing.set_start_method("spawn")
        def f(x):
            return x @ x
        print(mscbench.minimize(f, [(-1, 1)] * 2, budget=100, method="jso", workers=2, seed=0).nfev)
    """
    write_modules(tmp_path, script=script)
    assert python("script.py", cwd=tmp_path).stdout == "100\n"


@needs_fork
def test_a_child_of_the_function_may_exit():
    def forks(x):
        if not (child := os.fork()):
            sys.exit(3)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    found = solved(forks, workers=2, budget=4, method=lambda objective: objective(np.ones((4, 2))))
    assert (found.fun, found.nfev) == (3, 4)


def test_the_functions_exception_arrives_as_itself_with_its_place():
    class MineError(Exception):
        pass

    def failing(x):
        raise MineError

    with pytest.raises(MineError) as raised:
        solved(failing, workers=2)
    assert "in failing" in str(raised.value.__cause__)


@pytest.mark.environment
@pytest.mark.parametrize("start", ["spawn", "forkserver"])
def test_other_ways_to_start_a_process_give_the_same_run(tmp_path, start):
    script = f"""
        import multiprocessing, mscbench

        def f(x):
            return x @ x, 1 - x[0]

        if __name__ == "__main__":
            multiprocessing.set_start_method({start!r})
            for workers in (1, 2):
                settings = dict(constraints=True, budget=99, seed=1, workers=workers)
                print(mscbench.minimize(f, [(-5, 5)] * 2, **settings).fun)
    """
    write_modules(tmp_path, script=script)
    alone, in_workers = python(tmp_path / "script.py", timeout=120).stdout.split()
    assert alone == in_workers
