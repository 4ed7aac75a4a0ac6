"""Counting how many of a results folder's planned runs are done, missing or failed."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

from mscbench.errors import InputError
from mscbench.experiments.planning.plan import Block, planned
from mscbench.logs.store.folder import PLAN_FILE, ResultsFolder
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
    try:
        return [Block(**plan) for plan in folder.plans()]
    except TypeError:
        raise InputError(
            f"{folder.path / PLAN_FILE} is damaged; it holds no result and can be deleted"
        ) from None


def status(path: Path) -> tuple[list[StatusRow], list[Failure]]:
    """Return the counts of a folder's runs, and the failures that have not succeeded since."""
    folder = ResultsFolder(path)
    done, wanted = folder.done(), planned(stored_blocks(folder))
    failures = [failure for failure in folder.failures() if failure.trial not in done.get(failure.series, ())]
    for failure in failures:
        wanted.setdefault(failure.series, set()).add(failure.trial)
    failed = Counter(failure.series for failure in failures)
    counts: dict[tuple[str, int, int, str], Counter[str]] = {}
    for series in done.keys() | wanted.keys():
        stored = done.get(series, set())
        counts.setdefault(
            (series.suite, series.dimension, series.budget, series.algorithm), Counter()
        ).update(
            done=len(stored),
            missing=len(wanted.get(series, set()) - stored) - failed[series],
            failed=failed[series],
        )
    return [
        StatusRow(*key, n["done"], n["missing"], n["failed"]) for key, n in sorted(counts.items())
    ], failures
