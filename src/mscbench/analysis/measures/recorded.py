"""How the quantities that solvers record about themselves change over their runs."""

import warnings

import numpy as np
import polars as pl

from mscbench.analysis.measures.profiles import horizon_of, labelled
from mscbench.analysis.measures.statistics import QUARTILES
from mscbench.analysis.runs.frame import SERIES
from mscbench.analysis.runs.results import Results, recordings_of
from mscbench.objectives.objective import Floats, Indices
from mscbench.objectives.recording import Recording, common_rows


def recorded_quartiles(results: Results, runs: pl.DataFrame) -> pl.DataFrame:
    """Return the quartiles of each recorded `quantity`, over the `runs` that are still going and have it."""
    parts = []
    for some in runs.partition_by(SERIES):
        found = [
            pair for pair in zip(recordings_of(results, some), some["evaluations"], strict=True) if pair[0]
        ]
        if not found:
            continue
        grid = np.array(common_rows(some["budget"][0]))
        grid = grid[grid <= horizon_of(some)]
        for name in sorted({name for recording, _ in found if recording for name in recording.names}):
            values = np.array(
                [_values(recording, name, grid, length) for recording, length in found if recording]
            )
            with warnings.catch_warnings(
                action="ignore", category=RuntimeWarning
            ):  # where no run has a value
                quartiles = np.nanquantile(values, [0.25, 0.5, 0.75], axis=0)
            columns = {"quantity": name, "evaluations": grid, "runs": (~np.isnan(values)).sum(axis=0)}
            parts.append((some, columns | dict(zip(QUARTILES, quartiles, strict=True))))
    return labelled(parts).filter(pl.col("runs") > 0) if parts else pl.DataFrame()


def _values(recording: Recording, name: str, grid: Indices, length: int) -> Floats:
    if name not in recording.names:
        return np.full(len(grid), np.nan)
    return np.where(grid <= length, recording.at(grid)[:, recording.names.index(name)], np.nan)
