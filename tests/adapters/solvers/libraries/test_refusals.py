"""Options and sizes with which a library's optimiser cannot do the job are refused."""

import pytest

import mscbench
from mscbench.adapters.solvers.resolve import find_solver

from helpers import cli, sphere

BOX = [(-3, 3)] * 3


@pytest.mark.parametrize("constraints", [None, lambda x: 1 - x[0]], ids=["free", "constrained"])
@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("scipy:differential_evolution", {"strategy": "best1bn"}, "strategy"),
        ("scipy:dual_annealing", {"minimizer_kwargs": {"method": "BFSG"}}, "Unknown solver"),
        ("scipy:basinhopping", {"minimizer_kwargs": {"options": {"gtoll": 1}}}, "gtoll"),
        ("pygmo:de", {"pop_size": 3}, "at least 5"),
        ("pygmo:gaco", {"pop_size": 10, "ker": 20}, "bigger than the population"),
        ("mealpy:OriginalGWO", {"epoch": 0}, "epoch"),
    ],
)
def test_a_bad_option_fails_the_run_also_when_the_library_notices_it_late(
    name, options, message, constraints
):
    with pytest.raises((ValueError, Warning), match=message):
        mscbench.minimize(
            sphere, BOX, method=name, options=options, constraints=constraints, budget=500, seed=0
        )


def test_a_numerical_fault_that_only_the_function_causes_is_still_a_restart():
    def strategy(candidate, population, rng):
        if abs(population).max() > 1:  # never in mscbench's trial of the options, on a sphere in [-1, 1]
            raise ZeroDivisionError
        return population[candidate]

    with pytest.warns(mscbench.Caveat, match="stopped with ZeroDivisionError"):
        found = mscbench.minimize(
            sphere,
            BOX,
            method="scipy:differential_evolution",
            options={"strategy": strategy},
            budget=200,
            seed=0,
        )
    assert found.nfev == 200


@pytest.mark.parametrize("text", ["no", "Off", "nope"])
@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("scipy:differential_evolution", "polish"),
        ("scipy:Nelder-Mead", "adaptive"),
        ("pycma:ipop", "CMA_active"),
        ("pycma:ipop", "CMA_elitist"),
        ("pycma:ipop", "CMA_mirrors"),
        ("modcma:IPOP", "elitist"),
        ("nevergrad:DiagonalCMA", "diagonal"),
        ("mealpy:OriginalGWO", "pop_size"),
        ("pymoo:PSO", "adaptive"),
        ("pymoo:CMAES", "restart_from_best"),
        ("nlopt:LN_BOBYQA", "xtol_rel"),
        ("pygmo:sade", "memory"),
    ],
)
def test_text_is_never_taken_for_true(name, option, text):
    if name.startswith("modcma"):
        pytest.importorskip("modcma")
    with pytest.raises(mscbench.InputError, match=f"{option} must be"):
        find_solver(name).solver.with_options({option: text})


@pytest.mark.parametrize(
    ("name", "option", "text", "value"),
    [
        ("scipy:differential_evolution", "polish", "False", False),
        ("scipy:differential_evolution", "popsize", "12", 12),
        ("pycma:ipop", "popsize", "4 + 2 * N", "4 + 2 * N"),
        ("pycma:ipop", "CMA_elitist", "initial", "initial"),
        ("nevergrad:DE", "crossover", "twopoints", "twopoints"),
    ],
)
def test_text_that_has_a_meaning_is_kept(name, option, text, value):
    assert find_solver(name).solver.with_options({option: text}).options == {option: value}


@pytest.mark.parametrize(
    ("name", "dimension", "budget", "cause"),
    [
        ("scipy:shgo", 20, 10**7, "corners"),
        ("scipy:shgo", 8, 200, "corners"),
        ("nlopt:GN_AGS", 11, 100, "at most 10 variables"),
        ("nlopt:LN_NEWUOA", 1, 100, "at least 2 variables"),
    ],
)
def test_a_job_of_the_wrong_size_is_refused(name, dimension, budget, cause):
    with pytest.raises(mscbench.InputError, match=cause):
        mscbench.minimize(sphere, [(-1, 2)] * dimension, method=name, budget=budget)


@pytest.mark.environment
def test_a_campaign_is_refused_before_any_run_and_the_remedy_works(tmp_path):
    run = "run --suite bbob --dim 20 --functions 1 --instances 1 --budget 100 --jobs 1 "
    run += "--algorithms s=scipy:shgo"
    assert "option n" in cli(*run.split(), "--out", tmp_path / "r", status=2).stderr
    assert not (tmp_path / "r").exists()
    cli(*run.split(), "--set", "s.n=50", "--out", tmp_path / "r")
