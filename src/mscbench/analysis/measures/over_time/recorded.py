"""How the quantities that solvers record about themselves change over their runs."""

import warnings

import numpy as np
import polars as pl

from mscbench.analysis.measures.over_time.profiles import horizon_of, labelled
from mscbench.analysis.measures.scores import QUARTILES
from mscbench.analysis.runs.frame.columns import SERIES
from mscbench.analysis.runs.frame.failures import finished
from mscbench.analysis.runs.results import Results, recordings_of
from mscbench.arrays import Floats, Indices
from mscbench.errors import warn_caveat
from mscbench.objectives.recording import Recording, common_rows


def recorded_quartiles(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the quartiles of each recorded `quantity`, over the `runs` that are still going and have it."""
    parts = []
    for some in finished(runs).partition_by(SERIES):
        found = [
            pair for pair in zip(recordings_of(results, some), some["evaluations"], strict=True) if pair[0]
        ]
        if not found:
            continue
        if not (is_ours := some["is_logged_by_us"].all()):
            warn_caveat(
                f"the logs of {some['algorithm'][0]} may hold its quantities only where a run improved, so "
                "each point shows only the runs that logged one since the point before"
            )
        grid = np.array(common_rows(some["budget"][0]))
        grid = grid[grid <= horizon_of(some)]
        for name in sorted({name for recording, _ in found if recording for name in recording.names}):
            values = np.array(
                [_values(recording, name, grid, length, is_ours) for recording, length in found if recording]
            )
            with warnings.catch_warnings(
                action="ignore", category=RuntimeWarning
            ):  # where no run has a value
                quartiles = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
            columns = {"quantity": name, "evaluations": grid, "runs": (~np.isnan(values)).sum(axis=0)}
            parts.append((some, columns | dict(zip(QUARTILES, quartiles, strict=True))))
    return labelled(parts).filter(pl.col("runs") > 0) if parts else pl.DataFrame()


def _values(recording: Recording, name: str, grid: Indices, length: int, is_ours: bool) -> Floats:
    if name not in recording.names:
        return np.full(len(grid), np.nan)
    is_fresh = np.diff(np.searchsorted(recording.evaluations, grid, side="right"), prepend=0) > 0
    return np.where(
        (grid <= length) & (is_fresh | is_ours), recording.at(grid)[:, recording.names.index(name)], np.nan
    )
