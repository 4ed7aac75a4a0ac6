"""Making one run, in this process."""

import functools
import math
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata
from typing import NamedTuple

import numpy as np

from mscbench.adapters.solvers.programs.running import errors_left_in
from mscbench.adapters.solvers.supervision.supervisor import if_stuck
from mscbench.adapters.user_code import SCRATCH_VARIABLE
from mscbench.algorithms.msc.anatomy import Anatomy
from mscbench.algorithms.solver import Details
from mscbench.algorithms.warm_up import load_code
from mscbench.errors import RunFailure, holding_caveats
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import IS_NOISY, NOISE, Failure, Run, RunRecord, Setup, Trial
from mscbench.logs.store.solver_identity import canonical_json
from mscbench.objectives.constrained import ConstrainedObjective, result_of
from mscbench.objectives.objective import (
    ENDED_EARLY,
    Objective,
    ended_early,
    has_its_result,
    recording_of,
    scored_of,
)
from mscbench.objectives.recording import Recording
from mscbench.suites.description import TARGET_ERROR
from mscbench.suites.interface import Loaded
from mscbench.system.time_limits import TimeLimit

Outcome = Run | Failure
GiveUp = Callable[[Callable[[], Run]], None]

DEPENDENCIES = ("mscbench", "cma", "coco-experiment", "ioh", "minionpy", "numba", "numpy", "scipy")

COARSE = 1e4  # a first error of at most so many times the precision meets three fifths of the targets


@functools.cache
def library_versions() -> dict[str, str]:
    """Return the versions that are logged with every run: of our dependencies, Python and the platform."""
    versions = {name: metadata.version(name) for name in DEPENDENCIES}
    # numpy and its BLAS choose their routines, and so their rounding, by the processor's vector instructions.
    vectors = np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", [])[-1:]
    return versions | {
        "python": platform.python_version(),
        "platform": " ".join([sys.platform, platform.machine(), *vectors]),
    }


class _Clocks(NamedTuple):
    """One reading of the clocks, in seconds."""

    wall: float
    cpu: float  # of this process, and of those that it has started and seen end

    @classmethod
    def now(cls) -> "_Clocks":
        children = os.times()
        return cls(
            time.perf_counter(), time.process_time() + children.children_user + children.children_system
        )


def execute(
    batch: Batch,
    trial: Trial,
    give_up: GiveUp | None = None,
    begin: Callable[[], None] = lambda: None,
) -> Run:
    """Make one run, and return it as it is to be stored.

    If the solver cannot be stopped, another thread calls `give_up` with a function that returns the run.
    `begin` is called once all is compiled.
    """
    load_code(batch.solver)
    if batch.timeout and batch.description.is_built_in:
        batch.problem.load(batch.series.dimension, trial.instance)
    begin()
    series, started = batch.series, time.perf_counter()
    target = None if batch.identity.spends_full_budget else batch.description.precision
    with (
        holding_caveats() as said,
        batch.problem.for_run(series.dimension, trial.instance, trial.seed, target) as loaded,
    ):
        objective = loaded.objective(series.budget, None if loaded.optimum is None else target)
        as_run = functools.partial(_as_run, batch, trial, loaded, objective, said, started, _Clocks.now())
        if give_up:
            if_stuck(objective, give_up, lambda: as_run(None))
        with _run_timeout(batch.timeout, objective, give_up, lambda: as_run(None)):
            details = batch.solver.run(objective, trial.seed)
        return as_run(details)


def _run_timeout(
    seconds: float | None, objective: Objective, give_up: GiveUp | None, as_run: Callable[[], Run]
) -> TimeLimit:
    """Return the limit at which a solver is given up. Its run fails, unless only its return is missing."""

    def outcome() -> Run:
        if has_its_result(objective):
            return as_run()
        spent = f", after {objective.evaluations} of {objective.budget} evaluations"
        raise RunFailure(account_of_a_timeout(seconds or 0, os.environ.get(SCRATCH_VARIABLE, ""), spent))

    if not (seconds and give_up):
        return TimeLimit(None, outcome)
    return TimeLimit(seconds, lambda: give_up(outcome))


def account_of_a_timeout(seconds: float, scratch: str, spent: str = "") -> str:
    return f"it ran into the run timeout of {seconds:g} s{spent}{errors_left_in(scratch)}"


def _as_run(
    batch: Batch,
    trial: Trial,
    loaded: Loaded,
    objective: Objective,
    said: list[str],
    started: float,
    at_the_start: _Clocks,
    details: Details | None,
) -> Run:
    wall, cpu = (round(now - then, 6) for now, then in zip(_Clocks.now(), at_the_start, strict=True))
    series, description, optimum, cost = batch.series, batch.description, loaded.optimum, batch.problem.cost
    loaded.check_after_run()
    if not objective.evaluations:
        raise ValueError("the solver returned without evaluating any point")
    summary = (details.summary(optimum) if details else {}) | loaded.summary()
    recording, objective = recording_of(objective), scored_of(objective)
    if loaded.noise_at:
        summary[NOISE] = loaded.noise_at(
            objective.best_point, result_of(objective), objective.history()[0][1]
        )
    # numpy's floats do not print plainly.
    history = [(number, float(value)) for number, value in objective.history()]
    if cost > 1:
        history = [(1, math.inf), *((cost * number, value) for number, value in history)]
        recording = recording and _at_a_cost(recording, cost)
    improvements = history if optimum is None else _as_errors(history, optimum)
    record = RunRecord(*trial, improvements[-1][1], cost * objective.evaluations, details=summary)
    record = record._replace(cpu_seconds=cpu, wall_seconds=wall)
    # Only for a user's or a constrained problem can f not be worked out from the error.
    if optimum is not None and (not description.is_built_in or isinstance(objective, ConstrainedObjective)):
        sign = description.value_sign
        record = record._replace(value=sign * result_of(objective), optimum=sign * optimum)
    if objective.has_constraints:
        record = record._replace(violation=objective.best_violation)
    versions = batch.problem.library_versions() | batch.solver.library_versions() | library_versions()
    return Run(
        series,
        Setup(batch.identity, canonical_json(versions)),
        description,
        record,
        improvements,
        _best_point(objective, loaded, is_clipped=batch.problem.clips),
        (*(f"{series.algorithm}: {note}" for note in said), *_notes(batch, objective, details, summary)),
        time.perf_counter() - started,
        recording,
    )


def _at_a_cost(recording: Recording, cost: int) -> Recording:
    """Return the recording where each point counts as several evaluations. A log begins at evaluation 1."""
    values = np.vstack([recording.values[:1], recording.values])
    return Recording(recording.names, np.append(1, cost * recording.evaluations), values)


def _best_point(objective: Objective, loaded: Loaded, is_clipped: bool) -> list[float]:
    """Return the best point as the function saw it. A run that found no finite value may have none: []."""
    point = objective.best_point
    point = point.clip(objective.lower, objective.upper) if is_clipped else point
    if np.isfinite(point).all():
        return list(loaded.as_logged(point).tolist())
    if objective.best_value < math.inf:
        raise ValueError("the best value is that of a point that is not finite")
    return []


def _as_errors(improvements: list[tuple[int, float]], optimum: float) -> list[tuple[int, float]]:
    errors: list[tuple[int, float]] = []
    for number, value in improvements:
        error = max(value - optimum, 0.0)
        if not errors or error < errors[-1][1]:
            errors.append((number, error))
    return errors


def _notes(
    batch: Batch, objective: Objective, details: Details | None, summary: Mapping[str, float]
) -> Iterator[str]:
    (algorithm, suite, *_), description = batch.series, batch.description
    sign = description.value_sign
    problem, best = f"{suite} f{batch.problem.number} ({batch.problem.title})", objective.best_point
    if np.any(best < objective.lower) or np.any(best > objective.upper):
        moved = ", which were moved onto it" if batch.problem.clips else ""
        yield f"{algorithm} has best points outside the box of {suite}{moved}"
    if summary.get(NOISE):
        yield f"{description.name} of {suite} {IS_NOISY}"
    if ended_early(objective):
        yield f"{algorithm} {ENDED_EARLY}"
    if objective.history()[-1][1] == math.inf:
        yield (
            f"{problem}: {algorithm} has runs that found no finite value at a feasible point; "
            f"they count as misses"
        )
    if not description.is_built_in and _is_too_coarse(objective, description.precision):
        yield (
            f"{problem}: a run began within {COARSE * TARGET_ERROR:g} of the optimum, "
            f"so the default precision, "
            f"{TARGET_ERROR:g}, may be too coarse for its values; state one with Problem(..., precision=)"
        )
    if (
        objective.optimum is not None
        and not summary.get(NOISE)
        and description.beats(sign * result_of(objective), sign * objective.optimum)
    ):
        yield (
            f"{problem}: {algorithm} found a value better than the stated optimum, which is therefore wrong "
            "or does not hold there; the run's error is logged as 0"
        )
    if isinstance(details, Anatomy) and details.is_too_flat and not description.is_built_in:
        yield (
            f"{problem}: its values vary too little for the paper's absolute tolerances, so the restarts of "
            f"{algorithm} stop at once; set its option tolerances=relative"
        )


def _is_too_coarse(objective: Objective, precision: float) -> bool:
    if objective.optimum is None or precision != TARGET_ERROR:
        return False
    first = next((value for _, value in objective.history() if value < math.inf), math.inf)
    return 0 < first - objective.optimum <= COARSE * precision
