"""The functions that look after a results folder: `status`, `merge` and `verify`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mscbench.analysis.printing.formats import render
from mscbench.analysis.printing.long import LongTable
from mscbench.arguments.paths import checked_path, one_by_one
from mscbench.arguments.types import PathLike
from mscbench.errors import require
from mscbench.experiments import merge as merging
from mscbench.experiments import status as counting
from mscbench.experiments.repeating import verify as verifying
from mscbench.logs.store.record import Failure
from mscbench.system.notebook import Summarised


@dataclass(frozen=True, eq=False)
class Status(Summarised):
    """What `status` returns.

    Attributes:
        counts: The `done`, `missing` and `failed` runs of each algorithm, by suite, dimension and budget.
        failures: The runs that have failed, and have not succeeded since.
    """

    counts: pl.DataFrame
    failures: list[Failure]

    @property
    def totals(self) -> str:
        """The three counts over the whole folder, in words."""
        return ", ".join(f"{sum(self.counts[name])} {name}" for name in ("done", "missing", "failed"))

    def __str__(self) -> str:
        return render(LongTable(self.counts), "text") + self.totals


@dataclass(frozen=True)
class Merge(Summarised):
    """What `merge` returns.

    Attributes:
        out: The results folder that now holds all runs.
        added: The number of runs that were new to it.
        duplicates: The number of runs that were met again, and are stored once.
        failed: The number of failed runs that were new to it. They have no result, and are not among `added`.
    """

    out: Path
    added: int
    duplicates: int
    failed: int = 0

    def __str__(self) -> str:
        text = f"{self.added} runs added to {self.out}, {self.duplicates} duplicates dropped"
        if self.failed:
            text += f", {self.failed} failed runs carried over"
        return text


@dataclass(frozen=True, eq=False)
class Verification(Summarised):
    """What `verify` returns.

    Attributes:
        runs: A row for each repeated run, with its `outcome` and the `cause` of that.
        agree: The number of runs that came out as they are stored.
        differ: The number of runs that came out otherwise, or failed.
        not_checked: The number of runs that could not be made again.
    """

    runs: pl.DataFrame
    agree: int
    differ: int
    not_checked: int

    @property
    def totals(self) -> str:
        """The three counts, in words."""
        return f"{self.agree} agree, {self.differ} differ, {self.not_checked} not checked"

    def __str__(self) -> str:
        return render(LongTable(self.runs), "text") + self.totals


def status(folder: PathLike) -> Status:
    """Count a folder's done, missing and failed runs, as `mscbench status` does.

    Args:
        folder: A results folder. A campaign may be writing to it.

    Returns:
        The counts, and the failed runs.
    """
    rows, failures = counting.status(checked_path(folder))
    return Status(pl.DataFrame(rows, schema=list(counting.StatusRow._fields), orient="row"), failures)


def merge(*folders: PathLike, out: PathLike, accept_edit: bool = False) -> Merge:
    """Join results folders, as `mscbench merge` does. If two conflict, nothing is written.

    Args:
        *folders: The results folders to read, such as the shards of a job array.
        out: The results folder to add their runs to. It may be new.
        accept_edit: Whether to go on although your code read other numbers in one folder than in another.
            Every table of the runs then mentions it.

    Returns:
        How many runs were added, how many were duplicates, and how many failed runs were carried over.
    """
    paths = [checked_path(folder) for folder in one_by_one(folders)]
    require(bool(paths), "name at least one results folder")
    counts = merging.merge(paths, Path(out), accept_edit)
    return Merge(Path(out), counts.added, counts.duplicates, counts.failed)


def verify(
    folder: PathLike, *, runs: int = 1, trust_code: bool = False, jobs: int | None = None
) -> Verification:
    """Make stored runs again from their folder alone, and say which agree, as `mscbench verify` does.

    Args:
        folder: A results folder.
        runs: How many runs to repeat for each algorithm, suite and dimension.
        trust_code: Whether to execute the code that the folder holds, here and in the workers. Without it,
            the runs of users' solvers and problems are not checked.
        jobs: The number of worker processes. By default there is one for each core.

    Returns:
        The outcome for each run, and the counts. A run that differs raises nothing.
    """
    verdicts = verifying.verify(checked_path(folder), runs, trust_code, jobs)
    counts = Counter(verdict.outcome for verdict in verdicts)
    frame = pl.DataFrame(verdicts, schema=list(verifying.Verdict._fields), orient="row")
    return Verification(
        frame, counts[verifying.AGREES], counts[verifying.DIFFERS], counts[verifying.NOT_CHECKED]
    )
