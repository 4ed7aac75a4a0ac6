"""Holm's and Nemenyi's tests, which say which algorithms differ after Friedman's test.

Both compare mean ranks, as in Demšar (2006).
"""

import itertools
import math
from typing import Any

import numpy as np
import polars as pl

from mscbench.analysis.runs.choosing.algorithms import chosen_reference
from mscbench.analysis.runs.choosing.functions import at_one_budget, cell_name
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.method import holm_adjusted
from mscbench.analysis.runs.results import method_of
from mscbench.analysis.significance_tests.friedman import Ranking, rankings, with_failed_of_rankings
from mscbench.arguments.types import Budget
from mscbench.errors import warn_caveat

_SCHEMA: dict[str, Any] = {
    "suite": str,
    "dimension": int,
    "algorithm": str,
    "reference": str,
    "mean_rank": float,
    "reference_rank": float,
    "p_friedman": float,
}
TOO_FEW_FUNCTIONS = "too few functions"


def holm(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    tolerance: float | None = None,
    *,
    alpha: float | None = None,
) -> pl.DataFrame:
    """Test each algorithm's mean rank against the reference's, with Holm's correction.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        alpha: The level of the tests, by default 0.05.

    Returns:
        A row for each cell and algorithm other than the reference, with `z`, `p_value`, `p_adjusted`, the
        `outcome`, and as `effect` the share of the functions on which it is better.
    """
    results = as_results(runs, tolerance, alpha=alpha)
    selected = at_one_budget(results, budget, with_summaries=True)
    reference, rows = chosen_reference(selected, reference), []
    found = list(rankings(selected, method_of(results)))
    for ranking in found:
        names = ranking.algorithms
        if reference not in names:
            warn_caveat(f"{reference} has no runs on {cell_name(*ranking[:2])}, which is left out")
            continue
        control = names.index(reference)
        others = [number for number in range(len(names)) if number != control]
        z = [
            (ranking.mean_ranks[other] - ranking.mean_ranks[control]) / _standard_error(ranking)
            for other in others
        ]
        p_values = [math.erfc(abs(each) / math.sqrt(2)) for each in z]
        least_p = len(others) * math.erfc(len(others) / _standard_error(ranking) / math.sqrt(2))
        for other, *numbers in zip(
            others, z, p_values, holm_adjusted(np.array(p_values)).tolist(), strict=True
        ):
            rows.append(
                (
                    *_pair(ranking, other, control),
                    *numbers,
                    _outcome(ranking, numbers[0], numbers[2], least_p),
                    _effect(ranking, other, control),
                )
            )
    more = {"z": float, "p_value": float, "p_adjusted": float, "outcome": str, "effect": float}
    return with_failed_of_rankings(pl.DataFrame(rows, schema=_SCHEMA | more, orient="row"), found)


def nemenyi(
    runs: Runs, budget: Budget | None = None, tolerance: float | None = None, *, alpha: float | None = None
) -> pl.DataFrame:
    """Test the mean ranks of every pair of algorithms, by Nemenyi's test.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        alpha: The level of the tests, by default 0.05.

    Returns:
        A row for each cell and pair, with the `critical_difference` that their ranks must exceed,
        `p_adjusted`, the `outcome`, and as `effect` the share of the functions on which the first is better.
    """
    from scipy import stats

    rows = []
    results = as_results(runs, tolerance, alpha=alpha)
    selected = at_one_budget(results, budget, with_summaries=True)
    found = list(rankings(selected, method_of(results)))
    for ranking in found:
        count, mean_ranks = len(ranking.algorithms), ranking.mean_ranks
        if count < 2:
            continue
        pairs = list(itertools.combinations(range(count), 2))
        differences = [mean_ranks[first] - mean_ranks[second] for first, second in pairs]
        ranges = np.abs([count - 1, *differences]) * math.sqrt(2) / _standard_error(ranking)
        least_p, *p_values = stats.studentized_range.sf(ranges, count, np.inf).tolist()
        critical = critical_difference(ranking)
        for pair, difference, p in zip(pairs, differences, p_values, strict=True):
            rows.append(
                (
                    *_pair(ranking, *pair),
                    critical,
                    p,
                    _outcome(ranking, difference, p, least_p),
                    _effect(ranking, *pair),
                )
            )
    more = {"critical_difference": float, "p_adjusted": float, "outcome": str, "effect": float}
    return with_failed_of_rankings(pl.DataFrame(rows, schema=_SCHEMA | more, orient="row"), found)


def critical_difference(ranking: Ranking) -> float:
    """Return the difference that two mean ranks must exceed to be significant in Nemenyi's test."""
    quantile = range_quantile(ranking.method.alpha, len(ranking.algorithms))
    return quantile / math.sqrt(2) * _standard_error(ranking)


def range_quantile(alpha: float, count: int) -> float:
    """Return the range that so many standard normal values exceed with the chance `alpha`.

    scipy.stats has this too, but importing it would take a fifth of a report's time.
    """
    from scipy.special import ndtr

    highest, step = np.linspace(-12, 12, 961, retstep=True)
    density = count * np.exp(-(highest**2) / 2) / math.sqrt(2 * math.pi)
    below, low, high = ndtr(highest), 0.0, 20.0
    for _ in range(60):
        middle = (low + high) / 2
        chance = step * density @ (below ** (count - 1) - (below - ndtr(highest - middle)) ** (count - 1))
        low, high = (middle, high) if chance > alpha else (low, middle)
    return high


def is_rejected(ranking: Ranking) -> bool:
    """Whether Friedman's test allows a post-hoc test. Two algorithms need none before it."""
    return len(ranking.algorithms) == 2 or (
        ranking.p_value is not None and ranking.p_value <= ranking.method.alpha
    )


def _standard_error(ranking: Ranking) -> float:
    algorithms, functions = ranking.ranks.shape
    return math.sqrt(algorithms * (algorithms + 1) / (6 * functions))


def _effect(ranking: Ranking, first: int, second: int) -> float:
    """Return the share of the functions on which the first algorithm is better, a tie counting half."""
    return float((1 - ranking.signs[first, second].mean()) / 2)


def _pair(ranking: Ranking, first: int, second: int) -> tuple[Any, ...]:
    """Return the columns of `_SCHEMA` for two algorithms, given by their positions in the ranking."""
    names, ranks = ranking.algorithms, ranking.mean_ranks.tolist()
    return *ranking[:2], names[first], names[second], ranks[first], ranks[second], ranking.p_value


def _outcome(ranking: Ranking, difference: float, p: float, least_p: float) -> str:
    cell = cell_name(ranking.suite, ranking.dimension)
    if least_p > ranking.method.alpha or not ranking.can_differ:
        warn_caveat(f"{cell} has too few functions for any difference of mean ranks to be significant")
        return TOO_FEW_FUNCTIONS
    if not is_rejected(ranking):
        warn_caveat(f"{cell}: Friedman's test finds no difference, so no pair is said to differ")
        return "tie"
    if p > ranking.method.alpha:
        return "tie"
    return "win" if difference < 0 else "loss"
