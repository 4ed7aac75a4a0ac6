"""The measures of one function: error statistics, fixed-budget target coverage (FBTC) and its envelope.

The envelope at a budget is the highest FBTC at that budget or a smaller one.
"""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from mscbench.analysis.measures.statistics import (
    FEASIBLE,
    IS_SUMMARY,
    LEAST_RUNS,
    MEAN,
    MEDIAN,
    SCORE,
    STD,
    quantile,
    with_scores,
)
from mscbench.analysis.runs.frame import CELL, RUN_COUNT, SERIES
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.results import (
    MEASURE,
    Results,
    best_points,
    frame_of,
    only_runs,
    say_what_stands_in_for_optima,
    with_values,
)
from mscbench.errors import as_ranges, listed, require, warn_caveat
from mscbench.objectives.objective import Floats, Indices
from mscbench.suites.catalog import SUITES, is_reserved
from mscbench.suites.description import TARGET_ERROR

TARGETS = np.logspace(2, -8, 51)
STATISTICS = ["mean", "median", "best", "worst"]
RESAMPLES = 1000


def floored(errors: ArrayLike) -> Floats:
    """Return the errors with those of at most 1e-8 set to 0."""
    values = np.asarray(errors, dtype=float)
    return np.where(values <= TARGET_ERROR, 0.0, values)


def targets_hit(errors: ArrayLike) -> Indices:
    """Return how many of the `TARGETS` each error meets."""
    return len(TARGETS) - np.searchsorted(TARGETS[::-1], floored(errors))


def fbtc(errors: ArrayLike) -> float:
    """Return the fixed-budget target coverage (FBTC) of some runs on one function.

    Args:
        errors: The final error of each run.

    Returns:
        The share of (run, target) pairs in which the error is at most the target, over 51 targets from 100 to
        1e-8.
    """
    require(not isinstance(errors, Results), "fbtc takes a list of errors; for loaded runs, use by_function")
    hits = targets_hit(errors)
    require(hits.size > 0, "FBTC needs at least one error")
    return float(hits.mean() / len(TARGETS))


def in_own_signs(table: pl.DataFrame) -> pl.DataFrame:
    """Return a table of statistics as users read it, with maximised values in their function's sign.

    Unless all rows hold errors, the added column `measure` says what each row holds.
    """
    if not table["has_optimum"].all():
        table = table.with_columns(pl.col(STATISTICS) * pl.col("sign"), MEASURE)
    return table.drop("has_optimum", "sign")


def per_function(runs: pl.DataFrame) -> pl.DataFrame:
    """Return a row of statistics for each series: one algorithm's runs on one function at one budget.

    The rows keep the order of the runs. The column `hits` lists how many targets each run met.
    """
    say_what_stands_in_for_optima(runs)
    runs_at_the_peak = pl.when(pl.col("fbtc") == pl.col("fbtc_envelope")).then("runs").forward_fill()
    return (
        with_scores(runs)
        .with_columns(hits=pl.Series(targets_hit(runs["scaled"].to_numpy())))
        .group_by(*SERIES, "class", maintain_order=True)
        .agg(
            pl.col("name", "has_optimum", "sign", "tolerance", "rounding", "is_summary").first(),
            runs=RUN_COUNT,
            mean=MEAN,
            median=MEDIAN,
            best=pl.when(~IS_SUMMARY).then(SCORE.min()),
            worst=pl.when(~IS_SUMMARY).then(SCORE.max()),
            std=STD,
            feasible=FEASIBLE,
            mean_miss_order=pl.col("miss_order").mean(),
            median_miss_order=pl.col("miss_order").median(),
            fbtc=pl.when(~IS_SUMMARY).then(pl.col("hits").mean() / len(TARGETS)),
            hits=pl.col("hits"),
        )
        .with_columns(fbtc_envelope=_over_budgets(pl.col("fbtc").cum_max()))
        .with_columns(envelope_runs=_over_budgets(runs_at_the_peak))
    )


def _over_budgets(expression: pl.Expr) -> pl.Expr:
    return expression.over(*CELL, "algorithm", "function", order_by="budget")


def say_what_summaries_lack(runs: pl.DataFrame) -> None:
    if names := runs.filter("is_summary")["algorithm"].unique(maintain_order=True).to_list():
        warn_caveat(
            f"{listed(names)}: known only as a summary, so FBTC and all else that needs the runs is empty"
        )


def warn_of_thin_envelopes(functions: pl.DataFrame) -> None:
    """Warn where an envelope comes from a smaller budget with fewer runs than the FBTC beside it.

    The highest of several estimates errs high, and the more so the fewer runs one of them has.
    """
    thin = functions.filter(
        pl.col("envelope_runs") < pl.col("runs"), pl.col("fbtc_envelope") > pl.col("fbtc")
    )
    for (suite, dimension, algorithm), part in thin.group_by(*CELL, "algorithm", maintain_order=True):
        warn_caveat(
            f"{suite} D={dimension}: the envelope of {algorithm} on f{as_ranges(part['function'])} rests on "
            f"{as_ranges(part['envelope_runs'])} runs at a smaller budget, fewer than the "
            f"{as_ranges(part['runs'])} behind its FBTC"
        )


def by_run(runs: Runs, points: bool = False) -> pl.DataFrame:
    """List each run once.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        points: Whether to add each run's best point, as the columns `x1`, `x2` and so on.

    Returns:
        A row for each run, with its raw `error`, and its problem's `name` and final `value` of f where those
        are known.
    """
    results = as_results(runs)
    frame = only_runs(frame_of(results))
    return with_values(frame).hstack(best_points(results, frame)) if points else with_values(frame)


def by_function(runs: Runs) -> pl.DataFrame:
    """Summarise each algorithm's runs on each function, at each budget.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.

    Returns:
        A row for each function, budget and algorithm, with the `mean`, `median`, `best` and `worst` error,
        `std` (with n − 1), `fbtc`, and `fbtc_envelope`: the highest FBTC at this budget or a smaller one.
    """
    frame = frame_of(as_results(runs))
    table = per_function(frame)
    say_what_summaries_lack(frame)
    warn_of_thin_envelopes(table)
    names = ["name"] if has_own_names(table) else []
    columns = [*SERIES, "runs", *STATISTICS, "std", "fbtc", "fbtc_envelope", *names]
    shown = in_own_signs(table.select(*columns, "has_optimum", "sign"))
    return shown.with_columns(table["feasible"]) if frame["violation"].is_not_null().any() else shown


def five_numbers(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the best, the quartiles and the worst of each series' raw errors."""
    return (
        runs.with_columns(score="error")
        .group_by(SERIES, maintain_order=True)
        .agg(
            runs=pl.len().cast(pl.Int64),
            best=SCORE.min(),
            lower_quartile=quantile(0.25),
            median=MEDIAN,
            upper_quartile=quantile(0.75),
            worst=SCORE.max(),
        )
    )


def has_own_names(table: pl.DataFrame) -> bool:
    """Whether the table has a named problem outside the suites whose names are reserved."""
    return table.filter(~pl.col("suite").is_in(list(filter(is_reserved, SUITES))))["name"].is_not_null().any()


def fbtc_interval(hits_by_function: list[list[int]]) -> tuple[float | None, float | None]:
    """Return the 95% percentile bootstrap interval of summed FBTC, resampling runs within each function.

    Both ends are None if a function has fewer than `LEAST_RUNS` runs.
    """
    if min(map(len, hits_by_function)) < LEAST_RUNS:
        return None, None
    rng, total = np.random.default_rng(0), np.zeros(RESAMPLES)
    for hits in hits_by_function:
        levels, counts = np.unique(hits, return_counts=True)
        total += rng.multinomial(len(hits), counts / len(hits), RESAMPLES) @ levels / len(hits)
    low, high = np.quantile(total / len(TARGETS), [0.025, 0.975])
    return float(low), float(high)
