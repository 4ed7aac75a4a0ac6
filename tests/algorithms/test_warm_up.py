"""A first run compiles what it can reach, and no more."""

import os

import pytest

import mscbench
from mscbench.algorithms import warm_up

from helpers import python, sphere

ENGINE = {"cma-sampling", "cma-updating"}


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr("mscbench.compiling.side_processes.spare_cores", lambda: 0)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"method": "msc-plus", "budget": 4999}, ENGINE),
        ({"method": "msc-plus", "budget": 5000}, {*ENGINE, "basins"}),
        ({"method": "msc-plus", "budget": 5000, "options": {"basins": False}}, ENGINE),
        ({"method": "msc-plus", "budget": 5000, "constraints": lambda x: x[0]}, set()),
        ({"method": "msc-plus", "budget": 5000, "integrality": [True, False]}, set()),
        ({"method": "msc-cma-es", "budget": 500}, {*ENGINE, "basins"}),
        ({"method": "msc-cma-es", "budget": 500, "options": {"engine": "pycma"}}, {"basins"}),
        ({"method": "jso", "budget": 500}, set()),
    ],
)
def test_a_run_asks_for_the_kernels_that_it_can_reach(monkeypatch, arguments, expected):
    asked = set()
    monkeypatch.setattr(warm_up, "is_compiled", lambda part: False)
    monkeypatch.setattr(warm_up, "compile_each_once", asked.update)
    mscbench.minimize(sphere, [(-5, 4)] * 2, seed=0, target=100, **arguments)  # any point ends the run
    assert asked == expected


def test_the_time_limit_does_not_count_compiling(monkeypatch):
    now = [0.0]
    compiled = set()

    def compile_for_a_minute(parts):
        now[0] += 60 * len(parts)
        compiled.update(parts)

    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(warm_up, "is_compiled", compiled.__contains__)
    monkeypatch.setattr(warm_up, "compile_each_once", compile_for_a_minute)
    found = mscbench.minimize(sphere, [(-5, 4)] * 2, method="msc-plus", budget=300, max_time=1, seed=0)
    assert compiled and found.nfev == 300


SHORT_RUNS = """
import sys, numpy as np, mscbench

def solve(**arguments):
    rastrigin = lambda x: np.sum(x**2 - 10 * np.cos(2 * np.pi * x)) + x[0] * x[1]
    mscbench.minimize(rastrigin, [(-5, 4)] * 2, method="msc-plus", seed=0, **arguments)

solve(budget=6000, constraints=lambda x: x[0])
solve(budget=6000, integrality=[True, False])
assert "numba" not in sys.modules
solve(budget=4999)
"""


@pytest.mark.environment
def test_msc_plus_compiles_nothing_that_it_has_not_asked_for(tmp_path):
    python("-c", SHORT_RUNS, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert {path.parent.name for path in tmp_path.rglob("*.nbc")} == {"mscbench.algorithms.cma.compiled"}


WITH_A_SIDE_PROCESS = """
import gc, os, threading, mscbench
from mscbench.compiling import side_processes

side_processes.spare_cores = lambda: 1
print("result", mscbench.minimize(lambda x: (x**2).sum(), [(-5, 4)] * 3, budget=2000, seed=0).x.tolist())
assert gc.isenabled() and threading.active_count() == 1
try:
    os.wait()
except ChildProcessError:
    print("no child")
"""


@pytest.mark.environment
@pytest.mark.skipif(os.name != "posix", reason="needs os.wait")
def test_a_first_call_shares_the_compiling_and_leaves_no_process(tmp_path):
    """numba prints each kernel that it saves, and a side process prints to standard error."""
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1", "PYTHONUNBUFFERED": "1"}
    first = python("-c", WITH_A_SIDE_PROCESS, env=os.environ | settings)
    here, aside = (printed.count("data saved to") for printed in (first.stdout, first.stderr))
    assert here and aside and here + aside == len(list(tmp_path.rglob("*.nbc")))
    assert first.stderr.count("compiling the numerical kernels") == 1
    assert first.stdout.endswith(python("-c", WITH_A_SIDE_PROCESS).stdout) and "no child" in first.stdout
