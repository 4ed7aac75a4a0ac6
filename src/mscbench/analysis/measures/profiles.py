"""Measures over the course of runs: the ECDF, convergence, ERT and the area over the convergence curve."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mscbench.analysis.measures.per_function import TARGETS
from mscbench.analysis.measures.running_time import expected_times
from mscbench.analysis.runs.results import Results, traces_of
from mscbench.logs.readers.log import Trace
from mscbench.objectives.objective import Floats, Indices

ECDF_POINTS = 150
CONVERGENCE_POINTS = 60


class Profiles(NamedTuple):
    """The profiles of one cell. Each frame has `function` and `class` beside the columns named below."""

    ecdf: pl.DataFrame  # algorithm, evaluations, share
    convergence: pl.DataFrame  # algorithm, evaluations, median
    ert: pl.DataFrame  # algorithm, target, ert
    aocc: pl.DataFrame  # algorithm, aocc


def cell_profiles(results: Results, runs: pl.DataFrame) -> Profiles:
    """Return the profiles of one cell's runs, which must all have curves.

    Runs that are known only at checkpoints give the convergence and nothing else.
    """
    longest = max(runs["budget"].unique())  # a user's problems may have a budget each
    parts: list[list[pl.DataFrame]] = [[], [], [], []]
    for (function, kind, algorithm), some in runs.group_by(
        "function", "class", "algorithm", maintain_order=True
    ):
        budget, is_exact = some["budget"][0], some["has_trace"].all()
        traces = [trace.until(budget) for trace in traces_of(results, some)]
        found = [None, _convergence(traces, budget, is_exact), None, None]
        if is_exact:
            traces = [trace.in_target_units(some["precision"][0]) for trace in traces]
            times = np.array([trace.hitting_times(TARGETS) for trace in traces])
            found[0], found[2] = _ecdf(times, longest), _ert(times, some["evaluations"].to_numpy())
            found[3] = {"aocc": np.array([np.mean([_aocc(trace, budget) for trace in traces])])}
        keys = {"algorithm": pl.lit(algorithm), "function": pl.lit(function, pl.Int64), "class": pl.lit(kind)}
        for frames, columns in zip(parts, found, strict=True):
            if columns:
                frames.append(pl.DataFrame(columns).with_columns(**keys))
    return Profiles(*(pl.concat(frames) if frames else pl.DataFrame() for frames in parts))


Columns = dict[str, Floats | Indices]


def _grid(budget: int, points: int) -> Indices:
    return np.unique(np.rint(np.geomspace(1, budget, points)).astype(np.int64))


def _ecdf(times: Floats, budget: int) -> Columns:
    grid = _grid(budget, ECDF_POINTS)
    return {
        "evaluations": grid,
        "share": np.searchsorted(np.sort(times, axis=None), grid, "right") / times.size,
    }


def _convergence(traces: list[Trace], budget: int, is_exact: bool) -> Columns:
    checkpoints = (
        [budget, *(number for trace in traces for number in trace.evaluations)] if not is_exact else []
    )
    grid = _grid(budget, CONVERGENCE_POINTS) if is_exact else np.unique(checkpoints)
    errors = np.sort([trace.error_at(grid) for trace in traces], axis=0)
    return {"evaluations": grid, "median": errors[(len(errors) - 1) // 2] / 2 + errors[len(errors) // 2] / 2}


def _ert(times: Floats, lengths: Indices) -> Columns:
    expected = expected_times(times, lengths)
    return {"target": TARGETS[expected < np.inf], "ert": expected[expected < np.inf]}


def _aocc(trace: Trace, budget: int) -> float:
    """Return a run's area over the convergence curve (AOCC), from 0 to 1.

    That is the mean, over the evaluations, of how far the log error has come from the first target to the
    last.
    """
    highest, lowest = np.log10(TARGETS[[0, -1]])
    levels = (highest - np.log10(np.clip(trace.errors, TARGETS[-1], TARGETS[0]))) / (highest - lowest)
    return float(levels @ np.diff(trace.evaluations, append=budget + 1) / budget)
