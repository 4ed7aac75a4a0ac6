"""scipy's global optimisers, and the methods of its `minimize`."""

import copy
import functools
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

from mscbench.adapters.solvers.libraries.attempt import GRADIENTS, ROUNDING, VALUE_TOLERANCE, Attempt
from mscbench.adapters.solvers.libraries.coordinates import Coordinates
from mscbench.adapters.solvers.libraries.options import defaults_of
from mscbench.adapters.solvers.libraries.scipy_local import (
    FIRST_STEP,
    WITH_DIFFERENCES,
    LocalSearch,
    constraints_of,
)

GLOBAL = ("differential_evolution", "dual_annealing", "direct", "shgo", "basinhopping")
OURS = "func bounds x0 args callback seed rng constraints integrality vectorized workers"
# The documentation of some methods lists these too, but `minimize` would ignore them.
NOT_OPTIONS = ("fun", "x0", "args", "method", "bounds", "options", "callback", "res")
IN_UNITS_OF_X = (
    *("tol", "xatol", "xtol", "gtol", "eps", "initial_simplex", "direc", "hess_inv0", "scale", "offset"),
    *("stepmx", "rhobeg", "initial_tr_radius", "final_tr_radius"),
    *("stepsize", "take_step", "accept_test", "minimizer_kwargs"),
)
POLISH_GRADIENTS = 100  # differential evolution keeps budget for so many gradients, to polish its result
SHGO_MAX_DIMENSION = 10


@functools.cache
def optimisers() -> dict[str, str]:
    methods = re.findall(r"- '([\w-]+)' *:ref:", optimize.minimize.__doc__ or "")
    return dict.fromkeys(GLOBAL, "") | {name: GRADIENTS * _needs_gradients(name) for name in methods}


def _needs_gradients(method: str) -> bool:
    try:
        optimize.minimize(lambda x: x @ x, [0.0], method=method)
    except ValueError as error:
        return "Jacobian" in str(error)
    return False


@functools.cache
def option_defaults(name: str) -> dict[str, Any]:
    if name in GLOBAL:
        return defaults_of(getattr(optimize, name), but=OURS)
    if name == "trust-constr":  # `show_options` has nothing on it
        return dict.fromkeys(["tol", "xtol", "gtol", "barrier_tol", "initial_tr_radius", "maxiter"], 0.0)
    text = optimize.show_options("minimize", name, disp=False)
    of_type = {"bool": False, "int": 0, "float": 0.0}
    documented = {
        option.strip(): of_type.get(kind)
        for options, kind in re.findall(r"(?m)^(\w[\w, ]*?) ?: (\w*)", text)
        for option in options.split(",")
    }
    return {"tol": 0.0} | {option: kind for option, kind in documented.items() if option not in NOT_OPTIONS}


def compares_only(name: str) -> bool:
    return name == "Nelder-Mead"


def has_a_scale_of_f(name: str) -> bool:
    return name in (*WITH_DIFFERENCES, "COBYQA", "dual_annealing", "basinhopping", "shgo")


def size_obstacle(name: str, dimension: int, budget: int, options: Mapping[str, Any]) -> str:
    if name != "shgo":
        return ""
    if options.get("sampling_method", "simplicial") != "simplicial":
        return "its triangulation of a sample takes too long" * (dimension >= SHGO_MAX_DIMENSION)
    if options.get("n") not in (None, 100):  # scipy takes 100 for its default
        return ""
    if dimension > SHGO_MAX_DIMENSION or budget <= 2**dimension:
        return (
            f"it begins with all 2^{dimension} corners of the box, which takes too long or the whole budget; "
            "set its option n to a smaller number of points, such as 50"
        )
    return ""


def attempt(name: str, task: Attempt) -> None:
    if task.options:  # scipy would only warn of an unknown option
        warnings.filterwarnings("error", "Unknown solver options", optimize.OptimizeWarning)
    if name == "differential_evolution":
        _evolve(task)
    elif name == "direct":
        _divide(task)
    elif name == "dual_annealing":
        _anneal(task, task.cube(unless=IN_UNITS_OF_X))
    elif name == "shgo":
        _triangulate(task, task.cube(unless=IN_UNITS_OF_X))
    elif name == "basinhopping":
        _hop(task, task.cube(unless=IN_UNITS_OF_X))
    else:
        _descend(name, task, task.cube(unless=IN_UNITS_OF_X))


def _evolve(task: Attempt) -> None:
    objective = task.objective
    settings: dict[str, Any] = {"maxiter": objective.remaining}
    if "tol" not in task.options:  # scipy's default is 1% of |f|, and so depends on any offset in f
        settings |= {"tol": ROUNDING, "atol": task.value_tolerance()}
    settings |= task.options
    polish = settings.pop("polish", True)
    if polish:
        for_the_polish = min(objective.budget // 10, POLISH_GRADIENTS * (objective.dimension + 1))
        if objective.remaining > for_the_polish:
            settings["callback"] = lambda intermediate_result: objective.remaining <= for_the_polish
    # Differential evolution ranks points by their violation, so an equality can go as two inequalities.
    if objective.has_constraints and task.count_constraints():
        limits = task.in_the_box(objective.constraints)
        settings["constraints"] = optimize.NonlinearConstraint(lambda x: limits(x.T).T, -np.inf, 0)
    found = optimize.differential_evolution(
        lambda x: objective(x.T),  # scipy has a column for each point
        Coordinates.unchanged(objective).bounds(),
        rng=task.seed,
        vectorized=settings.get("updating") == "deferred",
        integrality=objective.integrality,
        polish=polish if callable(polish) else False,
        **settings,
    )
    if polish and not callable(polish) and not objective.integrality.all():
        # Polish with the methods that scipy would use, but with our tolerances and with true equalities.
        method, space = "trust-constr" if objective.has_constraints else "L-BFGS-B", task.cube()
        LocalSearch(method, task, space, {}, has_start=False).from_point(space.of(found.x))


def _divide(task: Attempt) -> None:
    left = task.objective.remaining
    # DIRECT does not divide a box that cannot gain eps·|f|, and scipy's own eps is 1e-4.
    settings = {"maxfun": left, "maxiter": left, "vol_tol": 0, "len_tol": 0, "eps": 1e-12}
    optimize.direct(task.objective, optimize.Bounds(*task.region()), **settings | task.options)


def _anneal(task: Attempt, space: Coordinates) -> None:
    left = task.objective.remaining
    iterations = min(max(6 * task.objective.dimension, 100), 1000)  # dual_annealing's own limit
    search = LocalSearch("L-BFGS-B", task, space, {"maxiter": iterations}, has_start=False)
    local: dict[str, Any] = {"method": search.as_method()}
    if "maxfun" in task.options:  # dual_annealing does not count the evaluations of our search
        options = {"maxiter": iterations, "ftol": ROUNDING}
        local = {"method": "L-BFGS-B", "bounds": space.bounds(), "options": options}
    settings = {"maxfun": left, "maxiter": left, "minimizer_kwargs": local}
    function = space.calling(search.function)
    optimize.dual_annealing(function, space.bounds(), rng=task.seed, **settings | _users_options(task))


def _triangulate(task: Attempt, space: Coordinates) -> None:
    region, limits = optimize.Bounds(*map(space.of, task.region())), constraints_of(task, space)
    settings: dict[str, Any] = {"constraints": limits or None}
    has_equalities = any(limit["type"] == "eq" for limit in limits)
    if has_equalities and "minimizer_kwargs" not in task.options:
        # shgo would drop all samples with h < 0, so only its local search learns of the constraints.
        settings = {"minimizer_kwargs": {"constraints": limits, "options": {"ftol": VALUE_TOLERANCE}}}
    found = optimize.shgo(space.calling(task.objective), region, **settings | _users_options(task))
    # shgo's SLSQP never leaves the cube's units, nor a cell around its start that may miss the equalities.
    if (space.is_stretched or has_equalities) and found.x is not None:
        LocalSearch("SLSQP", task, space, {"ftol": VALUE_TOLERANCE}, has_start=False).from_point(found.x)


def _hop(task: Attempt, space: Coordinates) -> None:
    takes_constraints = task.objective.has_constraints and "minimizer_kwargs" not in task.options
    search = LocalSearch("SLSQP" if takes_constraints else "L-BFGS-B", task, space, {}, has_start=True)
    steps = FIRST_STEP * space.widths
    settings = {
        "niter": task.objective.remaining,
        "stepsize": steps[0] if np.allclose(steps, steps[0], atol=0) else steps,  # `disp` needs one number
        "minimizer_kwargs": {"method": search.as_method()},
    }
    function, start = space.calling(search.function), space.of(task.start)
    optimize.basinhopping(function, start, rng=task.seed, **settings | _users_options(task))


def _descend(name: str, task: Attempt, space: Coordinates) -> None:
    left = task.objective.remaining
    caps = {cap: left for cap in ("maxiter", "maxfev", "maxfun") if cap in option_defaults(name)}
    LocalSearch(name, task, space, caps | task.options, has_start=True).from_point(space.of(task.start))


def _users_options(task: Attempt) -> dict[str, Any]:
    """Return the user's options with copies of those that are dicts, into which scipy writes."""
    return {
        name: copy.copy(value) if isinstance(value, dict) else value for name, value in task.options.items()
    }
