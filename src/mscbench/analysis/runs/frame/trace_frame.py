"""The runs over time as one frame, in the layout that iohinspector's metrics and plots take."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.runs.frame.columns import FUNCTION, SERIES
from mscbench.analysis.runs.frame.histories import read_recordings, read_traces
from mscbench.analysis.runs.frame.row_kinds import IS_ON_OWN_PROBLEM, holds_only_errors
from mscbench.arrays import Floats, Indices
from mscbench.logs.names import budget_text
from mscbench.logs.readers.log import Log, Trace
from mscbench.logs.store.trace_rows import falling_strictly, stand_in_above
from mscbench.objectives.recording import Recording
from mscbench.suites.catalog import known_problem

VALUE = "value"
SPARE_VALUE = "_value"  # its name beside a recorded quantity called "value"; none can begin like this


class _RunRows(NamedTuple):
    """The rows of one run."""

    evaluations: Indices
    errors: Floats
    values: Floats  # f itself where the optimum is not known, and otherwise NaN
    recorded: dict[str, Floats]


def trace_frame(logs: list[Log], runs: pl.DataFrame) -> pl.DataFrame:
    """Return the frame of `Results.traces` for these runs, which must all have a curve."""
    runs = runs.with_row_index("data_id", offset=1)
    rows = pl.concat([_rows_of_series(logs, some) for some in runs.partition_by(SERIES)], how="diagonal")
    has_value = rows["raw_y"].is_finite()
    facts = _facts_of(runs)[rows["data_id"] - 1]
    traces = pl.DataFrame(
        [
            *facts.drop("seed", "budget", "function"),
            rows["evaluations"].cast(pl.UInt64),
            _with_stand_ins(rows),
            *facts.select("seed", "budget"),
            *rows.drop("data_id", "evaluations", "raw_y", SPARE_VALUE).with_columns(has_value=has_value),
            facts["function"],
        ]
    )
    if holds_only_errors(runs):
        return traces
    values = rows[SPARE_VALUE].set(~has_value, None)
    if VALUE not in traces.columns:
        values = values.alias(VALUE)
    return traces.with_columns(values)


def _with_stand_ins(rows: pl.DataFrame) -> pl.Series:
    """Return the column `raw_y`, with a number above all errors where a run has no value yet."""
    has_value = pl.col("raw_y").is_finite()
    errors = rows["raw_y"].filter(rows["raw_y"].is_finite()).to_numpy()
    stand_in = stand_in_above(errors.max(initial=0.0))
    # iohinspector needs the rows without a value to differ too, so all but a run's first are a bit lower.
    unknown = pl.when(pl.col("evaluations") == 1).then(stand_in).otherwise(np.nextafter(stand_in, 0))
    return rows.select(raw_y=pl.when(has_value).then("raw_y").otherwise(unknown)).to_series()


def _facts_of(runs: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each run, with the columns that all of its rows share."""
    ids: list[int] = []
    names: list[str] = []
    problems = runs.select(IS_ON_OWN_PROBLEM, "suite", "function", "name")
    for is_own, suite, function, name in problems.iter_rows():
        known = known_problem(suite, function)
        if known is not None and not is_own:
            ids.append(known.id)
            names.append(known.name)
        else:
            ids.append(function)
            names.append(name or f"f{function}")
    return runs.select(
        data_id=pl.col("data_id").cast(pl.UInt64),
        algorithm_name=_algorithm_names(runs),
        suite="suite",
        function_id=pl.Series(ids, dtype=pl.Int64),
        function_name=pl.Series(names, dtype=pl.String),
        dimension="dimension",
        instance="instance",
        run_id=pl.int_range(1, pl.len() + 1, dtype=pl.UInt32).over(SERIES),
        seed="seed",
        budget=pl.when("has_stated_budget").then("budget"),
        function="function",
    )


def _algorithm_names(runs: pl.DataFrame) -> pl.Expr:
    """Return the algorithms' names, with budgets if one has several. iohinspector pools runs by name."""
    budget_counts = runs.select(pl.col("budget").n_unique().over(*FUNCTION, "algorithm")).to_series()
    if (budget_counts == 1).all():
        return pl.col("algorithm")
    endings = {budget: f" @{budget_text(budget)}" for budget in runs["budget"].unique()}
    return pl.col("algorithm") + pl.col("budget").replace_strict(endings)


def _rows_of_series(logs: list[Log], runs: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of one series' runs: `data_id`, `evaluations`, `raw_y`, f and what was recorded."""
    traces = read_traces(logs, runs, as_minimised=True)
    recordings = read_recordings(logs, runs)
    facts = runs.select("reference", "sign", "has_optimum", length=pl.coalesce("evaluations", "budget"))
    each_run = list(map(_rows_of_run, traces, recordings, facts.iter_rows(named=True)))
    columns = {
        "data_id": np.repeat(runs["data_id"].to_numpy(), [len(run.evaluations) for run in each_run]),
        "evaluations": np.concatenate([run.evaluations for run in each_run]),
        "raw_y": np.concatenate([run.errors for run in each_run]),
        SPARE_VALUE: np.concatenate([run.values for run in each_run]),
    }
    quantities: set[str] = set()
    for run in each_run:
        quantities.update(run.recorded)
    for name in sorted(quantities):
        parts = [run.recorded.get(name, np.full(len(run.evaluations), np.nan)) for run in each_run]
        columns[name] = np.concatenate(parts)
    return pl.DataFrame(columns, nan_to_null=True)


def _rows_of_run(trace: Trace, recording: Recording | None, run: dict[str, Any]) -> _RunRows:
    """Return one run's rows. `trace` holds its minimised numbers, and `run` its row of the frame."""
    evaluations = trace.evaluations
    recorded: dict[str, Floats] = {}
    if recording:
        before_the_end = recording.evaluations[recording.evaluations < run["length"]]
        evaluations = np.union1d(evaluations, [*before_the_end, run["length"]])
        recorded = dict(zip(recording.names, recording.at(evaluations).T, strict=True))
    elif evaluations[-1] < run["length"]:
        evaluations = np.append(evaluations, run["length"])
    minimised = trace.error_at(evaluations)
    errors = minimised - run["reference"]
    if recording:
        errors = falling_strictly(errors)
    elif len(evaluations) > len(trace.evaluations):  # only the last row repeats an error
        errors[-3:] = falling_strictly(errors[-3:])
    values = run["sign"] * minimised
    if run["has_optimum"]:
        values[:] = np.nan
    return _RunRows(evaluations, errors, values, recorded)
