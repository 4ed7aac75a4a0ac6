"""Tests of the installed libraries' optimisers, called by names such as `scipy:SLSQP`."""

import json
import textwrap
from importlib import metadata

import numpy as np
import pytest

import mscbench
from mscbench.adapters.solvers.resolve import find_solver

from helpers import cli, objective_of, python, sphere, stored_runs

NAMES = [
    *("scipy:Nelder-Mead", "scipy:differential_evolution", "scipy:direct", "pycma:ipop", "modcma:BIPOP"),
    *("nevergrad:OnePlusOne", "mealpy:OriginalGWO", "pymoo:PSO", "pymoo:CMAES"),
    *("nlopt:LN_BOBYQA", "nlopt:GN_DIRECT", "pygmo:sade", "pygmo:cmaes"),
]
BOX = np.array([(-5, 5), (100, 103), (0, 9)])


def points_of(name, seed=0, budget=700, **keywords):
    seen = []
    best = np.array([4.9, 101, 2.2])

    def evaluate(points):
        seen.extend(np.array(points))
        return [sphere(point - best) for point in points]

    objective = mscbench.Objective(evaluate, *BOX.T, budget)
    find_solver(name).solver.with_options(keywords).run(objective, seed)
    return np.array(seen), objective


@pytest.mark.parametrize("name", NAMES)
def test_each_gets_the_box_the_seed_and_the_budget(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    state = np.random.get_state()[1].tolist()
    points, objective = points_of(name)
    assert len(points) == 700 and objective.best_value < 0.5
    assert np.array_equal(points, points.clip(*BOX.T))
    assert np.array_equal(points, points_of(name)[0])
    assert "direct" in name.lower() or not np.array_equal(points, points_of(name, seed=1)[0])
    assert np.random.get_state()[1].tolist() == state and not list(tmp_path.iterdir())


def test_a_run_of_pygmo_is_the_bare_librarys():
    import pygmo

    class Bare:
        def fitness(self, x):
            return [sphere(x - [4.9, 101, 2.2])]

        def get_bounds(self):
            return BOX.T

    population = pygmo.algorithm(pygmo.pso(gen=34, seed=3)).evolve(pygmo.population(Bare(), 20, seed=3))
    assert points_of("pygmo:pso", seed=3)[1].best_value == population.champion_f[0]


@pytest.mark.parametrize("name", ["scipy:Nelder-Mead", "nlopt:LN_BOBYQA", "scipy:shgo"])
def test_one_that_stops_early_starts_again_elsewhere_unless_told_not_to(name):
    once, _ = points_of(name, restarts=False)
    whole, _ = points_of(name)
    assert len(once) < 600 and np.array_equal(whole[: len(once)], once)
    if name == "scipy:shgo":  # shgo begins with its region's centre and corners, in no fixed order
        assert np.allclose(once[:9].mean(axis=0), BOX.mean(axis=1))
        assert not np.allclose(whole[len(once) :][:9].mean(axis=0), BOX.mean(axis=1))
    else:
        assert not np.array_equal(whole[len(once)], whole[0])


@pytest.mark.parametrize("budget", [1500, 4000])
def test_a_schedule_ends_when_the_budget_does(budget):
    """The grey wolf optimiser's steps shrink linearly, and reach 0 at its last epoch."""
    points, _ = points_of("mealpy:OriginalGWO", budget=budget, pop_size=50, restarts=False)
    assert (
        len(points) == budget
        and points[-50:].std(axis=0).max() < 0.1 * points[budget // 2 :][:50].std(axis=0).max()
    )


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("scipy:nelder-mead", "xatol", 0.1),
        ("pycma:IPOP", "popsize", 20),
        ("modcma:ipop", "mirrored", "pairwise"),
        ("nevergrad:de", "popsize", 8),
        ("mealpy:originalgwo", "pop_size", 20),
        ("pymoo:pso", "pop_size", 10),
        ("nlopt:ln_bobyqa", "initial_step", 0.1),
        ("PyGMO:sade", "variant", 7),
    ],
)
def test_options_pass_through_and_a_misspelt_one_is_refused(name, option, value):
    assert not np.array_equal(
        points_of(name, budget=200)[0], points_of(name, budget=200, **{option: value})[0]
    )
    with pytest.raises(mscbench.InputError, match=f"did you mean '{option}'"):
        points_of(name, **{option + "e": value})


@pytest.mark.parametrize(
    ("name", "cause"),
    [("scipy:Newton-CG", "gradients"), ("nlopt:LD_MMA", "gradients"), ("pygmo:nsga2", "several objectives")],
)
def test_what_cannot_do_the_job_is_not_listed_and_refused_with_its_cause(name, cause):
    listed = cli("list", "--library", name.partition(":")[0]).stdout.split()
    assert len(listed) > 10 and name not in listed
    with pytest.raises(mscbench.InputError, match=cause):
        find_solver(name)


def test_libraries_are_imported_only_when_named_and_a_missing_one_gets_its_command():
    program = """
        import sys, mscbench
        mscbench.get_solver("jso", budget=9)
        assert not {"nlopt", "pygmo", "pymoo", "nevergrad", "mealpy", "modcma"} & set(sys.modules)

        sys.modules["mealpy"] = None  # importing it now fails, as if it were not installed
        mscbench.get_solver("mealpy:OriginalGWO", budget=9)
    """
    assert "pip install mealpy==3.0.2" in python("-c", textwrap.dedent(program), status=1).stderr


def test_a_campaign_logs_the_librarys_version(tmp_path):
    flags = (
        "--suite bbob --dim 2 --functions 1 --instances 1 --budget 300 --jobs 1 --algorithms "
        "jso,nlopt:ln_bobyqa"
    )
    assert "versions" not in cli("run", *flags.split(), "--out", tmp_path).stderr
    (run,) = (run for run in stored_runs(tmp_path).values() if run.series.algorithm == "nlopt:LN_BOBYQA")
    assert (
        json.loads(run.setup.versions)["nlopt"] == metadata.version("nlopt")
        and run.improvements[-1][1] <= 1e-8
    )


@pytest.mark.parametrize("name", ["scipy:SLSQP", "nlopt:LN_COBYLA", "pygmo:sade", "pymoo:DE", "modcma:IPOP"])
def test_the_functions_own_exception_is_no_reason_to_restart(name):
    def fragile(x):
        raise ValueError("mine")

    with pytest.raises(ValueError, match="mine"):
        mscbench.minimize(fragile, BOX, method=name)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.4.0", reason="the fault needs numpy 2.4")
@pytest.mark.slow
def test_nevergrads_broken_meta_model_ends_with_the_remedy_and_the_process_exits():
    program = """
        import mscbench
        mscbench.minimize(lambda x: x @ x, [(-4, 5)] * 5, method="nevergrad:NGOpt", budget=400, seed=0)
    """
    done = python("-c", textwrap.dedent(program), status=1, timeout=120)
    *_, message, note = done.stderr.splitlines()
    assert "pip install 'numpy<2.4'" in message and note.startswith("When minimize ended")


@pytest.mark.parametrize(
    ("name", "repeats"), [("CmaFmin2", False), ("MetaModelFmin2", False), ("OnePlusOne", True)]
)
def test_a_run_that_nevergrad_seeds_from_the_clock_is_said_not_to_repeat(name, repeats, recwarn):
    first, second = (points_of(f"nevergrad:{name}", budget=8)[0] for _ in range(2))
    assert np.array_equal(first, second) == repeats
    assert any("cannot be repeated" in str(each.message) for each in recwarn) != repeats


def test_pymoos_direct_is_said_not_to_repeat():
    with pytest.warns(mscbench.Caveat, match="DIRECT breaks ties by an unseeded generator"):
        points_of("pymoo:DIRECT", budget=8)


def test_a_label_is_not_passed_on_to_another_optimiser_as_a_revision(tmp_path):
    cell = {
        "suite": "bbob",
        "dim": 2,
        "functions": 1,
        "instances": 1,
        "budget": 20,
        "jobs": 1,
        "out": tmp_path,
    }
    mscbench.run(**cell, algorithms="X=nlopt:LN_SBPLX")
    with pytest.raises(mscbench.InputError, match="other settings"):
        mscbench.run(**cell, algorithms="X=scipy:Powell", runs=2)


def test_pycma_warns_of_a_precision_below_its_tolerance():
    objective = objective_of(sphere, 2, 30, optimum=0.0, target=1e-14)
    with pytest.warns(mscbench.Caveat, match="tolfun"):
        find_solver("pycma:cma").solver.run(objective, 1)
