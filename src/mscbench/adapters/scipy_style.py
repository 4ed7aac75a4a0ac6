"""`minimize` for a user's own function, with scipy's habits."""

import contextlib
import functools
import inspect
import math
import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from mscbench.adapters.resolve import SolverLike, configure, find_solver
from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.anatomy import Anatomy
from mscbench.algorithms.msc.schedule import power_of_two_up_to
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.solver import MAX_SEED, Details, Solver
from mscbench.algorithms.warm_up import compile_kernels
from mscbench.errors import InputError, caution, require, whole_number
from mscbench.objective import Floats, Objective, Points

Map = Callable[[Callable[[Floats], Any], Iterable[Floats]], Iterable[Any]]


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
    x0          evaluated first, so the result is no worse; it does not steer the global search
    vectorized  `fun` takes an array of shape (variables, points), as in `differential_evolution`
    workers     processes that evaluate a batch (-1: all cores), or a `map`-like callable
    callback    `callback(intermediate_result)` or `callback(x)` after each batch; True or StopIteration stops
    target      stop once a value is at most this
    options     the solver's own

    The result also has `seed`, and for MSC-CMA-ES `anatomy`.
    """
    lower, upper = _read_bounds(bounds, x0)
    free = lower < upper
    dimension = int(free.sum())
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

    call = functools.partial(_call, fun, args if isinstance(args, tuple) else (args,))
    with _mapper(workers) as mapper:
        function = _UserFunction(call, lower, upper, vectorized, mapper, target, callback)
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


def solve_here(solver: Solver, objective: Objective, seed: int) -> Details | None:
    compile_kernels(solver, lambda notice: print(f"mscbench: {notice}", file=sys.stderr))
    return solver.run(objective, seed)


def as_result(objective: Objective, details: Details | None) -> OptimizeResult:
    success = math.isfinite(objective.best_value)
    if not success:
        message = "no finite value was found"
    elif objective.reached_target:
        message = "the target was reached"
    else:
        message = "the budget was spent" if objective.done else "the solver ended within the budget"
    result = OptimizeResult(
        x=objective.best_point,
        fun=objective.best_value,
        nfev=objective.evaluations,
        success=success,
        status=0 if success else 1,
        message=message,
    )
    if isinstance(details, Anatomy):
        result.anatomy = details
    return result


def _for_any_function(solver: Solver, dimension: int, budget: int) -> dict[str, Any]:
    """The paper's settings assume values of CEC's scale and a budget of at least 5·10^4."""
    if isinstance(solver, MscCmaEs):
        return {
            "tolerances": "relative",
            "sample_size": min(solver.sample_size, power_of_two_up_to(budget // 8)),
            "refinement_share": max(solver.refinement_share, min(0.5, 300 * dimension / budget)),
        }
    return {"tolerances": "relative"} if isinstance(solver, BipopCmaEs) else {}


class _UserFunction:
    """Fills in the fixed variables, evaluates in the chosen way, and keeps the callback informed."""

    def __init__(
        self,
        call: Callable[[Floats], Any],
        lower: Floats,
        upper: Floats,
        vectorized: bool,
        mapper: Map | None,
        target: float | None,
        callback: Callable[..., Any] | None,
    ) -> None:
        self._call, self._vectorized, self._mapper = call, vectorized, mapper
        self._lower, self._upper, self._free = lower, upper, lower < upper
        self._target = -math.inf if target is None else target
        self._callback = callback
        self._passes_result = _wants_result(callback)
        self._best_x, self._best_value = np.full(len(lower), math.nan), math.inf
        self._evaluations = self._batches = 0
        self.was_stopped = False
        self.finish: Callable[[], None] = lambda: None

    def progress(self) -> OptimizeResult:
        return OptimizeResult(
            x=self._best_x.copy(), fun=self._best_value, nfev=self._evaluations, nit=self._batches
        )

    def __call__(self, points: Points) -> list[float]:
        full = np.tile(self._lower, (len(points), 1))
        full[:, self._free] = points
        np.clip(full, self._lower, self._upper, out=full)
        values = self._values(full.copy())  # a copy, since `fun` may change its argument
        self._evaluations += len(values)
        self._batches += 1
        for row, value in enumerate(values):
            if -math.inf < value < self._best_value:
                self._best_x, self._best_value = full[row], value
        if self._callback and self._asks_to_stop(self._callback):
            self.was_stopped = True
            self.finish()
        return values

    def _values(self, points: Floats) -> list[float]:
        if self._vectorized:
            batch = np.asarray(self._call(points.T), dtype=float).ravel()
            require(
                len(batch) == len(points),
                f"a vectorized function gets shape (variables, points) = {points.T.shape} "
                f"and must return {len(points)} values, not {len(batch)}",
            )
            return [float(value) for value in batch]
        if self._mapper:
            return [_scalar(value) for value in self._mapper(self._call, points)]
        values = []
        for point in points:
            values.append(_scalar(self._call(point)))
            if -math.inf < values[-1] <= self._target:
                break
        return values

    def _asks_to_stop(self, callback: Callable[..., Any]) -> bool:
        try:
            if self._passes_result:
                return bool(callback(intermediate_result=self.progress()))
            return bool(callback(self._best_x.copy()))
        except StopIteration:
            return True


def _wants_result(callback: Callable[..., Any] | None) -> bool:
    """scipy's rule: by the name of the parameter."""
    try:
        return callback is not None and "intermediate_result" in inspect.signature(callback).parameters
    except ValueError:  # a built-in without a signature
        return False


def _call(fun: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return fun(x, *args)


def _scalar(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    array = np.asarray(value)
    require(array.size == 1 and value is not None, f"the function must return one number, not {value!r}")
    return float(array.item())


@contextlib.contextmanager
def _mapper(workers: int | Map) -> Iterator[Map | None]:
    if callable(workers):
        yield workers
    elif workers == 1:
        yield None
    else:
        with multiprocessing.Pool(None if workers == -1 else whole_number("workers", workers, 1)) as pool:
            yield pool.map


def _read_bounds(bounds: Any, x0: Any) -> tuple[Floats, Floats]:
    expected = "bounds must be a scipy Bounds or one (low, high) pair per variable"
    try:
        if isinstance(bounds, Bounds):
            shape = np.shape(bounds.lb if x0 is None else x0)
            bounds = np.column_stack([np.broadcast_to(bounds.lb, shape), np.broadcast_to(bounds.ub, shape)])
        pairs = np.array(list(bounds), dtype=float)
    except (TypeError, ValueError):
        raise InputError(expected) from None
    require(pairs.ndim == 2 and pairs.shape[1] == 2 and len(pairs) > 0, expected)
    for index, (low, high) in enumerate(pairs.tolist()):
        require(math.isfinite(high - low), f"bounds of variable {index} must be finite, not ({low}, {high})")
        require(low <= high, f"bounds of variable {index} are reversed: ({low}, {high})")
    lower, upper = pairs.T.copy()
    if x0 is not None:
        require(np.shape(x0) == lower.shape, f"x0 must have one value for each of the {len(lower)} bounds")
        require(bool(np.all((lower <= x0) & (x0 <= upper))), "x0 lies outside the bounds")
    return lower, upper
