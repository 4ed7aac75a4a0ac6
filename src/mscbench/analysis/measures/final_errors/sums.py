"""Measures summed over functions, as in the paper's tables."""

from collections.abc import Sequence

import polars as pl

from mscbench.analysis.measures.final_errors.per_function import (
    STATISTICS,
    Statistics,
    fbtc_interval,
    finished_columns,
    per_function,
    say_what_summaries_lack,
    warn_of_thin_envelopes,
)
from mscbench.analysis.runs.choosing.functions import at_one_budget, kinds_apart, on_common_functions
from mscbench.analysis.runs.frame.columns import CELL, FUNCTION, in_order
from mscbench.analysis.runs.frame.failures import warn_of_failures
from mscbench.analysis.runs.frame.row_kinds import only_runs
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.results import Results, frame_of
from mscbench.arguments.types import Budget
from mscbench.errors import require, warn_caveat


def by_class(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Sum the measures over each class of functions, across all cells.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each class and algorithm, with the sums of the functions' mean, median, best and worst
        errors, of their FBTC and of its envelope. `fbtc_low` to `fbtc_high` is a 95% interval of the summed
        FBTC, and is null if a function has fewer than 6 runs.
    """
    return class_sums(as_results(runs), budget).shown


def class_sums(results: Results, budget: Budget | None) -> Statistics:
    """Return each algorithm's sums over each class of functions."""
    selected = at_one_budget(results, budget, with_summaries=True)
    return Statistics.of(summed(results, selected, ["class"]))


def by_dimension(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Sum the measures over the functions of each dimension, across all suites.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each dimension and algorithm, with the sums of `by_class`.
    """
    return dimension_sums(as_results(runs), budget).shown


def dimension_sums(results: Results, budget: Budget | None) -> Statistics:
    """Return each algorithm's sums over the functions of each dimension."""
    selected = at_one_budget(results, budget, with_summaries=True)
    return Statistics.of(summed(results, selected, ["dimension"]))


def by_budget(runs: Runs) -> pl.DataFrame:
    """Sum the measures over each class of functions, in each cell and at each budget.

    Only the functions that every algorithm ran at each of its budgets count.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.

    Returns:
        A row for each cell, class, budget and algorithm, with the sums of the functions' mean, median, best
        and worst errors, of their FBTC and of its envelope.
    """
    return budget_sums(as_results(runs)).shown


def budget_sums(results: Results) -> Statistics:
    """Return each algorithm's sums over each class of functions, in each cell and at each budget."""
    frame = only_runs(frame_of(results))
    warn_of_failures(frame)
    require(
        frame["has_stated_budget"].any(),
        "no source states a budget; `--by class --budget N` reads such runs at N",
    )
    if not frame["has_stated_budget"].all():
        warn_caveat("runs that state no budget are left out of the sums by budget")
    common = on_common_functions(frame.filter("has_stated_budget"), [*CELL, "class"], ["algorithm", "budget"])
    return Statistics.of(_sums(results, common, [*CELL, "class", "budget"]))


def summed(results: Results, selected: pl.DataFrame, groups: Sequence[str]) -> pl.DataFrame:
    """Return each algorithm's sums within the `groups`, over the functions that all algorithms have.

    `selected` are runs at one budget. The envelope also needs the smaller budgets, which `results` has.
    """
    selected = kinds_apart(selected)
    if "suites" in selected.columns and "class" not in groups:
        groups = ["suites", *groups]
    return _sums(results, on_common_functions(selected, groups), groups)


def _sums(results: Results, runs: pl.DataFrame, groups: Sequence[str]) -> pl.DataFrame:
    keys = [*groups, "algorithm"]
    say_what_summaries_lack(runs)
    ladder = per_function(frame_of(results).filter("has_stated_budget")).select(
        *FUNCTION, "algorithm", "budget", below="fbtc_envelope", runs_below="envelope_runs"
    )
    kinds = runs.select(*CELL, *({"suites"} & {*groups})).unique()
    functions = (
        per_function(runs)
        .join(kinds, on=CELL, maintain_order="left")
        .sort("budget", maintain_order=True)
        .join_asof(ladder.sort("budget"), on="budget", by=[*FUNCTION, "algorithm"], check_sortedness=False)
    )
    warn_of_thin_envelopes(functions.with_columns(fbtc_envelope="below", envelope_runs="runs_below"))
    unshown = [*finished_columns(STATISTICS), "failed", "rounding"]
    table = functions.group_by(keys, maintain_order=True).agg(
        *(_total(pl.col(name)).alias(name) for name in (*STATISTICS, "fbtc", *unshown)),
        "hits",
        pl.col("has_optimum").all(),
        pl.col("sign").max(),
        is_mixed=pl.col("sign").n_unique() > 1,
        fbtc_envelope=_total(pl.max_horizontal("fbtc", "below")),
        functions=pl.len().cast(pl.Int64),
        feasible=pl.when(~pl.col("feasible").has_nulls()).then(pl.col("feasible").mean()),
    )
    if table["is_mixed"].any():
        warn_caveat(
            "where a sum also holds minimised problems, a maximised one without an optimum enters it as −f"
        )
    low, high = zip(*map(fbtc_interval, table["hits"].to_list()), strict=True)
    table = table.with_columns(
        fbtc_low=pl.Series(low, dtype=pl.Float64), fbtc_high=pl.Series(high, dtype=pl.Float64)
    )
    table = table.join(runs.select(*groups, "same_functions").unique(), on=list(groups))
    measures = [*STATISTICS, "fbtc", "fbtc_envelope", "fbtc_low", "fbtc_high", "functions", "same_functions"]
    measures += ["feasible"] if runs["violation"].is_not_null().any() else []
    return in_order(table.select(*keys, *measures, *unshown, "has_optimum", "sign"), keys)


def _total(numbers: pl.Expr) -> pl.Expr:
    """Return the sum, which is null if one of the numbers is."""
    return pl.when(~numbers.has_nulls()).then(numbers.sum())
