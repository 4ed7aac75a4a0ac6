"""Statistics that hold at any scale: near the largest float, far from 0, and beside the inf of a miss."""

import math

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from mscbench.analysis.runs.frame import SERIES
from mscbench.objective import Floats

SCORE = pl.col("score")

LEAST_RUNS = 6  # for an interval; with fewer pairs no test can be significant either
# A power of two, by which dividing is exact. `with_scores` adds it.
_UNIT = pl.col("unit").first()
_IN_UNITS = SCORE / pl.col("unit")
_HAS_MISS = SCORE.max().is_infinite()


# 0 for a run with a result; for one without, from 1 to 2 by its violation, and 2 where that says nothing.
_VIOLATION = pl.when(pl.col("violation") > 0).then("violation").otherwise(math.inf)
_BADNESS = (
    pl.when(pl.col("level").is_finite()).then(0.0).otherwise(1.5 + _VIOLATION.log().clip(-750, 750) / 1500)
)


def with_scores(runs: pl.DataFrame) -> pl.DataFrame:
    """Adds `score`, the number that means, ranks and tests use. Lower is better."""
    is_solved = pl.col("has_optimum") & (pl.col("level") <= pl.col("precision"))
    runs = runs.with_columns(score=pl.when(is_solved).then(0.0).otherwise("level"), badness=_BADNESS)
    sizes = SCORE.abs().replace([math.inf, 0.0], None)
    if runs.select(sizes.is_between(1e-100, 1e100).all()).item():
        return runs.with_columns(unit=1.0)
    exponent = sizes.max().over(SERIES).log(2).floor().clip(-1000, 1000).fill_null(0)
    return runs.with_columns(unit=pl.lit(2.0) ** exponent)


def quantile(share: float) -> pl.Expr:
    below, above = SCORE.quantile(share, "lower"), SCORE.quantile(share, "higher")
    weight = (pl.len() - 1) * share % 1
    return pl.when(below == above).then(below).otherwise(below * (1 - weight) + above * weight)


MEAN = pl.when(_HAS_MISS).then(math.inf).otherwise(_IN_UNITS.mean() * _UNIT)
STD = pl.when(_HAS_MISS & (pl.len() > 1)).then(math.inf).otherwise(_IN_UNITS.std() * _UNIT)
MEDIAN = quantile(0.5)
IQR = (quantile(0.75) - quantile(0.25)).fill_nan(math.inf)


def tied_ranks(
    values: Floats, are_errors: ArrayLike = True, method: str = "average", badness: ArrayLike = 0
) -> Floats:
    """Within each column. What differs only by the rounding of a sum, or of f − f*, is tied.

    `badness` orders the infinite values.
    """
    from scipy import stats

    order = np.argsort(values, axis=0)
    rising = np.take_along_axis(values, order, axis=0)
    sizes = np.minimum(np.abs(rising[1:]), 1e300)
    rounding = np.maximum(4 * np.spacing(sizes), np.minimum(1e-12 * sizes, 1e-9) * are_errors)
    with np.errstate(invalid="ignore", over="ignore"):
        is_step = np.diff(rising, axis=0, prepend=rising[:1]) > np.insert(rounding, 0, 0, axis=0)
    levels = np.empty(values.shape)
    np.put_along_axis(levels, order, is_step.cumsum(axis=0), axis=0)
    levels += np.where(np.isinf(values), np.asarray(badness, float).round(14), 0)
    return np.asarray(stats.rankdata(levels, method, axis=0))
