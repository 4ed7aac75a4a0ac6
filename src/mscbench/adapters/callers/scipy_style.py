"""`minimize` for a user's own function, with scipy's habits."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.problems.bounds import PAIRS_NOT_ENDS, read_bounds
from mscbench.adapters.problems.pool import Call, Map, open_mapper
from mscbench.adapters.problems.user_function import UserFunction
from mscbench.adapters.solvers.in_process import as_result, solve_here
from mscbench.adapters.solvers.resolve import SolverLike, configure, find_solver
from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.schedule import power_of_two_up_to
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.errors import caution, require, whole_number
from mscbench.objective import Objective


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    *,
    budget: int | None = None,
    seed: int | np.random.Generator | None = None,
    method: SolverLike = "msc-cma-es",
    args: Any = (),
    x0: Any = None,
    vectorized: bool = False,
    workers: int | Map = 1,
    callback: Callable[..., Any] | None = None,
    target: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise `fun(x, *args)` over a box, in at most `budget` evaluations (10^4 per free variable).

    bounds      `scipy.optimize.Bounds`, or one (low, high) pair per variable; low == high fixes it
    x0          evaluated first, so the result is no worse; only msc-plus also descends from it
    vectorized  `fun` takes an array of shape (variables, points), as in `differential_evolution`
    workers     processes that evaluate a batch (-1: all cores), or a `map`-like callable
    callback    `callback(intermediate_result)`, `callback(x)` or `callback(x, convergence)` after each batch;
                True or StopIteration stops, and `convergence` is the share of the budget that is spent
    target      stop once a value is at most this
    options     the solver's own

    The result also has `seed`, and for MSC-CMA-ES `anatomy`.
    """
    lower, upper = read_bounds(bounds, x0)
    free = lower < upper
    dimension = int(free.sum())
    if not dimension:
        caution(f"the bounds fix every variable, so only one point is tried; {PAIRS_NOT_ENDS}")
    budget = 10_000 * max(dimension, 1) if budget is None else whole_number("budget", budget, 1)
    if seed is None or isinstance(seed, np.random.Generator):
        seed = int(np.random.default_rng(seed).integers(MAX_SEED))
    seed = whole_number("seed", seed, 0, MAX_SEED)
    require(target is None or not math.isnan(target), "target must be a number")
    require(not vectorized or workers == 1, "choose one of vectorized and workers")
    found = find_solver(method)
    name, solver = configure(
        found, "compiled", {**_for_any_function(found.solver, dimension, budget), **(options or {})}
    )
    if dimension:
        solver.check(name, dimension, budget - (x0 is not None))

    call = Call(fun, args if isinstance(args, tuple) else (args,), seed)
    with open_mapper(workers, [call]) as mapper:
        function = UserFunction(call, lower, upper, vectorized, mapper, target, callback, budget)
        objective = Objective(function, lower[free], upper[free], budget, target=target)
        function.finish = objective.finish
        if x0 is not None or not dimension:
            objective.evaluate(np.asarray(lower if x0 is None else x0, dtype=float)[None, free])
        details = solve_here(solver, objective, seed) if dimension and not objective.done else None
    result = as_result(objective, details)
    result.update(function.progress(), seed=seed)
    if function.was_stopped:
        result.update(success=False, status=2, message="the callback asked to stop")
    return result


def msc_cma_es(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """MSC-CMA-ES as `scipy.optimize.minimize(f, x0, bounds=..., method=mscbench.msc_cma_es, options=...)`.

    `options` takes `budget` (or `maxfev`), `seed`, `target`, `vectorized`, `workers` and the solver's own.
    """
    require(not constraints, "MSC-CMA-ES takes bounds but no other constraints")
    for name in ("jac", "hess", "hessp", "tol", "disp"):
        if options.pop(name, None):
            caution(f"MSC-CMA-ES does not use {name}")
    if "maxfev" in options:
        options["budget"] = options.pop("maxfev")
    ours = {k: options.pop(k) for k in ("budget", "seed", "target", "vectorized", "workers") if k in options}
    return minimize(fun, bounds, args=args, x0=x0, callback=callback, options=options, **ours)


def _for_any_function(solver: Solver, dimension: int, budget: int) -> dict[str, Any]:
    """The paper's settings assume values of CEC's scale and a budget of at least 5·10^4."""
    if isinstance(solver, MscCmaEs):
        return {
            "tolerances": "relative",
            "sample_size": min(solver.sample_size, power_of_two_up_to(budget // 8)),
            "refinement_share": max(solver.refinement_share, min(0.5, 300 * dimension / budget)),
        }
    return {"tolerances": "relative"} if isinstance(solver, BipopCmaEs) else {}
