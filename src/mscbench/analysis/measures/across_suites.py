"""Whether the CEC suites and BBOB rank the algorithms alike."""

import itertools
from typing import Any

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import per_function
from mscbench.analysis.runs.choosing.functions import at_one_budget, on_common_functions, with_families
from mscbench.analysis.runs.frame.columns import CELL, FUNCTION, SERIES, in_order
from mscbench.analysis.runs.frame.failures import with_failed_counts
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.arguments.types import Budget
from mscbench.errors import as_ranges, listed, warn_caveat


def by_suite(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Rank the algorithms on each suite, over all its dimensions.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each suite and algorithm, with its `mean_fbtc` per function and its `rank` by that.
    """
    return suite_ranks(at_one_budget(as_results(runs), budget))


def suite_agreement(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Compare each suite's ranking with BBOB's, over the algorithms that ran on both.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.

    Returns:
        A row for each other suite. `spearman` is the correlation of its ranks in `by_suite` with BBOB's, and
        `reversed_on_bbob` lists the pairs of algorithms that the two suites order oppositely.
    """
    return agreement(by_suite(runs, budget))


def suite_ranks(selected: pl.DataFrame) -> pl.DataFrame:
    """Return the table of `by_suite` for runs that are already at one budget."""
    common = on_common_functions(selected, ["suite"]).filter("same_functions")
    table = (
        per_function(common)
        .group_by("suite", "algorithm", maintain_order=True)
        .agg(
            dimensions=pl.col("dimension").unique(),
            functions=pl.len().cast(pl.Int64),
            mean_fbtc=pl.col("fbtc").mean(),
        )
    )
    table = table.with_columns(
        dimensions=pl.Series([as_ranges(some) for some in table["dimensions"].to_list()], dtype=pl.String),
        rank=pl.col("mean_fbtc").round(12).rank(descending=True).over("suite"),
    )
    return with_failed_counts(in_order(table, ["suite", "algorithm"]), common)


def agreement(ranks: pl.DataFrame) -> pl.DataFrame:
    """Return the table of `suite_agreement` from that of `by_suite`."""
    rows, on_bbob = [], ranks.filter(suite="bbob").select("algorithm", bbob="rank")
    for (suite,), part in ranks.filter(pl.col("suite") != "bbob").group_by("suite", maintain_order=True):
        both = part.join(on_bbob, on="algorithm", maintain_order="left").sort("rank", maintain_order=True)
        if len(both) < 2:
            continue
        from scipy import stats

        here, there = both["rank"].to_numpy(), both["bbob"].to_numpy()
        correlation = (
            float(stats.spearmanr(here, there).statistic) if np.ptp(here) and np.ptp(there) else None
        )
        reversed_pairs = [
            f"{a} > {b}"
            for (a, a_here, a_there), (b, b_here, b_there) in itertools.combinations(
                zip(both["algorithm"], here, there, strict=True), 2
            )
            if a_here < b_here and a_there > b_there
        ]
        rows.append((suite, len(both), correlation, "; ".join(reversed_pairs) or "none"))
    schema: dict[str, Any] = {"suite": str, "algorithms": int, "spearman": float, "reversed_on_bbob": str}
    return pl.DataFrame(rows, schema=schema, orient="row")


def owed_to_blocks(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Return the summed FBTC on each CEC suite and on its dense form, and their difference.

    The difference is what a score owes to the blocks in the official rotations. Only the functions that were
    run on both forms at one budget count.
    """
    return _owed(at_one_budget(as_results(runs), budget), "dense", "blocks")


def owed_to_origin(runs: Runs, budget: Budget | None = None) -> pl.DataFrame:
    """Return the summed FBTC on `classic` and on `classic-shifted`, and their difference.

    The difference is what a score owes to where the classical optima lie. Only the functions that were run on
    both suites at one budget count.
    """
    return _owed(at_one_budget(as_results(runs), budget).filter("is_built_in"), "shifted", "origin")


def _owed(selected: pl.DataFrame, form: str, cause: str) -> pl.DataFrame:
    """Return the summed FBTC on each suite and on its twin, whose name ends in the word `form`."""
    families = with_families(selected).select(*FUNCTION, "family").unique()
    functions, ending, other = per_function(selected).select(*SERIES, "fbtc"), f"-{form}", f"fbtc_{form}"
    twin = functions.filter(pl.col("suite").str.ends_with(ending)).rename({"fbtc": other})
    both = functions.join(twin.with_columns(pl.col("suite").str.strip_suffix(ending)), on=SERIES)
    _warn_of_functions_without_a_twin(functions, both, ending)
    table = (
        both.join(families, on=FUNCTION)
        .with_columns(dimension="family")
        .group_by(*CELL, "algorithm")
        .agg(
            pl.col("fbtc", other).sum(),
            (pl.col("fbtc") - pl.col(other)).sum().alias(f"fbtc_owed_to_{cause}"),
            functions=pl.len().cast(pl.Int64),
        )
    )
    on_either = with_families(selected).with_columns(pl.col("suite").str.strip_suffix(ending))
    counted = on_either.join(both, on=SERIES, how="semi").with_columns(dimension="family")
    return with_failed_counts(in_order(table, [*CELL, "algorithm"]), counted)


def _warn_of_functions_without_a_twin(functions: pl.DataFrame, both: pl.DataFrame, ending: str) -> None:
    """Warn of the runs of a compared suite, or of its twin, that have none on the other at their budget."""
    every = functions.with_columns(pl.col("suite").str.strip_suffix(ending))
    lone = every.join(both, on="suite", how="semi").join(both, on=SERIES, how="anti")
    for (suite, dimension), cell in lone.sort(CELL).group_by(CELL, maintain_order=True):
        warn_caveat(
            f"{suite} D={dimension} f{as_ranges(cell['function'])}: left out, since one of the two suites "
            f"has no runs of {listed(cell['algorithm'].unique().sort())} at the chosen budget"
        )
