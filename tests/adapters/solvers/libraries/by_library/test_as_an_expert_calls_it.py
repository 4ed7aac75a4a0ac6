"""Compare optimisers that mscbench calls by name with a direct call of their library on the plain problem."""

import contextlib
import functools
import math
import sys
import textwrap
import warnings

import numpy as np
import pytest
from scipy import optimize

import mscbench
from mscbench.adapters.solvers.libraries.by_library.mealpy_units import DEPENDING_ON_UNITS
from mscbench.adapters.solvers.libraries.solver import usable_optimisers

from helpers import expecting, python, rastrigin, sphere

SLOW = pytest.mark.environment
BEST, START = np.array([1.3, -2.1, 0.4]), np.array([-3.0, 2.0, 4.0])
LOWER, UPPER = np.full(3, -5.0), np.full(3, 5.0)
BOX = list(zip(LOWER, UPPER, strict=True))
# The same problem in other units: (what is added to f, the unit of each variable).
GUISES = {
    "plain": (0, np.ones(3)),
    "offset": (1000, np.ones(3)),
    "uneven": (0, np.array([1e-5, 1, 1e5])),
    "wide": (0, np.full(3, 1e6)),
}


def bowl(x):
    a, b, c = x - BEST
    return float(a * a + 2 * (a + b) ** 2 + 3 * (c - b) ** 2)


def by_scipy(method, **options):
    return lambda f: optimize.minimize(f, START, method=method, bounds=BOX, options=options)


def by_nlopt(name):
    def call(f):
        import nlopt

        optimiser = nlopt.opt(getattr(nlopt, name), 3)
        optimiser.set_lower_bounds(LOWER)
        optimiser.set_upper_bounds(UPPER)
        optimiser.set_min_objective(lambda x, _: f(x))
        optimiser.set_maxeval(5000)
        optimiser.set_xtol_rel(1e-12)
        nlopt.srand(1)
        with contextlib.suppress(nlopt.RoundoffLimited):
            optimiser.optimize(START)

    return call


def by_pygmo(name, **options):
    def call(f):
        import pygmo

        class Bare:
            def fitness(self, x):
                return [f(x)]

            def get_bounds(self):
                return LOWER, UPPER

        pygmo.algorithm(getattr(pygmo, name)(**options)).evolve(pygmo.population(Bare(), 20, seed=1))

    return call


def by_pycma(function):
    def call(f):
        import cma

        options = {"bounds": [-5, 5], "seed": 1, "verbose": -9, "verb_log": 0, "ftarget": 1e-9}
        getattr(cma, function)(f, START, 2.5, options)

    return call


def by_modcma(f):
    from modcma import c_maes

    c_maes.utils.set_seed(1)
    settings = c_maes.parameters.Settings(3, x0=START, sigma0=2.5, lb=LOWER, ub=UPPER, budget=2000)
    c_maes.ModularCMAES(settings).run(lambda x: f(np.asarray(x)))


def by_pymoo(module, name):
    def call(f):
        from pymoo.optimize import minimize
        from pymoo.problems.functional import FunctionalProblem

        kind = getattr(pytest.importorskip(f"pymoo.algorithms.soo.nonconvex.{module}"), name)
        minimize(FunctionalProblem(3, f, xl=LOWER, xu=UPPER), kind(), ("n_eval", 600), seed=1)

    return call


def by_nevergrad(f):
    import nevergrad

    space = nevergrad.p.Array(shape=(3,), lower=-5, upper=5)
    space.random_state = np.random.RandomState(1)
    nevergrad.optimizers.OnePlusOne(space, budget=1500).minimize(f)


def by_mealpy(f):
    import mealpy

    problem = {"obj_func": f, "bounds": mealpy.FloatVar(lb=LOWER, ub=UPPER), "minmax": "min", "log_to": None}
    mealpy.SA.OriginalSA(epoch=1000).solve(problem, seed=1)


# Maps each optimiser's name to a direct call of its library, and to the error which that call reaches.
EXPERTS = {
    "scipy:differential_evolution": (
        lambda f: optimize.differential_evolution(f, BOX, tol=1e-9, atol=1e-9, rng=1),
        1e-8,
    ),
    "scipy:basinhopping": (lambda f: optimize.basinhopping(f, START, 1, rng=1), 1e-8),
    "scipy:direct": (lambda f: optimize.direct(f, BOX, eps=0, vol_tol=0, len_tol=0, maxfun=4000), 1e-8),
    "scipy:Nelder-Mead": (by_scipy("Nelder-Mead", xatol=1e-9, fatol=1e-11), 1e-8),
    "scipy:L-BFGS-B": (by_scipy("L-BFGS-B", ftol=0, gtol=1e-10), 1e-8),
    "scipy:SLSQP": (by_scipy("SLSQP", ftol=1e-14), 1e-8),
    "nlopt:LN_BOBYQA": (by_nlopt("LN_BOBYQA"), 1e-8),
    "nlopt:LN_PRAXIS": (by_nlopt("LN_PRAXIS"), 1e-8),
    "nlopt:GN_CRS2_LM": (by_nlopt("GN_CRS2_LM"), 1e-8),
    "pygmo:cmaes": (by_pygmo("cmaes", gen=100, ftol=0, xtol=0, force_bounds=True, seed=1), 1e-8),
    "pygmo:de": (by_pygmo("de", gen=200, ftol=0, xtol=0, seed=1), 1e-8),
    "pygmo:compass_search": (by_pygmo("compass_search", max_fevals=2000, stop_range=1e-12), 1e-8),
    "pycma:cma": (by_pycma("fmin2"), 1e-8),
    "pycma:lq": (by_pycma("fmin_lq_surr2"), 1e-8),
    "modcma:ModularCMAES": (by_modcma, 1e-8),
    "pymoo:NelderMead": (by_pymoo("nelder", "NelderMead"), 1e-8),
    "pymoo:G3PCX": (by_pymoo("g3pcx", "G3PCX"), 1e-8),
    "nevergrad:OnePlusOne": (by_nevergrad, 1e-8),
    "mealpy:OriginalSA": (by_mealpy, 1e-1),
}


@functools.cache
def evaluations_of_the_expert(name):
    call, error = EXPERTS[name]
    values = []

    def noted(x):
        values.append(bowl(x))
        return values[-1]

    state = np.random.get_state()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        call(noted)
    np.random.set_state(state)
    return 1 + next(index for index, value in enumerate(values) if value <= error)


def solved(name, function, bounds=BOX, **keywords):
    return mscbench.minimize(function, bounds, method=name, **{"seed": 0} | keywords)


@pytest.mark.parametrize("guise", GUISES)
@pytest.mark.parametrize("name", EXPERTS)
def test_it_needs_at_most_three_times_the_evaluations_of_a_direct_call(name, guise, tmp_path, monkeypatch):
    """The factor of three allows for the different starting points and seeds of the two calls."""
    monkeypatch.chdir(tmp_path)
    solved(name, bowl, budget=1)  # skips where the library is missing
    offset, unit = GUISES[guise]
    _, error = EXPERTS[name]
    box = np.c_[LOWER * unit, UPPER * unit]
    budget = 3 * evaluations_of_the_expert(name)
    found = solved(name, lambda x: bowl(x / unit) + offset, box, budget=budget, target=offset + error)
    assert found.fun <= offset + error


@pytest.mark.parametrize(
    "name", ["scipy:BFGS", "scipy:SLSQP", "scipy:dual_annealing", "modcma:IPOP", "pycma:lq"]
)
def test_a_box_that_is_far_wider_than_the_functions_features_does_no_harm(name):
    assert solved(name, bowl, [(-1e6, 1e6)] * 3, budget=2000, target=1e-8).fun <= 1e-8


def test_basinhopping_hops_in_the_wide_variables_beside_a_narrow_one():
    def function(x):
        return rastrigin(x[:2] - 1.3) + x[2] ** 2

    box = [(-5, 5), (-5, 5), (0, 1e-3)]
    assert solved("scipy:basinhopping", function, box, budget=4000, target=1.5).fun <= 1.5


def circles(x):
    return [x[0] ** 2 + x[1] ** 2 - 0.25, x[1] ** 2 + x[2] ** 2 - 1]


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        *((f"scipy:{name}", 600) for name in ("SLSQP", "COBYQA", "trust-constr", "shgo", "basinhopping")),
        ("scipy:differential_evolution", 2000),
        ("nlopt:LN_COBYLA", 600),
        pytest.param("nlopt:LN_AUGLAG_EQ", 6000, marks=SLOW),
        pytest.param("pycma:ipop", 3000, marks=SLOW),
    ],
)
def test_it_meets_equalities_as_slsqp_does_when_called_directly(name, budget):
    if name == "scipy:shgo" and sys.platform == "win32":
        pytest.xfail("there shgo ends at the corner 0, where the equalities have no slope, and we say so")

    def function(x):
        return sphere(x - [1, 2, 3])

    limits = [{"type": "eq", "fun": circles}, {"type": "ineq", "fun": lambda x: 0.8 - x[0]}]
    box = [(0, 3)] * 3
    direct = optimize.minimize(function, [2, 2, 2], method="SLSQP", bounds=box, constraints=limits)
    found = solved(name, function, box, constraints=limits, budget=budget, target=direct.fun + 1e-3)
    assert direct.success and found.success and found.fun <= direct.fun + 1e-3
    assert np.abs(circles(found.x)).max() <= 1e-4


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pymoo:NelderMead", {}),
        ("pymoo:PatternSearch", {}),
        pytest.param("pymoo:PSO", {"pop_size": 8, "adaptive": False, "w": 0.4}, marks=SLOW),
        ("nlopt:GN_CRS2_LM", {}),
        ("pygmo:cmaes", {}),
        ("scipy:differential_evolution", {"popsize": 5}),
    ],
)
@expecting("PatternSearch orders its moves")
def test_a_start_ends_once_it_has_converged_and_not_before(name, options):
    found = solved(name, lambda x: bowl(x) + 1000, budget=6000, options=options | {"restarts": False})
    assert found.nfev < 5000 and found.fun <= 1000 + 1e-8


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pygmo:cmaes", {"ftol": 1e-2}),
        ("scipy:Nelder-Mead", {"tol": 0.1}),
        ("scipy:differential_evolution", {"tol": 1e-4, "polish": False}),
        ("nlopt:GN_CRS2_LM", {"ftol_abs": 1e-2}),
    ],
)
def test_a_users_tolerance_wins(name, options):
    found = solved(name, lambda x: bowl(x) + 1000, budget=4000, options=options | {"restarts": False})
    assert found.nfev < 2000 and found.fun > 1000 + 1e-8


def test_dual_annealing_counts_its_local_searches_against_a_users_maxfun():
    """Dual annealing finishes the local search that passes `maxfun`, so a few more evaluations are fine."""
    options = {"maxfun": 300, "restarts": False}
    assert solved("scipy:dual_annealing", lambda x: bowl(x) ** 2, budget=5000, options=options).nfev < 310


def test_a_users_step_is_in_the_units_of_x_and_stretch_can_be_switched_off():
    def first_step(name, **options):
        seen = []
        solved(name, lambda x: seen.append(x.copy()) or bowl(x), [(-1e6, 1e6)] * 3, budget=2, options=options)
        return np.abs(seen[1] - seen[0]).max()

    assert first_step("nlopt:LN_NEWUOA", initial_step=7) == pytest.approx(7)
    assert first_step("scipy:BFGS") == pytest.approx(1e-8 * 2e5, rel=1e-3)
    assert first_step("scipy:BFGS", stretch=False) < 1e-7


@pytest.mark.parametrize(
    "name",
    [
        "scipy:Nelder-Mead",
        "scipy:TNC",
        "scipy:basinhopping",
        "nlopt:LN_COBYLA",
        "nlopt:LN_PRAXIS",
        "pycma:lq",
    ],
)
def test_a_function_that_is_undefined_on_most_of_the_box_is_solved(name):
    def function(x):
        return bowl(x) if x[0] > 0 and x[1] < 0 else math.nan

    assert solved(name, function, budget=2000, target=1e-8).fun <= 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_pycma_goes_on_where_the_constraints_are_undefined(seed):
    def limit(x):
        return math.nan if x[0] < 0 else -1.5 - x[1]

    assert solved("pycma:ipop", bowl, constraints=limit, budget=400, seed=seed).success


@SLOW
def test_nlopt_neither_crashes_nor_hangs_on_undefined_or_huge_values():
    program = """
        import mscbench
        for name in ("GN_AGS", "LN_NEWUOA_BOUND"):
            for bad in (float("nan"), 1e300):
                f = lambda x: bad if x[0] + x[1] < 0 else ((x - 0.3) ** 2).sum()
                print(mscbench.minimize(f, [(-1, 1)] * 3, budget=200, seed=1, method="nlopt:" + name).nfev)
    """
    assert python("-c", textwrap.dedent(program), timeout=120).stdout.split() == ["200"] * 4


def points_on(name, function, unit=1.0, budget=300, **keywords):
    """Return the points that the optimiser evaluates on a box that is scaled by `unit`, scaled back."""
    seen = []

    def noted(x):
        seen.append(x / unit)
        return function(x / unit)

    solved(name, noted, np.c_[LOWER * unit, UPPER * unit], budget=budget, **keywords)
    return np.array(seen)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "scipy:dual_annealing",
            "nlopt:GN_DIRECT",
            "scipy:Nelder-Mead",
            "nlopt:LN_BOBYQA",
            "nlopt:LN_SBPLX",
        ),
        *("pygmo:bee_colony", "pygmo:simulated_annealing", "pygmo:sade", "modcma:IPOP", "pymoo:CMAES"),
    ],
)
def test_a_warning_names_those_that_use_the_size_of_the_value_at_infeasible_points(name, recwarn):
    uses_sizes = not np.array_equal(
        points_on(name, bowl, budget=100), points_on(name, lambda x: bowl(x) ** 4, budget=100)
    )
    solved(name, bowl, constraints=lambda x: x[0] - 1, budget=50)
    assert any("not given the constraints" in str(each.message) for each in recwarn) == uses_sizes


@pytest.mark.parametrize(
    ("name", "is_warned"), [("pygmo:cmaes", False), pytest.param("pycma:cma", True, marks=SLOW)]
)
def test_a_function_with_tiny_values_is_solved_or_warned_of(name, is_warned, recwarn):
    found = solved(name, lambda x: 1e-14 * bowl(x), budget=1500, target=1e-22)
    assert (found.fun > 1e-22) == is_warned == any("multiply f" in str(each.message) for each in recwarn)


@SLOW
def test_mealpys_optimisers_that_get_the_box_as_it_is_do_not_depend_on_its_units():
    """The units are powers of two, so that scaling by them causes no rounding error."""
    unit = 2.0 ** np.array([-12, 0, 12])
    depending = []
    for name in sorted(set(usable_optimisers("mealpy")) - DEPENDING_ON_UNITS):
        plain = points_on(f"mealpy:{name}", bowl, budget=600)
        scaled = points_on(f"mealpy:{name}", bowl, unit, budget=600)
        if not np.allclose(plain, scaled, atol=1e-3):
            depending.append(name)
    assert not depending
