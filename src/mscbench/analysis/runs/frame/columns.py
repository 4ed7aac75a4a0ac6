"""Turning logs into one data frame, with a row for each distinct run.

A *cell* is one suite at one dimension. A *series* is one algorithm's runs on one function of a cell, at one
budget.

The frame has these columns beside the public ones:

- `minimised`: the run's error, or where the optimum is not known its f times `sign`, so that lower is better.
- `reference`: 0 where the optimum is known, and otherwise the best `minimised` among the compared runs.
- `error`: `minimised` minus `reference`.
- `scaled`: the error at the scale at which the problem's precision is 1e-8, as the targets need it.
- `tolerance`: two runs that differ by at most this much are equal in tests and ranks.
- `at`: the evaluation after which the run is read, or null for the whole run. Where the logs do not tell a
  cut run's `value` or `violation`, that is NaN.
- `is_summary`: the row is a printed mean and no run. It has `summary_runs` and `summary_std`.
- `rounding`: how far the true `minimised` may lie from the number that a file has for it.
- `failure`: why the run failed, or null if it finished. A failed run is a miss.
- `without_optimum`: the names of all loaded problems of the run's suite whose optimum is not known.
- `order`: the algorithm's place among the columns of a table, if the user has listed the algorithms.

A *miss*, a run that found no finite value or no feasible point, has inf in `minimised`, `error` and `scaled`.
"""

import math
from collections.abc import Sequence
from typing import Any

import polars as pl

from mscbench.errors import InputError, listed, warn_caveat
from mscbench.logs.names import in_display_order
from mscbench.logs.readers.files.listing import named_files
from mscbench.logs.readers.log import Log
from mscbench.logs.readers.pooling.repeats import Counted, check_for_identical_runs, distinct_runs, has_trace
from mscbench.logs.store.record import NOISE
from mscbench.suites.catalog import CLASSES
from mscbench.suites.description import in_target_units

CELL = ["suite", "dimension"]
FUNCTION = [*CELL, "function"]
SERIES = [*CELL, "budget", "algorithm", "function"]
RUN_COUNT = pl.coalesce(pl.col("summary_runs").first(), pl.len()).cast(pl.Int64)  # of a series
HAS_FAILED = pl.col("failure").is_not_null()
ANATOMY = ["cycles_c", "cycles_b", "seeded_by", "refinement_evaluations", "error_before_refinement"]
_DETAILS = [*ANATOMY, "feterm", NOISE]

_OF_A_RUN: dict[str, Any] = {
    **dict.fromkeys(["log", "position", "seed", "instance", "evaluations"], pl.Int64),
    **dict.fromkeys(["minimised", "value", "optimum", "violation", *_DETAILS], pl.Float64),
    **dict.fromkeys(["cpu_seconds", "wall_seconds"], pl.Float64),
    "summary_runs": pl.Int64,
    "summary_std": pl.Float64,
    "rounding": pl.Float64,
    "failure": pl.String,
}
_OF_A_LOG: dict[str, Any] = {
    **dict.fromkeys(["suite", "algorithm", "class", "name", "origin"], pl.String),
    **dict.fromkeys(["dimension", "budget", "function", "source", "official", "sign"], pl.Int64),
    **dict.fromkeys(
        ["has_trace", "has_curve", "has_optimum", "maximize", "is_published", "is_users", "is_logged_by_us"],
        pl.Boolean,
    ),
    "precision": pl.Float64,
    **dict.fromkeys(["is_built_in", "has_own_dimension"], pl.Boolean),
}


def run_frame(logs: list[Log]) -> pl.DataFrame:
    """Return the frame of runs for these logs, with one row for each distinct run."""
    counted = list(distinct_runs(logs))
    check_for_identical_runs(logs, counted)
    rows = [_numbers_of(run) for run in counted]
    # A log's null for a non-finite number arrives as inf. Only in a violation does inf mean anything.
    numbers = pl.col("value", "optimum", *_DETAILS)
    runs = pl.DataFrame(rows, schema=_OF_A_RUN, orient="row").with_columns(numbers.replace(math.inf, None))
    frame = runs.hstack(pl.DataFrame(list(map(_facts, logs)), schema=_OF_A_LOG, orient="row")[runs["log"]])
    # Where a log states no budget, the algorithm's longest run in the cell stands in.
    longest = pl.col("evaluations").max().over(*CELL, "algorithm", pl.col("budget").is_null())
    # A table that gives no run lengths either gets the cell's largest budget, or 0 if there is none.
    stand_in = pl.coalesce("budget", longest, pl.col("budget").max().over(CELL), 0)
    frame = frame.with_columns(is_summary=pl.col("summary_runs").is_not_null(), order=pl.lit(None, pl.Int64))
    _check_summaries(frame)
    frame = frame.with_columns(has_stated_budget=pl.col("budget").is_not_null(), budget=stand_in)
    frame = _without_listings(frame.with_columns(tolerance="precision", at=pl.lit(None, pl.Int64)))
    _warn_of_likely_copies(frame)
    return among_themselves(frame.with_columns(without_optimum=_names_without_optimum(frame)))


def _numbers_of(run: Counted) -> tuple[Any, ...]:
    """Return one run's own columns, in the order of `_OF_A_RUN`."""
    record = run.record
    summary = record.summary
    return (
        *(run.log, run.position, record.seed, run.instance, record.evaluations, record.minimised),
        *(record.value, record.optimum, record.violation, *map(record.details.get, _DETAILS)),
        *(record.cpu_seconds, record.wall_seconds, summary and summary.runs, summary and summary.std),
        record.rounding,
        record.failure or None,
    )


def _names_without_optimum(frame: pl.DataFrame) -> pl.Expr:
    """Return the column `without_optimum`. It is fixed at loading, so that all measures warn alike."""
    problems = frame.filter(~pl.col("has_optimum")).group_by("suite", "function").agg(pl.col("name").max())
    names = {
        suite: listed(name or f"f{number}" for _, number, name in part.rows())
        for (suite,), part in problems.sort("function").group_by("suite")
    }
    return pl.col("suite").replace_strict(names, default="", return_dtype=pl.String)


def _check_summaries(frame: pl.DataFrame) -> None:
    """Refuse a printed mean that shares its algorithm and function with another mean, or with runs."""
    series = [*FUNCTION, "algorithm"]
    is_pooled = pl.col("is_summary").any().over(series) & (
        (pl.len().over(SERIES) > 1) | ~pl.col("is_summary").all().over(series)
    )
    for algorithm, function, origins in (
        frame.filter(is_pooled)
        .group_by(series)
        .agg(pl.col("origin").unique())
        .select("algorithm", "function", "origin")
        .sort("algorithm", "function")
        .head(1)
        .rows()
    ):
        raise InputError(
            f"{algorithm} has a summary on f{function} beside other results, in {named_files(origins)}; "
            "name one source as LABEL=PATH"
        )


def _without_listings(frame: pl.DataFrame) -> pl.DataFrame:
    """Drop the rows of a table that `table --by run` made from logs which are also loaded.

    A row with a seed is dropped if it repeats the logged run with that seed. Rows without seeds are dropped
    only if every row that the table has for the algorithm repeats the length and error of a logged run.
    """
    is_listed = ~pl.col("has_trace") & pl.col("has_trace").any().over(
        *SERIES, "instance", "seed", "minimised"
    )
    if not frame.select(is_listed.any()).item():
        return frame
    alike = [*SERIES, "instance", "seed", "minimised", "evaluations"]
    is_logged = pl.col("has_trace").sum().over(alike) >= pl.len().over(*alike, "origin")
    marked = frame.with_columns(is_listed=is_listed, is_logged=is_logged)
    is_dropped = pl.col("is_listed") & (
        pl.col("seed").is_not_null() | pl.col("is_logged").all().over("origin", "algorithm")
    )
    dropped = marked.select(is_dropped).to_series()
    if dropped.any():
        files = named_files(frame.filter(dropped)["origin"].unique())
        warn_caveat(f"{dropped.sum()} runs of the logs are listed again in a table, and count once: {files}")
    return frame.filter(~dropped)


def _warn_of_likely_copies(frame: pl.DataFrame) -> None:
    """Warn of files without seeds in which all of an algorithm's errors occur in other files too.

    Equal numbers never make two runs the same, but a whole file of them is worth a look.
    """
    if not frame["seed"].has_nulls():
        return
    alike = [*SERIES, "instance", "minimised"]
    is_elsewhere = pl.len().over(alike) >= 2 * pl.len().over(*alike, "origin")
    is_unsolved = pl.col("minimised").is_finite() & (pl.col("minimised").abs() > pl.col("precision"))
    files = (
        frame.with_columns(is_elsewhere=is_elsewhere)
        .filter(pl.col("seed").is_null(), ~pl.col("is_summary"))
        .group_by("origin", "algorithm")
        .agg(is_copy=pl.col("is_elsewhere").all() & (pl.col("minimised").filter(is_unsolved).n_unique() > 1))
        .filter("is_copy")
    )
    if len(files):
        warn_caveat(
            "these files have no seeds, and only errors that other files have too. Their runs count as "
            f"further ones, so leave out any that is a copy: {named_files(files['origin'].unique())}"
        )


def among_themselves(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs sorted, with `reference` and the errors computed from these runs alone."""
    of_runs = pl.when(~pl.col("is_summary")).then(pl.col("minimised").replace(math.inf, None))
    best = of_runs.min().over(*FUNCTION, "instance").fill_null(0.0)
    runs = runs.with_columns(reference=pl.when("has_optimum").then(0.0).otherwise(best))
    return in_order(with_errors(runs), [*SERIES, "instance", "seed"])


def with_errors(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with `error` and `scaled` computed anew from `minimised` and `reference`."""
    errors = runs["minimised"] - runs["reference"]
    scaled = in_target_units(errors.to_numpy(), runs["precision"].to_numpy())
    return runs.with_columns(error=errors, scaled=pl.Series(scaled))


def in_order(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Return the frame sorted by these columns, with algorithms and classes in their customary order."""
    keys = []
    for name in columns:
        key = pl.col(name)
        if name == "algorithm":
            key = key.cast(pl.Enum(in_display_order(frame[name].unique())))
        elif name == "class":
            key = key.cast(pl.Enum(sorted(frame[name].unique(), key=_place_of_class)))
        keys.append(key)
    return frame.sort(keys, maintain_order=True)


def _place_of_class(name: str) -> tuple[bool, str, int, str]:
    """Return the sort key of a class. "basic (dense)" stands among the dense ones as "basic" does."""
    plain, _, kind = name.partition(" (")
    if plain not in CLASSES:
        return False, "", len(CLASSES), name
    return name == CLASSES[-1], kind, CLASSES.index(plain), name


def _facts(log: Log) -> tuple[Any, ...]:
    """Return what all runs of a log share, in the order of `_OF_A_LOG`."""
    problem = log.problem
    return (
        *(log.suite, log.algorithm, problem.group, problem.name or None, log.origin),
        *(log.dimension, log.budget, log.function, log.source, problem.official_budget, problem.logged_sign),
        *(has_trace(log), log.traces is not None, problem.has_optimum, problem.maximize),
        *(log.is_published, log.setup is not None and log.setup.solver.is_users),
        *(log.setup is not None, problem.precision),
        *(log.is_built_in, bool(log.known_problem and log.known_problem.has_own_dimension)),
    )
