"""`minimize`, which runs a solver on a user's own function and follows scipy's conventions."""

import math
import numbers
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from mscbench.adapters.callers.watcher import Watcher
from mscbench.adapters.problems.bounds import PAIRS_NOT_ENDS, read_bounds
from mscbench.adapters.problems.constraints import (
    EQUALITY_TOLERANCE,
    find_equalities,
    read_constraints,
    read_integrality,
)
from mscbench.adapters.problems.pool import Call, Map, open_mapper
from mscbench.adapters.problems.user_function import UserFunction
from mscbench.adapters.problems.with_constraints import WithConstraints
from mscbench.adapters.solvers.in_process import Best, as_result, solve_here
from mscbench.adapters.solvers.resolve import configure, find_solver
from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.schedule import power_of_two_up_to
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.algorithms.warm_up import compile_on_all_cores
from mscbench.arguments.types import Bounds, Constraints, SolverLike
from mscbench.errors import require, warn_caveat, whole_number
from mscbench.suites.interface import Loaded


def minimize(
    fun: Callable[..., Any],
    bounds: Bounds,
    *,
    budget: int | None = None,
    seed: int | np.random.Generator | None = None,
    method: SolverLike = "msc-cma-es",
    args: tuple[Any, ...] = (),
    x0: ArrayLike | None = None,
    vectorized: bool = False,
    workers: int | Map = 1,
    callback: Callable[..., Any] | None = None,
    target: float | None = None,
    options: Mapping[str, Any] | None = None,
    constraints: Constraints | None = None,
    integrality: ArrayLike | None = None,
    equality_tolerance: float = EQUALITY_TOLERANCE,
    max_time: float | None = None,
) -> OptimizeResult:
    """Minimise a function over a box, in the manner of scipy's global optimisers.

    Args:
        fun: The function, called as `fun(x, *args)`.
        bounds: One (low, high) pair for each variable, or scipy's `Bounds`. Equal ends fix a variable.
        budget: The most evaluations to spend. The default is 10,000 for each free variable.
        seed: Makes the run repeatable. By default a seed is drawn.
        method: The solver: a name as `--algorithms` takes it, such as "msc-plus", or your own callable.
        args: Further arguments for `fun`.
        x0: A point to evaluate first, so that the result is no worse. Only msc-plus also descends from it.
        vectorized: Whether `fun` takes an array of shape (variables, points), as in `differential_evolution`.
        workers: The number of processes that evaluate a batch, -1 for all cores, or a `map`-like callable.
        callback: Called after each batch, as `callback(intermediate_result)`, `callback(x)` or `callback(x,
            convergence)`, where `convergence` is the share of the budget that is spent. It stops the run by
            returning True or raising StopIteration.
        target: The run stops once a value is at most this.
        options: The solver's own options.
        constraints: A function whose values are all at most 0 at a feasible point, scipy's
            `NonlinearConstraint`, `LinearConstraint` or constraint dict, or a list of these. True means that
            `fun` returns a pair: f and the constraints' values.
        integrality: For each variable, whether it is a whole number.
        equality_tolerance: How far from holding exactly an equality constraint may be.
        max_time: The seconds after which no further point is begun.

    Returns:
        scipy's `OptimizeResult`, with `x`, `fun`, `nfev`, `nit`, `success`, `status` and `message`. It also
        has `seed` and `constr_violation`, and for MSC-CMA-ES `anatomy`.
    """
    whole, lower, upper = read_integrality(integrality, *read_bounds(bounds, x0))
    args = args if isinstance(args, tuple) else (args,)
    limits = read_constraints(constraints, fun, args, len(lower), equality_tolerance)
    is_positive = isinstance(max_time, numbers.Real) and max_time > 0
    require(
        max_time is None or is_positive, f"max_time must be a number of seconds above 0, not {max_time!r}"
    )
    free = lower < upper
    dimension = int(free.sum())
    if not dimension:
        warn_caveat(f"the bounds fix every variable, so only one point is tried; {PAIRS_NOT_ENDS}")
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

    constrained = WithConstraints(fun, args, limits, equality_tolerance) if limits else None
    call = Call(constrained, (), seed) if constrained else Call(fun, args, seed)
    if max_time:  # the time limit is for the search, so compiling comes before the clock starts
        compile_on_all_cores(solver)
    deadline = time.monotonic() + (max_time or math.inf)
    with open_mapper(workers, call, 1 if max_time else budget) as mapper:
        function = UserFunction(call, lower, upper, vectorized, mapper, target, deadline, constrained)
        watcher = Watcher(function, callback)
        problem = Loaded(watcher, lower[free], upper[free], None)
        problem = problem._replace(
            measure=watcher.measure if limits else None,
            integrality=None if whole is None else whole[free],
            equalities=lambda: find_equalities(limits, function.sizes, equality_tolerance),
        )
        objective = watcher.objective = problem.objective(budget, target)
        if x0 is not None or not dimension:
            objective.evaluate(np.asarray(lower if x0 is None else x0, dtype=float)[None, free])
        details = solve_here(solver, objective, seed) if dimension and not objective.done else None
    function.check_order_of_calls()
    # The result comes from the watcher, which also knows what a batch evaluated beyond the end of the run.
    progress = watcher.progress()
    meets_target = target is not None and progress.fun <= target
    result = as_result(
        objective, details, Best(progress.x, progress.fun, progress.constr_violation, meets_target)
    )
    result.update(nfev=progress.nfev, nit=progress.nit, seed=seed)
    if watcher.was_stopped:
        result.update(success=False, status=2, message="the callback asked to stop")
    elif watcher.was_late and result.success and not meets_target:
        result.message = "the time was up"
    return result


def msc_cma_es(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    *,
    bounds: Bounds | None = None,
    constraints: Constraints = (),
    callback: Callable[..., Any] | None = None,
    **options: object,
) -> OptimizeResult:
    """Run MSC-CMA-ES for scipy: `scipy.optimize.minimize(f, x0, bounds=..., method=mscbench.msc_cma_es)`.

    Args:
        fun: As for `minimize`.
        x0: As for `minimize`.
        args: As for `minimize`.
        bounds: As for `minimize`. They are required.
        constraints: As for `minimize`.
        callback: As for `minimize`.
        **options: What scipy was given as `options`: the solver's own, and `minimize`'s `budget` (or
            `maxfev`), `seed`, `target`, `vectorized`, `workers`, `integrality`, `equality_tolerance` and
            `max_time`.

    Returns:
        What `minimize` returns.
    """
    for name in ("jac", "hess", "hessp", "tol", "disp"):
        if options.pop(name, None):
            warn_caveat(f"MSC-CMA-ES does not use {name}")
    if "maxfev" in options:
        options["budget"] = options.pop("maxfev")
    names = (
        "budget",
        "seed",
        "target",
        "vectorized",
        "workers",
        "integrality",
        "equality_tolerance",
        "max_time",
    )
    ours: dict[str, Any] = {name: options.pop(name) for name in names if name in options}
    box: Any = bounds  # `minimize` refuses None, with the remedy
    return minimize(
        fun, box, args=args, x0=x0, callback=callback, constraints=constraints, options=options, **ours
    )


def _for_any_function(solver: Solver, dimension: int, budget: int) -> dict[str, Any]:
    """Return the options that fit a solver to a function of any scale, and to a small budget.

    The paper's settings assume values of CEC's scale and a budget of at least 5·10^4.
    """
    if isinstance(solver, MscCmaEs):
        return {
            "tolerances": "relative",
            "sample_size": min(solver.sample_size, power_of_two_up_to(budget // 8)),
            "refinement_share": max(solver.refinement_share, min(0.5, 300 * dimension / budget)),
        }
    return {"tolerances": "relative"} if isinstance(solver, BipopCmaEs) else {}
