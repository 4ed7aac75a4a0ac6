"""`minimize`, which runs a solver on a user's own function and follows scipy's conventions."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from mscbench.adapters.minimizing.checkpoint import Checkpoint, open_checkpoint
from mscbench.adapters.minimizing.same_function import check_same_function, code_digest
from mscbench.adapters.minimizing.search import Plan, search
from mscbench.adapters.minimizing.task import Care, Task, evaluating
from mscbench.adapters.minimizing.watcher import Watcher
from mscbench.adapters.problems.bounds import PAIRS_NOT_ENDS
from mscbench.adapters.problems.constraints import (
    EQUALITY_TOLERANCE,
    find_equalities,
    read_constraints,
)
from mscbench.adapters.problems.noise import draws_random_numbers
from mscbench.adapters.problems.pool import Map, process_count
from mscbench.adapters.problems.problem import Problem
from mscbench.adapters.problems.variables import Variables
from mscbench.adapters.solvers.resolve import configure, find_solver
from mscbench.adapters.user_code.reach import Reach
from mscbench.algorithms.bipop import BipopCmaEs
from mscbench.algorithms.msc.schedule import power_of_two_up_to
from mscbench.algorithms.msc.solver import MscCmaEs
from mscbench.algorithms.plus.solver import MscPlus
from mscbench.algorithms.solver import MAX_SEED, Solver
from mscbench.algorithms.warm_up import compile_on_all_cores
from mscbench.arguments import notation
from mscbench.arguments.types import Bounds, Constraints, PathLike, SolverLike
from mscbench.errors import require, unknown, warn_caveat, whole_number
from mscbench.suites.interface import Loaded


def minimize(
    fun: Callable[..., Any] | Problem,
    bounds: Bounds | None = None,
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
    log_scale: ArrayLike | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    timeout: float | None = None,
    checkpoint: PathLike | None = None,
    noisy: bool | None = None,
) -> OptimizeResult:
    """Minimise a function over a box, in the manner of scipy's global optimisers.

    Args:
        fun: The function, called as `fun(x, *args)`. Or a `Problem`, which brings its bounds and the like.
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
        log_scale: Whether to search a variable's logarithm: one flag for all, or one for each variable.
        on_error: With "skip", a point at which `fun` raises or a worker dies counts as failed, and the run
            goes on.
        timeout: The seconds after which one evaluation is ended and counts as failed. `fun` then runs in
            another process.
        checkpoint: A file that keeps each finished evaluation. The same call again replays it, and goes on.
        noisy: Whether `fun` is noisy. If so, the best points are evaluated again at the end, within the
            budget. By default this is tested if the method is msc-plus or `fun` draws random numbers.

    Returns:
        scipy's `OptimizeResult`, with `x`, `fun`, `nfev`, `nit`, `success`, `status` and `message`. It also
        has `seed`, `constr_violation`, `nfail`, `first_failure` and `noisy`, under noise `fun_error` and
        `fun_count`, and for MSC-CMA-ES `anatomy`.

    Raises:
        KeyboardInterrupt: After Ctrl-C. Its attribute `result` has the best point so far.
    """
    given = Task(
        fun, bounds, args, vectorized, constraints, integrality, equality_tolerance, log_scale, target, noisy
    )
    task = given.with_its_problem() if isinstance(fun, Problem) else given
    task = task._replace(args=task.args if isinstance(task.args, tuple) else (task.args,))
    variables = Variables(task.bounds, task.integrality, task.log_scale, x0)
    dimension = len(variables.lower)
    limits = read_constraints(
        task.constraints, task.fun, task.args, len(variables.least), task.equality_tolerance
    )
    max_time, timeout = notation.seconds("max_time", max_time), notation.seconds("timeout", timeout)
    _check(task, workers, on_error, timeout)
    if not dimension:
        warn_caveat(f"the bounds fix every variable, so only one point is tried; {PAIRS_NOT_ENDS}")
    variables.suggest_a_log_scale()
    budget = 10_000 * max(dimension, 1) if budget is None else whole_number("budget", budget, 1)
    found = find_solver(method)
    fitting = _for_any_function(found.solver, dimension, budget, workers)
    name, solver = configure(found, "compiled", {**fitting, **(options or {})})
    if dimension:
        solver.check(name, dimension, budget - (x0 is not None))
    if max_time:  # the time limit is for the search, so compiling comes before the clock starts
        compile_on_all_cores(solver)

    with contextlib.ExitStack() as stack:
        kept = None if checkpoint is None else stack.enter_context(open_checkpoint(Path(checkpoint)))
        seed = _seed_of(seed, kept)
        start = None if x0 is None else variables.searched(x0)
        plan = Plan(
            solver, seed, budget, task.minimised_target, start, _noise_setting(task, solver), max_time
        )
        _warn_of_unseen_noise(task, plan, dimension)
        care = Care(on_error == "skip", timeout, kept)
        function, evaluator = stack.enter_context(evaluating(task, variables, limits, plan, workers, care))
        if kept and evaluator:
            code = code_digest(task.fun, [task.args, task.constraints])
            kept.begin(_settings(name, task, variables, plan), code)
            check_same_function(kept, code, evaluator.afresh)
        watcher = Watcher(function, callback, budget, task.sign)
        problem = Loaded(watcher, variables.lower, variables.upper, None, integrality=variables.integrality)
        problem = problem._replace(
            measure=watcher.measure if limits else None,
            equalities=lambda: find_equalities(limits, function.sizes, task.equality_tolerance),
        )
        with _result_on_interrupt(watcher):
            result = search(problem, watcher, plan, kept)
    function.check_order_of_calls()
    failures, cause = (evaluator.failures, evaluator.first_cause or None) if evaluator else (0, None)
    result.update(fun=task.sign * result.fun, nfail=failures, first_failure=cause)
    if failures:
        result.message += f"; {failures} of {result.nfev} evaluations failed, the first with: {cause}"
    return result


def _check(task: Task, workers: int | Map, on_error: str, timeout: float | None) -> None:
    require(callable(task.fun), f"fun must be a function or a mscbench.Problem, not {task.fun!r:.80}")
    require(task.target is None or not math.isnan(task.target), "target must be a number")
    require(not task.vectorized or workers == 1, "choose one of vectorized and workers")
    require(task.noisy in (None, True, False), f"noisy must be True or False, not {task.noisy!r:.80}")
    if on_error not in ("raise", "skip"):
        raise unknown("on_error", on_error, ("raise", "skip"))
    can_end_a_point = not (task.vectorized or callable(workers))
    require(
        timeout is None or can_end_a_point,
        "timeout ends one point's process, so it goes with neither vectorized nor a map as workers",
    )


def _seed_of(given: int | np.random.Generator | None, checkpoint: Checkpoint | None) -> int:
    if given is None and checkpoint and "seed" in checkpoint.header:
        given = checkpoint.header["seed"]
    if given is None or isinstance(given, np.random.Generator):
        given = int(np.random.default_rng(given).integers(MAX_SEED))
    return whole_number("seed", given, 0, MAX_SEED)


def _noise_setting(task: Task, solver: Solver) -> bool | None:
    """Return None to test for noise. That changes a run, so the paper's solvers need a reason."""
    if task.noisy is not None:
        return task.noisy
    return None if isinstance(solver, MscPlus) or _draws_random_numbers(task) else False


def _draws_random_numbers(task: Task) -> bool:
    return draws_random_numbers(Reach([task.fun, task.args, task.constraints]))


def _warn_of_unseen_noise(task: Task, plan: Plan, dimension: int) -> None:
    if plan.noisy is None and not plan.can_look_for_noise(dimension) and _draws_random_numbers(task):
        warn_caveat(
            "the function draws random numbers, and the budget is too small to look for noise, so `fun` may "
            "be only the luckiest value; if the function is exact, say noisy=False"
        )


def _settings(name: str, task: Task, variables: Variables, plan: Plan) -> dict[str, Any]:
    """Return what must stay the same when a checkpoint is replayed."""
    options = {
        key: value for key, value in plan.solver.logged_parameters().items() if key != notation.FULL_DIGEST
    }
    return {
        "box": np.column_stack([variables.least, variables.most]).tolist(),
        "integrality": variables.is_whole.tolist(),
        "log_scale": variables.is_log.tolist(),
        "x0": None if plan.start is None else plan.start.tolist(),
        "budget": plan.budget,
        "seed": plan.seed,
        "target": None if plan.target is None else float(plan.target),
        "method": name,
        "set of options": dict(sorted(options.items())),
        "equality_tolerance": float(task.equality_tolerance),
        "direction": task.sign,
        "noisy": task.noisy,
    }


@contextlib.contextmanager
def _result_on_interrupt(watcher: Watcher) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interruption:
        if watcher.evaluations:
            best = interruption.result = watcher.progress()  # type: ignore[attr-defined]
            interruption.add_note(
                f"After {best.nfev} evaluations the best value was {best.fun!r}, at {best.x.tolist()}. This "
                "exception has both as its `result`; in a notebook that is sys.last_value.result."
            )
        raise


def _for_any_function(solver: Solver, dimension: int, budget: int, workers: int | Map) -> dict[str, Any]:
    """Return the options that fit a solver to a function of any scale, to a small budget and to the workers.

    The paper's settings assume values of CEC's scale and a budget of at least 5·10^4.
    """
    if isinstance(solver, MscPlus) and not callable(workers):
        return {"workers": process_count(workers)}
    if isinstance(solver, MscCmaEs):
        return {
            "tolerances": "relative",
            "sample_size": min(solver.sample_size, power_of_two_up_to(budget // 8)),
            "refinement_share": max(solver.refinement_share, min(0.5, 300 * dimension / budget)),
        }
    return {"tolerances": "relative"} if isinstance(solver, BipopCmaEs) else {}
