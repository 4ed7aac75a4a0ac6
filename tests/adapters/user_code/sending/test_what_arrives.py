"""Every run starts from the user's code as it was when the campaign started, with the script's changes.

Each solver reports a number as the first coordinate of its only point.
"""

import decimal
import shlex
from typing import NamedTuple

import pytest

from helpers import cli, first_coordinates, python, stored_runs, write_modules

CELL = "suite='cec2020', dim=5, functions=1, budget=1, jobs=1, out='r', runs=3"
FLAGS = shlex.split("--suite cec2020 --dim 5 --functions 1 --budget 1 --jobs 1 --runs 3 --out r")


class ScriptResult(NamedTuple):
    reported: dict  # each solver's numbers, by its label
    stdout: str
    stderr: str


def run_script(folder, **modules):
    write_modules(folder, **modules)
    done = python("script.py", cwd=folder)
    return ScriptResult(first_coordinates(folder), done.stdout, done.stderr)


MODULE = """
    import ctypes, decimal, functools, sqlite3, sys, threading, numpy as np
    from config import SETTINGS

    decimal.getcontext().prec = 7
    MISSING, LOCK, DATABASE = object(), threading.Lock(), sqlite3.connect(":memory:")

    LIBC = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    LIBC.abs.argtypes = [ctypes.c_int]
    np.savez("data.npz", n=11)
    DATA = np.load("data.npz")

    class Lenient:
        def __init__(self):
            self.values = {"n": 8}

        def __getattr__(self, name):
            return self.values[name]  # copying an instance fails here

    LENIENT = Lenient()

    def size():
        return 1

    def width():
        return 1

    def default(n=1):
        return n

    @functools.cache
    def cached():
        return 1

    class Base:
        POP = 1

        def step(self):
            return 1

    class Derived(Base):
        def step(self):
            return super().step()

    def replaced(objective):
        objective([size()] * 5)

    def mocked(objective):
        objective([width()] * 5)

    def attribute(objective):
        objective([Derived.POP] * 5)

    def method(objective):
        objective([Derived().step()] * 5)

    def shared(objective):
        objective([SETTINGS["F"]] * 5)

    def defaults(objective):
        objective([default()] * 5)

    def wrapped(objective):
        objective([cached()] * 5)

    def library(objective):
        objective([decimal.getcontext().prec] * 5)

    def compiled(objective):
        objective([LIBC.abs(-10)] * 5)

    def packed(objective):
        objective([DATA["n"]] * 5)

    def uncopyable(objective, n=MISSING):
        with LOCK:
            objective([DATABASE.execute("select ?", [LENIENT.n]).fetchone()[0] * (n is MISSING)] * 5)
"""


UNSENDABLE = """
    import threading
    STATE = [threading.Lock(), 1]

    def unsendable(objective):
        objective([STATE[1]] * 5)
"""
EDITED = """
    def edited(objective):
        objective([1] * 5)
"""
CHANGED_BY_THE_SCRIPT = {
    "replaced": 2,
    "attribute": 3,
    "method": 4,
    "shared": 5,
    "defaults": 6,
    "wrapped": 9,
    "mocked": 12,
}
HARD_TO_COPY = {"library": 7, "uncopyable": 8, "compiled": 10, "packed": 11}
CHANGES_MODULES = f"""
    import functools, pathlib, unittest.mock
    from random import uniform
    from numpy.random import rand
    import config, edited, ga, locked, mscbench

    def bound_to_pythons(objective):
        objective([uniform(0, 1)] * 5)

    def bound_to_numpys(objective):
        objective([rand()] * 5)

    ga.size = lambda: 2
    ga.Base.POP = 3
    ga.Base.step = lambda self: 4
    config.SETTINGS["F"] = 5
    ga.default.__defaults__ = (6,)
    ga.cached = functools.cache(lambda: 9)
    locked.STATE[1] = 2
    file = pathlib.Path("edited.py")
    file.write_text(file.read_text().replace("[1]", "[22]"))

    solvers = [getattr(ga, name) for name in {[*CHANGED_BY_THE_SCRIPT, *HARD_TO_COPY]}]
    solvers += [bound_to_pythons, bound_to_numpys, edited.edited, locked.unsendable]
    with unittest.mock.patch("ga.width", return_value=12):
        campaign = mscbench.run(algorithms=solvers, {CELL})
    for failure in campaign.failures:
        print(failure.series.algorithm, failure.cause)
"""


@pytest.fixture(scope="module")
def changed_modules(tmp_path_factory):
    modules = {"ga": MODULE, "config": "SETTINGS = {'F': 1}", "locked": UNSENDABLE, "edited": EDITED}
    return run_script(tmp_path_factory.mktemp("modules"), script=CHANGES_MODULES, **modules)


@pytest.mark.parametrize(("solver", "number"), CHANGED_BY_THE_SCRIPT.items())
def test_what_a_script_changes_in_a_module_arrives(changed_modules, solver, number):
    assert changed_modules.reported[solver] == [number] * 3


@pytest.mark.parametrize(("solver", "number"), HARD_TO_COPY.items())
def test_a_module_with_values_that_cannot_be_copied_still_runs(changed_modules, solver, number):
    assert changed_modules.reported[solver] == [number] * 3


@pytest.mark.parametrize("solver", ["bound_to_pythons", "bound_to_numpys"])
def test_a_function_of_a_global_generator_draws_other_numbers_in_each_run(changed_modules, solver):
    assert len(set(changed_modules.reported[solver])) == 3


def test_a_module_that_was_edited_after_its_import_runs_as_it_was_loaded(changed_modules):
    assert "edited.py was edited after Python loaded it" in changed_modules.stderr
    assert changed_modules.reported["edited"] == [1] * 3


def test_a_changed_value_that_cannot_be_sent_fails_its_own_runs_with_the_cause(changed_modules):
    failures = changed_modules.stdout.splitlines()
    assert len(failures) == 3
    for failure in failures:
        assert failure.startswith("unsendable")
        assert "locked.STATE was changed after import and cannot be sent" in failure
    assert "unsendable" not in changed_modules.reported


@pytest.mark.slow
def test_a_file_with_a_compiled_library_or_an_open_archive_runs(tmp_path):
    write_modules(tmp_path, ga=MODULE, config="SETTINGS = {}")
    with decimal.localcontext():  # which loading the file changes
        cli("run", *FLAGS, "--algorithms", "ga.py:compiled,ga.py:packed", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"compiled": [10] * 3, "packed": [11] * 3}


IN_LIBRARIES = f"""
    import functools, sqlite3, statistics, string, unittest.mock
    import scipy.optimize, scipy.special, scipy.stats, mscbench
    from fractions import Fraction

    original = scipy.optimize.rosen

    @functools.wraps(original)
    def shifted(x):
        return original(x) + 1

    def named(objective):
        objective([scipy.optimize.rosen([0, 0])] * 5)

    def within_the_library(objective):
        objective([statistics.stdev([1, 2])] * 5)

    def method(objective):
        objective([Fraction(1, 2).limit_denominator()] * 5)

    def value(objective):
        objective([len(string.digits)] * 5)

    def by_the_librarys_own(objective):
        objective([scipy.special.expit(36)] * 5)

    def mocked(objective):
        objective([scipy.stats.gmean([1])] * 5)

    scipy.optimize.rosen = shifted
    statistics._float_sqrt_of_frac = lambda *_: 3
    setattr(Fraction, "limit_denominator", lambda self: 4)
    string.digits = "01234"
    scipy.special.expit = statistics.sqrt
    with unittest.mock.patch("scipy.stats.gmean", return_value=7):
        solvers = [named, within_the_library, method, value, by_the_librarys_own, mocked]
        mscbench.run(algorithms=solvers, {CELL})

    scipy.optimize.rosen = lambda x, database=sqlite3.connect(":memory:"): 7
    try:
        mscbench.run(algorithms=[dict(solver=named, label="refused")], {CELL})
    except mscbench.InputError as error:
        print(error)
"""
REPLACED_IN_LIBRARIES = {
    "named": 2,
    "within_the_library": 3,
    "method": 4,
    "value": 5,
    "by_the_librarys_own": 6,
    "mocked": 7,
}


@pytest.fixture(scope="module")
def changed_libraries(tmp_path_factory):
    return run_script(tmp_path_factory.mktemp("libraries"), script=IN_LIBRARIES)


@pytest.mark.parametrize(("solver", "number"), REPLACED_IN_LIBRARIES.items())
def test_what_a_script_replaces_in_a_library_arrives(changed_libraries, solver, number):
    assert changed_libraries.reported[solver] == [number] * 3


def test_a_replacement_that_cannot_be_copied_is_refused(changed_libraries):
    assert "scipy.optimize.rosen was replaced" in changed_libraries.stdout
    assert "refused" not in changed_libraries.reported


@pytest.mark.slow
def test_nothing_is_taken_for_a_replacement_in_libraries_as_they_are_installed(tmp_path):
    script = """
        import sys, unittest.mock
        import cma, ioh, matplotlib.pyplot, nevergrad, numba, pandas, polars, pymoo.optimize, scipy.stats
        from mscbench.adapters.user_code.sending.replacements import find_replacements
        libraries = {name.partition(".")[0] for name in sys.modules} - {"__main__", "__mp_main__"}
        print([str(each) for each in find_replacements(libraries, "__main__".__eq__, [])])
    """
    write_modules(tmp_path, script=script)
    assert python("script.py", cwd=tmp_path).stdout == "[]\n"


def test_an_edit_during_the_campaign_changes_nothing(tmp_path):
    editor = """
        from pathlib import Path

        def solve(objective):
            for name in ("module.py", "filed.py", "helper.py", "width.txt"):
                Path(name).write_text(Path(name).read_text().replace("1", "2"))
            objective([1] * 5)
    """
    body = """
        W = int(open("width.txt").read())

        def solve(objective):
            import helper
            objective([1 * W * helper.N] * 5)
    """
    write_modules(tmp_path, editor=editor, module=body, filed=body, helper="N = 1")
    (tmp_path / "width.txt").write_text("1")
    cli("run", *FLAGS, "--algorithms", "A=editor.py:solve,B=module:solve,C=filed.py:solve", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {name: [1] * 3 for name in "ABC"}


POOLS = """
    import multiprocessing, pathlib, loky, helper
    seen = []

    def part(_):
        seen.append(1)
        return NUMBER * helper.ONE * len(seen) * (pathlib.Path(__file__).parent == pathlib.Path.cwd())

    def spawned(objective):
        pathlib.Path("helper.py").write_text("ONE = 0")
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            objective(pool.map(part, [0]) * 5)

    def reused(objective):
        objective([loky.get_reusable_executor(1).submit(part, 0).result()] * 5)
"""


@pytest.mark.slow
def test_a_solvers_own_processes_get_the_snapshot_and_keep_no_state(tmp_path):
    write_modules(tmp_path, a=POOLS.replace("NUMBER", "2"), b=POOLS.replace("NUMBER", "3"), helper="ONE = 1")
    flags = shlex.split("--runs 2 --algorithms S=a.py:spawned,A=a.py:reused,B=b.py:reused")
    cli("run", *FLAGS, *flags, cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"S": [2, 2], "A": [2, 2], "B": [3, 3]}


WITH_OPTIONS = """
import dataclasses, enum, sys, numpy as np, mscbench, tuned
Mode = enum.Enum("Mode", "A B")

@dataclasses.dataclass
class Shape:
    width: float

def halve(x):
    return x / 2

def mine(objective, step, mode, shape, table, matrix):
    objective([step(shape.width), mode is Mode.B, table[10, "a"], matrix[20, 20], tuned.size()])

tuned.SIZE = 7
matrix = np.eye(40)
matrix[20, 20] = float(sys.argv[1])
options = dict(step=halve, mode=Mode.B, shape=Shape(6), table={5: 1, (10, "a"): 4}, matrix=matrix)
solver = {"solver": mine, "options": options, "label": "Mine"}
print(mscbench.run(suite="cec2020", dim=5, functions=1, runs=2, algorithms=[solver], out="r").done)
"""


@pytest.mark.slow
def test_options_and_module_settings_of_a_script_reach_the_worker(tmp_path):
    tuned = """
        SIZE = 1

        def size():
            return SIZE
    """
    write_modules(tmp_path, script=WITH_OPTIONS, tuned=tuned)
    assert python("script.py", 5, cwd=tmp_path).stdout == "2\n"
    assert python("script.py", 5, cwd=tmp_path).stdout == "0\n"
    assert [run.best_x for run in stored_runs(tmp_path / "r").values()] == [[3, 1, 4, 5, 7]] * 2
    assert "other settings" in python("script.py", 6, cwd=tmp_path, status=1).stderr
