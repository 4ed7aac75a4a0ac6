"""Testing two algorithms' runs against each other on each function, and counting the outcomes.

scipy is imported inside the functions, since that takes a second which the other tables can save.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.statistics import last_digits, levels_apart, with_misses_in_order, with_scores
from mscbench.analysis.runs.frame import FUNCTION, in_order
from mscbench.analysis.runs.from_frames import Runs, as_results
from mscbench.analysis.runs.reference import chosen_reference
from mscbench.analysis.runs.selection import (
    at_one_budget,
    dense_apart,
    warn_of_unequal_runs,
    with_families,
)
from mscbench.analysis.significance_tests.two_samples import ALPHA, Verdict, rank_sum, signed_rank
from mscbench.arguments.types import Budget
from mscbench.errors import InputError, as_ranges, listed, require, warn_caveat
from mscbench.logs.names import column_titles, in_display_order
from mscbench.objectives.objective import Floats

TOO_FEW = "too few runs"


def significance(
    runs: Runs, reference: str | None = None, budget: Budget | None = None, tolerance: float | None = None
) -> pl.DataFrame:
    """Test each algorithm against the reference on each function, two-sided and at 5%.

    Wilcoxon's signed-rank test pairs the runs by instance and seed, where each run of one side has a partner
    on the other. Otherwise the test is Mann-Whitney's. Each algorithm's p-values are adjusted over a cell's
    functions, by Benjamini and Hochberg's method.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.

    Returns:
        A row for each function and algorithm other than the reference. Its `outcome` is "win" or "loss" where
        the algorithm's errors are significantly lower or higher than the reference's, "too few runs" where no
        result could have been significant, and otherwise "tie".
    """
    return tests_of(at_one_budget(as_results(runs, tolerance), budget), reference)


def win_tie_loss(
    runs: Runs, reference: str | None = None, budget: Budget | None = None, tolerance: float | None = None
) -> pl.DataFrame:
    """Count the outcomes of `significance` in each class of functions.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        reference: The algorithm to compare with. By default it is your own solver, or else the first.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.

    Returns:
        A row for each class and algorithm, with its `wins`, `ties` and `losses` against the reference.
    """
    return counted(dense_apart(significance(runs, reference, budget, tolerance)))


def wins_matrix(runs: Runs, budget: Budget | None = None, tolerance: float | None = None) -> pl.DataFrame:
    """Count for each pair of algorithms the functions on which one is significantly better.

    Args:
        runs: What `load` returns, or a polars or pandas frame with the columns of `by_run`.
        budget: The budget at which runs are compared. By default it is each cell's official one, or else its
            largest.
        tolerance: Errors this close are equal. By default it is the problem's precision, mostly 1e-8.

    Returns:
        A row and a column for each algorithm. An entry counts the wins of the row's algorithm over the
        column's.
    """
    return matrix_of(all_pairs(at_one_budget(as_results(runs, tolerance), budget)))


def tests_of(selected: pl.DataFrame, reference: str | None) -> pl.DataFrame:
    """Return the table of `significance` for runs that are already at one budget."""
    reference = chosen_reference(selected, reference)
    others = in_display_order(set(selected["algorithm"].unique()) - {reference})
    tests = _tests(selected, [(name, reference) for name in others])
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
    return tests


def all_pairs(selected: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `tests_of` with each algorithm in turn as the reference."""
    tests = _tests(
        selected, list(itertools.combinations(in_display_order(selected["algorithm"].unique()), 2))
    )
    require(
        not tests.is_empty(), "no two algorithms have runs on the same function, so there is nothing to test"
    )
    opposite = pl.col("outcome").replace({"win": "loss", "loss": "win"})
    mirrored = tests.with_columns(algorithm="reference", reference="algorithm", outcome=opposite)
    return in_order(pl.concat([tests, mirrored]), [*FUNCTION, "algorithm"])


def matrix_of(pairs: pl.DataFrame) -> pl.DataFrame:
    """Return the table of `wins_matrix` from the tests of `all_pairs`."""
    names = in_display_order(pairs["algorithm"].unique())
    decided = pairs.filter(pl.col("outcome") != TOO_FEW).group_by("algorithm", "reference")
    wins = {
        (row, column): count for row, column, count in decided.agg((pl.col("outcome") == "win").sum()).rows()
    }
    titles = column_titles(names, ["algorithm"])
    columns = {
        titles[column]: pl.Series([wins.get((row, column)) for row in names], dtype=pl.Int64)
        for column in names
    }
    return pl.DataFrame({"algorithm": names, **columns})


def _tests(selected: pl.DataFrame, pairs: list[tuple[str, str]]) -> pl.DataFrame:
    from scipy import stats

    warn_of_unequal_runs(selected)
    rows = []
    runs = with_scores(with_families(selected))
    for function, group in runs.group_by(*FUNCTION, "family", "class", maintain_order=True):
        samples = {key[0]: Sample.of(part) for key, part in group.group_by("algorithm")}
        for name, reference in pairs:
            if name in samples and reference in samples:
                test, size, verdict = compare(samples[name], samples[reference])
                rows.append((*function, name, reference, test, size, *verdict))
    if not rows:
        return pl.DataFrame()
    columns = [*FUNCTION, "family", "class", "algorithm", "reference", "test", "runs", *Verdict._fields]
    tests = pl.DataFrame(rows, schema=columns, orient="row", infer_schema_length=None)
    table = pl.concat(
        part.with_columns(p_adjusted=pl.Series(stats.false_discovery_control(part["p_value"].to_numpy())))
        for part in tests.partition_by("suite", "family", "algorithm", "reference")
    )
    direction = pl.when(pl.col("shift") < 0).then(pl.lit("win")).otherwise(pl.lit("loss"))
    undecided = pl.when(pl.col("least_p") > ALPHA).then(pl.lit(TOO_FEW)).otherwise(pl.lit("tie"))
    outcome = pl.when(pl.col("p_adjusted") <= ALPHA).then(direction).otherwise(undecided)
    table = table.with_columns(outcome=outcome).drop("family", "shift", "least_p")
    _warn_of_too_few_runs(table)
    return in_order(table, [*FUNCTION, "algorithm"])


def _warn_of_too_few_runs(tests: pl.DataFrame) -> None:
    untestable = tests.filter(outcome=TOO_FEW)
    if len(untestable):
        warn_caveat(
            f"{len(untestable)} of {len(tests)} comparisons have too few runs "
            f"({as_ranges(untestable['runs'])}) for any result to be significant at {ALPHA:.0%}, so they are "
            "neither wins, ties nor losses; a paired test needs 6 runs, and more after the adjustment"
        )


def counted(tests: pl.DataFrame, keys: Sequence[str] = ("class", "algorithm", "reference")) -> pl.DataFrame:
    """Return the numbers of wins, ties and losses among the tests, for each combination of `keys`."""
    counts = {"wins": "win", "ties": "tie", "losses": "loss"}
    if TOO_FEW in tests["outcome"]:
        counts["too_few_runs"] = TOO_FEW
    table = tests.group_by(keys).agg(
        **{k: (pl.col("outcome") == v).sum().cast(pl.Int64) for k, v in counts.items()}
    )
    return in_order(table, keys)


class Sample(NamedTuple):
    """One algorithm's runs on one function."""

    scores: Floats  # 0 for a solved run
    raw: Floats  # as `scores`, but a solved run keeps its own error
    positions: dict[tuple[int, int], int]  # of the runs that have a seed, by instance and seed
    tolerance: float

    @classmethod
    def of(cls, runs: pl.DataFrame) -> "Sample":
        scores, trials = with_misses_in_order(runs), enumerate(runs.select("instance", "seed").iter_rows())
        return cls(
            scores,
            np.where(scores == 0, runs["minimised"].to_numpy(), scores),
            {trial: position for position, trial in trials if trial[1] is not None},
            runs["tolerance"][0],
        )

    def gaps(self, values: Floats) -> Floats:
        """Return for each value the largest difference from it that still counts as equal."""
        return np.maximum(self.tolerance, last_digits(values) * (self.tolerance > 0))


def compare(ours: Sample, theirs: Sample) -> tuple[str, int, Verdict]:
    """Return the test's name, the smaller sample's size, and what the test found."""
    size = min(len(ours.scores), len(theirs.scores))
    pairs = sorted(ours.positions.keys() & theirs.positions.keys())
    if len(pairs) < size:
        return "mann-whitney", size, rank_sum(*_with_ties(ours, theirs))
    return "wilcoxon", size, signed_rank(_differences(ours, theirs, pairs))


def _with_ties(ours: Sample, theirs: Sample) -> list[Floats]:
    """Return both samples as joint dense ranks, in which results within the tolerance are equal."""
    raw, scores = np.concatenate([ours.raw, theirs.raw]), np.concatenate([ours.scores, theirs.scores])
    order = np.argsort(raw)
    are_both_solved = np.diff(scores[order]) == 0
    gaps = np.where(are_both_solved, np.inf, ours.gaps(raw[order][1:]))
    return np.split(levels_apart(raw, gaps), [len(ours.raw)])


def _differences(ours: Sample, theirs: Sample, pairs: list[tuple[int, int]]) -> Floats:
    """Return each pair's difference as a signed dense rank of its size, or 0 if its two runs are equal.

    The tolerance applies twice: between the runs of a pair, and between the sizes of two differences.
    """
    here, there = ([sample.positions[trial] for trial in pairs] for sample in (ours, theirs))
    with np.errstate(over="ignore"):
        differences = ours.scores[here] - theirs.scores[there]
        is_equal = np.abs(ours.raw[here] - theirs.raw[there]) <= ours.gaps(ours.raw[here])
    sizes = np.abs(differences)
    return np.asarray(
        np.sign(differences) * ~is_equal * (1 + levels_apart(sizes, ours.gaps(np.sort(sizes)[1:])))
    )
