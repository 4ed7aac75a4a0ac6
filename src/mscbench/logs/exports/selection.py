"""What every export is given, and what every export says of failed runs."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mscbench.logs.readers.log import Trace
from mscbench.logs.store.failure_file import FAILURE_FILE, failure_lines
from mscbench.logs.store.folder import ResultsFolder
from mscbench.logs.store.record import Failure, Series, Trial

Traces = Callable[[pl.DataFrame], list[Trace]]


class Selection(NamedTuple):
    """The runs that the user chose to export, with their folder and a way to read their traces."""

    folder: ResultsFolder
    runs: pl.DataFrame  # one row for each run; a failed run is a miss with its cause in `failure`
    traces: Traces  # returns the traces of any rows of `runs`


def failures_among(runs: pl.DataFrame) -> list[Failure]:
    """Return the failed runs among these rows."""
    failed = runs.drop_nulls("failure").select(*Series._fields, *Trial._fields, "failure")
    failures = []
    for *series, instance, seed, cause in failed.rows():
        failures.append(Failure(Series(*series), Trial(instance, seed), cause))
    return failures


def list_failures(runs: pl.DataFrame, folder: Path) -> None:
    """Add the failed runs among these to the folder's list, which tells them from other misses."""
    failures = failures_among(runs)
    if failures:
        with (folder / FAILURE_FILE).open("a") as file:
            file.write(failure_lines(failures))
