"""scipy's global optimisers, and the methods of its `minimize`."""

import functools
import re
from typing import Any

import numpy as np
from scipy import optimize

from mscbench.adapters.libraries.attempt import GRADIENTS, Attempt, parameters_of

GLOBAL = ("differential_evolution", "dual_annealing", "direct", "shgo", "basinhopping")
WITHOUT_BOUNDS = ("CG", "BFGS")
WITH_CONSTRAINTS = ("differential_evolution", "shgo", "COBYLA", "COBYQA", "SLSQP", "trust-constr")
OURS = "func bounds x0 args callback seed rng constraints integrality vectorized workers"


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


def option_names(name: str) -> list[str]:
    if name in GLOBAL:
        return parameters_of(getattr(optimize, name), but=OURS)
    documented = re.findall(r"(?m)^(\w[\w, ]*?) ?: ", optimize.show_options("minimize", name, disp=False))
    return ["tol", *(each.strip() for line in documented for each in line.split(","))]


def attempt(name: str, task: Attempt) -> None:
    objective, left, bounds = task.objective, task.objective.remaining, task.bounds()
    limits: dict[str, Any] = {}
    if objective.has_constraints and name in WITH_CONSTRAINTS and task.count_constraints():
        limits["constraints"] = optimize.NonlinearConstraint(
            task.in_the_box(objective.constraints), -np.inf, 0
        )
    if name == "differential_evolution":
        _evolve(task, bool(limits))
    elif name == "dual_annealing":
        optimize.dual_annealing(
            objective, bounds, rng=task.seed, **{"maxfun": left, "maxiter": left} | task.options
        )
    elif name == "direct":
        settings = {"maxfun": left, "maxiter": left, "vol_tol": 0, "len_tol": 0} | task.options
        optimize.direct(objective, optimize.Bounds(*task.region()), **settings)
    elif name == "shgo":
        optimize.shgo(task.in_the_box(objective), optimize.Bounds(*task.region()), **limits, **task.options)
    elif name == "basinhopping":
        step = float(np.min(objective.upper - objective.lower)) / 10
        settings = {"niter": left, "stepsize": step, "minimizer_kwargs": {"bounds": bounds}} | task.options
        optimize.basinhopping(objective, task.start, rng=task.seed, **settings)
    else:
        caps = {cap: left for cap in ("maxiter", "maxfev", "maxfun") if cap in _option_set(name)}
        tolerance, box = task.options.pop("tol", None), None if name in WITHOUT_BOUNDS else bounds
        function = objective if name in ("Nelder-Mead", "L-BFGS-B") else task.in_the_box(objective)
        optimize.minimize(
            function,
            task.start,
            method=name,
            bounds=box,
            tol=tolerance,
            options=caps | task.options,
            **limits,
        )


@functools.cache
def _option_set(name: str) -> set[str]:
    return set(option_names(name))


def _evolve(task: Attempt, has_constraints: bool) -> None:
    objective = task.objective
    settings = {"maxiter": objective.remaining, "updating": "deferred"} | task.options
    if has_constraints:  # scipy has a column for each point
        limits = task.in_the_box(objective.constraints)
        settings["constraints"] = optimize.NonlinearConstraint(lambda x: limits(x.T).T, -np.inf, 0)
    optimize.differential_evolution(
        lambda x: objective(x.T),
        task.bounds(),
        rng=task.seed,
        vectorized=settings["updating"] == "deferred",
        integrality=objective.integrality,
        **settings,
    )
