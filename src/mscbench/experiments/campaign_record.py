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
    program = Path(sys.argv[0] if sys.argv else "")
    if "mscbench" in (program.stem, program.parent.name):
        return shlex.join(["mscbench", *sys.argv[1:]])
    given = (
        f"{name}={plain_value(value, _name_of)!r:.2000}"
        for name, value in arguments.items()
        if value is not None
    )
    call = f"mscbench.{function}({', '.join(given)})"
    if hasattr(sys.modules["__main__"], "__file__"):
        return f"{call}, in {shlex.join([program.name, *sys.argv[1:]])}"
    return call


def _name_of(value: Any) -> str:
    """Return a path as text, and for any other object only its name, since its `repr` could hold its data."""
    if isinstance(value, os.PathLike):
        return str(value)
    return f"<{getattr(value, '__name__', None) or type(value).__name__}>"


def machine_text() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{platform.platform()}, {os.cpu_count()} cores of {next(models, platform.processor() or 'unknown')}"
    )


def making_of(batches: list[Batch], command: str, is_remote: bool) -> tuple[CampaignRecord, dict[str, str]]:
    """Return what a campaign of these batches records, and the texts of its files by their stored names."""
    texts: dict[str, str] = {}
    by_label = {batch.series.algorithm: batch for batch in batches}
    solvers = {}
    for label, batch in by_label.items():
        if isinstance(batch.solver, UserSolver):
            solvers[label] = _python_solver(batch.solver, batch.identity.digest, texts)
        elif isinstance(batch.solver, ProgramSolver):
            solvers[label] = _program(batch.solver, batch.identity.digest, texts)
    machine = machine_text()
    if is_remote:
        machine += "; the runs were made on a Dask cluster"
    making = CampaignRecord(
        started=datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        command=command,
        machine=machine,
        labels=sorted(by_label),
        solvers=solvers,
        suites=_suites(batches, texts),
        without_defaults=_fingerprints_without_defaults(batch.solver for batch in by_label.values()),
    )
    return making, texts


def _fingerprints_without_defaults(solvers: Iterable[Solver]) -> dict[str, str]:
    fingerprints = {}
    for solver in solvers:
        as_given = identity_of(solver).fingerprint
        plain = identity_of(without_defaults(solver)).fingerprint
        if plain != as_given:
            fingerprints[as_given] = plain
    return fingerprints


def _suites(batches: list[Batch], texts: dict[str, str]) -> dict[str, Code]:
    suites: dict[str, Code] = {}
    for batch in batches:
        snapshot = getattr(batch.problem, "source", None)
        if not isinstance(snapshot, Snapshot):
            continue
        code = suites.get(batch.series.suite) or _code(snapshot, texts)
        own_digest = batch.problem.description(batch.series.dimension).digest
        read = {**code.read, batch.description.digest: snapshot.values_behind(own_digest)}
        suites[batch.series.suite] = code._replace(digests=list(read), read=read)
    return suites


def _python_solver(solver: UserSolver, logged_digest: str, texts: dict[str, str]) -> Code:
    snapshot = solver.source
    assert isinstance(snapshot, Snapshot)
    return _code(snapshot, texts)._replace(
        digests=[logged_digest],
        options=solver.described_options(),
        given=literal(solver.all_options),
        read={logged_digest: snapshot.values_behind(solver.digest)},
        text_digest=text_digest(snapshot.pieces, snapshot.value, None),
    )


def _program(solver: ProgramSolver, logged_digest: str, texts: dict[str, str]) -> Code:
    """Return a program's scripts, with the folder in which it is started as the name."""
    assert solver.code
    files = []
    for path in [*solver.command.files().values(), *solver.code.further_files]:
        if path.suffix.lower() in SCRIPTS:
            text = path.read_text(encoding="utf-8", errors="replace")
            files.append(_stored(str(path), text, texts, ".src"))
    folder = str(solver.command.folder)
    return Code([logged_digest], files, {}, None, folder, {}, None, text_digest=solver.code.digest)


def _code(snapshot: Snapshot, texts: dict[str, str]) -> Code:
    files = [_stored(path, text, texts) for path, text in stored_files(snapshot)]
    modules = {
        name: _stored(path, text, texts)
        for name, (path, text) in snapshot.sources.texts.items()
        if not name.startswith("_mscbench")
    }
    code = Code([], files, modules, None, "", {}, None, unstored_setting(snapshot))
    program = program_of(snapshot)
    if program is None:
        return code
    path, text, name = program
    return code._replace(program=_stored(path, text, texts), name=name)


def _stored(path: str, text: str, texts: dict[str, str], ending: str = ".py") -> SourceFile:
    """Return the file under which the folder keeps a text, and add that text to the `texts`."""
    file = SourceFile.of(path, text, ending)
    texts[file.stored] = text
    return file
