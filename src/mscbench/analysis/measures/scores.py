"""Each run's score, and statistics of scores that hold near the largest float, far from 0 and beside a miss.

A miss is a run that found no finite value or no feasible point. Its score is inf. The expressions here
aggregate one series of a frame from `with_scores`.
"""

import math

import numpy as np
import polars as pl

from mscbench.analysis.runs.frame.columns import SERIES
from mscbench.analysis.runs.frame.row_kinds import HOLDS_ERROR, IS_SINGLE_RUN
from mscbench.arrays import Floats

SCORE = pl.col("score")
QUARTILES = ["lower_quartile", "median", "upper_quartile"]
FIVE_NUMBERS = ["best", *QUARTILES, "worst"]
LEAST_RUNS = 6  # for an interval; with fewer pairs no test can be significant either
LARGEST_BESIDE_A_MISS = 1e306  # scores are capped here where misses need finite numbers above them


def with_scores(runs: pl.DataFrame) -> pl.DataFrame:
    """Return the runs with `score`, the number that means, ranks and tests use.

    The score is `minimised`, or 0 for a solved run, so lower is better. Two more columns are added:

    - `miss_order` is 0 for a run with a result. For a miss it rises from 1 to 2 with the violation of the
      constraints, and is 2 if no violation is known.
    - `unit` is what a series' scores are divided by, to keep their sums and squares in range. It is a power
      of two, which divides exactly.
    """
    minimised = pl.col("minimised")
    is_solved = HOLDS_ERROR & (minimised <= pl.col("precision"))
    violation = pl.when(pl.col("violation").fill_nan(None) > 0).then("violation").otherwise(math.inf)
    order_among_misses = 1.5 + violation.log().clip(-750, 750) / 1500
    runs = runs.with_columns(
        score=pl.when(is_solved).then(0.0).otherwise(minimised),
        miss_order=pl.when(minimised.is_finite()).then(0.0).otherwise(order_among_misses),
    )
    sizes = SCORE.abs().replace([math.inf, 0.0], None)
    if runs.select(sizes.is_between(1e-100, 1e100).all()).item():
        return runs.with_columns(unit=1.0)
    exponent = sizes.max().over(SERIES).log(2).floor().clip(-1000, 1000).fill_null(0)
    return runs.with_columns(unit=pl.lit(2.0) ** exponent)


def with_misses_in_order(runs: pl.DataFrame) -> Floats:
    """Return each run's `score` as a finite number, with the misses last and ordered by their violation."""
    scores: Floats = runs["score"].to_numpy()
    is_miss = np.isinf(scores)
    if not is_miss.any():
        return scores
    return np.where(is_miss, runs["miss_order"].to_numpy() * 1e307, np.minimum(scores, LARGEST_BESIDE_A_MISS))


def quantile(share: float) -> pl.Expr:
    """Return the expression for a quantile of `score`, interpolated so that two misses give inf, not NaN."""
    below = SCORE.quantile(share, "lower")
    above = SCORE.quantile(share, "higher")
    weight = (pl.len() - 1) * share % 1
    return pl.when(below == above).then(below).otherwise(below * (1 - weight) + above * weight)


def quartiles(samples: Floats) -> dict[str, Floats]:
    """Return the `QUARTILES` of each column, interpolated like those of `quantile`."""
    ordered = np.sort(samples, axis=0)
    found = {}
    for name, share in zip(QUARTILES, (0.25, 0.5, 0.75), strict=True):
        row, weight = divmod((len(ordered) - 1) * share, 1)
        below = ordered[int(row)]
        if weight == 0:
            found[name] = below
        else:
            above = ordered[int(row) + 1]
            found[name] = np.where(below == above, below, below * (1 - weight) + above * weight)
    return found


def of_single_runs(statistic: pl.Expr) -> pl.Expr:
    """Return a statistic that needs a series' single runs. It is null for a printed summary."""
    return pl.when(IS_SINGLE_RUN.first()).then(statistic)


_UNIT = pl.col("unit").first()
_IN_UNITS = SCORE / pl.col("unit")
_HAS_MISS = SCORE.max().is_infinite()
_STD_OF_RUNS = pl.when(_HAS_MISS & (pl.len() > 1)).then(math.inf).otherwise(_IN_UNITS.std() * _UNIT)

MEAN = pl.when(_HAS_MISS).then(math.inf).otherwise(_IN_UNITS.mean() * _UNIT)
STD = pl.when(IS_SINGLE_RUN.first()).then(_STD_OF_RUNS).otherwise(pl.col("summary_std").first())
MEDIAN = of_single_runs(quantile(0.5))
IQR = of_single_runs((quantile(0.75) - quantile(0.25)).fill_nan(math.inf))

# Whether a run is feasible is not known if it was cut, has a result, and its violation then is not logged.
_IS_UNKNOWN = pl.col("violation").is_nan() & pl.col("minimised").is_finite()
_IS_FEASIBLE = pl.col("violation").fill_null(0) == 0
FEASIBLE = pl.when(~(_IS_UNKNOWN | ~IS_SINGLE_RUN).any()).then(_IS_FEASIBLE.mean())  # a share of the runs
