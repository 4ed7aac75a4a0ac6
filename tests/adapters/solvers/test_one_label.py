"""One label is one algorithm: an edit is refused on resume, and an unchanged solver resumes."""

import json
import os
import sys
import textwrap
from pathlib import Path

import pytest

import mscbench
from mscbench import analysis
from mscbench.errors import holding_caveats
from mscbench.logs.store.digests import Digest

from helpers import ROOT, cli, python, stored_runs, write_modules

pytestmark = pytest.mark.slow

SMALL = {"suite": "cec2020", "dim": 5, "functions": 1, "budget": 50, "progress": False, "jobs": 1}

# Scripts whose solver reads a value, each in another way. The fixture `digests` writes a number in place of
# VALUE, here and in the module `helper`. The solvers never run, so they only need to mention what they read.
SOLVERS = {
    "dict": """
        C = {"a": [{"b": (1, [[[[[VALUE]]]]])}]}

        def solver(objective):
            C
    """,
    "order of a dict": """
        C = dict.fromkeys("ab" if VALUE == 1 else "ba")

        def solver(objective):
            C
    """,
    "array": """
        A = np.zeros(5000)
        A[2500] = VALUE

        def solver(objective):
            A
    """,
    "set": """
        S = {"a", "b", "c", str(VALUE)}

        def solver(objective):
            S
    """,
    "deque": """
        D = collections.deque([VALUE])

        def solver(objective):
            D
    """,
    "namespace": """
        N = types.SimpleNamespace(w=VALUE)

        def solver(objective):
            N.w
    """,
    "partial": """
        H = functools.partial(max, VALUE)

        def solver(objective):
            H(0)
    """,
    "base class": """
        class B:
            w = VALUE

        class solver(B):
            def __call__(self, objective):
                self.w
    """,
    "property": """
        class solver:
            @property
            def _w(self):
                return VALUE

            def __call__(self, objective):
                pass
    """,
    "slots": """
        class S:
            __slots__ = ["w"]

            def __call__(self, o):
                pass

        solver = S()
        solver.w = VALUE
    """,
    "dataclass": """
        @dataclasses.dataclass
        class C:
            w: float = VALUE

        def solver(objective):
            C().w
    """,
    "enum": """
        class E(enum.Enum):
            A = VALUE

        def solver(objective):
            E.A
    """,
    "cached helper": """
        @functools.cache
        def h():
            return VALUE

        def solver(objective):
            h()
    """,
    "numba helper": """
        import numba

        @numba.njit
        def h():
            return VALUE

        def solver(objective):
            h()
    """,
    "vectorised helper": """
        h = np.vectorize(lambda x: x * VALUE)

        def solver(objective):
            h(1)
    """,
    "nested lambda": """
        solver = lambda objective: (lambda: VALUE)()
    """,
    "seeded generator": """
        R = np.random.default_rng(VALUE)

        def solver(objective):
            R
    """,
    "path": """
        P = pathlib.Path("dataVALUE")

        def solver(objective):
            P
    """,
    "module": """
        import helper

        def solver(objective):
            helper.width()
    """,
    "late import": """
        def solver(objective):
            from helper import width
            width()
    """,
    "module by name": """
        import importlib

        def solver(objective, kind="help"):
            importlib.import_module(kind + "er"), VALUE
    """,
    "beside things that change": """
        R, L, K = np.random.default_rng(), logging.getLogger("x"), threading.Lock()

        def solver(objective):
            R, L, K, sys.stderr, VALUE
    """,
}
# The clock and the process's id are values like any other, so only the digest of the text stays the same.
BESIDE_THE_CLOCK = """
    import os, time, uuid
    T, P, U = time.perf_counter(), os.getpid(), uuid.uuid4()
    L = f"{P}.log"
    H = pathlib.Path(__file__).parent

    def solver(objective):
        T, P, U, L, H, VALUE
"""
HELPER = """
    WIDTH = VALUE

    def width():
        return WIDTH
"""
DIGESTS = """
import json, pathlib, runpy, sys
from mscbench.adapters.solvers.resolve import find_solver
digests = {}
for folder in pathlib.Path(sys.argv[1]).iterdir():
    solver = runpy.run_path(folder / "script.py", run_name="script")["solver"]
    digests[folder.name] = find_solver(solver).solver.pinned().digest
print(json.dumps(digests))
"""
IMPORTS = """
    import collections, dataclasses, enum, functools, logging, pathlib, sys, threading, types
    import numpy as np
"""


@pytest.fixture(scope="module")
def digests(tmp_path_factory):
    """Return the digests of SOLVERS from three processes: with VALUE as 1, as 1 again, and edited to 2."""
    found = []
    for hash_seed, value in enumerate("112"):
        root, modules = tmp_path_factory.mktemp("solvers"), tmp_path_factory.mktemp("modules")
        write_modules(modules, helper=HELPER.replace("VALUE", value))
        for name, text in (SOLVERS | {"clock": BESIDE_THE_CLOCK}).items():
            (root / name).mkdir()
            script = textwrap.dedent(IMPORTS) + textwrap.dedent(text).replace("VALUE", value)
            write_modules(root / name, script="# a comment\n" * hash_seed + script)
        search_path = os.pathsep.join([str(modules), str(ROOT / "src")])
        environment = os.environ | {"PYTHONHASHSEED": str(hash_seed), "PYTHONPATH": search_path}
        found.append(json.loads(python("-c", DIGESTS, root, env=environment).stdout))
    return found


@pytest.mark.parametrize("name", SOLVERS)
def test_the_digest_changes_with_what_the_solver_reads_and_with_nothing_else(digests, name):
    first, again, edited = (each[name] for each in digests)
    assert first == again != edited


def test_the_clock_changes_the_digest_of_the_values_and_is_no_edit(digests):
    first, again, edited = (Digest.of(each["clock"]) for each in digests)
    assert first.text == again.text != edited.text
    assert first.numbers != again.numbers


IMPORTS_ITS_NEIGHBOUR = """
    import sys, time
    STARTED = time.time()

    def solve(objective):
        import core
        objective([core.WIDTH + 0 * STARTED] * 5)
"""
IMPORTS_FROM_A_SUBFOLDER = """
    import sys, time
    STARTED = time.time()

    def solve(objective):
        sys.path.insert(0, __file__[:-9] + "lib")  # the slice cuts off "solver.py"
        import core
        objective([core.WIDTH + 0 * STARTED] * 5)
"""
IMPORTS_BY_A_COMPUTED_NAME = """
    import sys, time
    STARTED = time.time()

    def solve(objective):
        import importlib
        core = importlib.import_module("co" + "re")
        objective([core.WIDTH + 0 * STARTED] * 5)
"""


def solver_with_helper(folder, width, solver=IMPORTS_ITS_NEIGHBOUR, helper_folder="."):
    """Write a solver and the module `core` that it imports, and return its entry for `algorithms`."""
    (folder / "lib").mkdir(parents=True, exist_ok=True)
    write_modules(folder / helper_folder, core=f"WIDTH = {width}")
    write_modules(folder, solver=solver)
    return f"{folder.name}={folder}/solver.py:solve"


@pytest.mark.parametrize(
    ("solver", "helper_folder"),
    [(IMPORTS_ITS_NEIGHBOUR, "."), (IMPORTS_FROM_A_SUBFOLDER, "lib")],
    ids=["neighbour", "subfolder"],
)
def test_each_file_gets_its_own_helper(tmp_path, solver, helper_folder):
    solvers = [solver_with_helper(tmp_path / f"v{width}", width, solver, helper_folder) for width in (1, 2)]
    mscbench.run(**SMALL, runs=2, algorithms=solvers, out=tmp_path / "r")
    found = {(run.series.algorithm, run.best_x[0]) for run in stored_runs(tmp_path / "r").values()}
    assert found == {("v1", 1), ("v2", 2)}
    assert "core" not in sys.modules


def test_an_edited_helper_is_refused_and_the_clock_is_no_edit(tmp_path):
    settings = SMALL | {"algorithms": [solver_with_helper(tmp_path / "v", 1)], "out": tmp_path / "r"}
    assert mscbench.run(**settings, runs=1).done == mscbench.run(**settings, runs=2).skipped == 1
    solver_with_helper(tmp_path / "v", 2)
    with pytest.raises(mscbench.InputError, match="other settings"):
        mscbench.run(**settings, runs=3)


SCRIPT = """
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


def test_options_and_module_settings_of_a_script_reach_the_worker(tmp_path):
    tuned = """
        SIZE = 1

        def size():
            return SIZE
    """
    write_modules(tmp_path, script=SCRIPT, tuned=tuned)
    assert [python("script.py", 5, cwd=tmp_path).stdout.strip() for _ in range(2)] == ["2", "0"]
    assert [run.best_x for run in stored_runs(tmp_path / "r").values()] == [[3, 1, 4, 5, 7]] * 2
    assert "other settings" in python("script.py", 6, cwd=tmp_path, status=1).stderr


def test_a_path_object_in_the_search_path_is_ignored(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path()])
    assert mscbench.run(**SMALL, runs=1, algorithms="minion:DE", out=tmp_path).done == 1


LISTING_SOLVER = """
import os, pathlib, sys

if not hasattr(sys, "listed"):
    sys.listed = []
    sys.addaudithook(lambda event, about: event in ("os.scandir", "os.listdir") and sys.listed.append(about))

def solver(objective, seed):
    here = pathlib.Path(__file__).parent
    os.listdir(here)
    count = sum(str(folder) == str(here) for (folder,) in sys.listed)
    objective([count, 0, 0, 0, 0])
    sys.listed.clear()
"""


def test_a_solvers_folder_is_not_listed_again_for_every_run(tmp_path):
    """A solver's folder may hold thousands of files, so listing it for every run would be slow.

    Each run reports how often the folder was listed, including the one time that the solver lists it.
    """
    (tmp_path / "own.py").write_text(LISTING_SOLVER)
    cell = ["--suite", "cec2020", "--dim", 5, "--functions", 1, "--budget", 5, "--runs", 5, "--jobs", 1]
    cli("run", *cell, "--algorithms", tmp_path / "own.py:solver", "--out", tmp_path / "out")
    counts = [run.best_x[0] for _, run in sorted(stored_runs(tmp_path / "out").items())]
    assert counts[1:] == [1] * 4


@pytest.mark.filterwarnings("ignore::mscbench.Caveat")
def test_a_helper_that_is_loaded_by_name_is_covered_and_its_neighbours_are_not(tmp_path):
    solver = solver_with_helper(tmp_path / "v", 1, IMPORTS_BY_A_COMPUTED_NAME)
    settings = SMALL | {"algorithms": [solver], "out": tmp_path / "r"}
    mscbench.run(**settings, runs=1)
    (tmp_path / "v/plots.py").write_text("print(1)")
    assert mscbench.run(**settings, runs=1).skipped == 1
    (tmp_path / "v/core.py").write_text("WIDTH = 2")
    with pytest.raises(mscbench.InputError, match="--accept-edit"):
        mscbench.run(**settings, runs=2)


@pytest.mark.filterwarnings("ignore::mscbench.Caveat")
def test_an_accepted_edit_is_recorded_and_need_not_be_accepted_again(tmp_path):
    def go(width, offset, runs, step=1, **more):
        def solver(objective, step):
            objective([width])

        suite = mscbench.Suite("s", [mscbench.Problem("p", lambda x: x[0] + offset, [(0, 9)])], budget=1)
        mine = {"solver": solver, "label": "Mine", "options": {"step": step}}
        return mscbench.run(suite=suite, algorithms=[mine], runs=runs, out=tmp_path / "r", jobs=1, **more)

    go(1, 0, 1)
    for edit in ((2, 0), (1, 10)):
        with pytest.raises(mscbench.InputError, match="--accept-edit"):
            go(*edit, 2)
    with pytest.raises(mscbench.InputError, match="step: 1 -> 2"):
        go(1, 0, 2, step=2, accept_edit=True)
    assert go(2, 10, 2, accept_edit=True).done == go(2, 10, 3).done == 1
    cli("merge", tmp_path / "r", "--out", tmp_path / "merged")
    with holding_caveats() as said:
        assert analysis.load(tmp_path / "merged").runs["value"].to_list() == [1, 12, 12]
    assert sum("was edited between" in text for text in said) == 2
    with pytest.raises(mscbench.InputError, match="other settings"):
        go(3, 10, 4)
