"""A user's own solver: the ways to name it, what it is given, and what happens when it goes wrong."""

import functools
import random
import shlex
import subprocess
import sys
import textwrap

import ioh
import numpy as np
import pytest

import mscbench
from mscbench import analysis
from mscbench.experiments.planning.solvers import named_solvers

from helpers import ROOT, cli, csv_rows, expecting, stored_runs

SMALL = {"suite": "cec2020", "dim": 5, "functions": 2, "runs": 3, "budget": 300, "progress": False, "jobs": 1}

SOLVERS = """
import random
import numpy as np

calls = []

def ioh_style(problem):
    calls.append(1)
    print("noise on standard output")
    assert len(calls) == 1 and problem.meta_data.n_variables == 5 and problem.optimum.y == 1100
    while True:  # never looks at a budget
        try:
            problem(np.random.uniform(problem.bounds.lb, problem.bounds.ub) * random.random())
        except Exception:
            pass
        problem.reset()

class Walker:
    def __init__(self, budget, step=1.0):
        self.budget, self.step = budget, step

    def __call__(self, problem):
        while problem.state.evaluations < self.budget - 7:
            problem([self.step * problem.state.evaluations / 100] * 5)
"""


def test_ioh_style_solvers_are_limited_seeded_and_logged(tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    arguments = ["--suite", "cec2020", "--dim", 5, "--functions", 2, "--runs", 3, "--budget", 300]
    arguments += ["--algorithms", "mine.py:ioh_style,fast=mine.py:Walker", "--set", "fast.step=2"]
    for jobs in (1, 2):
        assert "noise" not in cli("run", *arguments, "--jobs", jobs, "--out", jobs, cwd=tmp_path).stdout
    runs = stored_runs(tmp_path / "1")
    assert runs == stored_runs(tmp_path / "2")
    assert {(run.series.algorithm, run.evaluations) for run in runs.values()} == {
        ("ioh_style", 300),
        ("fast", 293),
    }
    assert len({tuple(run.best_x) for run in runs.values() if run.series.algorithm == "ioh_style"}) == 3
    assert {run.setup.solver.parameters.get("step") for run in runs.values()} == {None, 2}


def test_a_module_and_an_entry_point(tmp_path):
    (tmp_path / "pack.py").write_text((ROOT / "examples/random_search.py").read_text())
    (tmp_path / "pack-1.dist-info").mkdir()
    (tmp_path / "pack-1.dist-info/METADATA").write_text("Name: pack\nVersion: 1\n")
    (tmp_path / "pack-1.dist-info/entry_points.txt").write_text(
        "[mscbench.solvers]\nPlugged = pack:random_search\n"
    )
    arguments = shlex.split("--suite bbob --dim 2 --functions 1 --instances 1 --budget 50 --jobs 1 --out r")
    cli("run", *arguments, "--algorithms", "pack:random_search,plugged,minion:de", cwd=tmp_path)
    errors = {
        row["algorithm"]: row["error"]
        for row in csv_rows(cli("table", tmp_path / "r", "--by", "run", "--format", "csv").stdout)
    }
    assert errors["Plugged"] == errors["random_search"] != errors["minion:DE"]


def test_a_callable_that_exists_only_in_memory(tmp_path):
    """The program comes from standard input, like a notebook cell: no file, module or guard of __main__."""
    program = """
        import mscbench
        cell = dict(suite="cec2020", dim=5, functions=1, jobs=1, out="r")
        scale = 3.0

        def mine(objective, seed):
            objective([scale * seed] * objective.dimension)

        for _ in range(2):
            print(mscbench.run(**cell, runs=2, algorithms=[mine]).done)
        scale = 4.0
        try:
            mscbench.run(**cell, runs=3, algorithms=[mine])
        except mscbench.InputError as error:
            print("refused" if "code:" in str(error) else error)
    """
    done = subprocess.run(
        [sys.executable, "-"], input=textwrap.dedent(program), cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2", "0", "refused"], done.stderr
    assert sorted(run.best_x[0] for run in stored_runs(tmp_path / "r").values()) == [0, 3]


def test_an_edited_solver_is_refused_on_resume_but_a_new_comment_is_not(tmp_path):
    file = tmp_path / "mine.py"
    text = (ROOT / "examples/random_search.py").read_text()
    file.write_text(text)
    run = functools.partial(mscbench.run, **SMALL, algorithms=f"{file}:random_search", out=tmp_path / "r")
    run()
    file.write_text("# a comment\n" + text)
    assert run().skipped == 3
    file.write_text(text.replace("objective.lower,", "objective.lower / 2,"))
    with pytest.raises(mscbench.InputError, match=r"other settings \(code"):
        run()


@expecting("most of its budget unspent", "runs that are identical")
def test_no_state_passes_between_runs_and_leaving_the_box_is_said(tmp_path):
    calls = []

    def counting(objective):
        calls.append(1)
        objective([100 + len(calls)] * 5)

    with pytest.warns(mscbench.Caveat, match="counting has best points outside the box"):
        mscbench.run(**SMALL, algorithms=[counting], out=tmp_path)
    assert [run.best_x[0] for run in stored_runs(tmp_path).values()] == [101] * 3


def test_two_callables_that_carry_other_values_cannot_share_a_label():
    class Solver:
        def __init__(self, rate):
            self.rate = rate

        def __call__(self, problem):
            return self.rate

    def solve(problem, rate):
        return rate

    for make in (Solver, lambda rate: functools.partial(solve, rate=rate), lambda rate: lambda problem: rate):
        assert len(named_solvers({"algorithms": [make(0.1), make(0.1)]})) == 1
        with pytest.raises(mscbench.InputError, match="two different solvers"):
            named_solvers({"algorithms": [make(0.1), make(0.2)]})


@expecting("most of its budget unspent")
def test_a_solver_run_in_process_leaves_the_global_generators_alone():
    np.random.seed(5)
    random.seed(5)
    solver = mscbench.get_solver(lambda problem: problem(np.random.rand(2) * random.random()), budget=5)
    assert solver(ioh.get_problem(1, 1, 2)).nfev == 1
    assert (np.random.rand(), random.random()) == (np.random.RandomState(5).rand(), random.Random(5).random())


GOING_WRONG = {
    "ZeroDivisionError": lambda objective: [objective([0] * 5), 1 / 0],
    "SystemExit": lambda objective: sys.exit(3),
    "without evaluating": lambda objective: None,
    "5 coordinates": lambda objective: objective([0] * 4),
    "finite coordinates": lambda problem: problem([np.nan] * 5),
}


def test_a_solver_that_goes_wrong_is_a_failure_with_its_cause_and_no_result(tmp_path):
    solvers = [{"solver": solver, "label": cause} for cause, solver in GOING_WRONG.items()]
    with pytest.warns(mscbench.Caveat, match="a run failed.*ZeroDivisionError"):
        campaign = mscbench.run(**SMALL, algorithms=[*solvers, "minion:DE"], out=tmp_path)
    assert campaign.done == 3
    assert len(campaign.failures) == 3 * len(GOING_WRONG)
    for failure in campaign.failures:
        assert failure.series.algorithm in failure.cause
    outcomes = set(analysis.load(tmp_path).runs.select("algorithm", "failed").rows())
    assert outcomes == {("minion:DE", False)} | {(cause, True) for cause in GOING_WRONG}


@pytest.mark.parametrize(("declared", "is_f_itself"), [(True, True), (False, False)])
def test_a_solver_may_declare_whether_it_handles_constraints(declared, is_f_itself):
    def asks(objective):
        values.append(objective([0.5]))
        return objective.constraints

    def silent(objective):
        values.append(objective([0.5]))

    values = []
    solver = silent if declared else asks
    solver.handles_constraints = declared
    mscbench.minimize(lambda x: x[0], [(0, 1)], constraints=lambda x: 1.0, method=solver, budget=1)
    assert (values == [0.5]) == is_f_itself


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("def solve(objective): pass", "other", "no attribute 'other'"),
        ("def solve(objective:", "solve", "SyntaxError"),
        ("solve = 3", "solve", "not callable"),
        ("def solve(): pass", "solve", "first argument"),
        ("def solve(objective, rate): pass", "solve", "needs rate"),
    ],
)
def test_a_solver_that_cannot_be_called_is_refused_first(tmp_path, text, name, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(mscbench.InputError, match=message):
        mscbench.run(**SMALL, algorithms=f"{tmp_path}/mine.py:{name}", out=tmp_path / "r")
    assert not (tmp_path / "r").exists()
