"""`Results`, which holds the loaded runs, and the functions by which the measures read it."""

import copy
import functools
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from mscbench.analysis.runs.frame.columns import (
    CELL,
    HAS_FAILED,
    RUN_COUNT,
    SERIES,
    among_themselves,
    run_frame,
)
from mscbench.analysis.runs.frame.cutting import as_they_stood
from mscbench.analysis.runs.frame.failures import failures_in_words, has_failures, warn_of_failures
from mscbench.analysis.runs.frame.histories import read_recordings, read_traces, with_histories
from mscbench.analysis.runs.frame.narrowing import narrowed
from mscbench.analysis.runs.frame.row_kinds import say_what_stands_in_for_optima
from mscbench.analysis.runs.frame.trace_frame import trace_frame
from mscbench.analysis.runs.method import Method
from mscbench.arguments.types import Budget, Names, Numbers
from mscbench.arrays import Indices
from mscbench.errors import InputError, as_ranges, collecting_caveats, listed, require, warn_caveat
from mscbench.logs.names import budget_text, in_display_order
from mscbench.logs.readers.log import GROUP_COLUMN, Log, Trace
from mscbench.logs.store.record import Setup
from mscbench.objectives.recording import Recording
from mscbench.suites.catalog import known_problem
from mscbench.suites.description import TARGET_ERROR, UNCLASSIFIED
from mscbench.system.notebook import Summarised

RUN_COLUMNS = [*SERIES, "seed", "error", "instance", "evaluations"]

# The column that says what a row's numbers are, for tables in which not all are errors.
MEASURE = (
    pl.when("has_optimum")
    .then(pl.lit("error"))
    .when(pl.col("sign") < 0)
    .then(pl.lit("f, maximised"))
    .otherwise(pl.lit("f"))
    .alias("measure")
)


class Results(Summarised):
    """The runs that `load` has read. Their traces stay on the disk until a measure needs them."""

    def __init__(self, logs: list[Log], keep_alive: object = None, caveats: Sequence[str] = ()) -> None:
        self._logs, self._keep_alive, self._caveats = logs, keep_alive, caveats
        self._frame = run_frame(logs)
        self._method = Method()

    def __repr__(self) -> str:
        frame, printed = self._frame, in_display_order(self._frame.filter("is_summary")["algorithm"].unique())
        runs = frame.filter(~pl.col("is_summary"))["algorithm"]
        lines = [f"{len(runs)} runs of {listed(in_display_order(runs.unique()), 12) or 'no algorithm'}"]
        lines[0] += f", and summaries of {listed(printed, 12)}" if printed else ""
        for (suite, dimension), cell in frame.group_by(CELL, maintain_order=True):
            budgets = listed(map(budget_text, cell.filter("has_stated_budget")["budget"].unique().sort()))
            counts = as_ranges(cell.group_by(SERIES).agg(count=RUN_COUNT)["count"])
            functions = as_ranges(cell["function"])
            where = f"{suite} D={dimension}" if dimension else suite
            lines.append(f"  {where}: f{functions}; {counts} runs each; budget {budgets or 'not stated'}")
        if has_failures(frame):
            lines.append(f"  {failures_in_words(frame)}")
        return "\n".join(lines)

    @property
    def runs(self) -> pl.DataFrame:
        """A polars frame with one row for each run. Beyond BBOB and CEC's, `name` and `value` follow.

        If runs failed, their error is inf, and the columns `failed` and `cause` follow.
        """
        has_own = any(log.problem.digest or not log.problem.has_optimum for log in self._logs)
        has_own |= self._frame["violation"].is_not_null().any() or any(
            log.is_on_shared_suite for log in self._logs
        )
        runs = self._frame.filter(~pl.col("is_summary"))
        if has_own:
            return with_values(runs).drop(GROUP_COLUMN, strict=False)
        return runs.select(*RUN_COLUMNS, *_failure_columns(runs))

    def narrow(
        self,
        suite: Names | None = None,
        dim: Numbers | None = None,
        functions: Numbers | None = None,
        algorithms: Names | None = None,
    ) -> "Results":
        """Return a part of the runs. Each argument is one item, a list, or comma-separated text.

        Args:
            suite: Only these suites.
            dim: Only these dimensions.
            functions: Only these functions, by their numbers, names or class.
            algorithms: Only these algorithms. A table with a column for each has them in this order.

        Returns:
            New results that hold the chosen runs. The original results are not changed.
        """
        return restricted(self, narrowed(self._frame, suite, dim, functions, algorithms))

    def at(self, evaluations: Budget) -> "Results":
        """Return the runs as they stood after so many evaluations. They were not planned for that number.

        Args:
            evaluations: A number such as 1e4, or a multiple of the dimension such as "1e3D".

        Returns:
            New results, for any measure or figure. An algorithm whose errors at that evaluation are not known
            is left out, with a caveat.
        """
        part = copy.copy(self)
        with collecting_caveats() as caveats:
            part._frame = as_they_stood(self._logs, self._frame, evaluations)
        part._caveats = [*self._caveats, *caveats]
        return part

    def traces(self) -> pl.DataFrame:
        """Return every run over time, as the polars frame that iohinspector's metrics and plots take.

        Returns:
            A row for each improvement and each run's last evaluation. `data_id` tells the runs apart, and
            `raw_y` is the best error so far. Before a run has a value at a feasible point, `has_value` is
            false and `raw_y` is a number above all errors. What solvers recorded adds rows and columns.
            A failed run never has a value, and is true in the added column `failed`.
        """
        runs = with_histories(self._frame, "traces()")
        warn_of_failures(runs)
        say_what_stands_in_for_optima(runs)
        if coarse := runs.filter(~pl.col("has_trace"))["algorithm"].unique(maintain_order=True).to_list():
            warn_caveat(
                f"{listed(coarse)}: known at checkpoints only, so errors between those and running times "
                "come out too high"
            )
        traces = trace_frame(self._logs, runs)
        if has_failures(runs):
            return traces.with_columns(failed=runs["failure"].is_not_null().gather(traces["data_id"] - 1))
        return traces


def with_values(frame: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with the columns of `table --by run`, which include the final `value` of f."""
    optimum = functools.cache(_built_in_optimum)
    problems = frame.select(
        "is_built_in", "suite", "function", "dimension", "instance", "has_trace"
    ).iter_rows()
    optima = pl.Series(
        [optimum(*problem) if is_ours else None for is_ours, *problem in problems], dtype=pl.Float64
    )
    of_a_miss = pl.when(pl.col("minimised").is_infinite()).then(
        pl.when("maximize").then(-math.inf).otherwise(math.inf)
    )
    violation = [] if frame["violation"].is_null().all() else ["violation"]
    from_error = pl.coalesce(of_a_miss, "value", pl.col("minimised") + optima)
    frame = frame.with_columns(
        error=pl.when("has_optimum").then("error"),
        value=pl.when("has_optimum").then(from_error).otherwise(pl.col("sign") * pl.col("minimised")),
    ).with_columns(pl.col("value", "violation").fill_nan(None))
    measure = [] if frame["has_optimum"].all() else [MEASURE]
    precision = [] if (frame["precision"] == TARGET_ERROR).all() else ["precision"]
    own_group = pl.when(~pl.col("is_built_in")).then("class").alias(GROUP_COLUMN)
    group = [] if frame.select((own_group == UNCLASSIFIED).all()).item() else [own_group]
    failures = _failure_columns(frame)
    return frame.select(*RUN_COLUMNS, "name", "value", *measure, *violation, *precision, *group, *failures)


def _failure_columns(runs: pl.DataFrame) -> list[pl.Expr]:
    """Return the columns `failed` and `cause` of a list of runs, or none if no run failed."""
    if not has_failures(runs):
        return []
    return [HAS_FAILED.cast(pl.Int64).alias("failed"), pl.col("failure").alias("cause")]


def best_points(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the columns x1, x2, ... with the best point of some rows of `frame_of(results)`."""
    require(runs["at"].is_null().all(), "logs hold only each run's final best point, so leave out --at")
    points = [
        _with_fixed_variables(results._logs[log].records[position].point, results._logs[log].problem.bounds)
        for log, position in runs.select("log", "position").iter_rows()
    ]
    require(any(points), "none of these sources holds its runs' best points")
    columns = itertools.zip_longest(*points)
    return pl.DataFrame([pl.Series(f"x{n}", each, pl.Float64) for n, each in enumerate(columns, 1)])


def _with_fixed_variables(point: Sequence[float], bounds: list[list[float]] | None) -> list[float]:
    """Return a logged point with the variables that its problem's bounds fix, which logs leave out."""
    free = iter(map(float, point))
    if not bounds or len(point) != sum(low < high for low, high in bounds):
        return list(free)
    return [next(free) if low < high else float(low) for low, high in bounds]


def _built_in_optimum(
    suite: str, function: int, dimension: int, instance: int, is_logged: bool
) -> float | None:
    """Return the optimum of a built-in problem, or None if it is not known.

    A table need not state its instances, so only a logged run gets the optimum of its own instance.
    """
    problem = known_problem(suite, function)
    if problem is None:
        return None
    return problem.optimum_of(dimension, instance if is_logged else None)


def restricted(results: Results, frame: pl.DataFrame) -> Results:
    """Return a copy of the results that holds only `frame`, some rows of `frame_of(results)`."""
    part = copy.copy(results)
    part._frame = among_themselves(frame)
    return part


def method_of(results: Results) -> Method:
    """Return how differences among these results are to be tested."""
    return results._method


def tested_by(results: Results, method: Method) -> Results:
    """Return a copy of the results whose differences are tested by this method."""
    copied = copy.copy(results)
    copied._method = method
    return copied


def repeat_caveats(results: Results) -> None:
    """Warn again of what was found when the runs were read, so that a table or report can carry it."""
    for caveat in results._caveats:
        warn_caveat(caveat)


def frame_of(results: Results) -> pl.DataFrame:
    """Return the whole frame of runs, with the internal columns that `Results.runs` hides."""
    return results._frame


def traces_of(results: Results, runs: pl.DataFrame, as_minimised: bool = False) -> list[Trace]:
    """Return the error over time for some rows of `frame_of(results)`, which must all have a curve.

    With `as_minimised`, the runs' `reference` is not subtracted.
    """
    return read_traces(results._logs, runs, as_minimised)


def recordings_of(results: Results, runs: pl.DataFrame) -> list[Recording | None]:
    """Return what the solvers recorded in some rows of `frame_of(results)`."""
    return read_recordings(results._logs, runs)


def checkpoints_of(results: Results, runs: pl.DataFrame) -> Indices | None:
    """Return the evaluations at which all these runs' errors are known, or None if that is all of them."""
    logs = (results._logs[log] for log in set(runs["log"].to_list()))
    lists = [log.checkpoints for log in logs if log.checkpoints]
    return np.array(sorted(set(lists[0]).intersection(*lists))) if lists else None


def loaded(results: object, purpose: str) -> Results:
    """Return the argument, or refuse it if it is a data frame or anything else that holds no histories."""
    if not isinstance(results, Results):
        raise InputError(f"{purpose} needs the result of `load`: a data frame holds only final errors")
    return results


def scaled_traces_of(results: Results, runs: pl.DataFrame) -> list[Trace]:
    """Return the traces of `traces_of`, at the scale at which each problem's precision is 1e-8."""
    pairs = zip(traces_of(results, runs), runs["precision"], strict=True)
    return [trace.in_target_units(precision) for trace, precision in pairs]


def setups_of(results: Results) -> dict[str, list[Setup]]:
    """Return the distinct setups that each algorithm's logs record. Other tools' logs record none."""
    setups: dict[str, list[Setup]] = {
        name: [] for name in in_display_order(results._frame["algorithm"].unique())
    }
    for log in (results._logs[number] for number in results._frame["log"].unique().sort()):
        if log.setup and log.setup not in setups[log.algorithm]:
            setups[log.algorithm].append(log.setup)
    return setups


def in_column_order(runs: pl.DataFrame, first: str | None = None) -> list[str]:
    """Return the algorithms in the user's order, or else in display order with `first` at the front."""
    if runs["order"].has_nulls():
        return sorted(in_display_order(runs["algorithm"].unique()), key=lambda name: name != first)
    return runs.sort("order")["algorithm"].unique(maintain_order=True).to_list()


def all_algorithms(results: Results) -> set[str]:
    """Return the names of all algorithms that were loaded, those that `narrow` has left out included."""
    return {log.algorithm for log in results._logs}


def homes_of(results: Results) -> list[Path]:
    """Return the results folders that the runs lie in."""
    logs = (results._logs[number] for number in results._frame["log"].unique().sort())
    return list(dict.fromkeys(log.home for log in logs if log.home))
