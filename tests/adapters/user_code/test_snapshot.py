"""Every run starts from the user's code as it was when the campaign started."""

import copy
import functools
import shlex

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mscbench
from mscbench.adapters.user_code.restoring import SavedState
from mscbench.adapters.user_code.values import digest_of

from helpers import cli, first_coordinates, python, write_modules

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mscbench.Caveat")]

CELL = "suite='cec2020', dim=5, functions=1, budget=1, jobs=1, out='r', runs=3"
FLAGS = shlex.split("--suite cec2020 --dim 5 --functions 1 --budget 1 --jobs 1 --runs 3 --out r")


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
CHANGES = f"""
    import functools, config, ga, mscbench
    ga.size = lambda: 2
    ga.Base.POP = 3
    ga.Base.step = lambda self: 4
    config.SETTINGS["F"] = 5
    ga.default.__defaults__ = (6,)
    ga.cached = functools.cache(lambda: 9)
    names = "replaced attribute method shared defaults library uncopyable wrapped compiled packed"
    done = mscbench.run(algorithms=[getattr(ga, name) for name in names.split()], {CELL})
    assert not done.failures, done.failures
"""


def test_what_a_script_changes_arrives_and_what_cannot_be_copied_still_runs(tmp_path):
    write_modules(tmp_path, ga=MODULE, config="SETTINGS = {'F': 1}", script=CHANGES)
    python("script.py", cwd=tmp_path)
    names = ["replaced", "attribute", "method", "shared", "defaults", "library", "uncopyable", "wrapped"]
    names += ["compiled", "packed"]
    assert first_coordinates(tmp_path) == {name: [number] * 3 for number, name in enumerate(names, 2)}


def test_a_function_that_is_replaced_by_a_mock_arrives(tmp_path):
    script = f"""
        import ga, mscbench, unittest.mock
        with unittest.mock.patch("ga.size", return_value=7):
            mscbench.run(algorithms=[ga.solve], {CELL})
    """
    module = """
        def size():
            return 1

        def solve(objective):
            objective([size()] * 5)
    """
    write_modules(tmp_path, ga=module, script=script)
    python("script.py", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"solve": [7] * 3}


def test_a_file_with_a_compiled_library_or_an_open_archive_runs(tmp_path):
    write_modules(tmp_path, ga=MODULE, config="SETTINGS = {}")
    cli("run", *FLAGS, "--algorithms", "ga.py:compiled,ga.py:packed", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"compiled": [10] * 3, "packed": [11] * 3}


IN_LIBRARIES = f"""
    import functools, statistics, string, unittest.mock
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
"""


def test_what_a_script_replaces_in_a_library_arrives(tmp_path):
    write_modules(tmp_path, script=IN_LIBRARIES)
    python("script.py", cwd=tmp_path)
    names = ["named", "within_the_library", "method", "value", "by_the_librarys_own", "mocked"]
    assert first_coordinates(tmp_path) == {name: [number] * 3 for number, name in enumerate(names, 2)}


def test_a_replacement_in_a_library_is_source_text_and_is_verified(tmp_path):
    script = f"""
        import scipy.optimize, mscbench
        scipy.optimize.rosen = lambda x: 7

        def solve(objective):
            objective([scipy.optimize.rosen([0, 0])] * 5)

        mscbench.run(algorithms=[solve], {CELL})
    """
    write_modules(tmp_path, script=script)
    python("script.py", cwd=tmp_path)
    assert "agrees" in cli("verify", "r", "--trust-code", cwd=tmp_path).stdout
    write_modules(tmp_path, script=script.replace("x: 7", "x: 8"))
    assert "other settings" in python("script.py", cwd=tmp_path, status=1).stderr


def test_nothing_is_taken_for_a_replacement_in_libraries_as_they_are_installed(tmp_path):
    script = """
        import sys, unittest.mock
        import cma, ioh, matplotlib.pyplot, nevergrad, numba, pandas, polars, pymoo.optimize, scipy.stats
        from mscbench.adapters.user_code.replacements import find_replacements
        libraries = {name.partition(".")[0] for name in sys.modules} - {"__main__", "__mp_main__"}
        print([str(each) for each in find_replacements(libraries, "__main__".__eq__, [])])
    """
    write_modules(tmp_path, script=script)
    assert python("script.py", cwd=tmp_path).stdout == "[]\n"


def test_a_replacement_that_cannot_be_copied_is_refused(tmp_path):
    script = f"""
        import sqlite3, scipy.optimize, mscbench
        scipy.optimize.rosen = lambda x, database=sqlite3.connect(":memory:"): 7

        def solve(objective):
            objective([scipy.optimize.rosen([0, 0])] * 5)

        mscbench.run(algorithms=[solve], {CELL})
    """
    write_modules(tmp_path, script=script)
    assert "scipy.optimize.rosen was replaced" in python("script.py", cwd=tmp_path, status=1).stderr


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


def test_a_solvers_own_processes_get_the_snapshot_and_keep_no_state(tmp_path):
    write_modules(tmp_path, a=POOLS.replace("NUMBER", "2"), b=POOLS.replace("NUMBER", "3"), helper="ONE = 1")
    flags = shlex.split("--runs 2 --algorithms S=a.py:spawned,A=a.py:reused,B=b.py:reused")
    cli("run", *FLAGS, *flags, cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"S": [2, 2], "A": [2, 2], "B": [3, 3]}


HIDDEN = """
    import ctypes, os, sqlite3, sys
    DATABASE = sqlite3.connect(":memory:")
    DATABASE.execute("create table seen (n)")
    C = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)

    def stateful(objective):
        DATABASE.execute("insert into seen values (1)")
        objective([DATABASE.execute("select count(*) from seen").fetchone()[0]] * 5)

    def draws(objective):
        open(f"{os.getpid()}.pid", "w").close()
        objective([C.rand() % 1000 / 10] * 5)
"""


def test_state_that_cannot_be_put_back_gets_each_run_a_new_process(tmp_path):
    write_modules(tmp_path, own=HIDDEN)
    said = cli("run", *FLAGS, "--algorithms", "own:stateful", cwd=tmp_path).stderr
    cli("run", *FLAGS, "--runs", "5", "--algorithms", "own:stateful", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"stateful": [1] * 5} and "each run gets a new process" in said


def test_compiled_code_that_keeps_no_state_shares_a_process_and_draws_by_the_seed(tmp_path):
    write_modules(tmp_path, own=HIDDEN)
    said = cli("run", *FLAGS, "--algorithms", "own:draws", cwd=tmp_path).stderr
    assert len(set(first_coordinates(tmp_path)["draws"])) == 3 and "new process" not in said
    assert len(list(tmp_path.glob("*.pid"))) == 2  # one process looks for state, one makes the runs
    assert "differs" not in cli("verify", "r", "--runs", "3", "--trust-code", cwd=tmp_path).stdout


def test_a_changed_value_that_cannot_be_sent_fails_the_runs_with_the_cause(tmp_path):
    module = """
        import threading
        STATE = [threading.Lock(), 1]

        def solve(objective):
            objective([STATE[1]] * 5)
    """
    script = f"""
        import ga, mscbench
        ga.STATE[1] = 2
        print(mscbench.run(algorithms=[ga.solve], {CELL}).failures)
    """
    write_modules(tmp_path, ga=module, script=script)
    assert "ga.STATE was changed after import and cannot be sent" in python("script.py", cwd=tmp_path).stdout
    assert not first_coordinates(tmp_path)


STATEFUL = """
    import functools, importlib, itertools, os, numpy as np, helper

    count, seen, TABLE, TICKS = 0, [], np.zeros(4), itertools.count(1)
    VIEW = TABLE[:2]

    class Slotted:
        __slots__ = ["n"]

    SLOTTED = Slotted()

    @functools.cache
    def first_seed():
        return []

    def counter():
        n = 0

        def step():
            nonlocal n
            n += 1
            return n

        return step

    STEP = counter()

    def plain(objective, kept=[]):
        global count, added
        count += 1
        seen.append(1)
        kept.append(1)
        first_seed().append(1)
        helper.seen.append(1)
        VIEW[0] += 1 + len(os.environ.get("MARK", "")) + (np.geterr()["under"] == "raise")
        os.environ["MARK"] = "x"
        np.seterr(under="raise")
        owners = (plain, "calls"), (SLOTTED, "n"), (Slotted, "m")
        plain.calls, SLOTTED.n, Slotted.m = counts = [1 + getattr(*each, 0) for each in owners]
        added = 1 + globals().get("added", 0)
        lengths = map(len, (seen, kept, first_seed(), helper.seen))
        objective([max(count, added, *counts, STEP(), *lengths) * TABLE[0]] * 5)

    def foreign(objective):
        objective([next(TICKS)] * 5)

    def late(objective):
        seen = importlib.import_module("etal"[::-1]).seen
        seen.append(1)
        objective([len(seen)] * 5)
"""


@pytest.mark.parametrize("place", ["own", "own.py"])
def test_no_state_lasts_from_run_to_run(tmp_path, place):
    write_modules(tmp_path, own=STATEFUL, helper="seen = []", late="seen = []")
    names = ["plain", "foreign", "late"]
    cli("run", *FLAGS, "--algorithms", ",".join(f"{place}:{name}" for name in names), cwd=tmp_path)
    assert first_coordinates(tmp_path) == {name: [1] * 3 for name in names}


containers = st.recursive(
    st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab"), inner, max_size=3),
)


@given(containers, st.randoms(use_true_random=False))
def test_any_change_to_nested_containers_is_put_back(value, rng):
    def change(part):
        for inner in list(
            part.values() if isinstance(part, dict) else part if isinstance(part, list) else ()
        ):
            change(inner)
        if isinstance(part, dict | list):
            rng.choice(
                [
                    part.clear,
                    part.copy,
                    functools.partial(getattr(part, "append", None) or part.setdefault, "c"),
                ]
            )()

    before, text, saved = digest_of(value), repr(value), SavedState([], [value])
    change(value)
    assert (digest_of(value) == before) == (repr(value) == text)
    assert saved.restore() and repr(value) == text


@given(containers, containers)
def test_large_containers_share_a_digest_only_if_they_are_equal(first, second):
    one, other = [first, *range(1000)], [second, *range(1000)]
    assert digest_of(one) == digest_of(copy.deepcopy(one))
    assert (digest_of(one) == digest_of(other)) == (repr(first) == repr(second))


def test_a_numba_function_compiles_once_in_a_worker(tmp_path):
    text = """
        import numba, numpy as np
        rng, calls = np.random.default_rng(), []

        @numba.njit
        def double(x):
            return 2 * x

        def solve(objective):
            calls.append(len(double.signatures))
            objective([double(calls[0]) + len(calls) + rng.random() / 2] * 5)
    """
    write_modules(tmp_path, own=text)
    cli("run", *FLAGS, "--algorithms", "own.py:solve", cwd=tmp_path)
    found = first_coordinates(tmp_path)["solve"]
    assert [int(each) for each in found] == [1, 3, 3] and len({each % 1 for each in found}) == 3


def test_runs_differ_wherever_the_solver_draws_from(tmp_path):
    files = {
        "at_the_top": """
            import numpy as np
            X = np.random.rand()

            def solve(objective):
                objective([X] * 5)
        """,
        "pythons": """
            import random
            R = random.Random()

            def solve(objective):
                objective([R.random()] * 5)
        """,
        "closing": """
            LOG = open("log", "a")

            def solve(objective, rng):
                with LOG:
                    objective([rng.random()] * 5)
        """,
    }
    script = f"""
        from random import uniform
        from numpy.random import rand
        import mscbench

        def bound(objective):
            objective([uniform(0, 1)] * 5)

        def bound_too(objective):
            objective([rand()] * 5)

        files = [f"{{name}}={{name}}.py:solve" for name in {list(files)}]
        mscbench.run(algorithms=[bound, bound_too, *files], {CELL})
    """
    write_modules(tmp_path, script=script, **files)
    python("script.py", cwd=tmp_path)
    assert [len(set(each)) for each in first_coordinates(tmp_path).values()] == [3] * 5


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


def test_a_module_that_was_edited_after_its_import_runs_as_it_was_loaded(tmp_path):
    script = f"""
        import pathlib, ga, mscbench
        file = pathlib.Path("ga.py")
        file.write_text(file.read_text().replace("[1]", "[22]"))
        mscbench.run(algorithms=[ga.solve], {CELL})
    """
    module = """
        def solve(objective):
            objective([1] * 5)
    """
    write_modules(tmp_path, ga=module, script=script)
    assert "edited after Python loaded it" in python("script.py", cwd=tmp_path).stderr
    assert first_coordinates(tmp_path) == {"solve": [1] * 3}


@pytest.mark.parametrize(("declared", "is_f_itself"), [(True, True), (False, False)])
def test_a_solver_may_declare_whether_it_handles_constraints(declared, is_f_itself):
    def asks(objective):
        values.append(objective([0.5]))
        return objective.constraints

    def silent(objective):
        values.append(objective([0.5]))

    values, solver = [], silent if declared else asks
    solver.handles_constraints = declared
    mscbench.minimize(lambda x: x[0], [(0, 1)], constraints=lambda x: 1.0, method=solver, budget=1)
    assert (values == [0.5]) == is_f_itself
