"""`mscbench verify`: making stored runs again from their folder alone."""

import ast
import functools
import os
import random
import unittest.mock
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from mscbench.adapters.solvers.programs.command import Command
from mscbench.adapters.solvers.programs.options import RESERVED
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.solvers.user_solver import UserSolver
from mscbench.adapters.user_code import UserFile, UserObject
from mscbench.algorithms.solver import Solver
from mscbench.arguments.logged_keys import PROGRAM_COMMAND
from mscbench.arguments.notation import OptionText
from mscbench.errors import InputError, cause_of, holding_caveats, require, whole_number
from mscbench.experiments.backends.local import chosen_cores
from mscbench.experiments.backends.workers import open_workers
from mscbench.experiments.planning.plan import Batch
from mscbench.experiments.repeating.replay import (
    batch_for,
    difference,
    other_versions,
    outcomes_of,
    solver_of,
)
from mscbench.logs.store.digests import is_same_code
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.ioh_format import StoredLog
from mscbench.logs.store.provenance import CampaignRecord, Code, campaign_records_in, stored_text
from mscbench.logs.store.record import Run, Series
from mscbench.logs.store.solver_identity import SolverIdentity
from mscbench.suites.catalog import SUITES
from mscbench.suites.interface import BenchmarkProblem, BenchmarkSuite

AGREES, DIFFERS, NOT_CHECKED = "agrees", "differs", "not checked"


class Verdict(NamedTuple):
    """The outcome of repeating one stored run, and the cause if it differs or was not checked."""

    algorithm: str
    suite: str
    dimension: int
    budget: int
    function: int
    instance: int
    seed: int
    outcome: str
    cause: str


def verify(path: Path, runs: int = 1, trust_code: bool = False, jobs: int | None = None) -> list[Verdict]:
    """Repeat `runs` stored runs for each algorithm, suite and dimension, and return a verdict on each.

    Code that the folder holds is executed only with `trust_code`.
    """
    folder, cores = ResultsFolder(path), chosen_cores({} if jobs is None else {"jobs": jobs})
    chosen = _chosen_runs(folder, whole_number("runs", runs, 1))
    require(bool(chosen), f"{path} holds no runs")
    rebuilder, verdicts, batches = _Rebuilder(path, trust_code), {}, dict[int, Batch]()
    for number, run in enumerate(chosen):
        try:
            with holding_caveats(), unittest.mock.patch.dict(os.environ):  # stored code may change os.environ
                batches[number] = batch_for(run, rebuilder.solver(run), rebuilder.problem(run))
        except InputError as obstacle:
            verdicts[number] = NOT_CHECKED, str(obstacle)
    with open_workers(cores, None) as workers:
        for number, again in zip(batches, outcomes_of(list(batches.values()), workers), strict=True):
            cause, versions = difference(chosen[number], again), other_versions(chosen[number], again)
            cause += f"; it was made with other versions ({versions})" if cause and versions else ""
            verdicts[number] = DIFFERS if cause else AGREES, cause
            if cause and (setting := rebuilder.unstored_settings.get(chosen[number].series)):
                said = (
                    f"its script made a setting ({setting}) that the folder may lack, and without it {cause}"
                )
                verdicts[number] = NOT_CHECKED, said
    return [Verdict(*run.series, *run.trial, *verdicts[number]) for number, run in enumerate(chosen)]


def _chosen_runs(folder: ResultsFolder, count: int) -> list[Run]:
    """Return runs that are spread over the functions, and the same ones each time."""
    groups: dict[tuple[Any, ...], list[StoredLog]] = {}
    for log in folder.logs():
        groups.setdefault(log.series[:3], []).append(log)
    chosen = []
    for logs in groups.values():
        random.Random(0).shuffle(logs)
        places = sorted(
            (position, number) for number, log in enumerate(logs) for position in range(len(log.trials))
        )
        read = functools.cache(lambda number, logs=logs: logs[number].runs())
        chosen += [read(number)[position] for position, number in places[:count]]
    return sorted(chosen, key=lambda run: (run.series, run.trial))


class _Rebuilder:
    """The maker of a stored run's solver and problem. Where it cannot make one, `InputError` says why."""

    def __init__(self, path: Path, trust_code: bool) -> None:
        self._path, self._trust_code, self._makings = path, trust_code, campaign_records_in(path)
        self._made: dict[int, Any] = {}
        self.unstored_settings: dict[Series, str] = {}

    def solver(self, run: Run) -> Solver:
        identity, label = run.setup.solver, run.series.algorithm
        if not identity.is_users:
            solver = solver_of(identity)
            if solver is None:
                raise InputError(
                    "its solver is not installed here, has changed since, or had an object as an option"
                )
            return solver
        code = self._code(run, lambda making: making.solvers.get(label), identity.digest)
        if identity.kind == ProgramSolver.kind:
            return _program(identity, code)
        require(code.given is not None, "an option of its solver was an object, which is not stored")

        def make(source: UserObject) -> Solver:
            return UserSolver(source).with_options(ast.literal_eval(code.given or "")).pinned()

        made: Solver = self._once(code, make)
        return made

    def problem(self, run: Run) -> BenchmarkProblem:
        if run.problem.is_built_in:
            return SUITES[run.series.suite].problem(run.series.function)
        from mscbench.adapters.problems.own_suite import from_source  # imports scipy

        code = self._code(run, lambda making: making.suites.get(run.series.suite), run.problem.digest)
        suite: BenchmarkSuite = self._once(code, from_source)
        return suite.problem(run.series.function)

    def _code(self, run: Run, part: Callable[[CampaignRecord], Code | None], digest: str) -> Code:
        found = [code for making in self._makings if (code := part(making)) and digest in code.digests]
        require(bool(found), "the folder does not hold its code, which mscbench stores from 0.4 on")
        require(
            self._trust_code,
            "it needs code from the folder; if you trust that, say --trust-code (trust_code=True)",
        )
        # A project may have moved, and its data files with it.
        code = max(
            found,
            key=lambda code: (
                bool(code.program),
                bool(code.program and Path(code.program.path).parent.is_dir()),
            ),
        )
        if code.unstored_setting:
            self.unstored_settings[run.series] = code.unstored_setting
        return code

    def _once(self, code: Code, make: Callable[[UserObject], Any]) -> Any:
        if code.program is None:
            raise InputError(
                "its solver or suite had no name in a file, so it cannot be made from the source"
            )
        if id(code) not in self._made:
            texts = {
                module: (file.path, stored_text(self._path, file)) for module, file in code.modules.items()
            }
            main = UserFile(code.program.path, stored_text(self._path, code.program), texts)
            try:
                self._made[id(code)] = make(UserObject(code.name, file=main))
            except (Exception, SystemExit) as error:
                self._made[id(code)] = InputError(f"its stored code does not load here: {cause_of(error)}")
        if isinstance(self._made[id(code)], InputError):
            raise self._made[id(code)]
        return self._made[id(code)]


def _program(identity: SolverIdentity, code: Code) -> ProgramSolver:
    """Return the stored command as a solver, in the folder of its campaign or else in the current one."""
    options = {name: value for name, value in identity.settings.items() if name not in RESERVED}
    text = str(options.pop(PROGRAM_COMMAND, ""))
    options |= {name: OptionText(typed) for name, typed in identity.option_texts.items()}
    for folder in (Path(code.name), Path.cwd()):
        command = Command(text, folder)
        if command.executable():
            solver = ProgramSolver(command).with_options(options).pinned()
            if solver.code and is_same_code(solver.code.digest, code.text_digest):
                return solver
    raise InputError(f"its program, {text}, is not here or has been rebuilt or edited since")
