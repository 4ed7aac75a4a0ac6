"""Making one run, in this process."""

import functools
import math
import platform
from importlib import metadata

import numpy as np

from mscbench.algorithms.warm_up import compile_kernels
from mscbench.errors import holding_caveats
from mscbench.experiments.plan import Batch
from mscbench.logs.record import Failure, Run, Setup, Trial
from mscbench.objective import Objective
from mscbench.suites.catalog import SUITES, TARGET_ERROR
from mscbench.suites.functions import load_function

Outcome = Run | Failure

LIBRARIES = ("mscbench", "cma", "coco-experiment", "ioh", "minionpy", "numba", "numpy", "scipy")

# Reloading a CEC function makes minionpy read its data files again.
_load_function = functools.lru_cache(maxsize=1)(lambda suite, *rest: load_function(SUITES[suite], *rest))


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in LIBRARIES} | {"python": platform.python_version()}


def execute(batch: Batch, trial: Trial) -> Run:
    compile_kernels(batch.solver)
    setup = Setup.of(batch.parameters, library_versions())
    series = batch.series
    evaluate, optimum = _load_function(series.suite, series.function, series.dimension, trial.instance)
    upper = np.full(series.dimension, SUITES[series.suite].half_width)
    target = None if batch.parameters["full_budget"] else TARGET_ERROR
    objective = Objective(evaluate, -upper, upper, series.budget, optimum=optimum, target=target)
    with holding_caveats() as notes:
        details = batch.solver.run(objective, trial.seed)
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
