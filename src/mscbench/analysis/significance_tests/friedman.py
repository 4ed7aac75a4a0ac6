"""Ranking the algorithms on each function, and Friedman's test of those ranks."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.final_errors.per_function import per_function
from mscbench.analysis.measures.scores import pairwise_signs, ranks_from, tied_ranks
from mscbench.analysis.runs.choosing.functions import (
    at_one_budget,
    cell_name,
    on_common_functions,
    with_families,
)
from mscbench.analysis.runs.frame.columns import FUNCTION
from mscbench.analysis.runs.frame.failures import with_counts
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.method import Method
from mscbench.analysis.runs.results import method_of
from mscbench.arguments.types import Budget
from mscbench.arrays import Floats
from mscbench.errors import warn_caveat
from mscbench.logs.names import in_display_order


def friedman_ranks(runs: Runs, budget: Budget | None = None, tolerance: float | None = None) -> pl.DataFrame:
    """Rank the algorithms by their mean error on each function, and make Friedman's test in each cell.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.

    Returns:
        A row for each cell and algorithm, with its `mean_rank`, where 1 is best, and the test's `p_value`.
        That is null if there are fewer than three algorithms, or too few functions to test. `effect` is
        Kendall's W, which is 1 if all functions rank the algorithms alike.
    """
    results = as_results(runs, tolerance)
    selected = at_one_budget(results, budget, with_summaries=True)
    return ranks_of(list(rankings(selected, method_of(results))))


class Standing(NamedTuple):
    """How the algorithms compare on each of the functions that they all have."""

    algorithms: list[str]
    values: Floats  # the mean or median, by algorithm and function
    signs: Floats  # by two algorithms and a function: -1 if the first is better, 0 if they are equal, else 1
    failed: list[int]  # how many of each algorithm's runs failed

    @property
    def ranks(self) -> Floats:
        return ranks_from(self.signs)


def standing_of(runs: pl.DataFrame, statistic: str = "mean") -> Standing:
    """Return how the algorithms compare by their mean or median errors. Each must have every function."""
    part = per_function(runs)
    names = in_display_order(part["algorithm"].unique())
    sides = [part.filter(algorithm=name).sort(FUNCTION) for name in names]
    values, miss_order, rounding = (
        np.array([side[name] for side in sides])
        for name in (statistic, f"{statistic}_miss_order", "rounding")
    )
    are_errors, tolerance = (sides[0][name].to_numpy() for name in ("has_optimum", "tolerance"))
    ranks = tied_ranks(values, are_errors, miss_order=miss_order, tolerance=tolerance)
    failed = [int(side["failed"].sum()) for side in sides]
    return Standing(names, values, pairwise_signs(values, ranks, rounding), failed)


class Ranking(NamedTuple):
    """The algorithms' ranks on each function of one cell."""

    suite: str
    dimension: int | None
    algorithms: list[str]
    ranks: Floats  # by algorithm and function
    signs: Floats  # as in a `Standing`
    failed: list[int]  # as in a `Standing`
    method: Method
    p_value: float | None = None  # of Friedman's test

    @property
    def concordance(self) -> float:
        """Kendall's W, corrected for ties."""
        spread = np.square(self.ranks - self.ranks.mean()).mean()
        return float(np.square(self.mean_ranks - self.ranks.mean()).mean() / spread) if spread else 0.0

    @property
    def mean_ranks(self) -> Floats:
        return np.asarray(self.ranks.mean(axis=1))

    @property
    def can_differ(self) -> bool:
        """Whether there are enough functions for any difference to be significant.

        The strongest result is that all N functions rank the k algorithms alike. Its chance is (k!)^(1 − N).
        """
        algorithms, functions = self.ranks.shape
        return bool((1 - functions) * math.lgamma(algorithms + 1) <= math.log(self.method.alpha))


def rankings(selected: pl.DataFrame, method: Method, statistic: str = "mean") -> Iterator[Ranking]:
    """Yield each cell's ranking by mean or median error, on the functions that all its algorithms have."""
    selected = selected if statistic == "mean" else selected.filter(~pl.col("is_summary"))
    if selected.is_empty():
        return
    common = on_common_functions(with_families(selected), ["suite", "family"]).filter("same_functions")
    for (suite, family), runs in common.group_by("suite", "family", maintain_order=True):
        standing = standing_of(runs, statistic)
        ranking = Ranking(
            suite, family, standing.algorithms, standing.ranks, standing.signs, standing.failed, method
        )
        yield ranking._replace(p_value=_friedman_p(ranking))


def _friedman_p(ranking: Ranking) -> float | None:
    from scipy import special  # much quicker to import than scipy.stats

    if len(ranking.algorithms) < 3:
        return None
    if not ranking.can_differ:
        warn_caveat(f"{cell_name(*ranking[:2])} has too few functions for Friedman's test to be significant")
    if not np.ptp(ranking.ranks):
        return 1.0
    if not ranking.can_differ:
        return None
    freedom, functions = len(ranking.algorithms) - 1, ranking.ranks.shape[1]
    return float(special.chdtrc(freedom, functions * freedom * ranking.concordance))


def ranks_of(found: Sequence[Ranking]) -> pl.DataFrame:
    """Return the table of `friedman_ranks` for these rankings."""
    rows = [
        (each.suite, each.dimension, name, float(ranks.mean()), len(ranks), each.p_value, each.concordance)
        for each in found
        for name, ranks in zip(each.algorithms, each.ranks, strict=True)
    ]
    schema: dict[str, Any] = {
        "suite": str,
        "dimension": int,
        "algorithm": str,
        "mean_rank": float,
        "functions": int,
    }
    table = pl.DataFrame(rows, schema=schema | {"p_value": float, "effect": float}, orient="row")
    return with_failed_of_rankings(table, found)


def with_failed_of_rankings(table: pl.DataFrame, found: Sequence[Ranking]) -> pl.DataFrame:
    """Return a table that was made from these rankings, with the numbers of the runs that failed in them."""
    rows = [
        (ranking.suite, ranking.dimension, algorithm, count)
        for ranking in found
        for algorithm, count in zip(ranking.algorithms, ranking.failed, strict=True)
    ]
    schema: dict[str, Any] = {"suite": str, "dimension": int, "algorithm": str, "failed": int}
    return with_counts(table, pl.DataFrame(rows, schema=schema, orient="row"))
