"""The evaluation at which a curve over time is worth starting. Early on, all solvers do the same."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mscbench.arrays import Floats

VISIBLE = 0.1  # of the widest gap between two algorithms
ALWAYS_VISIBLE = 0.3  # decades


def convergence_start(curves: pl.DataFrame) -> int:
    """Return the last evaluation before one function's algorithms begin to differ, or a lone one falls.

    Two differ where their bands of quartiles lie apart and their medians visibly so, or where only one has a
    value. The quartiles must be positive.
    """
    grid = curves["evaluations"].unique().sort().to_numpy()
    medians = _heights(curves, "median", grid)
    finite = np.where(np.isfinite(medians), medians, np.nan)
    lowest = np.fmin.reduce(finite)
    highest = np.fmax.reduce(finite)
    has_value = np.isfinite(lowest)
    if len(medians) == 1:
        differs = _is_visible(np.fmax.reduce(highest) - lowest)
    else:
        lowest_top = np.fmin.reduce(_heights(curves, "upper_quartile", grid))
        highest_bottom = np.fmax.reduce(_heights(curves, "lower_quartile", grid))
        lie_apart = _is_visible(highest - lowest) & (lowest_top < highest_bottom)
        only_some_have_values = np.isinf(medians).any(axis=0) & has_value
        differs = lie_apart | only_some_have_values
    start = max(differs.argmax() - 1, has_value.argmax())
    # At least a decade is shown, wherever the runs allow that.
    latest_start = max(np.searchsorted(grid, grid[-1] / 10, side="right") - 1, 0)
    return int(grid[min(start, latest_start)])


def _is_visible(gaps: Floats) -> NDArray[np.bool_]:
    gaps = np.nan_to_num(gaps)
    return np.asarray(gaps > min(VISIBLE * gaps.max(), ALWAYS_VISIBLE))


def _heights(curves: pl.DataFrame, column: str, grid: Floats) -> Floats:
    """Return the log of a column for each algorithm on the grid, and NaN before its first checkpoint."""
    heights = []
    for curve in curves.partition_by("algorithm"):
        values = np.append(np.nan, curve[column].to_numpy())
        heights.append(values[np.searchsorted(curve["evaluations"].to_numpy(), grid, side="right")])
    return np.log10(heights)


def ecdf_start(ecdf: pl.DataFrame) -> float:
    """Return the power of ten before the first ECDF has risen noticeably, and at least two decades early."""
    risen = ecdf.filter(pl.col("share") >= pl.col("share").max() / 15)
    two_decades_early = max(max(ecdf["evaluations"]) / 100, 1)
    start = min(*risen["evaluations"], two_decades_early)
    return float(10 ** np.floor(np.log10(start)))
