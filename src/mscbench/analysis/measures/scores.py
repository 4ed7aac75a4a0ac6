"""Statistics that hold at any scale: near the largest float, far from 0, and beside a miss.

A miss is a run that found no finite value or no feasible point. Its score is inf.
"""

import math
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from mscbench.analysis.runs.choosing.functions import kinds_apart
from mscbench.analysis.runs.frame.columns import FUNCTION, SERIES
from mscbench.arrays import Floats, Indices

Ties = Literal["average", "min"]

SCORE = pl.col("score")
QUARTILES = ["lower_quartile", "median", "upper_quartile"]
FIVE_NUMBERS = ["best", *QUARTILES, "worst"]

LEAST_RUNS = 6  # for an interval; with fewer pairs no test can be significant either
# Scores are divided by `unit` to keep their sums and squares in range. A power of two divides exactly.
_UNIT = pl.col("unit").first()
_IN_UNITS = SCORE / pl.col("unit")
_HAS_MISS = SCORE.max().is_infinite()


# `miss_order` is 0 for a run with a result. For a miss it rises from 1 to 2 with the violation of the
# constraints, and is 2 if no violation is known.
_VIOLATION = pl.when(pl.col("violation").fill_nan(None) > 0).then("violation").otherwise(math.inf)
_MISS_ORDER = (
    pl.when(pl.col("minimised").is_finite())
    .then(0.0)
    .otherwise(1.5 + _VIOLATION.log().clip(-750, 750) / 1500)
)

# Whether a run is feasible is not known if it was cut, has a result, and its violation then is not logged.
_IS_UNKNOWN = pl.col("violation").is_nan() & pl.col("minimised").is_finite()
FEASIBLE = pl.when(~(_IS_UNKNOWN | pl.col("is_summary")).any()).then(
    (pl.col("violation").fill_null(0) == 0).mean()
)


def with_scores(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with `score`, the number that means, ranks and tests use.

    The score is `minimised`, or 0 for a solved run, so lower is better. The columns `miss_order` and `unit`
    are added too.
    """
    is_solved = pl.col("has_optimum") & (pl.col("minimised") <= pl.col("precision"))
    runs = runs.with_columns(
        score=pl.when(is_solved).then(0.0).otherwise("minimised"), miss_order=_MISS_ORDER
    )
    sizes = SCORE.abs().replace([math.inf, 0.0], None)
    if runs.select(sizes.is_between(1e-100, 1e100).all()).item():
        return runs.with_columns(unit=1.0)
    exponent = sizes.max().over(SERIES).log(2).floor().clip(-1000, 1000).fill_null(0)
    return runs.with_columns(unit=pl.lit(2.0) ** exponent)


def quantile(share: float) -> pl.Expr:
    """Return the expression for a quantile of `score`, interpolated so that two misses give inf, not NaN."""
    below, above = SCORE.quantile(share, "lower"), SCORE.quantile(share, "higher")
    weight = (pl.len() - 1) * share % 1
    return pl.when(below == above).then(below).otherwise(below * (1 - weight) + above * weight)


def quartiles(samples: Floats) -> list[Floats]:
    """Return the three quartiles of each column, interpolated like those of `quantile`."""
    ordered, found = np.sort(samples, axis=0), []
    for share in (0.25, 0.5, 0.75):
        row, weight = divmod((len(ordered) - 1) * share, 1)
        below, above = ordered[int(row)], ordered[int(row) + (weight > 0)]
        found.append(
            np.where(below == above, below, below * (1 - weight) + above * weight) if weight else below
        )
    return found


MEAN = pl.when(_HAS_MISS).then(math.inf).otherwise(_IN_UNITS.mean() * _UNIT)
IS_SUMMARY = pl.col("is_summary").first()
_STD_OF_RUNS = pl.when(_HAS_MISS & (pl.len() > 1)).then(math.inf).otherwise(_IN_UNITS.std() * _UNIT)
STD = pl.when(IS_SUMMARY).then(pl.col("summary_std").first()).otherwise(_STD_OF_RUNS)
MEDIAN = pl.when(~IS_SUMMARY).then(quantile(0.5))
IQR = pl.when(~IS_SUMMARY).then((quantile(0.75) - quantile(0.25)).fill_nan(math.inf))


def with_misses_in_order(runs: pl.DataFrame) -> Floats:
    """Return each run's `score` as a finite number, with the misses last and ordered by their violation.

    If there is a miss, the other scores are capped at 1e306 to make room.
    """
    scores: Floats = runs["score"].to_numpy()
    if not np.isinf(scores).any():
        return scores
    return np.where(np.isinf(scores), runs["miss_order"].to_numpy() * 1e307, np.minimum(scores, 1e306))


def levels_apart(values: Floats, gaps: Floats) -> Floats:
    """Return the values' dense ranks in each column, from 0. Neighbours within a gap share their rank.

    `gaps` has an entry for each pair of neighbours in the sorted columns.
    """
    order = np.argsort(values, axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        is_step = np.diff(np.take_along_axis(values, order, axis=0), axis=0) > gaps
    levels = np.empty(values.shape)
    np.put_along_axis(levels, order, np.insert(is_step, 0, False, axis=0).cumsum(axis=0), axis=0)
    return levels


def stand_ins_of(values: Floats, rounding: Floats) -> Indices:
    """Return for each value the position of the value that stands for it: mostly its own.

    A number that was written with few digits stands for every finer one that rounds to it. So a rounded copy
    of a result ties with that result, while numbers with equally many digits keep their order.
    """
    stand_ins = np.arange(len(values))
    for coarse in np.unique(rounding)[1:]:
        written = np.flatnonzero(rounding == coarse)
        written = written[np.argsort(values[written])]
        finer = np.flatnonzero(rounding < coarse)
        midpoints = values[written[:-1]] / 2 + values[written[1:]] / 2
        nearest = written[np.searchsorted(midpoints, values[finer])]
        with np.errstate(invalid="ignore", over="ignore"):
            rounds_to_it = np.abs(values[finer] - values[nearest]) <= coarse + last_digits(values[nearest])
        stand_ins[finer[rounds_to_it]] = nearest[rounds_to_it]
    return stand_ins


def last_digits(values: Floats) -> Floats:
    """Return by how much rounding alone may move each value."""
    return np.asarray(4 * np.spacing(np.minimum(np.abs(values), 1e300)))


def tied_ranks(
    values: Floats,
    are_errors: ArrayLike = True,
    method: Ties = "average",
    miss_order: ArrayLike = 0,
    tolerance: ArrayLike = 0,
) -> Floats:
    """Return the ranks within each column. `miss_order` orders the infinite values.

    Values tie if they differ by at most `tolerance`, or only by the rounding of a sum or of f − f*.
    """
    higher = np.sort(values, axis=0)[1:]
    rounding = np.maximum(last_digits(higher), np.minimum(1e-12 * np.abs(higher), 1e-9) * are_errors)
    levels = levels_apart(values, np.maximum(rounding, tolerance))
    levels += np.where(np.isinf(values), np.asarray(miss_order, float).round(14), 0)
    return np.apply_along_axis(plain_ranks, 0, levels, method) if levels.size else levels


def plain_ranks(values: Floats, method: Ties = "average") -> Floats:
    """Return each value's rank, from 1. scipy's would cost a second to import."""
    ordered = np.sort(values)
    first = ordered.searchsorted(values, "left") + 1.0
    last = first if method == "min" else ordered.searchsorted(values, "right")
    return np.asarray((first + last) / 2)


def pairwise_signs(values: Floats, ranks: Floats, rounding: Floats) -> Floats:
    """Return for each two rows and each column -1, 0 or 1, as the first row is lower, equal or higher.

    Values are equal if their ranks are, or if they differ by no more than the `rounding` of printed numbers.
    """
    is_tie = may_be_equal(values[:, None], rounding[:, None], values, rounding)
    return np.asarray(np.sign(ranks[:, None] - ranks) * ~is_tie)


def may_be_equal(
    first: ArrayLike, first_rounding: ArrayLike, second: ArrayLike, second_rounding: ArrayLike
) -> NDArray[np.bool_]:
    """Return where the rounding of written numbers can explain their difference.

    An exact 1.235 may be written as 1.24. But 1.23 and 1.24 differ, since rounding keeps the order.
    """
    slack = np.add(first_rounding, second_rounding)
    are_both_rounded = np.minimum(first_rounding, second_rounding) > 0
    margin = last_digits(np.maximum(np.abs(first), np.abs(second))) * np.where(are_both_rounded, -1, 1)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray((slack > 0) & (np.abs(np.subtract(first, second)) <= slack + margin))


def ranks_from(signs: Floats) -> Floats:
    """Return the ranks that `pairwise_signs` give: 1, plus 1 for each loss and a half for each tie."""
    return np.asarray((len(signs) + 1 + signs.sum(axis=1)) / 2)


def row_tolerances(table: pl.DataFrame, runs: pl.DataFrame) -> list[float]:
    """Return the tolerance for each row of a table of errors. A sum's tolerance adds up its functions'."""
    problems = kinds_apart(runs).unique(FUNCTION)
    keys = [name for name in (*FUNCTION, "class") if name in table.columns]
    each = problems.group_by(keys).agg(pl.col("tolerance").mean())
    joined = table.select(keys).join(each, on=keys, how="left", maintain_order="left")
    tolerances = joined["tolerance"].fill_null(problems["tolerance"].min())
    return (tolerances * table["functions"] if "functions" in table.columns else tolerances).to_list()
