"""Measures over the course of runs: convergence, the ECDF, ERT and the area over the convergence curve."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import TARGETS
from mscbench.analysis.measures.over_time.running_time import expected_times
from mscbench.analysis.measures.over_time.targets import Span, ecdf_targets, reached_span, targets_in
from mscbench.analysis.measures.scores import QUARTILES, quartiles
from mscbench.analysis.runs.choosing.functions import at_one_budget, on_common_functions, with_families
from mscbench.analysis.runs.frame.columns import CELL, in_order
from mscbench.analysis.runs.frame.failures import with_failed_counts
from mscbench.analysis.runs.frame.histories import with_histories
from mscbench.analysis.runs.frame.row_kinds import say_what_stands_in_for_optima
from mscbench.analysis.runs.results import Results, checkpoints_of, loaded, traces_of
from mscbench.arguments.types import Budget
from mscbench.arrays import Floats, Indices
from mscbench.logs.readers.log import Trace

LOG_POINTS, EVEN_POINTS = 80, 50
KEYS = ["function", "class", "algorithm"]

Columns = Mapping[str, Any]


class Course(NamedTuple):
    """One algorithm's runs on one function, up to the evaluation at which they are compared."""

    runs: pl.DataFrame
    traces: list[Trace]
    horizon: int
    checkpoints: Indices | None  # where the errors are known, if not at every evaluation

    @property
    def function(self) -> int:
        return int(self.runs["function"][0])

    def hitting_times(self, targets: Floats) -> Floats:
        """Return the evaluation at which each run, in a row, reached each target; inf if it did not."""
        return np.array([trace.hitting_times(targets) for trace in self.traces])

    def expected_times(self, targets: Floats) -> Floats:
        return expected_times(self.hitting_times(targets), self.runs["evaluations"].to_numpy())


def horizon_of(runs: pl.DataFrame) -> int:
    """Return the last evaluation that counts for these runs: their budget, or where they were cut."""
    return int(min(max(runs["budget"].to_list()), max(runs["at"].drop_nulls().to_list(), default=math.inf)))


def courses_of(results: Results, runs: pl.DataFrame) -> Iterator[Course]:
    """Yield each series of these runs, which must all have curves and be at one budget in each cell."""
    for some in runs.partition_by(*CELL, *KEYS):
        horizon = horizon_of(some)
        traces = [trace.until(horizon) for trace in traces_of(results, some)]
        yield Course(some, traces, horizon, checkpoints_of(results, some))


def labelled(parts: Iterable[tuple[pl.DataFrame, Columns]]) -> pl.DataFrame:
    """Return one frame of each series' columns, behind those that say which series they are of.

    A part is the runs of a series, and its columns, which are equally long.
    """
    found = [(runs.head(1), pl.DataFrame(columns)) for runs, columns in parts]
    if not found:
        return pl.DataFrame()
    keys = pl.concat(first for first, _ in found).select(*CELL, "budget", *KEYS)
    series = np.repeat(np.arange(len(found)), [len(frame) for _, frame in found])
    return keys[series].hstack(pl.concat(frame for _, frame in found))


def measured(results: Results, runs: pl.DataFrame, measure: Callable[[Course], Columns]) -> pl.DataFrame:
    """Return a measure's columns for each series of the runs, in one frame."""
    return labelled((course.runs, measure(course)) for course in courses_of(results, runs))


@functools.lru_cache
def evaluation_grid(horizon: int) -> Indices:
    """Return evaluations that are dense enough both for a logarithmic axis and for a linear one."""
    points = [*np.geomspace(1, horizon, LOG_POINTS), *np.linspace(0, horizon, EVEN_POINTS + 1)[1:]]
    grid = np.unique(np.rint(points).clip(1).astype(np.int64))
    grid.flags.writeable = False  # all callers share it
    return grid


def convergence_of(course: Course) -> Columns:
    """Return the quartiles of the finished runs' best errors so far. Without such runs there are no rows."""
    has_finished = course.runs["failure"].is_null()
    traces = list(itertools.compress(course.traces, has_finished))
    if not traces:
        return {"evaluations": np.empty(0, np.int64), **dict.fromkeys(QUARTILES, np.empty(0))}
    grid = evaluation_grid(course.horizon)
    if course.checkpoints is not None:
        known = course.checkpoints[course.checkpoints <= course.horizon]
        grid = np.unique(known[np.searchsorted(known, grid).clip(max=len(known) - 1)])
    found = quartiles(np.array([trace.error_at(grid) for trace in traces]))
    return {"evaluations": grid, **dict(zip(QUARTILES, found, strict=True))}


def ecdf_of(course: Course, targets: Floats, grid: Indices) -> Columns:
    """Return the share of (run, target) pairs in which the target is reached, at each evaluation."""
    times = np.sort(course.hitting_times(targets), axis=None)
    return {"evaluations": grid, "share": np.searchsorted(times, grid, "right") / times.size}


def aocc_of(course: Course) -> Columns:
    """Return the runs' mean area over the convergence curve (AOCC), from 0 to 1.

    That is the mean, over the evaluations, of how far the log error has come from FBTC's first target to its
    last.
    """
    (highest, lowest), precision, areas = np.log10(TARGETS[[0, -1]]), course.runs["precision"][0], []
    for trace in course.traces:
        errors = trace.in_target_units(precision).errors.clip(TARGETS[-1], TARGETS[0])
        levels = (highest - np.log10(errors)) / (highest - lowest)
        lasting = np.concatenate((trace.evaluations[1:], (course.horizon + 1,))) - trace.evaluations
        areas.append(levels @ lasting / course.horizon)
    return {"runs": [len(areas)], "aocc": [float(np.mean(areas))]}


def aocc(results: Results, budget: Budget | None = None) -> pl.DataFrame:
    """Return the area over the convergence curve (AOCC), which rewards good errors and early ones.

    It is the mean, over all evaluations of the budget, of how far the log error has come from 100 to 1e-8.

    Args:
        results: What `load` returns for logs. A data frame holds no traces.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each function and algorithm, with the mean `aocc` of its runs, from 0 to 1.
    """
    runs = with_histories(at_one_budget(loaded(results, "AOCC"), budget), "AOCC", checkpoints_do=False)
    say_what_stands_in_for_optima(runs)
    table = in_order(measured(results, runs, aocc_of), [*CELL, "function", "algorithm"])
    return with_failed_counts(table, runs)


def cell_ecdf(results: Results, runs: pl.DataFrame, span: Span | None) -> pl.DataFrame:
    """Return the ECDF across one cell's functions, which all its algorithms must have."""
    (targets, said), grid = ecdf_targets(runs, span), evaluation_grid(horizon_of(runs))
    mean = mean_shares(
        measured(results, runs, lambda course: ecdf_of(course, targets[course.function], grid))
    )
    suite, family = with_families(runs).select("suite", "family").row(0)
    return mean.select(
        pl.lit(suite).alias("suite"),
        pl.lit(family, pl.Int64).alias("dimension"),
        pl.all(),
        targets=pl.lit(said),
    )


def mean_shares(ecdf: pl.DataFrame) -> pl.DataFrame:
    """Return the ECDF across functions, in which each function weighs the same."""
    mean = ecdf.group_by("algorithm", "evaluations").agg(pl.col("share").mean(), functions=pl.len())
    return in_order(mean, ["algorithm", "evaluations"])


class Profiles(NamedTuple):
    """The profiles of one cell. Each frame has rows for each series, with the columns named below."""

    ecdf: pl.DataFrame  # evaluations, share; for the functions that all algorithms have
    convergence: pl.DataFrame  # evaluations, lower_quartile, median, upper_quartile
    ert: pl.DataFrame  # target, ert
    aocc: pl.DataFrame  # aocc; for the functions of `ecdf`
    targets: str  # which targets the ECDF counts, in words


def cell_profiles(results: Results, runs: pl.DataFrame) -> Profiles:
    """Return all profiles of one cell, reading each trace once. A frame is empty if no run gives it."""
    curved = runs.filter(pl.col("has_curve").all().over("algorithm"))
    traced = runs.filter(pl.col("has_trace").all().over("algorithm"))
    common = on_common_functions(traced, ["suite"]).filter("same_functions") if len(traced) else traced
    targets, said = ecdf_targets(common) if len(common) else ({}, "")
    spans = {part["function"][0]: reached_span(part) for part in traced.partition_by("function")}
    grid, has_trace = evaluation_grid(max(horizon_of(runs), 1)), set(traced["algorithm"].unique())
    found: dict[str, list[tuple[pl.DataFrame, Columns]]] = {
        "ecdf": [],
        "convergence": [],
        "ert": [],
        "aocc": [],
    }
    for course in courses_of(results, curved):
        found["convergence"].append((course.runs, convergence_of(course)))
        if course.runs["algorithm"][0] not in has_trace:
            continue
        own = targets_in(spans[course.function])
        found["ert"].append((course.runs, {"target": own, "ert": course.expected_times(own)}))
        if course.function in targets:
            found["ecdf"].append((course.runs, ecdf_of(course, targets[course.function], grid)))
            found["aocc"].append((course.runs, aocc_of(course)))
    return Profiles(**{name: labelled(parts) for name, parts in found.items()}, targets=said)
