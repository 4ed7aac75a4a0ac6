"""Measuring the CEC competitions' T1 and T2: the seconds of 10,000 evaluations, and of a run of as many."""

import contextlib
import dataclasses
import statistics
import time
from typing import NamedTuple

import numpy as np

from mscbench.algorithms.solver import Solver
from mscbench.errors import warn_caveat
from mscbench.experiments.executing.process import WorkerProcess, packer
from mscbench.experiments.planning.plan import Batch, Block, Experiment
from mscbench.logs.store.record import Failure, Run, Series, Trial
from mscbench.logs.store.solver_identity import UNLOGGED_FULL_BUDGET
from mscbench.objectives.objective import Objective

EVALUATIONS = 10_000
BATCH = 100


class Timing(NamedTuple):
    """The details of a run that is made only to be timed."""

    seconds: float

    def summary(self, optimum: float | None) -> dict[str, float]:
        return self._asdict()


@dataclasses.dataclass(frozen=True)
class _Timed(Solver):
    kind = "timed"

    solver: Solver | None  # None for the evaluations alone

    def compiled_parts(self) -> tuple[str, ...]:
        return self.solver.compiled_parts() if self.solver else ()

    def solve(self, objective: Objective, seed: int) -> Timing:
        points = np.random.default_rng(seed).uniform(
            objective.lower, objective.upper, (BATCH, objective.dimension)
        )
        started = time.perf_counter()
        if self.solver:
            self.solver.run(objective, seed)
        while not (self.solver or objective.done):
            objective(points)
        return Timing(time.perf_counter() - started)


def complexity(plan: Experiment, block: Block) -> list[float] | None:
    """Return T1 and T2 as means over the block's functions, or None if a run fails.

    The runs are made in one worker process on this machine.
    """
    label, means = block.algorithm, []
    problems = [plan.suites[block.suite].problem(function) for function in block.functions]
    with contextlib.closing(WorkerProcess()) as worker:
        for solver in (_Timed(None), _Timed(plan.solvers[label])):
            outcomes: list[Run | Failure] = []
            for problem in (problems[0], *problems):  # the first pays for the imports, and is not counted
                series = Series(label, block.suite, block.dimension, EVALUATIONS, problem.number)
                trials, described = [Trial(block.instances[0], 1)], problem.description(block.dimension)
                batch = Batch(series, trials, solver, problem, UNLOGGED_FULL_BUDGET, described)
                outcomes += worker.run(packer([batch])(batch))
            if failure := next((outcome for outcome in outcomes if isinstance(outcome, Failure)), None):
                warn_caveat(f"the complexity of {label} could not be measured: {failure.cause}")
                return None
            means.append(
                statistics.fmean(run.detail("seconds") for run in outcomes[1:] if isinstance(run, Run))
            )
    return means
