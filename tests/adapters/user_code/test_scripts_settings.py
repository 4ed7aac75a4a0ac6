"""A script's settings reach its campaign's runs. Where they cannot, or cannot be stored, that is said."""

import pytest

from helpers import cli, csv_rows, first_coordinates, python, write_modules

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


SCRIPT = f"""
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


def test_verify_does_not_blame_a_run_for_a_setting_that_it_cannot_make_again(tmp_path):
    write_modules(tmp_path, problem=SUITE, script=SCRIPT, **SETTINGS)
    python("script.py", cwd=tmp_path)
    assert first_coordinates(tmp_path) == {"in main": [5, 5], "mocked": [6, 6], "top level": [7, 7]}
    verdicts = csv_rows(
        cli("verify", "r", "--trust-code", "--jobs", 1, "--format", "csv", cwd=tmp_path).stdout
    )
    outcomes = {each["algorithm"]: each["outcome"] for each in verdicts}
    assert outcomes == {"in main": "not checked", "mocked": "not checked", "top level": "agrees"}


@pytest.mark.slow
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


@pytest.mark.slow
def test_verify_runs_the_stored_module_and_not_the_one_that_is_imported(tmp_path):
    script = f"""
        import own, mscbench
        mscbench.run(algorithms=[own.solve], {CELL})
        setattr(own.config, "F", 5)
        print(mscbench.verify("r", trust_code=True, jobs=1).agree)
    """
    write_modules(tmp_path, problem=SUITE, script=script, **SETTINGS)
    assert python("script.py", cwd=tmp_path).stdout == "1\n"


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_replacement_in_a_library_is_source_text_and_is_verified(tmp_path):
    script = f"""
        import scipy.optimize, mscbench
        scipy.optimize.rosen = lambda x: 7

        def solve(objective):
            objective([scipy.optimize.rosen([0, 0]), 0])

        mscbench.run(algorithms=[solve], {CELL})
    """
    write_modules(tmp_path, problem=SUITE, script=script)
    python("script.py", cwd=tmp_path)
    assert "agrees" in cli("verify", "r", "--trust-code", cwd=tmp_path).stdout
    write_modules(tmp_path, script=script.replace("x: 7", "x: 8"))
    assert "other settings" in python("script.py", cwd=tmp_path, status=1).stderr


COMPILED = """
    import ctypes, sys
    C = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)

    def prepare(seed):
        C.srand(seed)

    def solve(objective):
        objective([C.abs(-3), 0])
"""


@pytest.mark.slow
@pytest.mark.parametrize("calls", [["own.C.srand", "own.prepare"], []], ids=["with calls", "without"])
def test_a_scripts_calls_into_compiled_code_are_warned_of(tmp_path, calls):
    settings = "; ".join(f"{call}(5)" for call in calls)
    script = f"""
        import own, mscbench
        {settings}
        mscbench.run(algorithms=[own.solve], {CELL})
    """
    write_modules(tmp_path, problem=SUITE, own=COMPILED, script=script)
    said = python("script.py", cwd=tmp_path).stderr
    assert ("does not reach the runs" in said) == bool(calls)
    assert ("call of own.C.srand, own.prepare has set" in said) == bool(calls)
