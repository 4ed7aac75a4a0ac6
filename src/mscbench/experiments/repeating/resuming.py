"""Checking, before new runs join a folder, that the user's code still gives the runs stored there."""

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mscbench.adapters.user_code import Snapshot
from mscbench.algorithms.solver import Solver
from mscbench.arguments.logged_keys import FULL_DIGEST
from mscbench.arguments.values_read import ValuesRead
from mscbench.errors import InputError, warn_caveat
from mscbench.experiments.backends.local import LocalWorkers
from mscbench.experiments.backends.workers import Workers
from mscbench.experiments.executing.one_run import Outcome
from mscbench.experiments.planning.plan import Batch, Experiment, Subject, own_digests, subjects_of
from mscbench.experiments.repeating.replay import (
    batch_for,
    cut_short,
    difference,
    other_versions,
    outcomes_of,
    solver_of,
    was_cut,
)
from mscbench.logs.store.contents import Contents
from mscbench.logs.store.digests import EDIT_HINT, is_of_source_text, is_same_code, text_part
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.ioh_format import StoredLog
from mscbench.logs.store.pooling import RecordedValues, grouped, problem_name
from mscbench.logs.store.record import Run, run_name
from mscbench.logs.store.solver_identity import UNLOGGED_FULL_BUDGET
from mscbench.logs.store.values_read import Change, least_change
from mscbench.objectives.objective import Objective
from mscbench.objectives.rounding import are_same, of_changed_errors
from mscbench.suites.catalog import SUITES
from mscbench.suites.interface import BenchmarkProblem

CUT_SECONDS = 3.0
CLOCK_SECONDS = 1.1  # two runs that seed themselves from the clock's whole seconds begin this far apart


class Check(NamedTuple):
    """A stored run, and the batch that repeats it."""

    stored: Run
    batch: Batch
    subjects: frozenset[Subject]  # the user's code that it runs


class Changes(NamedTuple):
    """What has changed in the user's code since the stored runs were made."""

    edited: frozenset[Subject] = frozenset()  # a stored run came out otherwise, and the user accepts that


def changes_in_code(
    plan: Experiment,
    batches: list[Batch],
    folder: Path,
    stored: Contents,
    workers: Workers,
    say: Callable[[str], None],
) -> Changes:
    """Repeat a stored run of each of the user's solvers and problems in these batches, to detect edits.

    A run that differs raises `InputError`, unless the plan accepts edits. So does a changed number, unless a
    run in each cell comes out again.
    """
    digests = own_digests(plan, stored)
    with_runs = {subject for series in stored.done for subject in subjects_of(series)}
    subjects = dict.fromkeys(subject for batch in batches for subject in subjects_of(batch.series))
    wanted = [subject for subject in subjects if subject in digests and subject in with_runs]
    changed = _changes_in_values(plan, digests, folder, stored)
    checks = []
    if wanted:
        chooser = _Chooser(plan, digests, list(ResultsFolder(folder).logs()))
        checks = chooser.checks(wanted, changed.keys(), folder)
    found = _Findings()
    if checks:
        say(f"repeating {len(checks)} of the stored runs, to see that the code still gives them")
        found = _repeat(checks, changed, plan, folder, workers)
    for subject in wanted:
        is_unproven = subject not in found.repeated and subject not in found.edited
        if is_unproven and changed.get(subject, Change()).refusing:
            said = "no stored run can be repeated to show that the change is harmless"
            found.edited |= _accepted({subject}, said, changed, plan, folder)
    harmless = {
        _named([subject], plan): set(change.names)
        for subject, change in changed.items()
        if subject not in found.edited
    }
    for names, change in grouped(harmless):
        warn_caveat(
            f"{names} reads other values than for its runs in {folder}; if those are settings or data, "
            f"choose another label or folder; {change}"
        )
    return Changes(frozenset(found.edited))


def _changes_in_values(
    plan: Experiment, digests: Mapping[Subject, str], folder: Path, stored: Contents
) -> dict[Subject, Change]:
    """Return the change for each subject that reads other values than in any campaign of its stored runs."""
    recorded = RecordedValues()
    own = own_digests(plan, Contents(None))
    changes = {}
    for subject, digest in digests.items():
        before: list[ValuesRead] = []
        if isinstance(subject, str):
            source = getattr(plan.solvers[subject], "source", None)
            now = recorded.of_solver(None, plan.identity(subject))
            for solver in stored.solvers_under(subject):
                if is_same_code(solver.digest, digest):
                    before += recorded.of_solver(folder, solver)
        else:
            source = getattr(plan.suites[subject[0]].problem(subject[1]), "source", None)
            now = []
            for logged in {problem.digest for problem in stored.problems_under(*subject)}:
                if is_same_code(logged, digest):
                    before += recorded.of_digest(folder, logged)
        if isinstance(source, Snapshot):
            now = [source.values_behind(own[subject])]
        change = least_change(before, now)
        if change.names:
            changes[subject] = change
    return changes


@dataclasses.dataclass
class _Findings:
    """What the repeated runs have shown."""

    repeated: set[Subject] = dataclasses.field(default_factory=set)  # all their checks gave the stored runs
    edited: set[Subject] = dataclasses.field(default_factory=set)  # and the plan accepts that


def _repeat(
    checks: list[Check], changed: Mapping[Subject, Change], plan: Experiment, folder: Path, workers: Workers
) -> _Findings:
    """Make the checks. An edited subject is refused, unless the plan accepts edits."""
    first = outcomes_of([check.batch for check in checks], workers)
    agreeing: set[Subject] = set()
    differing = []
    for check, again in zip(checks, first, strict=True):
        said = _difference(check, again)
        if said:
            differing.append((check, again, said))
        else:
            agreeing |= check.subjects
    found = _Findings(repeated=set(agreeing))
    for (check, again, said), second in zip(differing, _once_more(differing, workers), strict=True):
        suspects = check.subjects & changed.keys() or check.subjects - agreeing or check.subjects
        found.repeated -= suspects
        said = f"repeating {run_name(check.stored.series, check.stored.trial)}, {said}"
        excuse = _excuse(check, again, second)
        if excuse and not any(changed[each].refusing for each in suspects if each in changed):
            warn_caveat(f"{said}. Since {excuse}, an edit of {_named(suspects, plan)} would go unnoticed")
        else:
            cause = f"{said}; so a value, a data file or a program that it uses has changed"
            found.edited |= _accepted(suspects, cause, changed, plan, folder)
    return found


def _accepted(
    suspects: Set[Subject], cause: str, changed: Mapping[Subject, Change], plan: Experiment, folder: Path
) -> set[Subject]:
    """Return the edited subjects if the plan accepts edits, and otherwise refuse them."""
    if plan.accepts_edits:
        return set(suspects)
    for change in sorted({str(changed[each]) for each in suspects if each in changed}):
        cause += f"; {change}"
    if all(isinstance(each, str) for each in suspects):
        raise InputError(
            f"{folder} holds runs of {_named(suspects, plan)} with other settings (code: {cause}); "
            f"choose another label or folder, {EDIT_HINT}"
        )
    raise InputError(
        f"{folder} holds runs with other settings: {_named(suspects, plan)} was edited ({FULL_DIGEST}): "
        f"{cause}; choose another folder, {EDIT_HINT}"
    )


def _once_more(differing: list[tuple[Check, Outcome, str]], workers: Workers) -> list[Outcome]:
    """Return a second repetition from a new process, which shows whether the code repeats even itself."""
    if not differing:
        return []
    time.sleep(CLOCK_SECONDS)
    with contextlib.closing(LocalWorkers(1)) as fresh:
        return outcomes_of(
            [check.batch for check, _, _ in differing], workers if workers.is_remote else fresh
        )


def _difference(check: Check, again: Outcome) -> str:
    if isinstance(check.batch.solver, _AtOnePoint) and isinstance(again, Run):
        then, now = (run.improvements[-1][1] for run in (check.stored, again))
        if are_same(then, now, of_changed_errors(again.record.optimum or 0)):
            return ""
        at = check.stored.improvements[-1][0]
        return f"its best point, at evaluation {at}, now gives {now!r} and gave {then!r}"
    return difference(check.stored, again, was_cut(again, CUT_SECONDS))


def _excuse(check: Check, first: Outcome, second: Outcome) -> str:
    """Return why a repeated run may differ without any edit, or "" if it may not."""
    if isinstance(first, Run) and isinstance(second, Run):
        first, second = sorted((first, second), key=lambda run: -run.evaluations)
    is_noisy = isinstance(first, Run) and first.record.details.get("is_noisy")
    if is_noisy or difference(first, second, was_cut(second, CUT_SECONDS)):
        return "the code does not repeat even its own runs"
    versions = other_versions(check.stored, first)
    if versions:
        return f"that run was made with other libraries or on another platform ({versions})"
    return ""


def _named(subjects: Iterable[Subject], plan: Experiment) -> str:
    names = []
    for subject in subjects:
        if isinstance(subject, str):
            names.append(subject)
        else:
            suite, function = subject
            names.append(problem_name(plan.suites[suite].problem(function).name, suite))
    return " or ".join(sorted(names))


class _Chooser:
    """The chooser, for each subject, of a long stored run that today's code should give again."""

    def __init__(self, plan: Experiment, joining: Mapping[Subject, str], logs: list[StoredLog]) -> None:
        self._plan, self._logs = plan, [log for log in logs if log.trials]
        self._digests = {subject: self._stored_digest(subject, digest) for subject, digest in joining.items()}

    def _logs_of(self, subject: Subject) -> list[StoredLog]:
        return [
            log for log in self._logs if subject in subjects_of(log.series) and subject in _own_code_of(log)
        ]

    def _stored_digest(self, subject: Subject, digest: str) -> str | None:
        """Return the digest of the runs that the subject must repeat.

        That is `digest` if any run has it, and otherwise the latest digest of the same text. If all runs are
        from mscbench 0.3 or earlier, whose texts are not known, it is the latest of those.
        """
        stored = [_own_code_of(log)[subject] for log in self._logs_of(subject)]
        same_text = [pair for pair in stored if text_part(pair[0]) == text_part(digest)]
        if same_text and digest not in dict(same_text):
            stored = same_text
        elif any(is_of_source_text(each) for each, _ in stored):
            return digest
        return max(stored, key=lambda pair: pair[1], default=(None, 0))[0]

    def checks(self, subjects: list[Subject], changed: Set[Subject], folder: Path) -> list[Check]:
        """Return a check for each subject, and for those that read `changed` values one in each cell."""
        checks: dict[Path, Check] = {}
        for subject in subjects:
            logs = [
                log
                for log in self._logs_of(subject)
                if _own_code_of(log)[subject][0] == self._digests[subject]
            ]
            ranked = sorted(logs, key=self._merit, reverse=True)
            found = (log for log in ranked if self._solver(log) and self._problem(log))
            usable = list(found if subject in changed else itertools.islice(found, 1))
            for log in {log.series[1:3]: log for log in reversed(usable)}.values():  # the best of each cell
                checks[log.path] = checks.get(log.path) or self._replay(log)
            if not usable and ranked and (probe := self._probe(subject, ranked)):
                checks[ranked[0].path] = probe
            elif not usable and ranked and not self._plan.accepts_edits:
                warn_caveat(
                    f"no run of {_named([subject], self._plan)} in {folder} can be repeated here, "
                    "so only its source text is checked"
                )
        return list(checks.values())

    def _merit(self, log: StoredLog) -> tuple[Any, ...]:
        """Return a sort key for logs, which is higher for a log that makes a better check.

        A run that involves none of the user's other code says most. Next comes a run in a cell that the plan
        extends, and then a long run.
        """
        cells = {(block.suite, block.dimension) for block in self._plan.blocks}
        return -len(_own_code_of(log)), log.series[1:3] in cells, max(map(_length, log.entries))

    def _is_current(self, log: StoredLog, subject: Subject) -> bool:
        return _own_code_of(log)[subject][0] == self._digests.get(subject)

    def _solver(self, log: StoredLog) -> Solver | None:
        label = log.series.algorithm
        if label in _own_code_of(log):
            return self._plan.solvers[label] if self._is_current(log, label) else None
        return solver_of(log.setup.solver)

    def _problem(self, log: StoredLog) -> BenchmarkProblem | None:
        _, suite, dimension, _, function = log.series
        if log.problem.is_built_in:
            return SUITES[suite].problem(function)
        if not self._is_current(log, (suite, function)):
            return None
        problem = self._plan.suites[suite].problem(function)
        return problem if dimension in problem.dimensions else None

    def _replay(self, log: StoredLog) -> Check:
        solver, problem = self._solver(log), self._problem(log)
        assert solver and problem
        run = max(zip(log.runs(), log.entries, strict=True), key=lambda pair: _length(pair[1]))[0]
        batch = batch_for(run, solver, problem)._replace(timeout=self._plan.timeout)
        return Check(run, cut_short(batch, CUT_SECONDS), frozenset(_own_code_of(log)))

    def _probe(self, subject: Subject, logs: list[StoredLog]) -> Check | None:
        """Return a check that evaluates a stored best point, for a problem whose solver is not at hand."""
        for log in logs if not isinstance(subject, str) else ():
            run = min(log.runs(), key=lambda each: each.improvements[-1][1])
            if (problem := self._problem(log)) and run.improvements[-1][1] < math.inf:
                batch = batch_for(run, _AtOnePoint(problem.as_searched(run.best_x)), problem)
                series = run.series._replace(budget=2)
                return Check(
                    run, batch._replace(series=series, identity=UNLOGGED_FULL_BUDGET), frozenset([subject])
                )
        return None


def _length(entry: dict[str, Any]) -> tuple[int, int, int]:
    """Return a sort key for stored runs, which is higher for a run whose trace shows more.

    A trace shows a run only up to its last improvement. Among equally long runs, the one with seed 0 says
    least.
    """
    return entry["best"]["evals"], entry["evals"], entry["seed"]


def _own_code_of(log: StoredLog) -> dict[Subject, tuple[str, int]]:
    """Return the user's code behind a log, each with its digest and the number of edits accepted before."""
    solver, subjects = log.setup.solver, dict[Subject, tuple[str, int]]()
    if solver.is_users:
        subjects[log.series.algorithm] = solver.digest, len(solver.accepted_edits)
    if not log.problem.is_built_in:
        subjects[log.series.suite, log.series.function] = (
            log.problem.digest,
            len(log.problem.accepted_edits or ()),
        )
    return subjects


class _Noise(NamedTuple):
    is_noisy: bool

    def summary(self, optimum: float | None) -> dict[str, float]:
        return {"is_noisy": float(self.is_noisy)}


@dataclasses.dataclass(frozen=True)
class _AtOnePoint(Solver):
    kind = "probe"

    point: list[float]

    def solve(self, objective: Objective, seed: int) -> _Noise:
        first, second = objective(np.array([self.point] * 2))
        return _Noise(bool(first != second and objective.evaluations == 2))
