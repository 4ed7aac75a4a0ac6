"""Making one run, in this process."""

import functools
import math
import platform
import traceback
from importlib import metadata
from pathlib import Path

import numpy as np

from mscbench.algorithms.warm_up import compile_kernels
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


def describe(error: BaseException) -> str:
    """One line, with the innermost place outside this package if there is one."""
    frames = list(traceback.extract_tb(error.__traceback__))
    package = Path(__file__).parents[1]
    frames = [frame for frame in frames if not Path(frame.filename).is_relative_to(package)] or frames
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return " ".join(f"{type(error).__name__}: {error}{place}".split())


def execute(batch: Batch, trial: Trial) -> Run:
    compile_kernels(batch.solver)
    setup = Setup.of(batch.parameters, library_versions())
    series = batch.series
    evaluate, optimum = _load_function(series.suite, series.function, series.dimension, trial.instance)
    upper = np.full(series.dimension, SUITES[series.suite].half_width)
    target = None if batch.parameters["full_budget"] else TARGET_ERROR
    objective = Objective(evaluate, -upper, upper, series.budget, optimum=optimum, target=target)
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
    return Run(
        series, trial, setup, objective.evaluations, improvements, objective.best_point.tolist(), summary
    )
