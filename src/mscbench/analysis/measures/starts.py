"""The evaluation at which a curve over time is worth starting. Early on, all solvers do the same."""

import numpy as np
import polars as pl

VISIBLE = 0.1  # of the widest gap between two algorithms


def convergence_start(curves: pl.DataFrame) -> int:
    """Return the last evaluation before one function's median errors begin to differ, or before one falls.

    The medians must be positive. Early gaps that close again, as between two first points, do not count.
    """
    grid = curves["evaluations"].unique().sort().to_numpy()
    lines = (part.select("evaluations", "median").to_numpy().T for part in curves.partition_by("algorithm"))
    medians = np.array([np.append(np.nan, y)[np.searchsorted(x, grid, side="right")] for x, y in lines])
    heights = np.log10(np.where(np.isfinite(medians), medians, np.nan))
    lowest, highest = np.fmin.reduce(heights), np.fmax.reduce(heights)
    if not np.isfinite(lowest).any():
        return int(grid[0])
    gaps = np.nan_to_num(highest - lowest if len(medians) > 1 else np.nanmax(highest) - lowest)
    widest = int(gaps.argmax())
    alike = np.flatnonzero(gaps[:widest] < VISIBLE * gaps[widest])
    start = alike[-1] if len(alike) else np.isfinite(lowest).argmax()
    # At least a decade is shown, wherever the runs allow that.
    return int(grid[min(start, max(np.searchsorted(grid, grid[-1] / 10, side="right") - 1, 0))])


def ecdf_start(ecdf: pl.DataFrame) -> float:
    """Return the power of ten before the first ECDF has risen noticeably, and at least two decades early."""
    begun = ecdf.filter(pl.col("share") >= pl.col("share").max() / 15)["evaluations"]
    return float(10 ** np.floor(np.log10(min(*begun, max(max(ecdf["evaluations"]) / 100, 1)))))
