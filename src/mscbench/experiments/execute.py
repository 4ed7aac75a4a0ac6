"""Making one run, in this process."""

import functools
import math
import platform
from importlib import metadata

import numpy as np

from mscbench.algorithms.warm_up import compile_kernels
from mscbench.errors import holding_caveats
from mscbench.experiments.plan import Batch
from mscbench.logs.store.record import Failure, Run, Setup, Trial
from mscbench.objective import Objective
from mscbench.suites.interface import TARGET_ERROR

Outcome = Run | Failure

LIBRARIES = ("mscbench", "cma", "coco-experiment", "ioh", "minionpy", "numba", "numpy", "scipy")


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in LIBRARIES} | {"python": platform.python_version()}


def execute(batch: Batch, trial: Trial) -> Run:
    compile_kernels(batch.solver)
    setup = Setup.of(batch.parameters, library_versions())
    series = batch.series
    target = None if batch.parameters["full_budget"] else TARGET_ERROR
    with (
        holding_caveats() as notes,
        batch.problem.for_run(series.dimension, trial.instance, trial.seed, target) as loaded,
    ):
        optimum = loaded.optimum or 0.0
        objective = Objective(
            loaded.evaluate, loaded.lower, loaded.upper, series.budget, optimum=optimum, target=target
        )
        details = batch.solver.run(objective, trial.seed)
    notes = [f"{series.algorithm}: {note}" for note in notes]
    if np.any(objective.best_point < loaded.lower) or np.any(objective.best_point > loaded.upper):
        notes.append(f"{series.algorithm} has best points outside the box of {series.suite}")
    if not objective.evaluations:
        raise ValueError("the solver returned without evaluating any point")
    if not (math.isfinite(objective.best_value) and np.isfinite(objective.best_point).all()):
        raise ValueError("the solver found no finite value at a finite point")
    improvements: list[tuple[int, float]] = []
    for number, value in objective.improvements:
        error = max(value - optimum, 0.0)
        if not improvements or error < improvements[-1][1]:
            improvements.append((number, error))
    summary = details.summary(optimum) if details else {}
    best_x = objective.best_point.tolist()
    return Run(series, trial, setup, objective.evaluations, improvements, best_x, summary, tuple(notes))
