"""The evaluation at which a curve over time is worth starting. Early on, all solvers do the same."""

import numpy as np
import polars as pl

from mscbench.analysis.measures.scores import QUARTILES
from mscbench.arrays import Floats

VISIBLE = 0.1  # of the widest gap between two algorithms
ALWAYS_VISIBLE = 0.3  # decades


def convergence_start(curves: pl.DataFrame) -> int:
    """Return the last evaluation before one function's algorithms begin to differ, or a lone one falls.

    Two differ where their bands of quartiles lie apart and their medians visibly so, or where only one has a
    value. The quartiles must be positive.
    """
    grid = curves["evaluations"].unique().sort().to_numpy()
    lower, median, upper = (_heights(curves, column, grid) for column in QUARTILES)
    finite = np.where(np.isfinite(median), median, np.nan)
    lowest, highest = np.fmin.reduce(finite), np.fmax.reduce(finite)
    gaps = np.nan_to_num(highest - lowest if len(median) > 1 else np.fmax.reduce(highest) - lowest)
    differs = gaps > min(VISIBLE * gaps.max(), ALWAYS_VISIBLE)
    if len(median) > 1:
        differs &= np.fmin.reduce(upper) < np.fmax.reduce(lower)
        differs |= np.isinf(median).any(axis=0) & np.isfinite(lowest)
    start = max(differs.argmax() - 1, np.isfinite(lowest).argmax())
    # At least a decade is shown, wherever the runs allow that.
    return int(grid[min(start, max(np.searchsorted(grid, grid[-1] / 10, side="right") - 1, 0))])


def _heights(curves: pl.DataFrame, column: str, grid: Floats) -> Floats:
    """Return the log of a column for each algorithm on the grid, and NaN before its first checkpoint."""
    lines = (part.select("evaluations", column).to_numpy().T for part in curves.partition_by("algorithm"))
    return np.log10([np.append(np.nan, y)[np.searchsorted(x, grid, side="right")] for x, y in lines])


def ecdf_start(ecdf: pl.DataFrame) -> float:
    """Return the power of ten before the first ECDF has risen noticeably, and at least two decades early."""
    begun = ecdf.filter(pl.col("share") >= pl.col("share").max() / 15)["evaluations"]
    return float(10 ** np.floor(np.log10(min(*begun, max(max(ecdf["evaluations"]) / 100, 1)))))
