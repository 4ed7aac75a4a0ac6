"""What a run costs, for ordering, batching, the time left and `--dry-run`.

The built-in solvers and suites have a model, fitted to `benchmarks/growth.py` on the machine of
docs/performance.md; it assumes that the whole budget is spent. Users' own are measured.
"""

import time

import numpy as np

from mscbench.algorithms.minion import Minion
from mscbench.algorithms.solver import Solver
from mscbench.errors import caution, describe
from mscbench.experiments.plan import Batch
from mscbench.logs.store.record import Run, Series

SECONDS_PER_RUN = 5e-4
PROBE_SECONDS = 0.05
PROBE_MOST = 64


def _solver_seconds(solver: Solver, d: int) -> float:
    if isinstance(solver, Minion):
        return 1e-6 * ((7.0 if solver.algorithm == "j2020" else 0.7) + 0.1 * d)
    if hasattr(solver, "engine"):
        return 1e-6 * ((70.0 if solver.engine == "pycma" else 0.6) + 0.09 * d + 0.003 * d * d)
    return 10e-6


def _objective_seconds(batch: Batch) -> float:
    d = batch.series.dimension
    return 1e-6 * (0.25 + 0.04 * d + 0.0008 * d * d) * (3 if batch.problem.group == "composition" else 1)


def _own_problem(batch: Batch) -> tuple[str, int, int] | None:
    _, suite, dimension, _, function = batch.series
    return (suite, dimension, function) if batch.problem.description(dimension) else None


class CostModel:
    def __init__(self) -> None:
        self._per_run: dict[Series, float] = {}
        self._per_evaluation: dict[tuple[str, int, int] | None, float] = {}  # of users' problems
        self._slowness: dict[str, float] = {}  # of users' solvers, as a multiple of the model

    def knows(self, batch: Batch) -> bool:
        is_modelled = batch.solver.kind != "user" and not _own_problem(batch)
        return is_modelled or batch.series in self._per_run

    def seconds(self, batch: Batch) -> float:
        """For one run."""
        series = batch.series
        return self._per_run.get(series) or self._slowness.get(series.algorithm, 1.0) * self._modelled(batch)

    def _modelled(self, batch: Batch) -> float:
        objective = self._per_evaluation.get(_own_problem(batch)) or _objective_seconds(batch)
        solver = _solver_seconds(batch.solver, batch.series.dimension)
        return SECONDS_PER_RUN + batch.series.budget * (objective + solver)

    def scouts(self, batches: list[Batch]) -> list[Batch]:
        """A batch on each of the user's problems, of which one run goes first to show what it costs."""
        by_budget = sorted(batches, key=lambda batch: -self.seconds(batch))
        return list({key: batch for batch in by_budget if (key := _own_problem(batch))}.values())

    def learn(self, batch: Batch, run: Run) -> bool:
        """True if that was the first word of a problem's cost."""
        seconds = SECONDS_PER_RUN + run.seconds
        # Recent runs count most: a worker's first also pays for its imports.
        self._per_run[batch.series] = (self._per_run.get(batch.series, seconds) + seconds) / 2
        if key := _own_problem(batch):
            known = self._per_evaluation.get(key)
            self._per_evaluation[key] = min(known or np.inf, seconds / run.evaluations)
            return known is None
        if batch.solver.kind == "user":
            self._slowness[batch.series.algorithm] = self._per_run[batch.series] / self._modelled(batch)
        return False

    def probe(self, batches: list[Batch]) -> None:
        """Time each of the user's problems here, on at least one point."""
        for batch in self.scouts(batches):
            try:
                self._per_evaluation[_own_problem(batch)] = _seconds_per_evaluation(batch)
            except Exception as error:
                caution(f"{batch.problem.name} could not be timed: {describe(error)}")


def _seconds_per_evaluation(batch: Batch) -> float:
    dimension, rng, size = batch.series.dimension, np.random.default_rng(0), 1
    with batch.problem.for_run(dimension, batch.trials[0].instance, 0, None) as problem:
        while True:
            points = rng.uniform(problem.lower, problem.upper, (size, dimension))
            started = time.perf_counter()
            problem.evaluate(points)
            seconds = time.perf_counter() - started
            # A first call may compile or read a file, so only a very slow one stands alone.
            if size >= PROBE_MOST or seconds > (PROBE_SECONDS if size > 1 else 100 * PROBE_SECONDS):
                return seconds / size
            size *= 2
