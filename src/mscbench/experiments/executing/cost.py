"""Estimating the seconds that a run takes, for ordering, batching, the time left and `--dry-run`.

The built-in solvers and suites have a model, fitted to `benchmarks/growth.py`, which assumes that the whole
budget is spent. Users' own solvers and problems are measured.
"""

import contextlib
import statistics
import time

import numpy as np

from mscbench.algorithms.minion import Minion
from mscbench.algorithms.solver import Solver
from mscbench.errors import warn_caveat
from mscbench.experiments.executing.complexity import Timing
from mscbench.experiments.executing.process import WorkerProcess, packer
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import Run, Series
from mscbench.logs.store.solver_identity import UNLOGGED_FULL_BUDGET
from mscbench.objectives.objective import Objective
from mscbench.suites.coco import COCO_NAMES

SECONDS_PER_RUN = 5e-4
PROBE_SECONDS = 0.05
PROBE_MOST = 64

MEASURED = ("user", "library", "program")  # the kinds of solver whose cost is measured

# Microseconds per evaluation, as a + b·D + c·D², where `_yardstick` takes YARDSTICK_SECONDS.
YARDSTICK_SECONDS = 0.009
SOLVER_COSTS = {
    "msc-cma-es": (0.7, 0.025, 0.0013),
    "bipop-cma-es": (0.2, 0.014, 0.0017),
    "msc-plus": (1.2, 0.0, 0.0009),
    "minion": (0.4, 0.05, 0.0),
    "j2020": (2.4, 0.08, 0.003),
    "pycma": (60.0, 0.1, 0.003),
    "user": (10.0, 0.0, 0.0),
}


def _solver_seconds(solver: Solver, d: int) -> float:
    variants = getattr(solver, "algorithm", ""), getattr(solver, "engine", ""), solver.kind, "user"
    a, b, c = next(SOLVER_COSTS[name] for name in variants if name in SOLVER_COSTS)
    return 1e-6 * (a + b * d + c * d * d)


def _objective_seconds(batch: Batch) -> float:
    d = batch.series.dimension
    if batch.series.suite in COCO_NAMES:
        return 1e-6 * (0.35 + 0.06 * d + 0.002 * d * min(d, 40))
    return 1e-6 * (0.08 + 0.012 * d + 0.0001 * d * d) * (4 if batch.problem.group == "composition" else 1)


def _yardstick() -> float:
    """Return the CPU time of a fixed run that needs no compiling."""
    objective = Objective(lambda points: [x[0] * x[1] for x in points], [-1] * 10, [1] * 10, 10_000)
    started = time.process_time()
    Minion("NLSHADE_RSP").run(objective, 0)
    return time.process_time() - started


def _measured_problem(batch: Batch) -> tuple[str, int, int] | None:
    _, suite, dimension, _, function = batch.series
    return None if batch.problem.has_cost_model else (suite, dimension, function)


class CostModel:
    """Estimates of the seconds per run, which begin with the model and learn from finished runs."""

    def __init__(self) -> None:
        self._per_run: dict[Series, float] = {}
        self._per_evaluation: dict[tuple[str, int, int] | None, float] = {}  # of measured problems
        self._slowness: dict[str, float] = {}  # of users' solvers, as a multiple of the model
        self._pace = 1.0  # this machine's time, as a multiple of the model's

    def knows(self, batch: Batch) -> bool:
        """Whether the model covers the batch's solver and problem, or a run of its series was measured."""
        is_modelled = batch.solver.kind not in MEASURED and not _measured_problem(batch)
        return is_modelled or batch.series in self._per_run

    def seconds(self, batch: Batch) -> float:
        """Return the estimated seconds of one run of the batch."""
        series = batch.series
        return self._per_run.get(series) or self._slowness.get(series.algorithm, 1.0) * self._modelled(batch)

    def _modelled(self, batch: Batch) -> float:
        objective = self._per_evaluation.get(_measured_problem(batch)) or self._pace * _objective_seconds(
            batch
        )
        solver = self._pace * _solver_seconds(batch.solver, batch.series.dimension)
        return SECONDS_PER_RUN + batch.series.budget * (objective + solver)

    def scouts(self, batches: list[Batch]) -> list[Batch]:
        """Return the cheapest batch on each problem that the model does not cover.

        One run of each such batch goes first, to show what the problem costs.
        """
        by_budget = sorted(batches, key=lambda batch: -self.seconds(batch))
        return list({key: batch for batch in by_budget if (key := _measured_problem(batch))}.values())

    def learn(self, batch: Batch, run: Run) -> bool:
        """Learn from a finished run. Return whether it was the first measurement of a user's problem."""
        seconds = SECONDS_PER_RUN + run.seconds
        # Recent runs count most: a worker's first also pays for its imports.
        self._per_run[batch.series] = (self._per_run.get(batch.series, seconds) + seconds) / 2
        if key := _measured_problem(batch):
            known = self._per_evaluation.get(key)
            self._per_evaluation[key] = min(known or np.inf, seconds / run.evaluations)
            return known is None
        if batch.solver.kind in MEASURED:
            self._slowness[batch.series.algorithm] = self._per_run[batch.series] / self._modelled(batch)
        return False

    def probe(self, batches: list[Batch]) -> None:
        """Time this machine, and each of the user's problems on at least one point."""
        self._pace = statistics.median(_yardstick() for _ in range(9)) / YARDSTICK_SECONDS or 1.0
        # Probe in a worker, since evaluating a problem may change it.
        with contextlib.closing(WorkerProcess()) as worker:
            for scout in self.scouts(batches):
                batch = scout._replace(solver=_Probe(), trials=scout.trials[:1])
                batch = batch._replace(identity=UNLOGGED_FULL_BUDGET)
                (outcome,) = worker.run(packer([batch])(batch))
                if isinstance(outcome, Run):
                    self._per_evaluation[_measured_problem(batch)] = outcome.detail("seconds")
                else:
                    warn_caveat(f"{batch.problem.name} could not be timed: {outcome.cause}")


class _Probe(Solver):
    kind = "probe"

    def solve(self, objective: Objective, seed: int) -> Timing:
        rng, size = np.random.default_rng(0), 1
        while True:
            points = rng.uniform(objective.lower, objective.upper, (size, objective.dimension))
            started = time.perf_counter()
            objective(points)
            seconds = time.perf_counter() - started
            # A first call may compile or read a file, so it is enough only if it is very slow.
            is_enough = size >= PROBE_MOST or seconds > (PROBE_SECONDS if size > 1 else 100 * PROBE_SECONDS)
            if is_enough or objective.remaining < 2 * size:
                return Timing(seconds / size)
            size *= 2
