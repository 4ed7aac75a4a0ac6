"""Loading a user's file, with the helpers that lie beside it."""

import sys
from pathlib import Path

import pytest

import mscbench
from mscbench.adapters import user_code
from mscbench.adapters.user_code import UserFile

from helpers import cli, expecting, first_coordinates, python, write_modules

SMALL = {"suite": "cec2020", "dim": 5, "functions": 1, "budget": 50, "progress": False, "jobs": 1}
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


def solver_with_helper(folder, text, helper_folder, width):
    """Write a solver and the module `core` that it imports, and return its entry for `algorithms`."""
    (folder / helper_folder).mkdir(parents=True)
    write_modules(folder / helper_folder, core=f"WIDTH = {width}")
    write_modules(folder, solver=text)
    return f"{folder.name}={folder}/solver.py:solve"


@expecting("most of its budget unspent", "runs that are identical")
def test_each_file_gets_its_own_helper(tmp_path):
    solvers = [
        solver_with_helper(tmp_path / "a", IMPORTS_ITS_NEIGHBOUR, ".", width=1),
        solver_with_helper(tmp_path / "b", IMPORTS_ITS_NEIGHBOUR, ".", width=2),
        solver_with_helper(tmp_path / "c", IMPORTS_FROM_A_SUBFOLDER, "lib", width=3),
        solver_with_helper(tmp_path / "d", IMPORTS_FROM_A_SUBFOLDER, "lib", width=4),
    ]
    mscbench.run(**SMALL, runs=2, algorithms=solvers, out=tmp_path / "r")
    assert first_coordinates(tmp_path) == {"a": [1, 1], "b": [2, 2], "c": [3, 3], "d": [4, 4]}
    assert "core" not in sys.modules


@pytest.mark.real_workers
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
    write_modules(tmp_path, own=LISTING_SOLVER)
    cell = ["--suite", "cec2020", "--dim", 5, "--functions", 1, "--budget", 5, "--runs", 5, "--jobs", 1]
    cli("run", *cell, "--algorithms", tmp_path / "own.py:solver", "--out", tmp_path / "r")
    assert first_coordinates(tmp_path)["solver"][1:] == [1] * 4


NOTEBOOKS_LINE = "made = __import__('importlib').import_module('mscbench.adapters.moved.since').Problem"
WITHIN_A_TEXT = "exec({!r})".format(f'{NOTEBOOKS_LINE}; ""')  # as in a program that reads `sys.argv`


@pytest.mark.parametrize("text", [NOTEBOOKS_LINE, WITHIN_A_TEXT], ids=["plain", "within a text"])
def test_a_stored_program_finds_our_public_names_after_their_modules_have_moved(tmp_path, text):
    file = UserFile(str(tmp_path / "notebook.py"), text)
    with file.in_use():
        assert file.load("made") is mscbench.Problem


def test_the_interface_gives_each_of_its_names():
    for name in user_code.__all__:
        assert getattr(user_code, name) is not None


def test_a_worker_does_not_import_what_only_the_coordinator_needs():
    program = "import sys; from mscbench.adapters.user_code import clean_up_after_run; print(*sys.modules)"
    modules = python("-c", program).stdout.split()
    assert "mscbench.adapters.user_code.resetting" in modules
    assert "mscbench.adapters.user_code.identifying" not in modules
