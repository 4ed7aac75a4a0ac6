"""The scores by which the organisers of the CEC competitions rank their entries."""

import numpy as np
import polars as pl

from mscbench.analysis.measures.per_function import floored, per_function
from mscbench.analysis.measures.statistics import (
    pairwise_signs,
    ranks_from,
    tied_ranks,
    with_misses_in_order,
    with_scores,
)
from mscbench.analysis.runs.frame import FUNCTION
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.histories import with_histories
from mscbench.analysis.runs.results import Results, frame_of, scaled_traces_of
from mscbench.analysis.runs.selection import at_one_budget, on_common_functions
from mscbench.arguments.types import Budget
from mscbench.errors import as_ranges, listed, require, unknown, warn_caveat
from mscbench.logs.cec_rules import SEQUEL_DIMENSION, sequel_checkpoints
from mscbench.logs.names import in_display_order
from mscbench.objectives.objective import Floats
from mscbench.suites.catalog import SUITES
from mscbench.suites.description import TARGET_ERROR

WEIGHTS = {10: 0.1, 30: 0.2, 50: 0.3, 100: 0.4}


def competition_score(runs: Runs, budget: Budget | None = None, rules: str | None = None) -> pl.DataFrame:
    """Score the algorithms by the rules of a CEC competition.

    The rules give CEC2017's score, CEC2022's U-score or CEC2026's points. Every score depends on which other
    algorithms are compared.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        rules: "cec2017", "cec2022" or "cec2026", to apply to every suite. By default only the suites
            cec2017 and cec2022 are scored, each by its own rules.

    Returns:
        A row for each suite and algorithm, with the highest `score`, which is the best, first.
    """
    results, rules = as_results(runs), rules and rules.lower()
    if rules and rules not in _SCORES:
        raise unknown("rules", rules, _SCORES)
    needs_only_means = rules == "cec2017" or (not rules and "cec2022" not in frame_of(results)["suite"])
    selected = at_one_budget(results, budget, with_summaries=needs_only_means)
    selected = with_histories(selected, "the score for speed") if rules == "cec2026" else selected
    suites = set(selected["suite"].unique())
    scored = suites if rules else suites & {"cec2017", "cec2022"}
    require(bool(scored), "there is a score for cec2017 and cec2022 only; --rules applies one to any suite")
    if others := sorted(suites - scored):
        warn_caveat(f"there is no score for {listed(others)}")
    tables = []
    for suite in sorted(scored):
        counted = _as_the_rules_count(selected.filter(suite=suite), rules or suite)
        require(len(counted) > 0, f"the score of {suite} leaves out f2")
        common = on_common_functions(counted, ["suite"])
        require(
            common["same_functions"].all(), f"a score needs functions of {suite} that all algorithms have"
        )
        _warn_if_partial(suite, rules or suite, common)
        table = _SCORES[rules or suite](results, common).sort("score", descending=True, maintain_order=True)
        tables.append(table.select(pl.lit(suite).alias("suite"), pl.all()))
    return pl.concat(tables, how="diagonal")


def _as_the_rules_count(runs: pl.DataFrame, rules: str) -> pl.DataFrame:
    """Return one suite's runs on the functions and dimensions that the rules score."""
    suite = runs["suite"][0]
    runs = (
        runs.filter(pl.col("function").is_in(SUITES[suite].default_functions))
        if runs["is_built_in"][0]
        else runs
    )
    if (suite, rules) == ("cec2017", "cec2026") and {SEQUEL_DIMENSION} < set(runs["dimension"].unique()):
        warn_caveat(f"cec2026 counts D={SEQUEL_DIMENSION} alone; --dim scores another")
        return runs.filter(dimension=SEQUEL_DIMENSION)
    return runs


def _warn_if_partial(name: str, rules: str, runs: pl.DataFrame) -> None:
    is_of_2026 = (name, rules) == ("cec2017", "cec2026")
    if name != rules and not is_of_2026:
        return
    whole = (1 if is_of_2026 else len(SUITES[name].budgets)) * len(SUITES[name].default_functions)
    if (present := runs.n_unique(FUNCTION)) < whole:
        warn_caveat(
            f"{name}: the score covers {present} of the competition's {whole} problems "
            f"(D={as_ranges(runs['dimension'])}), so it is not the official one"
        )


def _cec2017(_: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return CEC2017's scores: up to 50 for the weighted sum of mean errors, and 50 for that of ranks."""
    functions, names = per_function(runs).sort(FUNCTION), in_display_order(runs["algorithm"].unique())
    means, miss_order, rounding = (
        np.array([functions.filter(algorithm=name)[column] for name in names])
        for column in ("mean", "mean_miss_order", "rounding")
    )
    dimensions = functions.filter(algorithm=names[0])["dimension"]
    require(set(dimensions) <= set(WEIGHTS), f"CEC2017's score has weights for D={as_ranges(WEIGHTS)} only")
    weights = np.array([WEIGHTS[dimension] for dimension in dimensions])
    by_error = _out_of_fifty(means @ weights)
    by_rank = _out_of_fifty(
        ranks_from(pairwise_signs(means, tied_ranks(means, miss_order=miss_order), rounding)) @ weights
    )
    return pl.DataFrame(
        {"algorithm": names, "score": by_error + by_rank, "score_error": by_error, "score_rank": by_rank}
    )


def _out_of_fifty(sums: Floats) -> Floats:
    """Return 50 for the lowest sum, and for each other sum 50 times the lowest divided by it."""
    return np.asarray(50 * np.divide(sums.min(), sums, out=np.ones(len(sums)), where=sums > sums.min()))


def _cec2022(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return CEC2022's U-scores, for which each run meets every run of every other algorithm.

    The lower error wins a point. Between equal errors, the lower FEterm does.
    """
    totals, untimed = dict.fromkeys(in_display_order(runs["algorithm"].unique()), 0.0), set()
    for function in with_scores(runs).partition_by(FUNCTION):
        samples = _equal_samples(function, "cec2022")
        errors = with_misses_in_order(pl.concat(samples)).reshape(len(samples), -1)
        feterms = np.array([_feterms(results, sample) for sample in samples])
        for own, sample in enumerate(samples):
            name, others = sample["algorithm"][0], np.arange(len(samples)) != own
            rivals = errors[others].reshape(-1, 1)
            by_error = (rivals > errors[own]).astype(int) - (rivals < errors[own])
            by_time = np.nan_to_num(np.sign(feterms[others].reshape(-1, 1) - feterms[own]))
            totals[name] += float((np.where(by_error == 0, by_time, by_error) + 1).sum() / 2)
            if np.isnan(feterms[own]).any():
                untimed.add(name)
    if untimed:
        warn_caveat(
            f"cec2022: when {listed(sorted(untimed))} solved a function is not known, so two solved runs tie"
        )
    return pl.DataFrame({"algorithm": list(totals), "score": list(totals.values())})


def _feterms(results: Results, runs: pl.DataFrame) -> Floats:
    """Return each run's FEterm: the evaluations that it took to solve the function, or else its budget.

    A solved run whose time is not known has NaN.
    """
    if runs["has_trace"].all() or (runs["has_curve"].all() and runs["feterm"].has_nulls()):
        times = np.array(
            [trace.hitting_times([TARGET_ERROR])[0] for trace in scaled_traces_of(results, runs)]
        )
        if runs["suite"][0] == "cec2017":  # the competition's entries are known only at checkpoints
            grid = np.array([*sequel_checkpoints(runs["budget"][0]), np.inf])
            times = grid[np.searchsorted(grid, times)]
    else:
        times = runs["feterm"].to_numpy()
    return np.where(runs["score"].to_numpy() > 0, runs["budget"].to_numpy(), times)


def _equal_samples(function: pl.DataFrame, rules: str) -> list[pl.DataFrame]:
    """Return each algorithm's runs on one function, cut to the number that all algorithms have."""
    samples = function.partition_by("algorithm")
    size = min(map(len, samples))
    if size < max(map(len, samples)):
        warn_caveat(f"{rules}: more runs would earn more points, so each algorithm's first {size} are scored")
    return [sample.head(size) for sample in samples]


def _cec2026(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return CEC2026's points, for which each run meets every other run.

    The lower final error wins an accuracy point. The run that first reached the higher of the two final
    errors wins a speed point.
    """
    totals = {name: np.zeros(2) for name in in_display_order(runs["algorithm"].unique())}
    for function in with_scores(runs).partition_by(FUNCTION):
        scored = pl.concat(_equal_samples(function, "cec2026"))
        grid = sequel_checkpoints(scored["budget"][0])
        curves = np.array([trace.error_at(grid) for trace in scaled_traces_of(results, scored)])
        finals = scored["scaled"].to_numpy()
        if scored["has_optimum"][0]:
            curves, finals = floored(curves), floored(finals)
        higher = np.maximum.outer(finals, finals)
        times = np.array(
            [np.searchsorted(-curve, -to_reach) for curve, to_reach in zip(curves, higher, strict=True)]
        )
        is_miss = np.isinf(finals)
        finals = np.where(is_miss, with_misses_in_order(scored), np.minimum(finals, 1e306))
        against = np.repeat(finals[:, None], len(finals), axis=1)
        # A miss has no error to reach, so in a pair with a miss the final order gives the speed point too.
        times, accuracy = np.where(np.logical_or.outer(is_miss, is_miss), against, times), _points(against)
        for name, *points in zip(scored["algorithm"], accuracy, _points(times), strict=True):
            totals[name] += points
    accuracy, speed = np.transpose(list(totals.values()))
    return pl.DataFrame(
        {
            "algorithm": list(totals),
            "score": accuracy + speed,
            "score_accuracy": accuracy,
            "score_speed": speed,
        }
    )


def _points(against: Floats) -> Floats:
    """Return each run's points, where `against[i, j]` is the number that run i shows against run j.

    The lower number wins a point, and a tie gives a half.
    """
    return np.asarray((against < against.T).sum(axis=1) + ((against == against.T).sum(axis=1) - 1) / 2)


_SCORES = {"cec2017": _cec2017, "cec2022": _cec2022, "cec2026": _cec2026}
