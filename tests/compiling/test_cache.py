"""Nothing is compiled outside a lock, where several workers would each compile and save it."""

import contextlib
import gc
import os
import shutil
from pathlib import Path

import pytest

import mscbench
from mscbench.compiling import cache
from mscbench.system.locking import locked

from helpers import python

AT_THE_SAME_MOMENT = """
import multiprocessing

from mscbench.suites.catalog import get_suite


def load(barrier):
    get_suite("cec2020").problem(1).load(10)
    barrier.wait(300)
    get_suite("cec2020").problem(5).load(10)


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(2)
    workers = [context.Process(target=load, args=(barrier,)) for _ in range(2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    assert [worker.exitcode for worker in workers] == [0, 0]
"""

AFTER_THE_WARM_UP = """
import gc

import numpy as np
from numba.core.dispatcher import Dispatcher

import mscbench
from mscbench.algorithms import warm_up
from mscbench.algorithms.catalog import BUILT_IN


def in_use():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    ours = [kernel for kernel in kernels if kernel.py_func.__module__.startswith("mscbench")]
    return {(kernel.py_func.__name__, signature) for kernel in ours for signature in kernel.signatures}


def rastrigin(x):
    return np.sum(x**2 - 10 * np.cos(2 * np.pi * x))


# The warm-up is wanted even though the cache is warm.
warm_up.is_compiled = lambda part: False
warm_up.compile_each_once = lambda parts: [compile_it() for compile_it in parts.values()]
warm_up.compile_kernels(BUILT_IN["MSC-CMA-ES"])
warmed = in_use()
for name, solver in BUILT_IN.items():
    for dimension in (1, 3, 20) if solver.compiled_parts() else ():
        mscbench.minimize(rastrigin, [(-5, 4)] * dimension, method=name, budget=20_000, seed=0)
assert warmed and in_use() == warmed, in_use() - warmed
"""


@pytest.mark.environment
def test_workers_that_need_a_cec_function_at_the_same_moment_compile_it_once(tmp_path):
    (tmp_path / "load.py").write_text(AT_THE_SAME_MOMENT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    printed = python(tmp_path / "load.py", env=environment).stdout
    saved = [path.name for path in tmp_path.rglob("*.nbc")]
    assert any("rastrigin" in name for name in saved)
    assert printed.count("data saved to") == len(saved)


@pytest.mark.slow
def test_the_warm_up_leaves_no_kernel_for_the_solvers_to_compile():
    python("-c", AFTER_THE_WARM_UP)


def test_a_cache_that_is_emptied_during_a_campaign_costs_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "deleted")
    compiled = []
    for _ in range(2):
        cache.compile_once("part", lambda: compiled.append("part"))
    assert compiled == ["part"]


@pytest.mark.parametrize("other_finishes", [True, False])
def test_a_process_compiles_the_free_parts_before_it_waits(tmp_path, monkeypatch, other_finishes):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    compiled = []
    with contextlib.ExitStack() as other_process:
        other_process.enter_context(locked(tmp_path / "taken.lock"))

        def compile_free():
            compiled.append("free")
            if other_finishes:
                (tmp_path / "taken.ready").touch()
            other_process.close()

        cache.compile_each_once({"taken": lambda: compiled.append("taken"), "free": compile_free})
    assert compiled == (["free"] if other_finishes else ["free", "taken"])


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was_even_after_an_interrupt(tmp_path, monkeypatch, is_enabled):
    was_enabled_within = []

    def interrupted():
        was_enabled_within.append(gc.isenabled())
        raise KeyboardInterrupt

    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    if not is_enabled:
        gc.disable()
    try:
        with pytest.raises(KeyboardInterrupt):
            cache.compile_once("part", interrupted)
        assert was_enabled_within == [False]
        assert gc.isenabled() == is_enabled
        assert not cache.is_compiled("part")
    finally:
        gc.enable()


ONE_VALUE = """
import numba, numpy as np
settings, seed = dict(vars(numba.config)), np.random.seed
from mscbench.suites.catalog import get_suite
print(get_suite("cec2020").problem(1).load(10).evaluate(np.zeros((1, 10))))
assert (settings["CACHE_DIR"], seed) == (numba.config.CACHE_DIR, np.random.seed)
"""


@pytest.mark.environment
def test_a_damaged_cache_is_compiled_again(tmp_path):
    expected = python("-c", ONE_VALUE).stdout
    copy = shutil.copytree(cache.cache_folder(), tmp_path / cache.cache_folder().name)
    damaged = [*copy.rglob("*evaluate_block*.nbi"), *copy.rglob("*of_point*.nbc")]
    for path in damaged:
        path.write_bytes(path.read_bytes()[:40])
    assert python("-c", ONE_VALUE, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}).stdout == expected
    assert len(damaged) > 1 and all(path.stat().st_size > 40 for path in damaged if path.suffix == ".nbi")


def test_a_switched_off_jit_is_refused_with_its_cause(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with pytest.raises(mscbench.InputError, match="NUMBA_DISABLE_JIT"):
        mscbench.run(suite="cec2020", dim=5, algorithms="jso", out=tmp_path)
    with pytest.raises(mscbench.InputError, match="NUMBA_DISABLE_JIT"):
        mscbench.minimize(sum, [(0, 1)] * 2)


def test_the_cache_covers_every_module_that_the_kernels_import():
    program = (
        "import sys, mscbench.suites.cec.assembly, mscbench.algorithms.cma.compiled, "
        "mscbench.algorithms.msc.basins, mscbench.algorithms.msc.cutting\n"
        "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('mscbench.')), sep='\\n')"
    )
    imported = {Path(line) for line in python("-c", program).stdout.splitlines() if "__init__" not in line}
    assert len(imported) > 20 and imported <= set(cache.kernel_sources())


@pytest.mark.environment
def test_workers_start_after_the_users_openmp_code():
    program = (
        "import numba, numpy as np, mscbench\n@numba.njit(parallel=True)\ndef f(x): return (x * x).sum()\n"
        "f(np.ones(2))\nprint(mscbench.minimize(f, [(-1, 1)] * 2, budget=60, method='jso', workers=2).nfev)"
    )
    environment = os.environ | {"NUMBA_THREADING_LAYER": "omp"}
    assert python("-c", program, env=environment, timeout=200).stdout == "60\n"
