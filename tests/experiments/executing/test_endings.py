"""A campaign ends, with the right runs, whatever a solver's or a problem's children and callbacks do."""

import pytest

from helpers import cli, needs_fork, stored_runs

STUDY = """
import ctypes, os, sys, time
import mscbench

def exit_of_child(leave):
    if not (child := os.fork()):
        leave()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

def value(x):
    if x[0] >= 9:
        raise ValueError("too far")
    return x[0] + (exit_of_child(lambda: sys.exit(2)) if x[1] else 0)

suite = mscbench.Suite("s", [mscbench.Problem("p", value, [(0, 9)] * 2)], budget=1)

def children_exit(objective, seed):
    statuses = exit_of_child(lambda: sys.exit(1)) + exit_of_child(sys.exit) / 1000
    objective([seed + statuses, 1])

def child_returns(objective, seed):
    objective([seed, 0])
    if child := os.fork():
        os.waitpid(child, 0)

def killed(objective, seed, from_c=False):
    objective([seed, 0])
    if not (ctypes.PyDLL(None).fork() if from_c else os.fork()):
        time.sleep(300)
        os._exit(0)
    if seed == 0:
        os.kill(os.getpid(), 9)

def killed_after_c_forked(objective, seed):
    killed(objective, seed, from_c=True)

def endless(objective, seed):
    import numba

    def ask(value):
        return objective([value, 0])

    callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(ask)

    @numba.njit
    def loop(function, value):
        while True:
            function(value)

    loop(callback, float(seed or 9))
"""


def campaign(folder, solvers, runs=2, status=0):
    (folder / "own.py").write_text(STUDY)
    algorithms = ",".join(f"own.py:{name}" for name in solvers)
    arguments = ["--suite", "own.py:suite", "--algorithms", algorithms, "--runs", runs, "--jobs", 1]
    done = cli("run", *arguments, "--out", "r", cwd=folder, status=status, timeout=120)
    values = {}
    for (series, trial), run in stored_runs(folder / "r").items():
        values[series.algorithm, trial.seed] = run.improvements[-1][1]
    return done.stderr, values


@needs_fork
def test_a_forked_child_does_not_answer_for_its_worker(tmp_path):
    _, values = campaign(tmp_path, ["children_exit", "child_returns"])
    assert values == {
        ("children_exit", 0): 3,
        ("children_exit", 1): 4,
        ("child_returns", 0): 0,
        ("child_returns", 1): 1,
    }


@needs_fork
@pytest.mark.parametrize("solver", ["killed", "killed_after_c_forked"])
@pytest.mark.slow
def test_a_killed_worker_fails_its_run_although_its_child_lingers(tmp_path, solver):
    said, values = campaign(tmp_path, [solver], status=1)
    assert "seed 0: the worker died twice" in said and values == {(solver, 1): 1}


@pytest.mark.slow
def test_a_run_is_stored_although_compiled_code_calls_back_for_ever(tmp_path):
    said, values = campaign(tmp_path, ["endless"], runs=3, status=1)
    assert values == {("endless", 1): 1, ("endless", 2): 2}
    assert "too far" in said and "does not return" in said and "Traceback" not in said
