"""The course of one series' runs, from which the measures over time are taken."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.runs.frame.columns import CELL
from mscbench.analysis.runs.results import Results, checkpoints_of, traces_of
from mscbench.arrays import Floats, Indices
from mscbench.logs.readers.log import Trace

Columns = Mapping[str, Any]

_WITHIN_A_CELL = ["function", "class", "algorithm"]


class Course(NamedTuple):
    """One algorithm's runs on one function, up to the evaluation at which they are compared."""

    runs: pl.DataFrame
    traces: list[Trace]
    horizon: int
    checkpoints: Indices | None  # where the errors are known, if not at every evaluation

    @property
    def algorithm(self) -> str:
        return str(self.runs["algorithm"][0])

    @property
    def function(self) -> int:
        return int(self.runs["function"][0])

    @property
    def lengths(self) -> Indices:
        """The evaluations that each run spent."""
        return self.runs["evaluations"].to_numpy()

    def hitting_times(self, targets: Floats) -> Floats:
        """Return the evaluation at which each run, in a row, reached each target; inf if it did not."""
        return np.array([trace.hitting_times(targets) for trace in self.traces])

    def expected_times(self, targets: Floats) -> Floats:
        """Return the ERT to each target."""
        return expected_times(self.hitting_times(targets), self.lengths)


class Measurement(NamedTuple):
    """What a measure found for one series."""

    runs: pl.DataFrame
    columns: Columns  # which are equally long


def expected_times(times: Floats, lengths: Indices) -> Floats:
    """Return the ERT to each target, from hitting times with a row for each run.

    A run that never reaches a target adds its own length, as COCO counts.
    """
    spent = np.minimum(times, lengths[:, None]).sum(axis=0)
    successes = np.isfinite(times).sum(axis=0)
    with np.errstate(divide="ignore"):
        return np.asarray(spent / successes)


def horizon_of(runs: pl.DataFrame) -> int:
    """Return the last evaluation that counts for these runs: their budget, or where they were cut."""
    budget: int = max(runs["budget"].to_list())
    cut: int = max(runs["at"].drop_nulls().to_list(), default=budget)
    return min(budget, cut)


def courses_of(results: Results, runs: pl.DataFrame) -> Iterator[Course]:
    """Yield each series of these runs, which must all have curves and be at one budget in each cell."""
    for series in runs.partition_by(*CELL, *_WITHIN_A_CELL):
        horizon = horizon_of(series)
        traces = [trace.until(horizon) for trace in traces_of(results, series)]
        yield Course(series, traces, horizon, checkpoints_of(results, series))


def labelled(measurements: Iterable[Measurement]) -> pl.DataFrame:
    """Return one frame of all measurements, whose first columns say which series a row is of."""
    first_runs = []
    frames = []
    for measurement in measurements:
        first_runs.append(measurement.runs.head(1))
        frames.append(pl.DataFrame(measurement.columns))
    if not frames:
        return pl.DataFrame()
    labels = pl.concat(first_runs).select(*CELL, "budget", *_WITHIN_A_CELL)
    series_of_rows = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    return labels[series_of_rows].hstack(pl.concat(frames))


def measured(results: Results, runs: pl.DataFrame, measure: Callable[[Course], Columns]) -> pl.DataFrame:
    """Return a measure's columns for each series of the runs, in one frame."""
    return labelled(Measurement(course.runs, measure(course)) for course in courses_of(results, runs))
