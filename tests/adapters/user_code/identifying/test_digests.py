"""A solver's digest changes with all that the solver reads, and with nothing else."""

import json
import os
import textwrap

import pytest

from mscbench.logs.store.digests import Digest

from helpers import ROOT, python, write_modules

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


def digests_in_a_new_process(folder, value, variation):
    """Return each solver's digest. `variation` sets the hash seed, and the number of comments in a script."""
    scripts = folder / "scripts"
    write_modules(folder, helper=HELPER.replace("VALUE", value))
    for name, text in (SOLVERS | {"clock": BESIDE_THE_CLOCK}).items():
        (scripts / name).mkdir(parents=True)
        script = textwrap.dedent(IMPORTS) + textwrap.dedent(text).replace("VALUE", value)
        write_modules(scripts / name, script="# a comment\n" * variation + script)
    search_path = os.pathsep.join([str(folder), str(ROOT / "src")])
    environment = os.environ | {"PYTHONHASHSEED": str(variation), "PYTHONPATH": search_path}
    return json.loads(python("-c", DIGESTS, scripts, env=environment).stdout)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return digests_in_a_new_process(tmp_path_factory.mktemp("first"), "1", variation=0)


@pytest.fixture(scope="module")
def again(tmp_path_factory):
    return digests_in_a_new_process(tmp_path_factory.mktemp("again"), "1", variation=1)


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    return digests_in_a_new_process(tmp_path_factory.mktemp("edited"), "2", variation=2)


@pytest.mark.parametrize("name", SOLVERS)
def test_the_digest_changes_with_what_the_solver_reads_and_with_nothing_else(first, again, edited, name):
    assert first[name] == again[name] != edited[name]


def test_the_clock_changes_the_digest_of_the_values_and_is_no_edit(first, again, edited):
    digest = Digest.of(first["clock"])
    later = Digest.of(again["clock"])
    assert digest.text == later.text != Digest.of(edited["clock"]).text
    assert digest.numbers != later.numbers
