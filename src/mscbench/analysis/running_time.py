"""Expected running time, by COCO's definition."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mscbench.analysis.results import Results, frame_of, say_what_stands_in_for_optima, traces_of
from mscbench.analysis.run_frame import SERIES
from mscbench.errors import caution, require

ERT_TARGETS = (1e1, 1e0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-8)


def ert_column(target: float) -> str:
    return f"ert_{target:g}"


def ert(results: Results, targets: Sequence[float] = ERT_TARGETS) -> pl.DataFrame:
    """The evaluations that all runs spent before each target, per run that reached it; inf if none did.

    `successes` counts the runs that reached the last target. Needs loaded logs, since frames hold no traces.
    """
    require(isinstance(results, Results), "ERT needs the result of `load`: a data frame holds no traces")
    frame = frame_of(results)
    require(
        frame["has_trace"].any(),
        "ERT needs whole runs, and these sources hold final errors or checkpoints only",
    )
    if not frame["has_trace"].all():
        caution("runs with final errors or checkpoints only have no ERT and are left out")
    say_what_stands_in_for_optima(frame)
    rows = []
    for series, runs in frame.filter("has_trace").group_by(SERIES, maintain_order=True):
        times = np.array([trace.hitting_times(targets) for trace in traces_of(results, runs)])
        successes = np.isfinite(times).sum(axis=0)
        spent = np.minimum(times, runs["evaluations"].to_numpy()[:, None]).sum(axis=0)
        with np.errstate(divide="ignore"):
            rows.append((*series, len(runs), *(spent / successes).tolist(), int(successes[-1])))
    return pl.DataFrame(rows, schema=[*SERIES, "runs", *map(ert_column, targets), "successes"], orient="row")
