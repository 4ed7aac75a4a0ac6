import json
import subprocess
import sys

import cocoex
import ioh
import numpy as np
import pytest

import mscbench

from helpers import SEVEN, sphere, write_modules


@pytest.mark.parametrize("key", SEVEN)
@pytest.mark.parametrize("full_budget", [False, True])
def test_an_ioh_problem_counts_exactly_what_was_spent(key, full_budget):
    problem = ioh.get_problem(1, 1, 2)
    result = mscbench.get_solver(key.upper(), budget=12_001, seed=1, full_budget=full_budget)(problem)
    assert problem.state.evaluations == result.nfev <= 12_001
    assert (result.fun, list(result.x)) == (problem.state.current_best.y, list(problem.state.current_best.x))
    assert problem.state.final_target_found
    assert problem.state.has_improved != full_budget


@pytest.mark.parametrize("key", SEVEN)
def test_a_coco_problem_is_left_at_its_final_target(key):
    suite = cocoex.Suite("bbob", "", "dimensions: 2 function_indices: 1 instance_indices: 1")
    problem, hit_before = suite[0], []

    class Watched:
        def __getattr__(self, name):
            return getattr(problem, name)

        def __call__(self, x):
            hit_before.append(problem.final_target_hit)
            return problem(x)

    result = mscbench.get_solver(key, budget=12_001, seed=1)(Watched())
    assert problem.final_target_hit and not any(hit_before)
    assert problem.evaluations == result.nfev


@pytest.mark.parametrize("key", SEVEN)
def test_maximisation(key):
    problem = ioh.wrap_problem(
        lambda x: 70 - sphere(np.array(x) - 1),
        "hill",
        dimension=2,
        lb=-3,
        ub=8,
        optimization_type=ioh.OptimizationType.MAX,
    )
    result = mscbench.get_solver(key, budget=6000, seed=0)(problem)
    assert result.fun == problem.state.current_best.y == pytest.approx(70, abs=1e-4)
    assert result.nfev > 5000


def test_repeated_calls_are_independent_and_reproducible():
    def three_runs(seed):
        solver = mscbench.get_solver("jso", budget=500, seed=seed)
        return [(solver(mscbench.get_problem("cec2020", 2, 5)).fun, solver.seed) for _ in range(3)]

    runs = three_runs(0)
    assert runs == three_runs(0)
    assert len({value for value, _ in runs + three_runs(1)}) == 6
    assert three_runs(runs[2][1])[0] == runs[2]


def test_iohs_experiment_logs_the_error_under_our_id(tmp_path):
    problem = mscbench.get_problem("cec2017", 24, dimension=10)
    assert isinstance(problem, ioh.problem.RealSingleObjective)
    assert (problem.meta_data.problem_id, problem.optimum.y) == (1724, 2400)
    assert ioh.get_problem("cec2017_f24", 1, 10).meta_data.problem_id == 1724
    solver = mscbench.get_solver("bipop-cma-es", budget=700, seed=3)
    ioh.Experiment(
        solver, [1724], [1], [10], reps=2, output_directory=str(tmp_path), run_attributes=["seed"]
    )()
    log = json.loads((tmp_path / "ioh_data/IOHprofiler_f1724_cec2017_f24.json").read_text(encoding="utf-8"))
    runs = log["scenarios"][0]["runs"]
    assert log["algorithm"]["name"] == "BIPOP-CMA-ES"
    assert [run["evals"] for run in runs] == [700, 700] and runs[0]["best"] != runs[1]["best"]
    for run in runs:
        assert run["best"]["y"] == problem(run["best"]["x"]) - 2400
        again = mscbench.get_solver("bipop-cma-es", budget=700, seed=run["seed"])(problem)
        assert again.fun - 2400 == run["best"]["y"]


def test_ioh_itself_refuses_an_undefined_dimension_and_a_short_point():
    problem = mscbench.get_problem("cec2020", 1, 5)
    assert np.isnan(problem([1.0, 2.0]))
    with pytest.raises(ValueError, match="5, 10, 15, 20"):
        ioh.get_problem("cec2020_f1", 1, 7)


def test_a_bbob_problem_is_cocos():
    problem = mscbench.get_problem("bbob", 7, 3, instance=101)
    assert problem([1, 2, 3]) == pytest.approx(
        cocoex.BareProblem("bbob", 7, 3, 101)(np.array([1.0, 2, 3])), rel=1e-15
    )
    assert (problem.meta_data.problem_id, problem.meta_data.name, problem.meta_data.instance) == (
        7,
        "StepEllipsoid",
        101,
    )


@pytest.mark.slow
def test_spawned_processes_get_the_solver_the_problems_and_the_users_function(tmp_path):
    script = """
        import multiprocessing, ioh, mscbench

        def solve(solver):
            return solver(ioh.get_problem(2001, 1, 5)).fun

        def bowl(x):
            return x @ x

        if __name__ == "__main__":
            multiprocessing.set_start_method("spawn")
            mscbench.register_problems()
            solver = mscbench.get_solver("jso", budget=400)
            with multiprocessing.Pool(1) as pool:
                assert pool.map(solve, [solver]) == [solve(solver)]
            same = {"budget": 300, "seed": 0, "method": "jso"}
            alone, together = (mscbench.minimize(bowl, [(-1, 2)] * 2, **same, workers=n) for n in (1, 2))
            assert alone.fun == together.fun
            print(mscbench.run(suite="cec2020", dim=5, functions=1, runs=2, algorithms="jso", out="r").done)
    """
    write_modules(tmp_path, main=script)
    done = subprocess.run([sys.executable, "main.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "2\n", done.stderr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mscbench.get_solver("jsoo", budget=10), "did you mean 'jso'"),
        (lambda: mscbench.get_solver("jso", budget=0), "budget must be"),
        (lambda: mscbench.get_solver("jso", budget=100, seed=-1), "seed must be"),
        (lambda: mscbench.get_solver("jso", budget=100, engine="c"), "compiled, pycma"),
        (lambda: mscbench.get_solver("l-srtde", budget=301)(ioh.get_problem(1, 1, 10)), "at least 400"),
        (
            lambda: mscbench.get_solver("jso", budget=900)(cocoex.Suite("bbob-biobj", "", "")[0]),
            "one objective",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mscbench.InputError, match=message):
        call()


def test_iohs_integer_problem_gets_whole_numbers():
    one_max = ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO)
    found = mscbench.get_solver("jso", budget=900)(one_max)
    assert (found.x.tolist(), one_max.state.optimum_found) == ([1] * 8, True)
