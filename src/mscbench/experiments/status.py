"""Counting how many of a results folder's planned runs are done, missing or failed."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError
from mscbench.experiments.planning.plan import Block, planned
from mscbench.logs.store.file_names import PLAN_FILE
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.record import Failure


class StatusRow(NamedTuple):
    """The counts of one algorithm's runs at one suite, dimension and budget."""

    suite: str
    dimension: int
    budget: int
    algorithm: str
    done: int
    missing: int  # not counting the failed
    failed: int


def stored_blocks(folder: ResultsFolder) -> list[Block]:
    """Return the blocks of runs that the folder's campaigns have planned."""
    try:
        return [Block(**plan) for plan in folder.plans()]
    except TypeError:
        path = folder.path / PLAN_FILE
        raise InputError(f"{path} is damaged; it holds no result and can be deleted") from None


def status(path: Path) -> tuple[list[StatusRow], list[Failure]]:
    """Return the counts of a folder's runs, and the failures that have not succeeded since."""
    folder = ResultsFolder(path)
    done = folder.done()
    wanted = planned(stored_blocks(folder))
    failures = folder.unmended_failures(done)
    for failure in failures:
        wanted.setdefault(failure.series, set()).add(failure.trial)
    failed = Counter(failure.series for failure in failures)
    counts: dict[tuple[str, int, int, str], Counter[str]] = defaultdict(Counter)
    for series in done.keys() | wanted.keys():
        stored = done.get(series, set())
        not_stored = wanted.get(series, set()) - stored
        count = counts[series.suite, series.dimension, series.budget, series.algorithm]
        count["done"] += len(stored)
        count["missing"] += len(not_stored) - failed[series]
        count["failed"] += failed[series]
    rows = []
    for key, count in sorted(counts.items()):
        rows.append(StatusRow(*key, done=count["done"], missing=count["missing"], failed=count["failed"]))
    return rows, failures
