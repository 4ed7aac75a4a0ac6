"""What one solver or run does to its process reaches no other.

Each solver reports a number as the first coordinate of its only point.
"""

import shlex
import textwrap
from unittest import mock

import pytest
import scipy.special

from helpers import cli, csv_rows, first_coordinates, write_modules

FLAGS = shlex.split("--suite cec2020 --dim 5 --functions 1 --budget 1 --jobs 1 --runs 3 --out r")


def reported_by(solvers, folder):
    """Make three runs of each solver in one worker, and return what they report, by label."""
    cli("run", *FLAGS, "--algorithms", ",".join(solvers), cwd=folder)
    return first_coordinates(folder)


# PLACE gives the module's and the file's helpers different names.
STATEFUL = """
    import functools, os, numpy as np, helper_PLACE as helper

    count, seen, TABLE = 0, [], np.zeros(4)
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
"""
# A worker cannot restore these two in place, so it loads their module again. They are apart from `plain`,
# whose setting of the environment would get each of their runs a new process.
RELOADED = """
    import importlib, itertools
    TICKS = itertools.count(1)

    def foreign(objective):
        objective([next(TICKS)] * 5)

    def late(objective):
        seen = importlib.import_module("etal"[::-1] + "_PLACE").seen  # by a name that no search finds
        seen.append(1)
        objective([len(seen)] * 5)
"""
CHANGES_A_LIBRARYS_OBJECT = """
    import decimal, scipy.optimize
    BOX = scipy.optimize.Bounds([0.0], [8.0])

    def solve(objective):
        BOX.ub *= 0.5
        decimal.getcontext().prec -= 1
        objective([BOX.ub[0] + decimal.getcontext().prec] * 5)
"""
DRAWING = {
    "at_the_top": """
        import numpy as np
        X = np.random.rand()

        def solve(objective):
            objective([X] * 5)
    """,
    "from_pythons_generator": """
        import random
        R = random.Random()

        def solve(objective):
            objective([R.random()] * 5)
    """,
    "and_closing_a_file": """
        LOG = open("log", "a")

        def solve(objective, rng):
            with LOG:
                objective([rng.random()] * 5)
    """,
}


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stateful")
    write_modules(folder, box=CHANGES_A_LIBRARYS_OBJECT, **DRAWING)
    for place in ("module", "file"):
        texts = {"stateful": STATEFUL, "reloaded": RELOADED, "helper": "seen = []", "late": "seen = []"}
        for name, text in texts.items():
            write_modules(folder, **{f"{name}_{place}": text.replace("PLACE", place)})
    solvers = [f"{name}={name}.py:solve" for name in ["box", *DRAWING]]
    solvers += [
        "file_foreign=reloaded_file.py:foreign",
        "file_late=reloaded_file.py:late",
        "module_foreign=reloaded_module:foreign",
        "module_late=reloaded_module:late",
        "file_plain=stateful_file.py:plain",
        "module_plain=stateful_module:plain",
    ]
    return reported_by(solvers, folder)


@pytest.mark.parametrize("kind", ["plain", "foreign", "late"])
@pytest.mark.parametrize("place", ["module", "file"])
def test_no_state_lasts_from_run_to_run(reported, place, kind):
    assert reported[f"{place}_{kind}"] == [1] * 3


def test_no_change_to_a_librarys_object_or_mode_lasts(reported):
    assert reported["box"] == [4 + 27] * 3


@pytest.mark.parametrize("name", DRAWING)
def test_runs_differ_wherever_the_solver_draws_from(reported, name):
    assert len(set(reported[name])) == 3


def test_an_earlier_file_keeps_no_state_once_a_worker_has_loaded_another(tmp_path):
    counting = """
        seen = []

        def solve(objective):
            seen.append(1)
            objective([len(seen)] * 5)
    """
    write_modules(tmp_path, a=counting, b=counting)
    cli("run", *FLAGS, "--functions", "1,2", "--algorithms", "A=a.py:solve,B=b.py:solve", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"A": [1] * 6, "B": [1] * 6}


COMPILES = """
    import numba, numpy as np
    rng, calls = np.random.default_rng(), []

    @numba.njit
    def double(x):
        return 2 * x

    def solve(objective):
        calls.append(len(double.signatures))
        objective([double(calls[0]) + len(calls) + rng.random() / 2] * 5)
"""
DRAWS_IN_NUMBA = """
    import random, numba, numpy as np

    @numba.njit
    def draw():
        return np.random.random() + random.random()

    def solve(objective):
        objective([draw()] * 5)
"""


@pytest.fixture(scope="module")
def with_numba(tmp_path_factory):
    folder = tmp_path_factory.mktemp("numba")
    write_modules(folder, compiles=COMPILES, draws=DRAWS_IN_NUMBA)
    return reported_by(["compiles=compiles.py:solve", "A=draws.py:solve", "B=draws.py:solve"], folder)


def test_a_numba_function_compiles_once_in_a_worker(with_numba):
    assert [int(number) for number in with_numba["compiles"]] == [1, 3, 3]


def test_an_unseeded_generator_does_not_repeat_its_draws(with_numba):
    assert len({number % 1 for number in with_numba["compiles"]}) == 3


def test_numbas_generators_follow_the_seed(with_numba):
    assert with_numba["A"] == with_numba["B"]
    assert len(set(with_numba["A"])) == 3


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


@pytest.mark.slow
def test_state_that_cannot_be_put_back_gets_each_run_a_new_process(tmp_path):
    write_modules(tmp_path, own=HIDDEN)
    said = cli("run", *FLAGS, "--algorithms", "own:stateful", cwd=tmp_path).stderr
    assert "each run gets a new process" in said
    cli("run", *FLAGS, "--runs", "5", "--algorithms", "own:stateful", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"stateful": [1] * 5}


def test_compiled_code_that_keeps_no_state_shares_a_process_and_draws_by_the_seed(tmp_path):
    write_modules(tmp_path, own=HIDDEN)
    said = cli("run", *FLAGS, "--algorithms", "own:draws", cwd=tmp_path).stderr
    assert "new process" not in said
    assert len(set(first_coordinates(tmp_path)["draws"])) == 3
    assert len(list(tmp_path.glob("*.pid"))) == 2  # one process looks for state, one makes the runs
    assert "differs" not in cli("verify", "r", "--runs", 3, "--jobs", 1, "--trust-code", cwd=tmp_path).stdout


def softmax_restored():
    """Return a context that undoes the patch which a file makes here, as the coordinator loads it."""
    return mock.patch.object(scipy.special, "softmax", scipy.special.softmax)


READS_SOFTMAX = """
    import scipy.special

    def solve(objective):
        objective([scipy.special.softmax([1])[0]] * 5)
"""
PATCHES_ON_LOADING = (
    READS_SOFTMAX
    + """
    scipy.special.softmax = lambda x: [5]
"""
)
PATCHES_IN_A_RUN = """
    import scipy.special

    def solve(objective):
        original = scipy.special.softmax
        scipy.special.softmax = lambda x: 2 * original(x)
        objective([scipy.special.softmax([1])[0]] * 5)
"""
WRAPS_ON_LOADING = """
    import itertools, scipy.special
    TICKS, original = itertools.count(1), scipy.special.softmax
    scipy.special.softmax = lambda x: 2 * original(x)

    def solve(objective):
        objective([scipy.special.softmax([1])[0] * next(TICKS)] * 5)
"""


def test_a_library_that_one_solver_patches_stays_as_it_is_for_the_next_solver(tmp_path):
    write_modules(tmp_path, a=PATCHES_ON_LOADING, b=READS_SOFTMAX)
    with softmax_restored():
        assert reported_by(["A=a.py:solve", "B=b.py:solve"], tmp_path) == {"A": [5] * 3, "B": [1] * 3}


@pytest.mark.slow
def test_a_patch_that_a_run_makes_reaches_no_other_run_and_verify_agrees(tmp_path):
    write_modules(tmp_path, a=PATCHES_ON_LOADING, b=READS_SOFTMAX, c=PATCHES_IN_A_RUN)
    with softmax_restored():
        found = reported_by(["A=a.py:solve", "B=b.py:solve", "C=c.py:solve", "D=b.py:solve"], tmp_path)
    assert found == {"A": [5] * 3, "B": [1] * 3, "C": [2] * 3, "D": [1] * 3}
    with softmax_restored():
        verdicts = cli("verify", "r", "--trust-code", "--jobs", 1, "--format", "csv", cwd=tmp_path).stdout
    assert [each["outcome"] for each in csv_rows(verdicts)] == ["agrees"] * 4


@pytest.mark.slow
def test_a_patch_is_not_made_twice_when_a_file_is_loaded_again(tmp_path):
    write_modules(tmp_path, own=WRAPS_ON_LOADING)
    with softmax_restored():
        assert reported_by(["own.py:solve"], tmp_path) == {"solve": [2] * 3}


@pytest.mark.slow
def test_a_file_that_would_patch_twice_as_both_solver_and_suite_is_refused(tmp_path):
    suite = """
        import mscbench
        suite = mscbench.Suite("s", [mscbench.Problem("p", lambda x: x[0], [(0, 99)] * 5)], budget=1)
    """
    write_modules(tmp_path, both=textwrap.dedent(WRAPS_ON_LOADING) + textwrap.dedent(suite))
    flags = shlex.split("--suite both.py:suite --algorithms both.py:solve --runs 1 --out both")
    with softmax_restored():
        refusal = cli("run", *flags, cwd=tmp_path, status=1).stderr
    assert "would wrap scipy.special.softmax twice" in refusal
