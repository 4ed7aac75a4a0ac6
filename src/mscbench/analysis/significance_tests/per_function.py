"""Testing two algorithms' runs against each other on each function, and counting the outcomes.

scipy is imported inside the functions, since that takes a second which the other tables can save.
"""

import itertools
import math
from collections.abc import Sequence

import polars as pl

from mscbench.analysis.measures.scores import with_scores
from mscbench.analysis.runs.choosing.algorithms import chosen_reference
from mscbench.analysis.runs.choosing.functions import (
    at_one_budget,
    kinds_apart,
    warn_of_unequal_runs,
    with_families,
)
from mscbench.analysis.runs.frame.columns import FUNCTION, in_order
from mscbench.analysis.runs.frame.failures import with_failed_counts
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.method import TESTS, Method
from mscbench.analysis.runs.results import frame_of, in_column_order, method_of
from mscbench.analysis.significance_tests.samples import NO_TEST, Comparison, Sample, compare
from mscbench.arguments.types import Budget
from mscbench.errors import InputError, as_ranges, listed, require, warn_caveat
from mscbench.logs.names import column_titles, in_display_order

TOO_FEW, UNTESTED = "too few runs", "no test"
SIZES = ("algorithm_runs", "reference_runs")
IS_DECIDED = ~pl.col("outcome").is_in([TOO_FEW, UNTESTED])


def significance(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    tolerance: float | None = None,
    *,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
) -> pl.DataFrame:
    """Test each algorithm against the reference on each function, two-sided.

    Wilcoxon's signed-rank test pairs the runs by instance and seed, where each run of one side has a partner
    on the other. Otherwise the test is Mann and Whitney's rank-sum test, and against a summary Welch's.
    Each algorithm's p-values are adjusted over a cell's functions.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        test: "signed-rank", "rank-sum" or "welch". By default the first for paired runs, else the second.
        alpha: The level of the tests, by default 0.05.
        correction: "bh", "holm", "bonferroni" or "none", over a cell's functions. By default "bh".

    Returns:
        A row for each function and algorithm other than the reference. Its `outcome` is "win" or "loss" where
        the algorithm's errors are significantly lower or higher than the reference's, "too few runs" where no
        result could have been significant, and otherwise "tie". `effect` is the chance that a run of the
        algorithm beats one of the reference, a tie counting half. `runs` is the smaller number of runs. If
        the two differ anywhere, `algorithm_runs` and `reference_runs` follow.
    """
    results = as_results(runs, tolerance, test, alpha, correction)
    selected = at_one_budget(results, budget, with_summaries=True)
    return tests_of(selected, reference, method_of(results))


def win_tie_loss(
    runs: Runs,
    reference: str | None = None,
    budget: Budget | None = None,
    tolerance: float | None = None,
    *,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
) -> pl.DataFrame:
    """Count the outcomes of `significance` in each class of functions.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        test: "signed-rank", "rank-sum" or "welch". By default the first for paired runs, else the second.
        alpha: The level of the tests, by default 0.05.
        correction: "bh", "holm", "bonferroni" or "none", over a cell's functions. By default "bh".

    Returns:
        A row for each class and algorithm, with its `wins`, `ties` and `losses` against the reference.
    """
    results = as_results(runs, tolerance, test, alpha, correction)
    return counted(kinds_apart(significance(results, reference, budget), frame_of(results)))


def wins_matrix(
    runs: Runs,
    budget: Budget | None = None,
    tolerance: float | None = None,
    *,
    test: str | None = None,
    alpha: float | None = None,
    correction: str | None = None,
) -> pl.DataFrame:
    """Count for each pair of algorithms the functions on which one is significantly better.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.
        test: "signed-rank", "rank-sum" or "welch". By default the first for paired runs, else the second.
        alpha: The level of the tests, by default 0.05.
        correction: "bh", "holm", "bonferroni" or "none", over a cell's functions. By default "bh".

    Returns:
        A row and a column for each algorithm. An entry counts the wins of the row's algorithm over the
        column's.
    """
    results = as_results(runs, tolerance, test, alpha, correction)
    selected = at_one_budget(results, budget, with_summaries=True)
    return matrix_of(all_pairs(selected, method_of(results)), in_column_order(selected))


def tests_of(selected: pl.DataFrame, reference: str | None, method: Method) -> pl.DataFrame:
    """Return the table of `significance` for runs that are already at one budget."""
    reference = chosen_reference(selected, reference)
    others = in_display_order(set(selected["algorithm"].unique()) - {reference})
    tests = _tests(selected, [(name, reference) for name in others], method)
    if tests.is_empty():
        raise InputError(
            f"no other algorithm has runs on a function of {reference}, so there is nothing to test"
        )
    lacking = selected.join(
        selected.filter(algorithm=reference).select(FUNCTION).unique(), on=FUNCTION, how="anti"
    )
    if len(lacking):
        warn_caveat(
            f"functions of {listed(lacking['suite'].unique().sort())} that {reference} lacks are not tested"
        )
    return with_failed_counts(tests, selected)


def all_pairs(selected: pl.DataFrame, method: Method) -> pl.DataFrame:
    """Return the rows of `tests_of` with each algorithm in turn as the reference."""
    names = in_display_order(selected["algorithm"].unique())
    tests = _tests(selected, list(itertools.combinations(names, 2)), method)
    require(
        not tests.is_empty(), "no two algorithms have runs on the same function, so there is nothing to test"
    )
    opposite = pl.col("outcome").replace({"win": "loss", "loss": "win"})
    mirrored = tests.with_columns(
        algorithm="reference", reference="algorithm", outcome=opposite, effect=1 - pl.col("effect")
    )
    tests, mirrored = tests.drop(SIZES, strict=False), mirrored.drop(SIZES, strict=False)
    return with_failed_counts(in_order(pl.concat([tests, mirrored]), [*FUNCTION, "algorithm"]), selected)


def matrix_of(pairs: pl.DataFrame, order: list[str]) -> pl.DataFrame:
    """Return the table of `wins_matrix` from the tests of `all_pairs`."""
    names = [name for name in order if name in pairs["algorithm"]]
    decided = pairs.filter(IS_DECIDED).group_by("algorithm", "reference")
    wins = {
        (row, column): count for row, column, count in decided.agg((pl.col("outcome") == "win").sum()).rows()
    }
    titles = column_titles(names, ["algorithm", *{"failed"}.intersection(pairs.columns)])
    columns = {
        titles[column]: pl.Series([wins.get((row, column)) for row in names], dtype=pl.Int64)
        for column in names
    }
    matrix = pl.DataFrame({"algorithm": names, **columns})
    if "failed" not in pairs.columns:
        return matrix
    each_function = pairs.unique([*FUNCTION, "algorithm"])
    counts = each_function.group_by("algorithm").agg(pl.col("failed").sum())
    return matrix.join(counts, on="algorithm", maintain_order="left")


def _tests(selected: pl.DataFrame, pairs: list[tuple[str, str]], method: Method) -> pl.DataFrame:
    warn_of_unequal_runs(selected)
    rows = []
    runs = with_scores(with_families(selected))
    for function, group in runs.group_by(*FUNCTION, "family", "class", maintain_order=True):
        samples = {key[0]: Sample.of(part) for key, part in group.group_by("algorithm")}
        for name, reference in pairs:
            if name in samples and reference in samples:
                ours, theirs = samples[name], samples[reference]
                sizes = ours.moments.size, theirs.moments.size
                rows.append((*function, name, reference, *compare(ours, theirs, method.test), *sizes))
    if not rows:
        return pl.DataFrame()
    keys = [*FUNCTION, "family", "class", "algorithm", "reference"]
    schema = [*keys, *Comparison._fields, *SIZES]
    tests = pl.DataFrame(rows, schema=schema, orient="row", infer_schema_length=None)
    table = pl.concat(
        part.with_columns(
            p_adjusted=pl.Series(method.adjusted(part["p_value"].to_numpy())),
            cautious_p=pl.Series(method.adjusted(part["cautious_p"].to_numpy())),
            least_p=pl.Series(method.adjusted(part["least_p"].to_numpy().clip(max=1))),
        )
        for part in tests.partition_by("suite", "family", "algorithm", "reference")
    )
    table = table.fill_nan(None).with_columns(outcome=_outcome(method.alpha))
    _warn_of_what_was_not_tested(table, method)
    both = () if table[SIZES[0]].equals(table[SIZES[1]]) else SIZES
    shown = table.select(*keys, "test", "runs", "p_value", "p_adjusted", "outcome", "effect", *both)
    return in_order(shown.drop("family"), [*FUNCTION, "algorithm"])


def _outcome(alpha: float) -> pl.Expr:
    return (
        pl.when(pl.col("test") == NO_TEST)
        .then(pl.lit(UNTESTED))
        .when(pl.col("cautious_p") <= alpha)
        .then(pl.when(pl.col("shift") < 0).then(pl.lit("win")).otherwise(pl.lit("loss")))
        .when(pl.col("least_p") > alpha)
        .then(pl.lit(TOO_FEW))
        .otherwise(pl.lit("tie"))
    )


def _warn_of_what_was_not_tested(tests: pl.DataFrame, method: Method) -> None:
    def share(some: pl.DataFrame) -> str:
        return f"{len(some)} of {len(tests)} comparisons"

    if len(some := tests.filter(outcome=TOO_FEW)):
        warn_caveat(
            f"{share(some)} have too few runs ({as_ranges(some['runs'])}) for any result to be significant "
            f"at {method.level}, so they are neither wins, ties nor losses; a paired test needs "
            f"{math.ceil(1 - math.log2(method.alpha))} runs, and more after the adjustment"
        )
    if len(some := tests.filter(outcome=UNTESTED)):
        warn_caveat(
            f"{share(some)} with a summary are not tested: a standard deviation is missing, or a mean "
            "infinite"
        )
    if len(some := tests.filter(pl.col("p_adjusted") <= method.alpha, outcome="tie")):
        warn_caveat(
            f"{share(some)} count as ties although their p is small, since the rounding of a printed mean "
            f"may explain the difference: f{as_ranges(some['function'])}"
        )
    if method.test in ("signed-rank", "welch") and len(some := tests.filter(test=TESTS["rank-sum"])):
        reason = "a mean is infinite" if method.test == "welch" else "the runs are not paired by seed"
        warn_caveat(f"{share(some)} use the rank-sum test, since {reason}")


def counted(tests: pl.DataFrame, keys: Sequence[str] = ("class", "algorithm", "reference")) -> pl.DataFrame:
    """Return the numbers of wins, ties and losses among the tests, for each combination of `keys`."""
    counts = {"wins": "win", "ties": "tie", "losses": "loss"}
    if TOO_FEW in tests["outcome"]:
        counts["too_few_runs"] = TOO_FEW
    if UNTESTED in tests["outcome"]:
        counts["untested"] = UNTESTED
    outcomes = [(pl.col("outcome") == word).sum().cast(pl.Int64).alias(name) for name, word in counts.items()]
    failures = [pl.col(name).sum() for name in ("failed", "reference_failed") if name in tests.columns]
    table = tests.group_by(keys).agg(*outcomes, *failures)
    return in_order(table, keys)
