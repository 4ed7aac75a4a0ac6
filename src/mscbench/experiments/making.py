"""Describing a campaign for its folder: the command, the machine and the user's code."""

import datetime
import os
import platform
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mscbench.adapters.solvers.programs.command import SCRIPTS
from mscbench.adapters.solvers.programs.solver import ProgramSolver
from mscbench.adapters.solvers.user_solver import UserSolver
from mscbench.adapters.user_code.naming import text_digest
from mscbench.adapters.user_code.program import literal, program_of, stored_files, unstored_setting
from mscbench.adapters.user_code.snapshot import Snapshot
from mscbench.arguments.notation import plain_value
from mscbench.experiments.planning.plan import Batch
from mscbench.logs.store.provenance import Code, Making, SourceFile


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
    script = shlex.join([program.name, *sys.argv[1:]]) if hasattr(sys.modules["__main__"], "__file__") else ""
    return f"mscbench.{function}({', '.join(given)})" + (f", in {script}" if script else "")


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


def making_of(batches: list[Batch], command: str, is_remote: bool) -> tuple[Making, dict[str, str]]:
    """Return what a campaign of these batches records, and the texts of its files by their stored names."""
    texts: dict[str, str] = {}
    solvers, suites = {}, dict[str, Code]()
    for label, batch in {batch.series.algorithm: batch for batch in batches}.items():
        if isinstance(batch.solver, UserSolver) and isinstance(batch.solver.source, Snapshot):
            without_options = text_digest(batch.solver.source.pieces, batch.solver.source.value, None)
            given = literal(batch.solver.all_options)
            code = _code(batch.solver.source, texts)._replace(
                options=batch.solver.described_options(), given=given
            )
            solvers[label] = code._replace(digests=[batch.identity.digest], text_digest=without_options)
        elif isinstance(batch.solver, ProgramSolver):
            solvers[label] = _program(batch.solver, texts)._replace(digests=[batch.identity.digest])
    for batch in batches:
        if isinstance(source := getattr(batch.problem, "source", None), Snapshot):
            code = suites[batch.series.suite] = suites.get(batch.series.suite) or _code(source, texts)
            code.digests.extend({batch.description.digest} - {*code.digests})
    machine = machine_text() + ("; the runs were made on a Dask cluster" if is_remote else "")
    started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    labels = sorted({batch.series.algorithm for batch in batches})
    return Making(started, command, machine, labels, solvers, suites), texts


def _program(solver: ProgramSolver, texts: dict[str, str]) -> Code:
    """Return a program's scripts, with the folder in which it is started as the name."""
    files = []
    for path in solver.command.files().values():
        if path.suffix.lower() in SCRIPTS:
            text = path.read_text(encoding="utf-8", errors="replace")
            files.append(SourceFile.of(str(path), text, ".src"))
            texts[files[-1].stored] = text
    return Code([], files, {}, None, str(solver.command.folder), {}, None, text_digest=solver.code)


def _code(snapshot: Snapshot, texts: dict[str, str]) -> Code:
    def stored(path: str, text: str) -> SourceFile:
        file = SourceFile.of(path, text)
        texts[file.stored] = text
        return file

    files = [stored(*text) for text in stored_files(snapshot)]
    modules = {
        name: stored(*text)
        for name, text in snapshot.sources.texts.items()
        if not name.startswith("_mscbench")
    }
    *program, name = program_of(snapshot) or [""]
    code = Code([], files, modules, stored(*program) if program else None, name, {}, None)
    return code._replace(unstored_setting=unstored_setting(snapshot), values=snapshot.values_read)
