"""What every export is given."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from mscbench.logs.readers.log import Trace
from mscbench.logs.store.folder import ResultsFolder

Traces = Callable[[pl.DataFrame], list[Trace]]


class Selection(NamedTuple):
    folder: ResultsFolder
    runs: pl.DataFrame  # the chosen ones, one per row
    traces: Traces  # of some of those rows
