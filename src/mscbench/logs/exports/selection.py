"""What every export is given."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from mscbench.logs.readers.log import Trace
from mscbench.logs.store.folder import ResultsFolder

Traces = Callable[[pl.DataFrame], list[Trace]]


class Selection(NamedTuple):
    """The runs that the user chose to export, with their folder and a way to read their traces."""

    folder: ResultsFolder
    runs: pl.DataFrame  # one row for each run
    traces: Traces  # returns the traces of any rows of `runs`
