"""What an experiment consists of, and the batches of its runs that are still to do."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from mscbench.algorithms.solver import Solver
from mscbench.logs.store.contents import Contents
from mscbench.logs.store.digests import Edits
from mscbench.logs.store.record import Series, Trial
from mscbench.logs.store.solver_identity import SolverIdentity
from mscbench.suites.catalog import SUITES, built_in_description, is_reserved
from mscbench.suites.description import Description
from mscbench.suites.interface import MAX_INSTANCE, BenchmarkProblem, BenchmarkSuite

ProblemKey = tuple[str, int]  # a suite and a function
Subject = str | ProblemKey  # a part of the user's own code: a solver's label, or a problem's key


class Block(NamedTuple):
    """The planned runs of one algorithm on one suite, at one dimension and one budget."""

    algorithm: str
    suite: str
    dimension: int
    budget: int
    functions: Sequence[int]
    instances: Sequence[int]
    runs: int
    shard: Sequence[int] = (1, 1)
    by_instance: bool = False  # whether the problems have instances; a reserved suite's name tells that
    first_run: int = 0

    def stored(self) -> dict[str, Any]:
        """Return the fields for the folder's plan. Those that format 1 lacks are left out unless needed."""
        fields = self._asdict()
        if is_reserved(self.suite):
            del fields["by_instance"]
        if not self.first_run:
            del fields["first_run"]
        return fields

    def points_on(self, suite: BenchmarkSuite) -> int:
        """Return how many points the budget pays for. On some suites a point costs several evaluations."""
        return self.budget // suite.problems[0].cost

    def trials(self) -> Iterator[tuple[Series, list[Trial]]]:
        """Yield each function's series, with those of its trials that belong to this block's shard.

        Seeds are 0, 1, ... Where there are instances, a seed also encodes its instance, so that no two runs
        share one.
        """
        by_instance = (
            SUITES[self.suite].problems[0].has_instances if is_reserved(self.suite) else self.by_instance
        )
        everything = [
            Trial(instance, repetition * (MAX_INSTANCE + 1) + instance if by_instance else repetition)
            for repetition in range(self.first_run, self.first_run + self.runs)
            for instance in self.instances
        ]
        number, count = self.shard
        for function in self.functions:
            series = Series(self.algorithm, self.suite, self.dimension, self.budget, function)
            # A run's shard depends on the run alone, so extending an experiment moves none.
            offset = zlib.crc32(json.dumps(series).encode())
            yield series, [trial for trial in everything if (offset + trial.seed) % count == number - 1]


@dataclass(frozen=True)
class Experiment:
    """A checked plan: its blocks of runs, and the solvers and suites that they name."""

    blocks: list[Block]
    solvers: dict[str, Solver]
    suites: dict[str, BenchmarkSuite]
    full_budget: bool
    accepts_edits: bool = False
    timeout: float | None = None  # the seconds after which a run fails
    edited: frozenset[Subject] = frozenset()  # those that no longer repeat a stored run
    isolated: frozenset[Subject] = frozenset()  # those whose runs each need a new process

    def identity(self, label: str) -> SolverIdentity:
        """Return the identity of the solver with this label, as this experiment runs it."""
        return identity_of(self.solvers[label], self.full_budget)

    def edits_of(self, subject: Subject) -> Edits:
        return Edits(self.accepts_edits, subject in self.edited)


def identity_of(solver: Solver, full_budget: bool = False) -> SolverIdentity:
    """Return the identity of a pinned solver."""
    return SolverIdentity.of(solver.logged_parameters() | {"solver": solver.kind, "full_budget": full_budget})


class Batch(NamedTuple):
    """Some runs of one series, with all that a worker needs to make them."""

    series: Series
    trials: list[Trial]
    solver: Solver
    problem: BenchmarkProblem
    identity: SolverIdentity
    description: Description
    runs_per_process: int = 0  # the worker ends after so many of these runs; 0 for never
    timeout: float | None = None  # the seconds after which a run fails

    @property
    def may_hide_state(self) -> bool:
        return self.solver.may_hide_state or self.problem.may_hide_state


def subjects_of(series: Series) -> tuple[Subject, Subject]:
    """Return the solver's label and the problem's key."""
    return series.algorithm, (series.suite, series.function)


def planned(blocks: Iterable[Block]) -> dict[Series, set[Trial]]:
    """Return the trials that the blocks ask for, by series."""
    everything: dict[Series, set[Trial]] = {}
    for block in blocks:
        for series, trials in block.trials():
            everything.setdefault(series, set()).update(trials)
    return everything


def apart_from_other_revisions(experiment: Experiment, stored: Contents) -> Experiment:
    """Return the experiment with a new label for each solver of which the folder holds another revision."""
    labels = {name: stored.label_for(name, experiment.identity(name)) for name in experiment.solvers}
    return replace(
        experiment,
        blocks=[block._replace(algorithm=labels[block.algorithm]) for block in experiment.blocks],
        solvers={labels[name]: solver for name, solver in experiment.solvers.items()},
    )


def _as_logged(
    experiment: Experiment, stored: Contents
) -> tuple[dict[str, SolverIdentity], dict[tuple[str, int, int], Description]]:
    """Return the identity to log for each label, and the description for each own problem and dimension."""
    identities = {
        label: stored.identity_for(label, experiment.identity(label), experiment.edits_of(label))
        for label in experiment.solvers
    }
    descriptions = {
        (suite.name, problem.number, dimension): stored.description_for(
            problem, dimension, experiment.edits_of((suite.name, problem.number))
        )
        for suite in experiment.suites.values()
        if not suite.is_built_in
        for problem in suite.problems
        for dimension in problem.dimensions
    }
    return identities, descriptions


def own_digests(experiment: Experiment, stored: Contents) -> dict[Subject, str]:
    """Return the digest under which further runs of each of the user's solvers and problems are logged."""
    identities, descriptions = _as_logged(experiment, stored)
    digests: dict[Subject, str] = {label: each.digest for label, each in identities.items() if each.is_users}
    return digests | {key[:2]: each.digest for key, each in descriptions.items()}


def missing_batches(experiment: Experiment, stored: Contents) -> tuple[list[Batch], int]:
    """Return the runs still to do, as one batch for each series, and the number that are done already.

    Refuses a solver or problem that is not the one whose runs are stored under its name.
    """
    identities, descriptions = _as_logged(experiment, stored)
    batches, skipped = [], 0
    for series, trials in planned(experiment.blocks).items():
        missing = sorted(trials - stored.done.get(series, set()))
        skipped += len(trials) - len(missing)
        solver = experiment.solvers[series.algorithm]
        problem = experiment.suites[series.suite].problem(series.function)
        place = series.suite, series.function, series.dimension
        description = descriptions.get(place) or built_in_description(*place)
        assert description
        if description.is_built_in:
            stored.check_problem(*place, description)
        if missing:
            batch = Batch(series, missing, solver, problem, identities[series.algorithm], description)
            batch = batch._replace(timeout=experiment.timeout)
            is_isolated = not experiment.isolated.isdisjoint(subjects_of(series))
            batches.append(batch._replace(runs_per_process=1) if is_isolated else batch)
    return batches, skipped
