"""Joining results folders, such as the shards of a job array."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from mscbench.errors import InputError
from mscbench.experiments.status import stored_blocks
from mscbench.logs.store.folder import ResultsFolder, is_results_folder
from mscbench.logs.store.labels import ProblemsByNumber, SolversByLabel
from mscbench.logs.store.provenance import changed_values, makings_in, stored_texts
from mscbench.logs.store.record import Series, Trial
from mscbench.logs.store.writer import check_destination, open_writer


def merge(sources: Sequence[Path], out: Path) -> tuple[int, int]:
    """Add the sources' runs to `out`; return how many were added and how many were duplicates.

    All is checked first, so a conflict leaves `out` as it was.
    """
    check_destination(out)
    folders = [ResultsFolder(path) for path in sources]
    total = _check_agreement(folders, [ResultsFolder(out)] if is_results_folder(out) else [])
    with open_writer(out) as writer:
        before = sum(map(len, writer.done.values()))
        for folder in folders:
            # Record the whole plan and not the shard's part, so that `status` shows a shard that is absent.
            writer.record_plans(block._replace(shard=(1, 1)).stored() for block in stored_blocks(folder))
            writer.record_failures(sorted(set(folder.failures()) - set(writer.folder.failures())))
            writer.record_timings(folder.timings())
            for making in makings_in(folder.path):
                writer.record_making(making, stored_texts(folder.path, making))
            for log in folder.logs():
                writer.add(log.runs())
        added = sum(map(len, writer.done.values())) - before
    return added, max(0, total - added)


def _check_agreement(sources: list[ResultsFolder], destination: list[ResultsFolder]) -> int:
    """Refuse folders that conflict in a solver, a problem or a run. Return how many runs the sources hold."""
    settings = SolversByLabel()
    seen: dict[tuple[Series, Trial], tuple[bytes, float, Path]] = {}
    problems = ProblemsByNumber()
    total = 0
    for folder in destination + sources:
        for log in folder.logs():
            name, solver = log.series.algorithm, log.setup.solver
            if conflict := settings.conflict(name, solver):
                where, difference = conflict
                difference += changed_values(name, [Path(where), folder.path])
                raise InputError(
                    f"{where} and {folder.path} hold {name} with different settings "
                    f"({difference}); nothing was merged"
                )
            settings.add(name, solver, folder.path)
            series = log.series
            if changed := problems.conflict(series.suite, series.function, series.dimension, log.problem):
                raise InputError(
                    f"{folder.path} differs from an earlier folder: {changed}; nothing was merged"
                )
            problems.add(series, log.problem)
            for run in log.runs():
                digest = hashlib.sha256(repr((run.evaluations, run.improvements)).encode()).digest()
                error = run.improvements[-1][1]
                first = seen.setdefault((run.series, run.trial), (digest, error, folder.path))
                if first[0] != digest:
                    raise InputError(
                        f"{first[2]} and {folder.path} conflict on {run.series}, seed {run.trial.seed}: "
                        f"the traces differ, and end at {first[1]!r} and {error!r}; nothing was merged"
                    )
            total += len(log.trials) if folder in sources else 0
    return total
