"""Measuring the CEC competitions' T1 and T2: the seconds of 10,000 evaluations, and of a run of as many."""

import contextlib
import dataclasses
import statistics
import time
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.solver import Solver
from mscbench.errors import warn_caveat
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import WorkerProcess, parcel_of
from mscbench.experiments.planning.plan import Batch, Block, Experiment
from mscbench.logs.store.record import Failure, Series, Trial
from mscbench.logs.store.solver_identity import UNLOGGED_FULL_BUDGET
from mscbench.objectives.objective import Objective
from mscbench.suites.interface import BenchmarkSuite

EVALUATIONS = 10_000
BATCH = 100


class Timing(NamedTuple):
    """The details of a run that is made only to be timed."""

    seconds: float

    def summary(self, optimum: float | None) -> dict[str, float]:
        return self._asdict()


class _TimedEvaluations(Solver):
    """A solver that only spends the budget on random points, and reports how long that took."""

    kind = "timed"

    def solve(self, objective: Objective, seed: int) -> Timing:
        rng = np.random.default_rng(seed)
        points = rng.uniform(objective.lower, objective.upper, (BATCH, objective.dimension))
        started = time.perf_counter()
        while not objective.done:
            objective(points)
        return Timing(time.perf_counter() - started)


@dataclasses.dataclass(frozen=True)
class _TimedSolver(Solver):
    """A solver that runs another, and reports how long that took."""

    kind = "timed"

    solver: Solver

    def compiled_parts(self) -> tuple[str, ...]:
        return self.solver.compiled_parts()

    def solve(self, objective: Objective, seed: int) -> Timing:
        started = time.perf_counter()
        self.solver.run(objective, seed)
        return Timing(time.perf_counter() - started)


def complexity(plan: Experiment, block: Block) -> list[float] | None:
    """Return T1 and T2 as means over the block's functions, or None if a run fails.

    The runs are made in one worker process on this machine.
    """
    label = block.algorithm
    means = []
    with contextlib.closing(WorkerProcess()) as worker:
        for solver in (_TimedEvaluations(), _TimedSolver(plan.solvers[label])):
            seconds = []
            for outcome in _timed_runs(solver, plan.suites[block.suite], block, worker):
                if isinstance(outcome, Failure):
                    warn_caveat(f"the complexity of {label} could not be measured: {outcome.cause}")
                    return None
                seconds.append(outcome.detail("seconds"))
            means.append(statistics.fmean(seconds[1:]))
    return means


def _timed_runs(solver: Solver, suite: BenchmarkSuite, block: Block, worker: WorkerProcess) -> list[Outcome]:
    """Return a run on each of the block's functions, after one more that pays for the imports."""
    outcomes: list[Outcome] = []
    for function in (block.functions[0], *block.functions):
        problem = suite.problem(function)
        series = Series(block.algorithm, block.suite, block.dimension, EVALUATIONS, problem.number)
        trials = [Trial(block.instances[0], seed=1)]
        description = problem.description(block.dimension)
        batch = Batch(series, trials, solver, problem, UNLOGGED_FULL_BUDGET, description)
        outcomes += worker.run(parcel_of(batch))
    return outcomes
