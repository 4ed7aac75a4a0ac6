"""One run of `minimize`: a look for noise, the solver's search, and under noise the choice of the result."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult

from mscbench.adapters.minimizing.candidate import Estimate
from mscbench.adapters.minimizing.checkpoint import Checkpoint
from mscbench.adapters.minimizing.finalists import SLIGHT, chosen_from, reserve_for
from mscbench.adapters.minimizing.watcher import Watcher
from mscbench.adapters.problems.noise import MAX_LOOKS, noise_in
from mscbench.adapters.solvers.in_process import Best, as_result, solve_here
from mscbench.algorithms.solver import Details, Solver
from mscbench.errors import warn_caveat
from mscbench.objectives.constrained import ConstrainedObjective, violation_of
from mscbench.objectives.objective import Floats, Objective
from mscbench.suites.interface import Loaded

LEAST_BUDGET = 30  # beyond the solver's own least; with less, no evaluation is spent on noise
LATER_LOOKS = (0.2, 0.85)  # shares of the budget; a function may be flat or fail far from its minimum
TIME_KEPT_BACK = 0.1  # the share of `max_time` for choosing the result
SAFE_SHARE = 0.8  # of the evaluations that should fit into that time


class Plan(NamedTuple):
    """How one run is to be made."""

    solver: Solver
    seed: int
    budget: int
    target: float | None
    start: Floats | None  # x0, as the solver sees it
    noisy: bool | None  # None to find out
    max_time: float | None

    def spare(self, dimension: int) -> int:
        """Return how many evaluations the budget has beyond the least that the run needs."""
        return self.budget - self.solver.minimum_budget(max(dimension, 1)) - (self.start is not None)

    def can_look_for_noise(self, dimension: int) -> bool:
        return dimension > 0 and self.spare(dimension) >= LEAST_BUDGET


def search(problem: Loaded, watcher: Watcher, plan: Plan, checkpoint: Checkpoint | None) -> OptimizeResult:
    """Make the run, and return its result in scipy's form, with f as it is minimised."""
    dimension = len(problem.lower)
    spare = plan.spare(dimension)
    looks = plan.can_look_for_noise(dimension) and plan.noisy is not False
    noise = _noise_of(problem, watcher, plan) if looks else 0.0
    budget, target = plan.budget, plan.target
    if looks:
        watcher.reserve = reserve_for(min(budget, 3 * (spare - 2 * MAX_LOOKS)), 0 < noise < SLIGHT)
        watcher.looks = [share * budget for share in LATER_LOOKS]
    if looks and (noise or plan.noisy):
        watcher.expect_noise(dimension)
        budget, target = budget - watcher.evaluations - watcher.reserve, None
    # Unless noise is known, the solver plans by the whole budget, and takes the steps that it always takes.
    kept_back = TIME_KEPT_BACK * (plan.max_time or 0) * bool(watcher.trail)
    watcher.move_deadline(-kept_back)
    objective = watcher.stage(problem, budget, target)
    details = _solved(objective, watcher, plan)
    watcher.move_deadline(kept_back)
    if watcher.looks and objective.reached_target:
        watcher.look_again()
    estimate, is_noisy = None, bool(watcher.trail or plan.noisy)
    if watcher.trail and not watcher.was_stopped and (left := plan.budget - watcher.evaluations):
        was_late = watcher.was_late
        if was_late and checkpoint:  # a resumed call searches on from here
            checkpoint.set_the_rest_aside()
        if was_late and kept_back:  # plan for as many evaluations as the time that is left allows
            timed = watcher.evaluations - (len(checkpoint.entries) if checkpoint else 0)
            left = min(left, max(1, int(SAFE_SHARE * TIME_KEPT_BACK * timed)))
        estimate = chosen_from(watcher.trail, watcher.stage(problem, min(left, watcher.reserve)))
        watcher.was_late |= was_late
    if is_noisy:
        _warn_of_noise(estimate)
    return _result(objective, details, watcher, plan, estimate, is_noisy)


def _noise_of(problem: Loaded, watcher: Watcher, plan: Plan) -> float:
    """Return by what share of its value a point's second evaluation differs from its first."""
    rng = np.random.default_rng([plan.seed, 2])
    for _ in range(MAX_LOOKS):
        objective = watcher.stage(problem, 2)
        twice = np.tile(rng.uniform(problem.lower, problem.upper), (2, 1))
        if objective.done:
            break
        if isinstance(objective, ConstrainedObjective):
            (one, limits), (other, again) = objective.measured(twice)
            values = [one, other]
            if len(limits) == len(again) and any(map(noise_in, zip(limits, again, strict=True))):
                return 1.0
            if math.inf in (violation_of(limits), violation_of(again)):
                continue
        else:
            values = objective.evaluate(twice)
        if max(values) < math.inf:
            return (noise := noise_in(values)) and noise / max(map(abs, values))
    return 0.0


def _solved(objective: Objective, watcher: Watcher, plan: Plan) -> Details | None:
    if not objective.done and (plan.start is not None or not objective.dimension):
        objective.evaluate(np.empty((1, 0)) if plan.start is None else plan.start[None])
    if objective.done or not objective.dimension:
        return None
    # A program that hangs asks for no point, at which the time would be looked at.
    timer = threading.Timer(plan.max_time or 0, watcher.end_late)
    if plan.max_time and plan.solver.kind == "program":
        timer.start()
    try:
        return solve_here(plan.solver, objective, plan.seed)
    finally:
        timer.cancel()


def _warn_of_noise(estimate: Estimate | None) -> None:
    warn_caveat(
        "the function is noisy, so the best points were evaluated again; `fun` is a mean, and "
        "`fun_error` its standard error"
        if estimate
        else "the function is noisy, and no evaluation was left to try the best point again, so `fun` is "
        "only the luckiest value"
    )
    if estimate and estimate.has_outlier:
        warn_caveat(
            "some values at `x` lie over a million times above the others, and `fun` is the mean of all. "
            "If they mark a failure, return NaN instead"
        )


def _result(
    objective: Objective,
    details: Details | None,
    watcher: Watcher,
    plan: Plan,
    estimate: Estimate | None,
    is_noisy: bool,
) -> OptimizeResult:
    # The watcher also knows what a batch evaluated beyond the end of the run.
    x, value, violation = watcher.best()
    if estimate:
        x, violation = watcher.in_full(estimate.point), estimate.violation
        value = math.inf if violation else estimate.value
    meets_target = plan.target is not None and value <= plan.target
    result: Any = as_result(objective, details, Best(x, value, violation, meets_target))
    result.update(nfev=watcher.evaluations, nit=watcher.batches, seed=plan.seed, noisy=is_noisy)
    if is_noisy:
        result.fun_error, result.fun_count = (
            (estimate.error, estimate.count_of_values) if estimate else (math.nan, 1)
        )
    if watcher.was_stopped:
        result.update(success=False, status=2, message="the callback asked to stop")
    elif estimate and violation:
        result.message = (
            "the best point is not feasible, by the mean of its constraints in further evaluations"
        )
    elif watcher.was_late and result.success and not meets_target:
        result.message = "the time was up"
    elif estimate and objective.reached_target and result.success and not meets_target:
        result.update(
            success=False, status=1, message="only a lucky value reached the target; say noisy=True"
        )
    return result
