"""Making an audit's runs, in the workers that a campaign uses."""

import contextlib
import threading
from typing import Any

import numpy as np
import polars as pl

from mscbench.algorithms.solver import Solver
from mscbench.algorithms.warm_up import needs_compiling
from mscbench.analysis.printing.long import LongTable
from mscbench.arguments import notation
from mscbench.auditing.checks import MEANINGS, Finding, Job, Observation, findings, first_jobs, further_jobs
from mscbench.auditing.problems import DIMENSION
from mscbench.compiling.cache import announce_compiling
from mscbench.errors import require, warn_caveat, whole_number
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.backends.workers import Workers, open_workers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import packer
from mscbench.experiments.planning.plan import Batch
from mscbench.experiments.planning.solvers import named_solvers
from mscbench.experiments.progress import show_progress
from mscbench.experiments.repeating.isolating import subjects_with_lasting_state
from mscbench.logs.store.record import Failure, Series, Trial
from mscbench.logs.store.solver_identity import SolverIdentity
from mscbench.suites.description import TARGET_ERROR

BUDGET = 1500
WORST = 8.0  # the log error of a run that fails or finds no value


def audit(
    algorithms: Any,
    options: Any = (),
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = True,
    run_timeout: float | None = None,
) -> dict[str, list[Finding]]:
    """Run the audit on each solver, and return the findings by the solver's label."""
    solvers = named_solvers({"algorithms": algorithms, "options": options})
    timeout = notation.seconds("run_timeout", run_timeout)
    seed, found = whole_number("seed", seed, 0), {}
    if progress and any(map(needs_compiling, solvers.values())):
        announce_compiling()
    with open_workers(chosen_cores({} if jobs is None else {"jobs": jobs}), None) as workers:
        for label, solver in solvers.items():
            rng = np.random.default_rng(seed)
            runs = _runs(label, solver, first_jobs(rng), workers, progress, timeout)
            runs += _runs(label, solver, further_jobs(runs, rng), workers, progress, timeout)
            found[label] = findings(runs)
    return found


def _runs(
    label: str, solver: Solver, plan: list[Job], workers: Workers, progress: bool, timeout: float | None
) -> list[tuple[Job, Observation]]:
    budget = max(BUDGET, 4 * solver.minimum_budget(DIMENSION))
    batches = [
        Batch(
            Series(label, "audit", DIMENSION, budget, number),
            [Trial(1, job.seed)],
            solver,
            job.problem,
            SolverIdentity.of({"full_budget": False}),
            job.problem.description(DIMENSION),
            timeout=timeout,
        )
        for number, job in enumerate(plan)
    ]
    if subjects_with_lasting_state(batches, workers):
        batches = [batch._replace(runs_per_process=1) for batch in batches]
    outcomes: list[Outcome] = []
    source = workers.run(map(packer(batches), batches), len(batches), threading.Event())
    with show_progress(len(batches), progress, is_passing=True) as advance, contextlib.closing(source):
        for arrived in source:
            outcomes += arrived
            advance(len(arrived), len(outcomes), len(batches) - len(outcomes))
    if failures := [outcome for outcome in outcomes if isinstance(outcome, Failure)]:
        said = f"{label} failed in {len(failures)} of the audit's {len(plan)} runs, with {failures[0].cause}"
        require(2 * len(failures) < len(plan), said)
        warn_caveat(f"{said}; those count as the worst")
    outcomes.sort(key=lambda outcome: outcome.series.function)
    return [(job, _observed(outcome, job)) for job, outcome in zip(plan, outcomes, strict=True)]


def _observed(outcome: Outcome, job: Job) -> Observation:
    if isinstance(outcome, Failure):
        return Observation(WORST, None, 0.0, 0.0)
    numbers, errors = np.transpose(outcome.improvements)
    errors, budget = errors / job.problem.factor, outcome.series.budget
    at_tenths = errors[np.searchsorted(numbers, np.linspace(0.1, 1, 10) * budget, "right") - 1]
    return Observation(
        float(np.log10(at_tenths.clip(TARGET_ERROR, 10**WORST)).mean()),
        None if errors[-1] <= TARGET_ERROR else 1 - outcome.evaluations / budget,
        outcome.detail("outside") / outcome.evaluations,
        outcome.detail("checksum"),
    )


def table_of(found: dict[str, list[Finding]]) -> LongTable:
    rows = [
        (label, each.check, "flag" if each.is_flagged else "pass", each.effect, each.p_value)
        for label, some in found.items()
        for each in some
    ]
    schema: dict[str, Any] = {
        "algorithm": str,
        "check": str,
        "verdict": str,
        "effect": float,
        "p_value": float,
    }
    return LongTable(pl.DataFrame(rows, schema=schema, orient="row"), ["algorithm"])


def in_plain_words(found: dict[str, list[Finding]]) -> list[str]:
    """Return a sentence on what each flag means, and a last one on the units of the effects."""
    flags = [
        f"{each.check}{f' ({each.detail})' * bool(each.detail)}: {label} {MEANINGS[each.check]}."
        for label, some in found.items()
        for each in some
        if each.is_flagged
    ]
    units = (
        "The effect is in decades of error; for repeat, box and budget it is a share of runs, "
        "points and budget."
    )
    return [*(flags or ["Nothing is flagged."]), units]
