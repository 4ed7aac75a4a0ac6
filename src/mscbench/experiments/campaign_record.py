"""Describing a campaign for its folder: the command, the machine and the user's code."""

import datetime
import os
import platform
import shlex
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mscbench.adapters.solvers.defaults import without_defaults
from mscbench.adapters.solvers.programs.command import SCRIPTS
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.solvers.user_solver import UserSolver
from mscbench.adapters.user_code import (
    Snapshot,
    literal,
    program_of,
    stored_files,
    text_digest,
    unstored_setting,
)
from mscbench.algorithms.solver import Solver
from mscbench.arguments.notation import plain_value
from mscbench.experiments.planning.plan import Batch, identity_of
from mscbench.logs.store.provenance import CampaignRecord, Code, SourceFile


def command_text(function: str, arguments: Mapping[str, Any]) -> str:
    """Return the command line that is running, or else the call of our function."""
    program = Path(next(iter(sys.argv), ""))
    if "mscbench" in (program.stem, program.parent.name):
        return shlex.join(["mscbench", *sys.argv[1:]])
    given = []
    for name, value in arguments.items():
        if value is not None:
            given.append(f"{name}={plain_value(value, _name_of)!r:.2000}")
    call = f"mscbench.{function}({', '.join(given)})"
    if hasattr(sys.modules["__main__"], "__file__"):
        return f"{call}, in {shlex.join([program.name, *sys.argv[1:]])}"
    return call


def _name_of(value: Any) -> str:
    """Return a path as text, and for any other object only its name, since its `repr` could hold its data."""
    if isinstance(value, os.PathLike):
        return str(value)
    return f"<{getattr(value, '__name__', None) or type(value).__name__}>"


def describe_campaign(
    batches: list[Batch], command: str, is_remote: bool
) -> tuple[CampaignRecord, dict[str, str]]:
    """Return what a campaign of these batches records, and the texts of its files by their stored names."""
    by_label = {batch.series.algorithm: batch for batch in batches}
    machine = machine_text()
    if is_remote:
        machine += "; the runs were made on a Dask cluster"
    collector = _CodeCollector()
    record = CampaignRecord(
        started=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        command=command,
        machine=machine,
        labels=sorted(by_label),
        solvers=collector.of_solvers(by_label),
        suites=collector.of_suites(batches),
        without_defaults=_fingerprints_without_defaults(batch.solver for batch in by_label.values()),
    )
    return record, collector.texts


def machine_text() -> str:
    """Return the operating system and the processor in words."""
    return f"{platform.platform()}, {os.cpu_count()} cores of {_processor()}"


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    if details.exists():
        for line in details.read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or "unknown"


def _fingerprints_without_defaults(solvers: Iterable[Solver]) -> dict[str, str]:
    """Return, for each solver that was given an option's default, its fingerprint without that option."""
    fingerprints = {}
    for solver in solvers:
        as_given = identity_of(solver).fingerprint
        plain = identity_of(without_defaults(solver)).fingerprint
        if plain != as_given:
            fingerprints[as_given] = plain
    return fingerprints


class _CodeCollector:
    """Describes the user's solvers and suites, and collects the `texts` of their files by stored name."""

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}

    def of_solvers(self, by_label: Mapping[str, Batch]) -> dict[str, Code]:
        """Return the code of each of the user's solvers, by label."""
        solvers = {}
        for label, batch in by_label.items():
            if isinstance(batch.solver, UserSolver):
                solvers[label] = self._of_python_solver(batch.solver, batch.identity.digest)
            elif isinstance(batch.solver, ProgramSolver):
                solvers[label] = self._of_program(batch.solver, batch.identity.digest)
        return solvers

    def of_suites(self, batches: list[Batch]) -> dict[str, Code]:
        """Return the code of each of the user's suites, by name."""
        suites: dict[str, Code] = {}
        for batch in batches:
            snapshot = getattr(batch.problem, "source", None)
            if not isinstance(snapshot, Snapshot):
                continue
            code = suites.get(batch.series.suite) or self._of_snapshot(snapshot)
            own_digest = batch.problem.description(batch.series.dimension).digest
            read = {**code.read, batch.description.digest: snapshot.values_behind(own_digest)}
            suites[batch.series.suite] = code._replace(digests=list(read), read=read)
        return suites

    def _of_python_solver(self, solver: UserSolver, logged_digest: str) -> Code:
        snapshot = solver.source
        assert isinstance(snapshot, Snapshot)
        return self._of_snapshot(snapshot)._replace(
            digests=[logged_digest],
            options=solver.described_options(),
            given=literal(solver.all_options),
            read={logged_digest: snapshot.values_behind(solver.digest)},
            text_digest=text_digest(snapshot.pieces, snapshot.value, None),
        )

    def _of_program(self, solver: ProgramSolver, logged_digest: str) -> Code:
        """Return a program's scripts, with the folder in which it is started as the name."""
        assert solver.code
        files = []
        for path in [*solver.command.files().values(), *solver.code.further_files]:
            if path.suffix.lower() in SCRIPTS:
                text = path.read_text(encoding="utf-8", errors="replace")
                files.append(self._keep(str(path), text, ".src"))
        return Code(
            digests=[logged_digest],
            files=files,
            modules={},
            program=None,
            name=str(solver.command.folder),
            options={},
            given=None,
            text_digest=solver.code.digest,
        )

    def _of_snapshot(self, snapshot: Snapshot) -> Code:
        files = [self._keep(path, text) for path, text in stored_files(snapshot)]
        modules = {}
        for name, (path, text) in snapshot.sources.texts.items():
            if not name.startswith("_mscbench"):
                modules[name] = self._keep(path, text)
        code = Code(
            digests=[],
            files=files,
            modules=modules,
            program=None,
            name="",
            options={},
            given=None,
            unstored_setting=unstored_setting(snapshot),
        )
        program = program_of(snapshot)
        if program is None:
            return code
        path, text, name = program
        return code._replace(program=self._keep(path, text), name=name)

    def _keep(self, path: str, text: str, ending: str = ".py") -> SourceFile:
        """Add a text to the `texts`, and return the file under which the folder keeps it."""
        file = SourceFile.of(path, text, ending)
        self.texts[file.stored] = text
        return file
