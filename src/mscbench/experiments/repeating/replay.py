"""Repeating a stored run, and saying where the repetition differs from it."""

import contextlib
import dataclasses
import itertools
import json
import math
import threading
from typing import Any

from mscbench.adapters.problems.own_suite import OwnProblem
from mscbench.adapters.solvers.libraries.solver import find_in_library
from mscbench.algorithms.catalog import BUILT_IN, MINION_PREFIX, find_builtin
from mscbench.algorithms.solver import Details, Solver
from mscbench.errors import InputError, holding_caveats
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.executing.process import packer
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.record import Failure, Run
from mscbench.logs.store.solver_identity import SolverIdentity, canonical_json
from mscbench.objectives.objective import Objective
from mscbench.suites.interface import BenchmarkProblem
from mscbench.system.time_limits import TimeLimit


def solver_of(identity: SolverIdentity) -> Solver | None:
    """Return the built-in or library's solver that has this identity today, if there is one."""
    parameters = identity.parameters
    with contextlib.suppress(InputError, KeyError, TypeError), holding_caveats():
        solver: Any = next((each for each in BUILT_IN.values() if each.kind == identity.kind), None)
        if identity.kind == "library":
            solver = find_in_library(str(parameters["optimiser"]))
        elif identity.kind == "minion":
            _, solver = find_builtin(MINION_PREFIX + str(parameters["algorithm"])) or (None, None)
        if solver is not None:
            logged = {
                name: value for name, value in parameters.items() if name not in ("solver", "full_budget")
            }
            defaults = json.loads(canonical_json(solver.logged_parameters()))
            options = {name: value for name, value in logged.items() if (name, value) not in defaults.items()}
            found: Solver = solver.with_options(options)
            return found if canonical_json(found.logged_parameters()) == canonical_json(logged) else None
    return None


def batch_for(run: Run, solver: Solver, problem: BenchmarkProblem) -> Batch:
    """Return the batch that repeats a stored run. If its code may hide state, the worker then ends."""
    batch = Batch(run.series, [run.trial], solver, problem, run.setup.solver, run.problem)
    return batch._replace(runs_per_process=1) if batch.may_hide_state else batch


def cut_short(batch: Batch, seconds: float) -> Batch:
    """Return the batch with runs that end after about so many seconds."""
    problem = batch.problem
    if isinstance(problem, OwnProblem):  # it can stop within a slow batch of points
        problem = dataclasses.replace(problem, seconds=seconds)
    return batch._replace(solver=CutShort(batch.solver, seconds), problem=problem)


def was_cut(outcome: Outcome, seconds: float) -> bool:
    """Whether a run lasted long enough for `cut_short` to have ended it."""
    return isinstance(outcome, Run) and outcome.seconds >= seconds


def outcomes_of(batches: list[Batch], workers: Workers) -> list[Outcome]:
    """Make the runs of the batches, and return the outcomes in the order of the batches.

    Each batch's label and function number are replaced by its position, since two batches may share a series.
    """
    numbered = [
        batch._replace(series=batch.series._replace(algorithm=str(number), function=number))
        for number, batch in enumerate(batches)
    ]
    source = workers.run(
        map(packer(numbered), numbered), sum(len(each.trials) for each in numbered), threading.Event()
    )
    with contextlib.closing(source):
        return sorted(itertools.chain.from_iterable(source), key=lambda outcome: outcome.series.function)


def difference(stored: Outcome, again: Outcome, is_cut: bool = False) -> str:
    """Return in words the first difference between two runs, or "" if they agree.

    With `is_cut`, the run `again` was cut short and may be the shorter.
    """
    if isinstance(stored, Failure) or isinstance(again, Failure):
        are_both = isinstance(stored, Failure) and isinstance(again, Failure)
        return "" if are_both else f"it fails with {getattr(again, 'cause', 'another outcome')}"
    last = min(stored.evaluations, again.evaluations)
    then, now = (dict(row for row in run.improvements if row[0] <= last) for run in (stored, again))
    best_then = best_now = math.inf
    for number in sorted(then | now):
        best_then, best_now = then.get(number, best_then), now.get(number, best_now)
        if best_then != best_now:
            sign = stored.problem.logged_sign
            return f"after evaluation {number} its best is {sign * best_now!r}, and was {sign * best_then!r}"
    if is_cut and again.evaluations < stored.evaluations:
        return ""
    if stored.evaluations != again.evaluations:
        return f"it ends at evaluation {again.evaluations}, and did at {stored.evaluations}"
    if stored.record.violation != again.record.violation or stored.best_x != again.best_x:
        return f"its best point, at evaluation {again.improvements[-1][0]}, is another"
    return ""


def other_versions(stored: Run, again: Outcome) -> str:
    """Return how the libraries or the platform of two runs differ, or "" if they do not.

    mscbench's own version is ignored, since our releases keep their runs the same.
    """
    return (
        "" if isinstance(again, Failure) else stored.setup.other_versions(again.setup, ignored=["mscbench"])
    )


@dataclasses.dataclass(frozen=True)
class CutShort(Solver):
    """A solver whose run ends so many seconds after its first evaluation. It plans by the whole budget."""

    kind = "cut short"

    solver: Solver
    seconds: float

    @property
    def may_hide_state(self) -> bool:
        return self.solver.may_hide_state

    def compiled_parts(self) -> tuple[str, ...]:
        return self.solver.compiled_parts()

    def library_versions(self) -> dict[str, str]:
        return self.solver.library_versions()

    def solve(self, objective: Objective, seed: int) -> Details | None:
        with TimeLimit(self.seconds, objective.finish, counted_from=lambda: objective.evaluations > 0):
            return self.solver.run(objective, seed)
