"""Significance tests. scipy is imported within them, since the other tables do not need its second."""

from typing import Any

import numpy as np
import polars as pl

from mscbench.analysis.frames import Runs, as_results
from mscbench.analysis.measures import floored, per_function
from mscbench.analysis.selection import FUNCTION, at_one_budget, on_common_functions, warn_of_unequal_runs
from mscbench.errors import InputError, caution
from mscbench.logs.names import in_display_order
from mscbench.logs.results import CELL, in_order, matching
from mscbench.objective import Floats

ALPHA = 0.05


def significance(runs: Runs, reference: str | None = None, budget: Any = None) -> pl.DataFrame:
    """Each algorithm against `reference` (MSC-CMA-ES, else the first) on each function, two-sided.

    Wilcoxon's signed-rank test pairs by seed where one side's seeds are all among the other's; otherwise
    the test is Mann-Whitney's. Benjamini-Hochberg adjusts over the functions of a cell, for each algorithm.
    `outcome` is the algorithm's: "win" where its errors are significantly lower than the reference's.
    """
    return tests_of(at_one_budget(as_results(runs), budget), reference)


def win_tie_loss(runs: Runs, reference: str | None = None, budget: Any = None) -> pl.DataFrame:
    """The outcomes of `significance`, counted by class."""
    return counted(significance(runs, reference, budget))


def friedman_ranks(runs: Runs, budget: Any = None) -> pl.DataFrame:
    """In each cell, the mean over functions of the rank by mean error (1 is best), and Friedman's test."""
    return ranks_of(at_one_budget(as_results(runs), budget))


def tests_of(selected: pl.DataFrame, reference: str | None) -> pl.DataFrame:
    from scipy import stats

    algorithms = in_display_order(selected["algorithm"].unique())
    reference = algorithms[0] if reference is None else matching("algorithm", [reference], algorithms)[0]
    warn_of_unequal_runs(selected)
    rows, untested = [], set()
    for (*function, kind), group in selected.group_by(*FUNCTION, "class", maintain_order=True):
        samples = {key[0]: part for key, part in group.group_by("algorithm", maintain_order=True)}
        if reference not in samples:
            untested.add(function[0])
            continue
        for name in (name for name in samples if name != reference):
            rows.append((*function, kind, name, reference, *_test(samples[name], samples[reference])))
    if not rows:
        raise InputError(
            f"no other algorithm has runs on a function of {reference}, so there is nothing to test"
        )
    if untested:
        caution(f"functions of {', '.join(sorted(untested))} that {reference} lacks are not tested")
    columns = [*FUNCTION, "class", "algorithm", "reference", "test", "runs", "p_value", "shift"]
    table = pl.concat(
        part.with_columns(p_adjusted=pl.Series(stats.false_discovery_control(part["p_value"].to_numpy())))
        for part in pl.DataFrame(rows, schema=columns, orient="row").partition_by(*CELL, "algorithm")
    )
    direction = pl.when(pl.col("shift") < 0).then(pl.lit("win")).otherwise(pl.lit("loss"))
    outcome = pl.when(pl.col("p_adjusted") <= ALPHA).then(direction).otherwise(pl.lit("tie"))
    return in_order(table.with_columns(outcome=outcome).drop("shift"), [*FUNCTION, "algorithm"])


def counted(tests: pl.DataFrame) -> pl.DataFrame:
    keys = ["class", "algorithm", "reference"]
    counts = {"wins": "win", "ties": "tie", "losses": "loss"}
    table = tests.group_by(keys).agg(
        **{k: (pl.col("outcome") == v).sum().cast(pl.Int64) for k, v in counts.items()}
    )
    return in_order(table, keys)


def _test(ours: pl.DataFrame, theirs: pl.DataFrame) -> tuple[str, int, float, float]:
    """The test's name, the smaller sample's size, p, and a statistic that is negative if ours are lower."""
    from scipy import stats

    size = min(len(ours), len(theirs))
    first, second = (
        {
            (i, seed): e
            for i, seed, e in side.select("instance", "seed", "error").iter_rows()
            if seed is not None
        }
        for side in (ours, theirs)
    )
    if len(pairs := sorted(first.keys() & second.keys())) == size:
        differences: Floats = floored([first[key] for key in pairs]) - floored([second[key] for key in pairs])
        if not differences.any():
            return "wilcoxon", size, 1.0, 0.0
        nonzero = differences[differences != 0]
        shift = np.sign(nonzero) @ stats.rankdata(np.abs(nonzero))
        return "wilcoxon", size, float(stats.wilcoxon(differences).pvalue), float(shift)
    a, b = floored(ours["error"].to_numpy()), floored(theirs["error"].to_numpy())
    if len({*a, *b}) == 1:
        return "mann-whitney", size, 1.0, 0.0
    result = stats.mannwhitneyu(a, b)
    return "mann-whitney", size, float(result.pvalue), float(result.statistic - len(a) * len(b) / 2)


def ranks_of(selected: pl.DataFrame) -> pl.DataFrame:
    from scipy import stats

    rows = []
    common = on_common_functions(selected, CELL).filter("same_functions")
    for cell, part in per_function(common).group_by(CELL, maintain_order=True):
        names = in_display_order(part["algorithm"].unique())
        means = np.array([part.filter(algorithm=name).sort("function")["mean"] for name in names])
        # Twelve digits, so that the order of a sum cannot break a tie.
        ranks = stats.rankdata(np.char.mod("%.11e", means).astype(float), axis=0)
        p_value = None
        if len(names) > 2:
            p_value = float(stats.friedmanchisquare(*ranks).pvalue) if np.ptp(ranks) else 1.0
        rows += [
            (*cell, name, float(r.mean()), len(r), p_value) for name, r in zip(names, ranks, strict=True)
        ]
    schema: dict[str, Any] = {
        "suite": str,
        "dimension": int,
        "algorithm": str,
        "mean_rank": float,
        "functions": int,
    }
    return pl.DataFrame(rows, schema=schema | {"p_value": float}, orient="row")
