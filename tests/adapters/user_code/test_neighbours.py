"""What one solver, problem or run does to its process reaches no other.

The settings that a script makes before it starts a campaign do reach that campaign's runs.
"""

import shlex
import textwrap

import pytest

from helpers import cli, csv_rows, first_coordinates, python, write_modules

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mscbench.Caveat")]

SUITE = """
    import mscbench
    suite = mscbench.Suite("s", [mscbench.Problem("p", lambda x: x[0], [(0, 99)] * 2)], budget=1)
"""
CELL = "suite='problem.py:suite', jobs=1, out='r', runs=2"
SETTINGS = {
    "config": "F = 1",
    "own": """
        import config

        def solve(objective):
            objective([config.F, 0])
    """,
}


def run(folder, algorithms, runs=4):
    write_modules(folder, problem=SUITE)
    flags = ["--suite", "problem.py:suite", "--jobs", 1, "--runs", runs, "--out", "r"]
    python("-m", "mscbench", "run", *flags, "--algorithms", algorithms, cwd=folder)
    return first_coordinates(folder)


def test_several_files_in_one_worker_all_keep_no_state(tmp_path):
    plain = """
        seen = []

        def solve(objective):
            seen.append(1)
            objective([len(seen), 0])
    """
    of_a_library = """
        import decimal, scipy.optimize
        BOX = scipy.optimize.Bounds([0.0], [8.0])

        def solve(objective):
            BOX.ub *= 0.5
            decimal.getcontext().prec -= 1
            objective([BOX.ub[0] + decimal.getcontext().prec, 0])
    """
    write_modules(tmp_path, a=plain, b=of_a_library)
    assert run(tmp_path, "A=a.py:solve,B=b.py:solve") == {"A": [1] * 4, "B": [4 + 27] * 4}


def test_a_solver_that_is_named_by_its_file_gets_the_scripts_settings(tmp_path):
    script = f"""
        import sys, config, mscbench
        for config.F in (10, 20):
            mscbench.run(algorithms=f"F{{config.F}}=own.py:solve", {CELL})
        assert sys.modules["config"] is config
    """
    write_modules(tmp_path, problem=SUITE, script=script, **SETTINGS)
    python("script.py", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"F10": [10, 10], "F20": [20, 20]}


def test_a_library_that_one_solver_patches_stays_as_it_is_for_others_and_for_the_next_run(tmp_path):
    plain = """
        import os, scipy.special

        def solve(objective):
            objective([scipy.special.softmax([1])[0] + len(os.getenv("MARK", "")), 0])
    """
    on_loading = f"""
        {plain}
        scipy.special.softmax = lambda x: [5]
    """
    in_a_run = """
        import scipy.special

        def solve(objective):
            original = scipy.special.softmax
            scipy.special.softmax = lambda x: 2 * original(x)
            objective([scipy.special.softmax([1])[0], 0])
    """
    write_modules(tmp_path, a=on_loading, b=plain, c=in_a_run)
    found = run(tmp_path, "A=a.py:solve,B=b.py:solve,C=c.py:solve,D=b.py:solve", runs=3)
    assert found == {"A": [5] * 3, "B": [1] * 3, "C": [2] * 3, "D": [1] * 3}
    verdicts = csv_rows(
        cli("verify", "r", "--trust-code", "--jobs", 1, "--format", "csv", cwd=tmp_path).stdout
    )
    assert [each["outcome"] for each in verdicts] == ["agrees"] * 4


WRAPS_SOFTMAX = """
    import itertools, scipy.special
    TICKS, original = itertools.count(1), scipy.special.softmax
    scipy.special.softmax = lambda x: 2 * original(x)

    def solve(objective):
        objective([scipy.special.softmax([1])[0] * next(TICKS), 0])
"""


def test_a_patch_is_not_made_twice_when_a_file_is_loaded_again(tmp_path):
    write_modules(tmp_path, own=WRAPS_SOFTMAX)
    assert run(tmp_path, "own.py:solve", runs=3) == {"solve": [2] * 3}


def test_a_file_that_would_patch_twice_as_both_solver_and_suite_is_refused(tmp_path):
    write_modules(tmp_path, both=textwrap.dedent(WRAPS_SOFTMAX) + textwrap.dedent(SUITE))
    flags = shlex.split("--suite both.py:suite --algorithms both.py:solve --runs 1 --out both")
    assert (
        "would wrap scipy.special.softmax twice"
        in python("-m", "mscbench", "run", *flags, cwd=tmp_path, status=1).stderr
    )


def test_numbas_generators_follow_the_seed(tmp_path):
    text = """
        import random, numba, numpy as np

        @numba.njit
        def draw():
            return np.random.random() + random.random()

        def solve(objective):
            objective([draw(), 0])
    """
    write_modules(tmp_path, own=text)
    found = run(tmp_path, "A=own.py:solve,B=own.py:solve", runs=3)
    assert found["A"] == found["B"] and len(set(found["A"])) == 3


@pytest.mark.parametrize(
    ("call", "is_warned_of"), [("own.C.srand(5)", True), ("own.prepare()", True), ("", False)]
)
def test_a_scripts_call_into_compiled_code_is_warned_of(tmp_path, call, is_warned_of):
    module = """
        import ctypes, sys
        C = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)

        def prepare():
            C.srand(5)

        def solve(objective):
            objective([C.abs(-3), 0])
    """
    script = f"""
        import own, mscbench
        {call}
        mscbench.run(algorithms=[own.solve], {CELL})
    """
    write_modules(tmp_path, problem=SUITE, own=module, script=script)
    assert ("does not reach the runs" in python("script.py", cwd=tmp_path).stderr) == is_warned_of


def test_verify_does_not_blame_a_run_for_a_setting_that_it_cannot_make_again(tmp_path):
    script = f"""
        import config, own, mscbench
        from unittest import mock

        def go(label):
            mscbench.run(algorithms=[dict(solver=own.solve, label=label)], {CELL})

        def main():
            config.F = 5
            go("in main")

        main()
        with mock.patch.object(config, "F", 6):
            go("mocked")
        config.F = 7
        go("top level")
    """
    write_modules(tmp_path, problem=SUITE, script=script, **SETTINGS)
    python("script.py", cwd=tmp_path)
    verdicts = csv_rows(cli("verify", "r", "--trust-code", "--format", "csv", cwd=tmp_path).stdout)
    outcomes = {each["algorithm"]: each["outcome"] for each in verdicts}
    assert outcomes == {"in main": "not checked", "mocked": "not checked", "top level": "agrees"}


def test_best_toml_says_that_it_lacks_the_scripts_settings(tmp_path):
    script = """
        import config, own, mscbench
        config.F = 5
        mscbench.tune(
            solver=own.solve, space={"x": [1, 2]}, suite="problem.py:suite", trials=2, runs=2, jobs=1, out="t"
        )
    """
    solver = """
        import config

        def solve(objective, x=1):
            objective([config.F + x, 0])
    """
    write_modules(tmp_path, problem=SUITE, script=script, config="F = 1", own=solver)
    assert "best.toml lacks" in python("script.py", cwd=tmp_path).stderr
    assert "best.toml lacks" in (tmp_path / "t/best.toml").read_text()


def test_a_changed_value_is_refused_if_any_cell_shows_it_and_else_stays_on_record(tmp_path):
    script = """
        import mscbench
        WIDTHS = {2: 1, 3: 1, 5: 1, 40: 1}
        def solve(objective):
            objective([WIDTHS[objective.dimension]] * objective.dimension)
        def run(instances):
            cell = dict(suite="bbob", dim=[2, 3, 5], functions=1, budget=1, jobs=1, out="r")
            mscbench.run(**cell, algorithms=[solve], instances=instances)
        def main():
            run(1)
            for dimension in WIDTHS:
                WIDTHS[dimension] = 2
                try:
                    run(2)
                except mscbench.InputError:
                    print(dimension)
                WIDTHS[dimension] = 1
        main()
    """
    write_modules(tmp_path, script=script)
    assert python("script.py", cwd=tmp_path).stdout.split() == ["2", "3", "5"]
    cli("merge", "r", "--out", "merged", cwd=tmp_path)
    noted = cli("table", "merged", "--format", "markdown", cwd=tmp_path).stdout
    assert "solve read other values" in noted and "changed: WIDTHS" in noted


def test_each_warning_and_refusal_names_the_value_that_changed(tmp_path):
    script = """
        import warnings, mscbench
        SIGMA, history = 1, []
        def solve(objective):
            history.append(objective([SIGMA] * objective.dimension))
        def run(out, runs):
            cell = dict(suite="bbob", dim=2, functions=1, instances=1, budget=1, jobs=1)
            return mscbench.run(**cell, algorithms=[solve], out=out, runs=runs)
        def say(call, *given, **more):
            with warnings.catch_warnings(record=True) as said:
                try:
                    call(*given, **more)
                    print([str(each.message) for each in said])
                except mscbench.InputError as error:
                    print(error, *getattr(error, "__notes__", ()))
        def main():
            global SIGMA
            first = run("a", 1)
            history.append(0.5)
            say(mscbench.merge, first, run("b", 1), out="ab")
            say(mscbench.table, first, "b")
            say(run, "a", 1)
            history.clear()
            SIGMA = 2
            say(run, "a", 2)
        main()
    """
    write_modules(tmp_path, script=script)
    *of_history, of_sigma = python("script.py", cwd=tmp_path).stdout.splitlines()
    assert len(of_history) == 3 and all(
        "changed: history" in each and "SIGMA" not in each for each in of_history
    )
    assert "changed: SIGMA" in of_sigma and "accept_edit=" in of_sigma.partition("In Python: ")[2]


def test_verify_runs_the_stored_module_and_not_the_one_that_is_imported(tmp_path):
    script = f"""
        import own, mscbench
        mscbench.run(algorithms=[own.solve], {CELL})
        setattr(own.config, "F", 5)
        print(mscbench.verify("r", trust_code=True, jobs=1).agree)
    """
    write_modules(tmp_path, problem=SUITE, script=script, **SETTINGS)
    assert python("script.py", cwd=tmp_path).stdout == "1\n"
